"""The confidence intervals, the undetermined flags and the warnings of an identification."""

import numpy as np
import pytest
from scipy.signal import lfilter

from heatbench.analysis import identify
from heatbench.analysis.identification.solvers.posterior import variance_inflation
from tests.analysis.specimens import (
    CONDUCTIVITY,
    DEPTHS,
    FLUX,
    LAYER,
    TIME,
    K,
    noisy,
    pulse,
    write_study,
)

EXACT = dict.fromkeys(("incident_flux", "specific_heat", "sensor_position", "sensor_offset"), 0)


def correlated(count, memory, seed):
    white = np.random.default_rng(seed).standard_normal(count)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_persistent_noise_counts_for_less(memory):
    expected = (1 + memory) / (1 - memory)
    assert variance_inflation(correlated(100_000, memory, 0)) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("memory", [0, 0.8])
def test_the_interval_from_noise_is_the_scatter_of_repeated_tests(tmp_path, memory):
    deviations = []
    for seed in range(30):
        columns = {
            name: values + correlated(len(TIME), memory, [seed, i])
            for i, (name, values) in enumerate(pulse().items())
        }
        k = identify(write_study(tmp_path, {"uncertain": EXACT, "noise": 1}, columns)).estimate("k")
        deviations.append((k.values[0] - K) / (k.uncertainty[0] / 1.96))
    # The RMS of 30 unit normals is within 0.65 to 1.35 in 99 cases of 100.
    assert 0.65 < np.sqrt(np.mean(np.square(deviations))) < 1.35


def test_the_budget_of_a_common_scale_is_that_of_a_weighted_mean(tmp_path):
    # The log fixes k / q and k / c, so the flux and the heat capacity each measure k.
    uncertain = EXACT | {"incident_flux": "3 %", "specific_heat": "4 %"}
    k = identify(write_study(tmp_path, {"uncertain": uncertain})).estimate("k")
    assert k.uncertainty == pytest.approx([1.96 * 0.024 * K], rel=0.02)
    # The weights are 16/25 for the flux and 9/25 for the heat capacity.
    assert k.budget["incident_flux"] == pytest.approx([1.96 * 16 / 25 * 0.03 * K], rel=0.02)
    assert k.budget["specific_heat"] == pytest.approx([1.96 * 9 / 25 * 0.04 * K], rel=0.02)
    assert k.budget["incident_flux"] / k.budget["specific_heat"] == pytest.approx([4 / 3], rel=0.02)


def test_a_flux_that_is_off_is_adjusted_or_else_carried_into_the_interval(tmp_path):
    columns, uncertain = noisy(pulse(flux=1.01 * FLUX)), EXACT | {"incident_flux": "2 %"}
    adjusted = identify(write_study(tmp_path, {"uncertain": uncertain}, columns))
    assert adjusted.adjustments[0][:2] == ("incident flux", pytest.approx(1, abs=0.05))
    assert adjusted.estimate("k").values == pytest.approx([K], rel=0.003)
    held = identify(write_study(tmp_path, {"uncertain": uncertain, "inputs": "stated"}, columns))
    k = held.estimate("k")
    assert (held.adjustments, k.dominant(0)) == ((), "incident_flux")
    # The flux is off by half a standard deviation, and so must k be.
    assert abs(k.values - K) == pytest.approx(k.budget["incident_flux"] / 1.96 / 2, rel=0.15)


def test_an_input_far_beyond_its_uncertainty_is_named(tmp_path):
    uncertain = EXACT | {"incident_flux": "1 %"}
    result = identify(write_study(tmp_path, {"uncertain": uncertain, "front.absorptivity": 0.76}))
    assert "incident flux by +5" in result.warnings[0]


def test_unknowns_that_only_scale_together_are_undetermined_and_named(tmp_path):
    changes = {
        "front.absorptivity": "find",
        f"{LAYER}.specific_heat": {"find": "scalar", "knots": [20]},
    }
    result = identify(write_study(tmp_path, changes))
    assert [each.undetermined[0] for each in result.estimates] == [True] * 3
    assert {"k at 20 °C", "front absorptivity"} in [set(pair[:2]) for pair in result.trade_offs]


def test_gaps_spikes_and_uneven_steps_do_no_harm(tmp_path):
    time = np.sort(np.random.default_rng(1).uniform(0, 400, 500)).round(3)
    time = np.concatenate([[0], time[(time < 90) | (time > 140)]])
    columns = noisy(pulse(time))
    columns["T4"][50:200] = np.nan
    columns["T10"][[30, 300]] = 1370
    columns["T20"][:] = np.nan
    result = identify(write_study(tmp_path, {}, columns, time))
    assert result.estimate("k").values == pytest.approx([K], rel=0.004)
    assert result.residual_rms_k == pytest.approx(0.2, rel=0.1)
    notes = " ".join(result.notes)
    for said in ("T4: 150 missing", "T10: 2 spikes", "T20 has too few"):
        assert said in notes


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t: t + 6,
        lambda t: 20 + 0.85 * (t - 20),
        lambda t: np.minimum(t, 60),
        lambda t: 0 * t + 20,
    ],
    ids=["offset", "gain", "stuck", "dead"],
)
@pytest.mark.parametrize("name", ["T0", "T10"])
def test_a_sensor_that_disagrees_is_pointed_out_and_does_not_spoil_the_rest(tmp_path, name, spoil):
    columns = pulse()
    columns[name] = spoil(columns[name])
    study = write_study(tmp_path, {}, noisy(columns))
    result = identify(study)
    assert [fit.name for fit in result.sensors if fit.disagreement] == [name]
    assert f"{name} disagrees" in " ".join(result.warnings)
    k = result.estimate("k")
    assert abs(k.values - K) < k.uncertainty < 0.1 * K
    rest = identify(study, without=[name])
    assert (len(rest.sensors), rest.warnings) == (len(DEPTHS) - 1, ())


def test_a_knot_beyond_the_temperatures_reached_keeps_a_number_and_is_flagged(tmp_path):
    k = identify(write_study(tmp_path, {f"{CONDUCTIVITY}.knots": [20, 200, 900]})).estimate("k")
    assert k.undetermined.tolist() == [False, False, True]
    assert (k.values[2], k.dominant(2)) == (pytest.approx(K, rel=0.1), "not_seen")
