"""An insulating tile on an aluminium skin: what `check`, the pulse and the summary say of it."""

import numpy as np
import pytest

from heatbench.runs import Run


@pytest.fixture
def cases(check_data):
    return check_data / "trial-cases"


def test_check_foresees_the_run_and_the_summary_leaves_nothing_out(cli, cases):
    paths = cases / "tile.yaml", cases / "tile_profile.csv"
    checked = cli("check", *paths, "--json")
    first = checked.json["warning_codes"][0]
    foreseen = first["parameters"]
    assert (checked.code, first["code"]) == (1, "soak_back_over_limit")
    assert (foreseen["channel"], foreseen["limit"]) == ("skin", 175)

    ran = cli("run", *paths, "--sim", "--json").json
    assert 900 < ran["tripped_at_s"] == pytest.approx(foreseen["time_s"], abs=5)
    with Run(ran["run"]) as run:
        time, columns = run.read("S_e")
        alarms = {event.owner for event in run.events() if event.code.startswith("below_setpoint")}
    error = (columns["S_e"] - np.interp(time, [0, 300], [20, 1100]))[time < 900]
    worst = np.abs(np.convolve(error, np.ones(5) / 5, "valid")).max()  # over a second
    edge = ran["zones"]["edge"]
    assert (edge["followed"], "edge" in alarms) == (False, True)
    assert edge["peak_error_all_k"] == pytest.approx(worst, abs=0.1)


def test_the_pulse_warms_it_by_a_few_kelvins(cli, cases):
    result = cli("devices", cases / "tile.yaml", "--sim", "--pulse", "centre", "--json")
    assert (result.code, result.json["wiring"]) == (0, "right")
    with Run(result.json["run"]) as run:
        assert 2 < run.read("S_c").columns["S_c"].max() - 20 < 10


def test_check_and_run_agree_that_a_pyrometer_below_its_range_bars_the_start(cli, cases):
    paths = cases / "tile_pyrometer.yaml", cases / "tile_preheat.yaml"
    (obstacle,) = cli("check", *paths, "--json").json["obstacles"]
    ran = cli("run", *paths, "--sim", "--json").json
    assert (ran["outcome"], "pyro" in ran["cause"], "pyro" in obstacle) == ("aborted", True, True)
