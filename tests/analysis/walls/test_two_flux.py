"""`heatbench wall two-flux`, on the exact series and on the two-sided bench."""

import math
from pathlib import Path

import numpy as np
import pytest

from tests.analysis.walls.logs import simulate, stepped, write_log
from tests.support import EXAMPLES

COLUMNS = ("--inner", "Ti", "--outer", "To", "--flux-inner", "qi", "--flux-outer", "qo")
CONDUCTIVITY, CROSSING_S = 0.8, 5000  # of the slab that `stepped` solves


def excess(fourier):
    """What the series leaves in the mean of the two fluxes."""
    return 2 * sum(math.exp(-fourier * (2 * n * math.pi) ** 2) for n in range(1, 9))


@pytest.fixture
def two_flux(cli, tmp_path):
    def evaluate(columns, *flags):
        log = write_log(tmp_path / "log.csv", columns)
        return cli("wall", "two-flux", log, "--thickness", "50 mm", *COLUMNS, "--json", *flags)

    return evaluate


@pytest.mark.parametrize(("fourier", "within"), [(0.1, 0.05), (0.12, 0.03)])
@pytest.mark.parametrize(
    "log",
    [{}, {"rises": (10, 30), "before": 20, "noise": 0.01}],
    ids=["from the step on", "from before the step, noisy, and with the heat flowing inwards"],
)
def test_the_exact_series_gives_the_conductivity_early(two_flux, fourier, within, log):
    result = two_flux(stepped(fourier, **log))
    found = result.json
    assert (result.code, found["too_early"]) == (0, False)
    assert found["conductivity_w_mk"] == pytest.approx(CONDUCTIVITY, rel=within)
    assert found["resistance_m2k_w"] == pytest.approx(0.05 / CONDUCTIVITY, rel=within)
    assert found["transient_error_percent"] == pytest.approx(100 * excess(fourier), abs=0.4)
    assert found["corrected"]["conductivity_w_mk"] == pytest.approx(CONDUCTIVITY, rel=0.01)
    assert found["waiting_time_s"] == pytest.approx(0.1 * CROSSING_S, rel=0.03)
    assert "two-flux formula" in Path(found["report"]).read_text(encoding="utf-8")


@pytest.mark.parametrize("fourier", [0.05, 0.09])
def test_an_earlier_result_comes_with_a_warning_and_the_time_to_wait(two_flux, fourier):
    result = two_flux(stepped(fourier, before=5))
    assert (result.code, result.json["too_early"]) == (1, True)
    assert "too short, and the result too early" in result.err
    assert result.json["transient_error_percent"] == pytest.approx(100 * excess(fourier), rel=0.05)
    assert result.json["waiting_time_s"] == pytest.approx(0.1 * CROSSING_S, rel=0.03)


def test_wood_is_too_early_when_the_rule_for_masonry_is_met(two_flux):
    found = two_flux(stepped(0.05, before=5, diffusivity=1e-7)).json
    assert found["elapsed_s"] > found["rule_of_thumb_s"] == pytest.approx(1000)
    assert found["too_early"]
    assert found["diffusivity_m2_s"] == pytest.approx(1e-7, rel=0.03)


def test_before_any_heat_has_crossed_the_error_is_undetermined(two_flux):
    found = two_flux(stepped(0.01, before=5)).json
    assert found["too_early"]
    assert found["fourier"] is found["uncertainty"]["conductivity_w_mk"] is None


def test_a_dead_meter_is_named(two_flux):
    columns = stepped(0.5, before=5)
    result = two_flux(columns | {"qo": 0 * columns["qo"]})
    assert result.code == 1
    assert "qo reads under 1 % of the other meter" in result.json["warnings"][0]


def test_a_pack_of_two_layers_gets_its_own_transient_error(two_flux):
    layers, time = [(0.02, 0.8, 1800, 900), (0.03, 0.05, 100, 900)], 2.0 * np.arange(800)
    inner = np.interp(time, [20, 30], [20, 60])
    solved = simulate(layers, (1e6, 1e6), inner, np.full(len(time), 20.0), 2.0)
    columns = dict(zip(("time", "Ti", "To", "qi", "qo"), [time, *solved], strict=True))
    found = two_flux(columns).json
    assert found["too_early"]
    assert found["resistance_m2k_w"] < 0.85 * 0.625
    assert found["corrected"]["resistance_m2k_w"] == pytest.approx(0.625, rel=0.01)
    assert two_flux(columns, "--until", 800).json["transient_error_uncertainty_percent"] is None


def test_a_reversed_meter_is_named_and_turned(two_flux):
    columns = stepped(0.15, before=5)
    columns["qo"] *= -1
    result = two_flux(columns)
    assert result.code == 1
    assert "have opposite signs" in result.err
    assert "qo is reversed" in " ".join(result.err.split())
    assert result.json["conductivity_w_mk"] == pytest.approx(CONDUCTIVITY, rel=0.01)
    assert two_flux(columns, "--meters", "opposed").code == 0


@pytest.mark.parametrize(
    ("log", "said"),
    [({"rows": 3}, "the log is too short"), ({"rises": (20, 19.8)}, "too small to resolve")],
)
def test_a_log_that_cannot_tell_is_refused(two_flux, log, said):
    result = two_flux(stepped(0.12, **log))
    assert result.code == 2
    assert said in " ".join(result.err.split())


def test_the_two_sided_bench_s_run_gives_back_the_twin_s_slab(cli):
    folder = EXAMPLES / "two_sided"
    assert (
        cli("run", folder / "bench.yaml", folder / "step.csv", "--sim", "--out", "a.run").code == 0
    )
    columns = ("--inner", "T1", "--outer", "T2", "--flux-inner", "q1", "--flux-outer", "q2")
    result = cli("wall", "two-flux", "a.run", "--thickness", "40mm", *columns, "--json")
    assert result.code == 0
    assert result.json["conductivity_w_mk"] == pytest.approx(0.8, rel=0.03)
    assert result.json["corrected"]["conductivity_w_mk"] == pytest.approx(0.8, rel=0.005)
    assert result.json["diffusivity_m2_s"] == pytest.approx(0.8 / 1900 / 880, rel=0.02)
