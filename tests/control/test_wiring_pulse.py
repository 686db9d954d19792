"""The wiring pulse must give its answer with a small rise, whatever the specimen."""

from dataclasses import replace

import pytest

from heatbench.runs import Run
from tests.plant import SPECIMENS, Case, Failure, Plant, draw_effects
from tests.plant.pulses import PULSE_EFFECTS, pulse_case
from tests.support import PLATE, plate_file

A_FEW_KELVINS = 12
NO_TWIN = {"specimen": None, "protection.response": False}


def case_of(name, period_s=0.0, **more):
    effects = replace(draw_effects(1, PULSE_EFFECTS), thermometer_period_s=period_s, dead_band=0.05)
    return Case(name, effects=effects, **more)


@pytest.mark.parametrize("period_s", [0, 5])
@pytest.mark.parametrize("name", SPECIMENS)
def test_every_specimen_answers_with_a_small_rise(name, period_s):
    result, ending, rise = pulse_case(case_of(name, period_s, backups=True))
    assert (result.wiring, ending.outcome) == ("right", "completed")
    assert 1 < rise < A_FEW_KELVINS


def test_it_needs_no_description_of_the_specimen():
    result, _, rise = pulse_case(case_of("tile", 2), NO_TWIN)
    assert (result.wiring, rise < A_FEW_KELVINS) == ("right", True)


def test_a_tile_is_safe_in_a_bench_file_that_describes_steel():
    plant = Plant(case_of("tile"))
    result, _, rise = pulse_case(case_of("coupon"), {"protection.response": False}, plant)
    assert (result.wiring, rise < A_FEW_KELVINS) == ("right", True)


@pytest.mark.parametrize(
    ("failure", "wiring", "most_k"),
    [
        (Failure("reversed", "T1", 0), "reversed", A_FEW_KELVINS),
        (Failure("lamps_lost", 0, 0), "no response", 0.1),
        (Failure("detached", "T1", 0), "no response", 40),
    ],
)
def test_bad_wiring_does_not_overheat_a_tile(failure, wiring, most_k):
    plant = Plant(case_of("tile", failures=(failure,)))
    if failure.kind == "reversed":  # from before the first reading, as wiring is
        plant.sensors["T1"].failure = failure
    result, _, rise = pulse_case(plant.case, plant=plant)
    assert (result.wiring, rise < most_k) == (wiring, True)


def test_crossed_sensors_stop_it_too():
    crossed = {"zones.zone1.sensor": "T4", "zones.zone4.sensor": "T1"}
    result, _, rise = pulse_case(case_of("ring"), crossed)
    assert (result.wiring, rise < A_FEW_KELVINS) == ("crossed", True)


def pulse(cli, tmp_path, changes, *more):
    bench = plate_file(tmp_path, {"channels.T1.noise": 0.1, "channels.T1.lag": 1} | changes)
    return cli("devices", bench, "--sim", "--pulse", "zone1", "--json", *more)


def test_a_block_of_steel_answers_and_the_run_replays(cli, tmp_path):
    # 10 s at 10 % would warm it by 8 kW/m² × 10 s / 400 kJ/m²K = 0.2 K.
    (layer,) = PLATE["specimen"]["body"]["layers"]
    result = pulse(cli, tmp_path, {"specimen.body.layers": [layer | {"thickness": 0.1}]})
    assert (result.code, result.json["wiring"]) == (0, "right")
    replayed = cli("replay", result.json["run"], "--json")
    assert (replayed.code, replayed.json["max_output_difference"]) == (0, 0)


@pytest.mark.parametrize(
    ("more", "wiring"), [([], "right"), (["--fault", "dead-lamps:zone1@0"], "no response")]
)
def test_the_drift_of_a_warm_specimen_is_no_answer(cli, tmp_path, more, wiring):
    result = pulse(cli, tmp_path, {"specimen.initial_temperature": 50}, *more)
    assert result.json["wiring"] == wiring


@pytest.mark.parametrize("rate", [0.5, 10])
def test_a_larger_rise_can_be_asked_for(cli, tmp_path, rate):
    result = pulse(cli, tmp_path, {"rate": rate}, "--rise", "10 K")
    with Run(result.json["run"]) as run:
        assert 10 < run.read("T1").columns["T1"].max() - 20 < 25


def test_a_rise_that_is_not_small_is_refused(cli, tmp_path):
    result = pulse(cli, tmp_path, {}, "--rise", "100 K")
    assert (result.code, "--rise" in result.json["error"]) == (2, True)
