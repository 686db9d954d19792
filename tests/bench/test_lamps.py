"""The twin's filament, regulator, converters and feedback, against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from heatbench.bench import Filaments, Heaters, Lamps, Regulators, Twin
from heatbench.daq import Outputs, SimulatedRig, parse_fault
from tests.support import Loop, plate

PHYSICAL = {"zones.zone1.lamps": {"count": 4, "glow_share": 0}}
FEEDBACKS = {
    "current": ([["0 V", "0 A"], ["10 V", "100 A"]], "20 A", 20.0, 0.55 / 1.55),
    "power": ([["0 V", "0 W"], ["10 V", "20 kW"]], None, 4000.0, 1.0),
}
"""The transducer, the stated and the true reading at full power, and its exponent in the power."""


def with_feedback(kind):
    points, full, *_ = FEEDBACKS[kind]
    return PHYSICAL | {
        "channels.F1": {"sensor": {"type": "linear", "points": points}},
        "zones.zone1.feedback": {"channel": "F1", "full": full},
    }


def test_a_stated_lag_is_fixed_unless_the_filament_is_called_physical():
    assert Lamps(count=1).lag_at(0.1) > 1.5
    assert Lamps(count=1, filament_lag=0.4).lag_at(0.1) == 0.4
    both = Lamps(count=1, filament_lag=0.4, filament="physical")
    assert both.lag_at(1) == 0.4 < both.lag_at(0.5)


@pytest.mark.parametrize("power", [0.01, 0.1, 0.9])
def test_a_small_step_of_a_filament_has_the_lag_of_its_power(power):
    lamps = Lamps(count=1)
    filaments = Filaments([lamps])
    filaments.step(1e4, np.array([power]))
    assert filaments.light[0] == pytest.approx(power)
    filaments.step(0.3 * power ** (1 / 4.7 - 1), np.array([1.001 * power]))
    assert (filaments.light[0] / power - 1) * 1000 == pytest.approx(1 - 1 / math.e, rel=0.02)


def test_a_cold_filament_warms_as_its_heat_balance_says():
    resistance, cold = 4.7 * (2 / 1.55 - 1), 0.11**4.7
    voltage_squared = 0.05 * (0.05 + cold) ** (resistance / 4.7)

    def warming(_, theta):
        return (voltage_squared / theta**resistance - theta**4.7 + cold) / (
            0.3 * (4.7 + resistance)
        )

    times = 0.5 * np.arange(1, 21)
    exact = solve_ivp(warming, (0, 10), [0.11], t_eval=times, rtol=1e-9).y[0] ** 4.7 - cold
    light = Filaments([Lamps(count=1)]).predict(0.5, np.full((20, 1), 0.05))[:, 0]
    assert light == pytest.approx(exact, rel=0.005)
    assert light[1] < 0.05 / 10


@pytest.mark.parametrize("lamps", [Lamps(count=1), Lamps(count=1, filament_lag=0.3)])
def test_the_power_for_a_wanted_light_gives_it_or_meets_its_bound(lamps):
    filaments, bounds = Filaments([lamps] * 3), (np.zeros(3), np.ones(3))
    filaments.step(100, np.full(3, 0.2))
    power = filaments.power_for(0.5, np.array([0.0, 0.3, 1.0]), *bounds)
    filaments.step(0.5, power)
    assert (power[0], filaments.light[1], power[2]) == (0, pytest.approx(0.3), 1)


def test_a_dead_time_delays_the_light_by_any_share_of_a_step():
    heaters = Heaters(plate({"zones.zone1.regulator.dead_time": 0.25}).zones.values())
    light = [heaters.step(0.1, np.ones(1))[0] for _ in range(6)]
    since = np.maximum(0.1 * np.arange(1, 7) - 0.25, 0)
    assert light == pytest.approx(1 - np.exp(-since / 0.3))


def test_a_stated_dead_band_is_stepped_over():
    described = {"zones.zone1.regulator": {"firing": "power", "dead_band": "5 %"}}
    regulators = Regulators(plate(described).zones.values())
    assert regulators.power(np.array([0.04]))[0] == 0
    drives = [regulators.drive(np.array([power]))[0] for power in (0, 0.01, 1)]
    assert drives == pytest.approx([0, 0.05 + 0.95 * 0.01, 1])


def test_a_slow_converter_holds_its_value(tmp_path):
    loop = Loop(tmp_path, "time,P [%]\n0,50\n20,50\n", {"channels.T1.sample_period": 2})
    loop.run(15)
    changes = np.flatnonzero(np.diff(loop.series("temperature")))
    assert set(np.diff(changes)) == {20}


def test_a_purge_changes_the_convection():
    purged = {"auxiliaries.purge": {}, "specimen.front.convection_with": {"purge": 80}}
    twin = Twin(plate(purged), initial_temperature=220)
    for is_on, lag_s, start in ((False, 200, 200), (True, 100, 200 * math.exp(-0.25))):
        twin.switch({"purge": is_on})
        twin.step(50, np.zeros(1))
        assert twin.values[0] - 20 == pytest.approx(start * math.exp(-50 / lag_s), rel=0.005)


@pytest.mark.parametrize("kind", FEEDBACKS)
def test_a_feedback_follows_the_lamp_s_law_with_its_inrush_and_its_lost_lamps(kind):
    *_, full, exponent = FEEDBACKS[kind]
    bench = plate(with_feedback(kind) | {"zones.zone1.regulator.firing": "power"})
    rig = SimulatedRig(bench, faults=[parse_fault("dead-lamps:zone1@30=25%", bench)])
    readings = []
    for time in (0, 0.1, 30, 31):
        readings.append(bench.channel_bank().convert(*rig.read(time)).values[-1])
        rig.write(Outputs(np.array([0.4]), True, ()))
    dark, inrush, steady, with_lost_lamps = readings
    assert (dark, steady) == pytest.approx((0, full * 0.4**exponent), rel=0.002)
    assert inrush > 2 * steady
    assert with_lost_lamps == pytest.approx(0.75 * steady)


@pytest.mark.parametrize("kind", FEEDBACKS)
def test_a_bench_with_feedback_runs_on_its_twin_and_trips_on_dead_lamps(tmp_path, kind):
    changes, text = with_feedback(kind) | {"zones.zone1.flux_gauge": None}, "time,T\n0,20\n60,200\n"
    healthy = Loop(tmp_path, text, changes, feed_forward=True, mismatch=0.15)
    assert (healthy.finish().outcome, healthy.events("alarm")) == ("completed", [])
    faults = [parse_fault("dead-lamps:zone1@30", healthy.bench)]
    broken = Loop(tmp_path, text, changes, faults=faults)
    assert broken.finish().outcome == "tripped"
    assert 30 < broken.events("trip")[0].time < 35
