"""Past each limit comes a refusal that names it, also where memory is scarce."""

import json
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import nptdms
import numpy as np
import openpyxl
import pytest

from heatbench.core import limits
from heatbench.files import InputError
from heatbench.files.tables import TableOptions, read_table, reader, store
from tests.limits.oversized import commands_in

ROOT = Path(__file__).parents[2]
LIMITS = {name: each for name, each in vars(limits).items() if isinstance(each, limits.Limit)}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_past_each_limit_the_command_refuses_under_a_memory_cap(tmp_path):
    commands = commands_in(tmp_path)
    assert {case.split()[0] for case in commands} == {*LIMITS, "memory"}
    # Each thread of a numerical library reserves address space, so the cap would count cores.
    alone = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MALLOC_ARENA_MAX"], "1")
    ran = subprocess.run(
        [sys.executable, "-m", "tests.limits.capped"],
        input=json.dumps(list(commands.values())),
        env=os.environ | alone | {"ARROW_DEFAULT_MEMORY_POOL": "system"},
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=900,
    )
    endings = dict(zip(commands, map(json.loads, ran.stdout.splitlines()), strict=False))
    for case, (_, said, cpu_s) in endings.items():
        print(f"{cpu_s:5.2f} s  {case}: {said.replace(str(tmp_path), '')[:200].strip()}")
    assert (ran.returncode, list(endings)) == (0, list(commands)), ran.stderr
    for case, (code, said, _) in endings.items():
        limit = LIMITS.get(case.split()[0])
        assert code == 2, case
        assert (limit.cause if limit else "of memory, and only") in said, case


def test_the_manual_states_each_limit():
    rows = (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8").splitlines()
    stated = {
        row.split("|")[-2].strip(" `"): row.split("|")[2] for row in rows if row[-3:] == "` |"
    }
    assert stated.keys() == LIMITS.keys()
    for name, limit in LIMITS.items():
        assert stated[name].strip() == limit.figure


def test_a_table_as_wide_as_a_spreadsheet_is_read(tmp_path):
    path = tmp_path / "padded.csv"
    path.write_text("".join(f"{row}{',' * 16_382}\n" for row in ("time,T1", "0,20", "1,21")))
    assert [each.values.tolist() for each in read_table(path).columns] == [[20, 21]]


def test_only_a_sheet_s_values_count_and_only_on_the_sheet_that_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "T1"], [0, 20], [1, 21]):
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.0"
    book.create_sheet("scribbles")["XFD1048576"] = "x"
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx", TableOptions(sheet="1"))
    assert table.column("T1").values.tolist() == [20, 21]


def test_memory_that_runs_out_on_the_way_is_a_refusal_too(tmp_path, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(reader, "assemble", exhaust)
    (tmp_path / "a.csv").write_text("time,T1\n0,20\n")
    with pytest.raises(InputError, match=r"a\.csv: there is too little memory"):
        read_table(tmp_path / "a.csv")


def peak_bytes_of_reading(path):
    tracemalloc.start()
    try:
        read_table(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_long_text_is_not_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_BLOCK_ROWS", 100)
    path = tmp_path / "a.csv"
    path.write_text("time,a,b\n" + "".join(f"{row},1,{'x' * 2000}\n" for row in range(6000)))
    read_table(path)  # what is imported on the way is not to count
    held_bytes = peak_bytes_of_reading(path)
    monkeypatch.setattr(store, "_MAX_TEXT_BYTES_IN_MEMORY", 0)
    assert held_bytes - peak_bytes_of_reading(path) > 0.8 * path.stat().st_size


def test_a_long_text_with_no_room_for_its_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MAX_TEXT_BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    (tmp_path / "a.csv").write_text("time,T1\n0,20\n")
    with pytest.raises(InputError, match=r"a\.csv: .* temporary folder.*TMPDIR"):
        read_table(tmp_path / "a.csv")


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_tdms_file_takes_no_more_memory_than_is_asked_for(tmp_path, monkeypatch, kind):
    asked, values, timing = [], np.zeros(20_000, kind), {"wf_increment": 1.0}
    monkeypatch.setattr(limits, "check_memory", lambda size, _: asked.append(size))
    channels = [nptdms.ChannelObject("a", f"T{n}", values, timing) for n in range(50)]
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment(channels)
    read_table(tmp_path / "a.tdms")  # what is imported on the way is not to count
    assert peak_bytes_of_reading(tmp_path / "a.tdms") < max(asked) < 17 * 50 * len(values)
