"""A whole run, feed-forward included, against a plant that is not the twin."""

import asyncio
import re
from pathlib import Path

import pytest

from heatbench.bench import load_bench
from heatbench.control import Execution, OwnPlant, load_cyclogram
from heatbench.control.replay import Rerun
from heatbench.runs import Run, judge_zones
from tests.plant import DATA_SHEET, Case, Effects, Plant, bench_for, draw_effects
from tests.plant.real_time import run_in_real_time
from tests.support import write

RAMP = "time,T\n0,20\n60,470\n"


def run_on(case, folder, name, **options):
    bench = load_bench(write(folder / "bench.yaml", bench_for(case).model_dump(mode="json")))
    cyclogram = load_cyclogram(write(folder / "ramp.csv", RAMP), bench.model)
    ending = Execution(bench, cyclogram, folder / name, OwnPlant(Plant(case)), **options).run()
    assert ending.outcome == "completed"
    return Run(folder / name)


def test_feed_forward_is_planned_for_it(tmp_path):
    case, errors_k = Case("tile", effects=draw_effects(1, DATA_SHEET)), {}
    for is_on in (False, True):
        with run_on(case, tmp_path, f"{is_on}.run", feed_forward=is_on) as run:
            errors_k[is_on] = judge_zones(run)["zone1"].rms_error_all_k
    assert errors_k[True] < errors_k[False]


@pytest.mark.parametrize("effects", [DATA_SHEET, ("slow_module",)])
def test_its_run_file_replays_exactly(tmp_path, effects):
    with run_on(Case("tile", effects=draw_effects(1, effects)), tmp_path, "own.run") as run:
        replay = asyncio.run(Rerun(run).run())
    assert (replay.max_output_difference, replay.outputs_compared > 600) == (0, True)


@pytest.mark.real_time
def test_a_slow_module_is_timed_on_hardware_too(tmp_path):
    case = Case("coupon", effects=Effects(thermometer_period_s=1.0))
    changes = {"cooling": {"at_least": 1, "at_most": 1}}
    summary = run_in_real_time(case, tmp_path, "time,T\n0,20\n4,28\n", changes)
    assert summary["outcome"] == "completed"
    (note,) = (event for event in summary["events"] if event["code"] == "slow_sampling")
    assert note["parameters"]["period_s"] == pytest.approx(1.0, abs=0.3)
    with Run(tmp_path / summary["run"]) as run:
        assert asyncio.run(Rerun(run).run()).max_output_difference == 0


def test_the_manual_s_example_runs(tmp_path, monkeypatch, capsys):
    manual = (Path(__file__).parents[2] / "docs/how-to/own-plant.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    assert capsys.readouterr().out.split() == ["completed", "completed"]
