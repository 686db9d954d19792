"""The package away from its checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from heatbench.core.compiling import entry
from tests.support import EXAMPLES, HEATBENCH

ROOT = Path(__file__).parents[1]


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder]
    subprocess.run(build, cwd=ROOT, capture_output=True, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "мои пакеты")
    return folder / "мои пакеты"


def test_the_wheel_holds_every_file_of_the_package_and_the_examples(site):
    examples = {"bench_configs" / path for path in files_in(EXAMPLES)}
    assert files_in(site / "heatbench") == files_in(ROOT / "heatbench") | examples


def test_the_wheel_s_examples_run_in_a_folder_with_spaces_and_cyrillic(site, tmp_path):
    def heatbench(*arguments):
        done = subprocess.run(
            [*HEATBENCH, *arguments, "--json"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(site)},
            capture_output=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    (site / "heatbench/bench_configs/from the wheel.txt").touch()
    try:
        heatbench("init", "мой стенд")
    finally:
        (site / "heatbench/bench_configs/from the wheel.txt").unlink()
    assert (tmp_path / "мой стенд/from the wheel.txt").is_file()
    files = ("мой стенд/one_zone/bench.yaml", "мой стенд/one_zone/ramp_and_hold.csv")
    assert heatbench("run", *files, "--sim", "--out", "опыт 1.run")["outcome"] == "completed"
    assert (tmp_path / heatbench("report", "опыт 1.run")["report"]).is_file()


def test_a_kernel_compiles_where_there_is_nowhere_to_cache_it():
    names = {}
    exec("def twice(x): return 2 * x", names)  # numba has no cache folder for what has no file
    assert entry(names["twice"])(21) == 42
