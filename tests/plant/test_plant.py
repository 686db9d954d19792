"""The plant judges the product, so it is itself held against closed forms and tables."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from tests.plant import Case, Effects, Plant, physics
from tests.plant.sensors import type_k_mv


def light_after(seconds, mean_square, theta=physics.COLD):
    theta, light = np.array([theta]), np.zeros(1)
    for _ in range(round(seconds / 0.01)):
        physics.heat_filaments(theta, np.array([mean_square]), 0.01, 0.25, 0.0, light)
    return light[0]


def test_a_filament_follows_the_steady_law_and_is_slow_when_it_is_dim():
    assert light_after(30, 0.5**2) == pytest.approx(0.5**1.55, rel=0.04)
    assert light_after(0.25, 1.0, theta=0.999) == pytest.approx(1 - 0.0047 / math.e, abs=1e-4)
    # Made linear about T, the lag is that at full power over T^3.7: 3.25 s at 4 % of the light.
    settled, off = 0.5**4.7 - physics.COLD**4.7, 4.7 * 0.5**3.7 * 0.001
    dim = light_after(3.25, settled * 0.5**1.2, theta=0.501)
    assert dim - settled == pytest.approx(off / math.e, rel=0.02)


def test_the_face_of_a_thick_body_rises_as_the_root_of_time():
    growth = 1.22 ** np.arange(28) - 1
    z, t = 0.025 * growth / growth[-1], np.full((1, 28), 20.0)
    material = 200.0, np.array([[0.0, 1000.0]]), np.array([[0.0, 0.1]])
    flux, inert = np.array([1e4]), physics.Pyrolysis()
    for _ in range(400):
        physics.conduct(t, 0 * t, z, (1.0, 1), 0.05, flux, 0.0, 0.0, material, inert)
    rise = 2 * 1e4 * math.sqrt(20 / math.pi / (0.1 * 200 * 1000))
    assert t[0, 0] - 20 == pytest.approx(rise, rel=0.01)


def test_the_thermocouple_gives_the_millivolts_of_the_its_90_table():
    assert [round(type_k_mv(t), 3) for t in (100, 500, 1200)] == [4.096, 20.644, 48.838]


def test_a_slow_module_repeats_its_sample():
    plant = Plant(Case("coupon", effects=Effects(thermometer_period_s=2.0)))
    plant.command([1.0], True)
    signals = [plant.read(n / 10).raw[0] for n in range(30, 230)]
    assert np.count_nonzero(np.diff(signals)) == 10


def test_the_plant_shares_no_code_with_the_twin():
    for name in ("effects", "physics", "rig", "sensors", "specimens"):
        source = Path(__file__).with_name(f"{name}.py").read_text(encoding="utf-8")
        imports = re.findall(r"(?:from|import) heatbench.*", source)
        assert set(imports) <= {"from heatbench.daq import Sample"}
