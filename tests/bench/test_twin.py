import math

import numpy as np
import pytest

from heatbench.bench import Mismatch, Regulators, Twin, load_bench
from heatbench.files import InputError
from tests.support import RING, plate

FULL = np.ones(1)
NO_LAMP_LAG = {"zones.zone1.lamps.filament_lag": 0}


def regulators(firing, **more):
    return Regulators(plate({"zones.zone1.regulator": {"firing": firing, **more}}).zones.values())


def after(twin, seconds, power=FULL, dt=0.1):
    for _ in range(round(seconds / dt)):
        twin.step(dt, power)
    return twin.values


@pytest.mark.parametrize(
    ("firing", "drive", "expected"),
    [
        ("phase-angle", 0.5, 0.5**0.775),
        ("phase-angle", 0.25, (0.25 - 1 / (2 * math.pi)) ** 0.775),  # fired at 135°
        ("burst", 0.25, 0.5**1.55),
        ("voltage", 0.5, 0.5**1.55),
        ("power", 0.3, 0.3),
    ],
)
def test_lamp_power_follows_the_regulator_s_curve(firing, drive, expected):
    assert regulators(firing).power(np.array([drive])) == pytest.approx(expected)


@pytest.mark.parametrize("firing", ["phase-angle", "burst", "voltage", "power"])
def test_the_controller_s_inverse_makes_the_heater_linear(firing):
    curve, power = regulators(firing), np.linspace(0, 1, 1001)[:, None]
    assert curve.power(curve.drive(power)) == pytest.approx(power, abs=1e-6)
    assert curve.drive(np.zeros(1)) == 0


def test_a_current_loop_rests_at_four_milliamperes():
    curve = regulators("power", input=["4 mA", "20 mA"])
    assert curve.signal(np.array([[0], [0.5], [1]])).ravel().tolist() == [4, 12, 20]


def test_the_lamp_is_a_filament_lag_and_a_slow_glow():
    lamps = {"count": 1, "filament_lag": 0.5, "glow_share": 0.1, "glow_lag": 20}
    twin = Twin(plate({"zones.zone1.lamps": lamps}))
    for time, more in ((0.5, 0.5), (10, 9.5)):
        filament = 1 - math.exp(-time / 0.5)
        glow = 1 - (20 * math.exp(-time / 20) - 0.5 * math.exp(-time / 0.5)) / 19.5
        assert after(twin, more)[1] == pytest.approx(1e5 * (0.9 * filament + 0.1 * glow), rel=1e-4)


def test_a_thin_plate_warms_as_a_lumped_capacity():
    twin = Twin(plate(NO_LAMP_LAG))
    rise = 0.1 * 0.8e5 / 40 * (1 - math.exp(-200 * 40 / 8000))
    assert after(twin, 200, 0.1 * FULL)[0] == pytest.approx(20 + rise, abs=0.05)


def test_a_sensor_trails_a_ramp_by_its_lag():
    twin = Twin(plate({"channels.T1.lag": 2, "specimen.front.convection": 0}))
    after(twin, 25)
    assert twin.true_values()[0] - twin.values[0] == pytest.approx(2 * 10, rel=1e-3)


def test_in_vacuum_only_radiation_cools():
    front = {"absorptivity": 0.8, "emissivity": 0.5, "convection": 40, "ambient": "100 K"}
    twin = Twin(plate({"specimen.atmosphere": "vacuum", "specimen.front": front}))
    kelvin = (0.8 * 5e3 / (0.5 * 5.670374e-8) + 100**4) ** 0.25
    assert after(twin, 5000, 0.05 * FULL, dt=10)[0] == pytest.approx(kelvin - 273.15, abs=0.01)


def test_a_zone_s_light_spills_onto_its_neighbours_and_the_frame_grows():
    bench = load_bench(RING).model
    read = dict(zip(bench.channels, after(Twin(bench), 100, np.eye(6)[2]), strict=True))
    matrix = bench.specimen.flux_matrix
    cast = dict(zip(matrix.at, matrix.zones["zone3"], strict=True))
    on_gauge = {at: cast[f"{at - 2.5} deg"] + cast[f"{at + 2.5} deg"] for at in (30, 50, 70)}
    assert read["q2"] / read["q3"] == pytest.approx(on_gauge[30] / on_gauge[50])
    assert read["q4"] / read["q3"] == pytest.approx(on_gauge[70] / on_gauge[50])
    assert 0 < read["q4"] < read["q2"] < read["q3"]
    assert read["T3"] == pytest.approx(read["T9"])
    assert read["T3"] > read["body2"] > read["T6"]
    assert after(Twin(bench), 100, np.ones(6))[-2] > read["shift1"] + 1e-4


def test_mismatch_draws_each_factor_within_its_size():
    bench = load_bench(RING).model
    draws = [Mismatch.draw(bench, 0.15, seed) for seed in range(200)]
    for field in vars(draws[0]):
        factors = np.array([getattr(draw, field) for draw in draws])
        assert 0.85 <= factors.min() < 0.86
        assert 1.14 < factors.max() <= 1.15
    assert len(set(draws[0].zone_gain)) == 6
    with pytest.raises(InputError, match=r"0\.15 means 15 %"):
        Mismatch.draw(bench, 15)


def test_mismatch_reaches_the_gain_and_the_losses():
    bench = plate(NO_LAMP_LAG)
    drawn = Mismatch.draw(bench, 0.15, seed=3)
    rise = 200 * drawn.zone_gain[0] / drawn.front_losses
    assert after(Twin(bench, drawn), 4000, 0.1 * FULL, 10)[0] == pytest.approx(20 + rise, abs=0.05)
    assert abs(rise - 200) > 1


@pytest.mark.parametrize(
    "change",
    [
        {"channels.q1.range": ["10 kW/m2", "120 kW/m2"]},
        {"channels.q1.sensor.points": [["2 mV", "12 kW/m2"], ["20 mV", "120 kW/m2"]]},
    ],
)
def test_a_gauge_feels_the_true_flux_wherever_its_range_begins(change):
    twin = Twin(plate(NO_LAMP_LAG | change))
    assert twin.values[1] == 0
    assert after(twin, 1, FULL / 2)[1] == pytest.approx(50e3)
