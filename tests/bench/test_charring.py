"""Charring and porous specimens in the twin and in its linear models."""

import math

import numpy as np
import pytest

from heatbench.bench import Bench, Twin, specimen_response, step_responses
from heatbench.thermal import STEFAN_BOLTZMANN
from tests.support import plate

DARK = np.zeros(1)
REACTION = {"share": 0.6, "pre_exponential": 2e6, "activation_temperature": 12000, "heat": 3e5}
CORK = {
    "thickness": 0.02,
    "density": 500,
    "specific_heat": 2000,
    "conductivity": 0.1,
    "charring": {
        "reactions": [REACTION],
        "char": {"conductivity": 0.2, "absorptivity": 0.9, "emissivity": 0.8},
    },
}
TILE = {
    "thickness": 0.02,
    "density": 150,
    "specific_heat": 1000,
    "conductivity": {"by_pressure": [["10 Pa", 0.01], ["1 kPa", 0.02], ["1 atm", 0.05]]},
}


def bench_of(layer, **specimen):
    stated = {"front": {"absorptivity": 0.5, "emissivity": 0}} | specimen
    changes = {f"specimen.{key}": value for key, value in stated.items()}
    changes |= {"specimen.body.layers": [layer], "zones.zone1.lamps.filament_lag": 0}
    return plate(changes)


def assert_is_semi_infinite(bench, temperature, absorptivity, effusivity):
    rise = step_responses(bench, temperature, 0.1, 200)[-1, 0, 0]
    expected = 2e5 * absorptivity * math.sqrt(20 / math.pi) / effusivity
    assert rise == pytest.approx(expected, rel=0.01)
    response = specimen_response(bench, "zone1", temperature, np.ones(1))[0]
    assert abs(response) == pytest.approx(absorptivity / effusivity, rel=1e-3)


@pytest.mark.parametrize(
    ("stated", "conductivity"),
    [
        ({}, 0.05),
        ({"pressure": "1 kPa"}, 0.02),
        ({"atmosphere": "vacuum"}, 0.01),
        ({"atmosphere": "vacuum", "pressure": "100 Pa"}, 0.015),
    ],
)
def test_the_bench_s_pressure_sets_the_conductivity(stated, conductivity):
    bench = Bench.model_validate(bench_of(TILE, **stated).model_dump(mode="json"))
    assert_is_semi_infinite(bench, 20, 0.5, math.sqrt(150e3 * conductivity))
    assert bench.specimen.crossing_time("zone1", 0.01) == pytest.approx(15 / conductivity)


@pytest.mark.parametrize(
    ("layer", "stated", "cause"),
    [
        (TILE, {"atmosphere": "vacuum", "pressure": "90 kPa"}, "at most 1000 Pa"),
        (TILE, {"char_depth": "1 mm"}, "no layer of the body has 'charring'"),
        (CORK, {"char_depth": 3}, "thick"),
    ],
)
def test_a_contradictory_state_is_refused(layer, stated, cause):
    with pytest.raises(ValueError, match=cause):
        bench_of(layer, **stated)


def test_a_linear_model_is_virgin_when_cold_and_char_when_hot():
    virgin, char = (0.5, math.sqrt(500 * 2000 * 0.1)), (0.9, math.sqrt(200 * 2000 * 0.2))
    assert_is_semi_infinite(bench_of(CORK), 20, *virgin)
    assert_is_semi_infinite(bench_of(CORK), 250, *virgin)
    assert_is_semi_infinite(bench_of(CORK), 400, *char)
    assert_is_semi_infinite(bench_of(CORK, char_depth="2 mm"), 20, *char)


@pytest.mark.parametrize("temperature", [20.0, 300.0, 600.0])
def test_a_twin_that_starts_hot_has_reacted_for_five_minutes(temperature):
    rate = 2e6 * math.exp(-12000 / (temperature + 273.15))
    converted = 1 - math.exp(-300 * rate)
    cooling = 0.6 * 3e5 * rate * (1 - converted) / (2000 * (1 - 0.6 * converted))
    restarted = Twin(bench_of(CORK), initial_temperature=900.0)
    restarted.start_from(np.array([temperature]))
    for twin in (restarted, Twin(bench_of(CORK), initial_temperature=temperature)):
        assert twin.conduction.decomposition.mass_fraction == pytest.approx(1 - 0.6 * converted)
        twin.step(5.0, DARK)
        assert twin.values[0] == pytest.approx(temperature - 5 * cooling, abs=0.02)


def test_stated_char_is_there_at_the_start():
    state = Twin(bench_of(CORK, char_depth="3 mm")).conduction.decomposition
    assert state.mass_loss == pytest.approx(0.003 * 500 * 0.6, rel=1e-5)


@pytest.mark.parametrize(("darkens", "absorptivity"), [(True, 0.9), (False, 0.5)])
def test_the_calibration_applies_to_the_char(darkens, absorptivity):
    bench = bench_of(
        CORK | {"thickness": 0.001},
        front={"absorptivity": 0.5, "emissivity": 0.6},
        calibration={"gains": {"zone1": 1.1}, "front_losses": 0.9},
    )
    twin = Twin(bench, darkens=darkens)
    twin.step(200.0, np.array([0.5]))
    kelvin = (absorptivity * 55e3 / (0.9 * 0.8 * STEFAN_BOLTZMANN) + 293.15**4) ** 0.25
    assert twin.values[0] == pytest.approx(kelvin - 273.15, abs=0.01)


def test_a_twin_continues_from_the_state_of_another():
    first, second = Twin(bench_of(CORK)), Twin(bench_of(CORK))
    first.step(90.0, np.array([0.5]))
    second.state = first.state
    assert first.degree_of_char == second.degree_of_char == pytest.approx(1)
    assert second.conduction.stored_heat == pytest.approx(first.conduction.stored_heat)
