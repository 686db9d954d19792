import numpy as np
import pytest

from heatbench.control import State, resumed_at
from heatbench.control.feed_forward import forecast_of, plan_programme
from heatbench.runs import Command
from tests.support import PLATE, Loop, plate, programme_of

LAGGING = {"channels.T1.lag": 1.5, "zones.zone1.gains": {"kp": 0.03, "ti": 8}}
CORNERS = "time,T\n0,20\n20,20\n60,140\n90,140\n130,120\n"
TWO_ZONES = LAGGING | {
    "specimen.body": {
        "shape": "plate",
        "length": 0.4,
        "layers": [{"thickness": 0.002, "material": "stainless-304"}],
    },
    "specimen.flux_matrix": {"at": [0.1, 0.3], "zones": {"zone1": [8e4, 3e4], "zone2": [3e4, 8e4]}},
    "channels.T1.at": 0.1,
    "channels.q1.at": 0.1,
    "channels.T2": PLATE["channels"]["T1"] | {"at": 0.3, "lag": 1.5},
    "zones.zone2": PLATE["zones"]["zone1"]
    | {"sensor": "T2", "flux_gauge": None, "gains": {"kp": 0.03, "ti": 8}},
}


def planned(folder, text, changes=None):
    bench = plate(changes)
    programme = programme_of(folder, bench, text)
    plan = plan_programme(bench, programme)
    return plan, forecast_of(plan, bench, programme)


def errors(loop, zone=0):
    return loop.series("temperature", zone) - loop.series("setpoint", zone)


def peak(folder, cyclogram, changes, zone=0, **options):
    loop = Loop(folder, cyclogram, changes, **options)
    assert loop.finish().outcome == "completed"
    return np.nanmax(np.abs(errors(loop, zone)))


def test_on_a_ramp_the_power_is_that_of_the_heat_balance_and_comes_early_by_the_lags(tmp_path):
    plan, _ = planned(tmp_path, CORNERS, LAGGING)
    middles = plan.step_s * (np.arange(len(plan.power)) + 0.5)
    rise = 3 * (45 - 20 + 1.5 + 0.3)
    assert np.interp(45, middles, plan.power[:, 0]) == pytest.approx(
        (8000 * 3 + 40 * rise) / 8e4, rel=0.003
    )
    # The heat that the lags hold back has been given by the time that the ramp starts.
    assert plan.power[middles < 20.5, 0].sum() * plan.step_s > 0.3 * 1.5


@pytest.mark.parametrize("seed", range(4))
def test_it_halves_the_error_of_the_same_gains_on_a_bench_that_is_off_its_file(tmp_path, seed):
    drawn = {"mismatch": 0.15, "seed": seed}
    alone = peak(tmp_path, CORNERS, LAGGING, **drawn)
    assert peak(tmp_path, CORNERS, LAGGING, feed_forward=True, **drawn) < alone / 2


def test_a_zone_is_not_disturbed_by_its_neighbour_s_ramp(tmp_path):
    text = "time,zone1,zone2\n0,20,20\n60,200,200\n90,200,200\n120,210,200\n150,210,200\n"
    disturbances = []
    for feed_forward in (False, True):
        loop = Loop(tmp_path, text, TWO_ZONES, feed_forward=feed_forward)
        loop.finish()
        disturbances.append(np.nanmax(np.abs(errors(loop, 1)[850:])))
    assert disturbances[1] < disturbances[0] / 5


def test_the_plan_keeps_to_the_power_and_slew_limits(tmp_path):
    limits = {"zones.zone1.max_power": 0.5, "zones.zone1.slew": "4 %/s"}
    plan, _ = planned(tmp_path, "time,T\n0,20\n30,20\n30,250\n150,250\n", LAGGING | limits)
    assert (plan.power.min(), plan.power.max()) == (0, pytest.approx(0.5))
    assert np.abs(np.diff(plan.power, axis=0)).max() <= 0.04 * plan.step_s + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_a_step_is_neither_anticipated_nor_overshot(tmp_path, seed):
    loop = Loop(
        tmp_path,
        "time,T\n0,20\n20,20\n20,250\n120,250\n",
        {"channels.T1.lag": 0.5},
        feed_forward=True,
        mismatch=0.15,
        seed=seed,
    )
    loop.finish()
    assert np.nanmax(errors(loop)) < 2.5
    assert abs(errors(loop)[1100]) < 0.2


def test_it_follows_a_hold_and_a_resume(tmp_path):
    worst = []
    for feed_forward in (False, True):
        loop = Loop(tmp_path, CORNERS, LAGGING, feed_forward=feed_forward)
        loop.run(40)
        loop.tick(Command("hold"))
        held = loop.run(60).zones[0]
        loop.tick(Command("resume"))
        loop.finish()
        worst.append(np.nanmax(np.abs(errors(loop)[400:])))
    assert held.feed_forward == pytest.approx(40 * (held.setpoint - 20) / 8e4, abs=0.01)
    assert worst[1] < 0.7 * worst[0]


SEGMENTS = """
segments:
  - ramp: {to: 100, rate: 2 K/s}
  - wait_until: {channel: spare, above: 50, limit: 900}
  - ramp: {to: 30 kW/m2, time: 10}
  - step: 0 %
  - wait_until: {below: 110, limit: 900}
  - ramp: {to: 150, rate: 2 K/s}
"""


def test_it_stays_with_the_programme_through_a_wait_of_any_length(tmp_path):
    loop = Loop(
        tmp_path, SEGMENTS, LAGGING | {"channels.spare": {"sensor": "Pt100"}}, feed_forward=True
    )
    zone = loop.run(300).zones[0]
    assert zone.feed_forward == pytest.approx(40 * 80 / 8e4, abs=0.015)
    assert zone.temperature == pytest.approx(100, abs=0.1)
    loop.forced["spare"] = 60
    assert loop.finish().outcome == "completed"
    assert np.nanmax(np.abs(loop.series("flux") - loop.series("flux_setpoint"))) < 1500
    alone = Loop(tmp_path, SEGMENTS, LAGGING | {"channels.spare": {"sensor": "Pt100", "reads": 60}})
    alone.finish()
    assert np.nanmax(np.abs(errors(loop))) < np.nanmax(np.abs(errors(alone)))


def test_it_serves_a_resumed_programme(tmp_path):
    def resumed(programme, bench):
        return resumed_at(programme, 40, 1, bench)

    options = {"adapt": resumed, "mismatch": 0.1}
    alone = peak(tmp_path, CORNERS, LAGGING, **options)
    assert peak(tmp_path, CORNERS, LAGGING, feed_forward=True, **options) < 0.7 * alone


def test_under_holdback_a_ramp_that_is_too_steep_ends_without_overshoot(tmp_path):
    text = "holdback: {band: 4 K, direction: below, limit: 300}\n"
    text += "segments: [{step: 20}, {ramp: {to: 300, time: 12}}, {hold: 60}]"
    loop = Loop(tmp_path, text, feed_forward=True, mismatch=0.15, seed=2)
    assert loop.finish().outcome == "completed"
    assert np.nanmax(errors(loop)) < 2.5


def test_an_idle_zone_s_lamps_do_not_flicker_on_noise(tmp_path):
    changes = {"channels.T1.noise": 0.1, "specimen.front.convection": 0}
    loop = Loop(tmp_path, "time,T\n0,20\n300,20\n", changes)
    assert loop.run(299).state is State.RUNNING
    assert loop.rig.twin.values[0] < 20.2


def test_gains_follow_their_schedule(tmp_path):
    schedule = [{"at": 100, "kp": 0.01, "ti": 0}, {"at": 200, "kp": 0.03, "ti": 0}]
    for setpoint, kp in ((60, 0.01), (150, 0.02), (300, 0.03)):
        loop = Loop(
            tmp_path,
            f"time,T\n0,{setpoint}\n9,{setpoint}\n",
            {
                "zones.zone1.gain_schedule": schedule,
                "channels.T1.sample_period": 0.1,  # or the start waits to see it change
                "protection.response": False,
            },
            start=False,
        )
        loop.forced["T1"] = setpoint - 1
        loop.tick(Command("launch"))
        assert loop.run(1).zones[0].power == pytest.approx(kp, rel=0.01)


def test_the_forecast_gives_the_load_and_the_energy_of_the_heat_balance(tmp_path):
    _, forecast = planned(tmp_path, "time,T\n0,20\n100,220\n", {"specimen.front.convection": 0})
    assert forecast.warnings == []
    assert forecast.energy_kwh * 3.6e6 == pytest.approx(8000 * 200 / 8e4 * 4000, rel=0.01)
    assert forecast.hottest.temperature_c == pytest.approx(220, abs=0.5)


def test_the_forecast_says_where_the_lamps_are_too_weak(tmp_path):
    text = "time,T\n0,20\n10,20\n20,220\n60,220\n"
    _, forecast = planned(tmp_path, text, {"specimen.front.convection": 0})
    (stretch,) = forecast.stretches
    assert (stretch.zone, stretch.trouble) == ("zone1", "lamps too weak")
    # At 10 K/s it is 100 K behind at 20 s, and there by 30 s.
    assert stretch.worst_error == pytest.approx(-100, abs=8)
    assert (stretch.from_s, stretch.to_s) == pytest.approx((10.5, 32), abs=2.5)
    assert forecast.peak_load_w == pytest.approx(4000)


def test_the_forecast_says_where_the_specimen_cannot_cool(tmp_path):
    _, forecast = planned(tmp_path, "time,T\n0,20\n50,220\n60,220\n70,120\n400,120\n")
    (stretch,) = forecast.stretches
    assert stretch.trouble == "cannot cool fast enough"
    assert stretch.to_s == pytest.approx(60 + 200 * np.log(200 / 102.5), abs=2)
    assert stretch.worst_error == pytest.approx(200 * np.exp(-10 / 200) - 100, abs=1)


def test_the_forecast_finds_a_face_that_is_hotter_than_a_buried_sensor(tmp_path):
    layer = {"thickness": 0.01, "conductivity": 5, "density": 500, "specific_heat": 500}
    changes = {
        "specimen.body.layers": [layer],
        "channels.T1.depth": 0.01,
        "specimen.back.convection": 100,
        "limits.temperature": 330,
        "zones.zone1.gains": {"kp": 0.005, "ti": 20},  # the usual ones oscillate on this sensor
    }
    _, forecast = planned(tmp_path, "time,T\n0,20\n300,320\n600,320\n", changes)
    # Steady: 30 kW/m² through 10 mm at 5 W/mK is 60 K. The ramp adds 2.5 K.
    assert forecast.hottest.above_readings_k == pytest.approx(62, abs=2)
    assert forecast.hottest.depth_m == 0
    assert "at a point with no sensor" in forecast.hazards[0]


def test_the_forecast_predicts_a_trip_and_a_wait_in_vain(tmp_path):
    _, forecast = planned(tmp_path, "time,P [%]\n0,100\n100,100\n")
    assert "T1 would exceed its limit of 400 °C at 4" in forecast.hazards[0]
    _, forecast = planned(tmp_path, "segments: [{step: 1 %}, {wait_until: {above: 99, limit: 60}}]")
    assert "would time out" in forecast.hazards[0]
