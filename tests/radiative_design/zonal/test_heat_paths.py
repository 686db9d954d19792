"""Walls, coolants, convection, links and flows."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expn

from heatbench.radiative_design.zonal.enclosure.wall_file import Coolant
from tests.radiative_design.zonal.enclosures import (
    SIGMA,
    assert_meets,
    cylinder,
    held,
    kelvin,
    room,
    slab,
    solve,
    sphere,
)

WHITE = {"absorptivity": 0}
LAYERS = [{"thickness": "20 mm", "conductivity": 2}, {"thickness": "10 mm", "conductivity": 0.5}]


def test_a_flat_wall_loses_what_it_absorbs(tmp_path):
    wall = {"layers": LAYERS, "resistance": 0.01, "film": 10, "temperature": "300 K"}
    balance = solve(tmp_path, slab(held(900), {"absorptivity": 0.7, "wall": wall}))
    exact = brentq(lambda k: 0.7 * SIGMA * (900**4 - k**4) - (k - 300) / 0.14, 300, 900)
    assert kelvin(balance.surfaces["ceiling"].totals) == pytest.approx(exact, abs=1e-3)
    assert balance.energy["walls_w"].value == pytest.approx((300 - exact) / 0.14, rel=1e-5)


def test_curved_walls_lie_behind_their_fronts(tmp_path):
    more = WHITE | {"heat": 100, "wall": {"layers": LAYERS, "film": 10, "temperature": 0}}
    shell = sphere("shell", 0.5, facing="inward", **more)
    tube = cylinder("tube", [0, 0, -0.3], [0, 0, 0.6], 0.3, **more)
    surfaces = solve(tmp_path, [shell, tube | {"back": {}}], 1).surfaces
    outwards = (1 / 0.5 - 1 / 0.52) / 2 + (1 / 0.52 - 1 / 0.53) / 0.5 + 1 / (10 * 0.53**2)
    inwards = math.log(0.3 / 0.28) / 2 + math.log(0.28 / 0.27) / 0.5 + 1 / (10 * 0.27)
    found = [surfaces[name].totals["temperature_c"].value for name in ("shell", "tube")]
    assert found == pytest.approx([100 * outwards / (4 * math.pi), 100 * inwards / (1.2 * math.pi)])


def test_a_coolant_warms_along_its_surface(tmp_path):
    flow = {"mass_flow": "36 kg/h", "specific_heat": "4 kJ/kgK"}
    cooled = {"cells": [4, 2], "wall": {"film": 60, "temperature": 20, "flow": flow}} | WHITE
    totals = solve(tmp_path, room(floor=cooled | {"temperature": 80}, every=WHITE), 1).surfaces
    assert totals["floor"].totals["outlet_c"].value == pytest.approx(80 - 60 * math.exp(-1.5))
    totals = solve(tmp_path, room(floor=cooled | {"heat": 800}, every=WHITE), 1).surfaces
    assert totals["floor"].totals["outlet_c"].value == pytest.approx(40)
    rises = np.diff(totals["floor"].cells["temperature_c"].value, axis=0)
    assert rises == pytest.approx(5)


def test_the_film_in_a_tube():
    def nusselt(reynolds, prandtl):
        flow = {"mass_flow": reynolds * math.pi * 0.05e-3 / 4, "specific_heat": prandtl * 600}
        return Coolant(**flow, viscosity="1 cP", conductivity=0.6).film_in_tube(0.05) * 0.05 / 0.6

    assert nusselt(1000, 7) == pytest.approx(4.364, abs=1e-3)
    for reynolds, prandtl in ((1e4, 0.7), (5e4, 2), (1e5, 0.7)):  # against Dittus and Boelter
        assert nusselt(reynolds, prandtl) == pytest.approx(
            0.023 * reynolds**0.8 * prandtl**0.4, rel=0.12
        )
    assert nusselt(2301, 7) == pytest.approx(nusselt(2299, 7), rel=0.01)


def test_convection_and_a_link_in_series(tmp_path):
    walls = room(
        (2, 1, 1),
        WHITE,
        floor=WHITE | {"heat": 120, "convection": {"film": 6}},
        west=WHITE | {"convection": {"film": 4}},
        east=WHITE | {"convection": {"film": 10, "temperature": 5}},
    )
    links = [{"between": ["west", "east"], "conductance": "3 W/K"}]
    balance = solve(tmp_path, walls, 1, gases=[{"name": "air"}], links=links)
    parts = balance.surfaces | balance.gases
    found = [parts[name].totals["temperature_c"].value for name in ("east", "west", "air", "floor")]
    assert found == pytest.approx(5 + np.cumsum([12, 40, 30, 10]))
    assert balance.energy["convection_w"].value == pytest.approx(-120)


def test_a_wall_meets_the_gas_cell_that_it_touches(tmp_path):
    lower = {"name": "lower", "shape": "box", "origin": [0, 0, 0], "temperature": 100}
    lower |= {"u": [1, 0, 0], "v": [0, 1, 0], "w": [0, 0, 0.25]}
    walls = room(every=WHITE, west=WHITE | {"cells": [1, 2], "convection": {"film": 5}})
    balance = solve(tmp_path, walls, gases=[{"name": "upper", "temperature": 20}, lower])
    assert_meets(balance.surfaces["west"].cells["temperature_c"], np.array([[60, 20]]), 2e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_flow_is_cooled_layer_by_layer(tmp_path, sign):
    cooled = WHITE | {"temperature": 0, "convection": {"film": 20}}
    flow = {"through": "air", "mass_flow": "10 g/s", "specific_heat": 1000, "inlet": 100}
    gas, flow["direction"] = {"name": "air", "cells": [4, 1, 1]}, [sign, 0, 0]
    balance = solve(tmp_path, room(every=WHITE, floor=cooled), gases=[gas], flows=[flow])
    exact = (100 / 1.5 ** np.arange(1, 5))[::sign, None, None]
    assert_meets(balance.gases["air"].cells["temperature_c"], exact, 1e-3)
    assert_meets(balance.flows[0]["outlet_c"], exact.min(), 1e-3)


def test_a_loop_carries_heat_and_brings_none(tmp_path):
    core = sphere("core", 0.3, centre=[0.5, 0.5, 0.5], heat=500)
    flow = {"through": ["core", "air"], "mass_flow": 0.01, "specific_heat": 1000}
    gases = [{"name": "air", "temperature": 20}, core]
    balance = solve(tmp_path, room(every=WHITE), 1, gases=gases, flows=[flow])
    assert balance.gases["core"].totals["temperature_c"].value == pytest.approx(70)
    assert balance.energy["flows_w"].value == pytest.approx(0, abs=1e-9)


def test_a_well_stirred_furnace(tmp_path):
    gas = {"name": "gas", "absorption": 0.5, "heat": "300 kW"}
    flow = {"through": "gas", "mass_flow": 0.1, "specific_heat": 1200, "inlet": "300 K"}
    sink = held(500, absorptivity=0.8, convection={"film": 30})
    balance = solve(tmp_path, slab(sink, sink), gases=[gas], flows=[flow])
    emissivity = 1 / (1 / (1 - 2 * expn(3, 0.5)) + 1 / 0.8 - 1)

    def surplus(k):
        return 3e5 - 120 * (k - 300) - 2 * emissivity * SIGMA * (k**4 - 500**4) - 60 * (k - 500)

    exact = brentq(surplus, 500, 3000) - 273.15
    assert_meets(balance.gases["gas"].totals["temperature_c"], exact, 3e-4)
    assert abs(balance.energy["imbalance_w"].value) < 1e-5
