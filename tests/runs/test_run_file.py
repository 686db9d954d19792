import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import numpy as np
import pytest

from heatbench.files import InputError, check_free, is_run_file
from heatbench.runs import (
    Header,
    Recorder,
    Row,
    Run,
    Series,
    Source,
    export_log,
    import_table,
    open_log,
    read_trend,
    summarise_columns,
)
from heatbench.runs.writer import Block, RunWriter
from tests.daq.harnesses.base import eventually

HEADER = Header("a title", Source.HARDWARE, (Series("T"), Series("door", labels=("shut", "open"))))
BLOCK = Block(np.array([[0.0, 20.5], [0.1, np.nan]]), np.array([[0], [1]], np.uint8))


def sql(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "прогон #1?.run"
    with closing(RunWriter(path, HEADER)) as writer:
        writer.write(BLOCK)
    return path


def test_it_is_one_sqlite_file_in_wal_mode_with_a_version(path):
    with Run(path) as run:
        assert run.header == HEADER
        time, columns = run.read("T", "door")
    assert (time.tolist(), columns["door"].tolist()) == ([0, 0.1], [0, 1])
    np.testing.assert_array_equal(columns["T"], [20.5, np.nan])
    assert list(path.parent.iterdir()) == [path]
    assert sql(path, "PRAGMA journal_mode") == [("wal",)]
    assert sql(path, "PRAGMA user_version") == [(2,)]


def test_a_reader_sees_one_moment_of_a_growing_run(tmp_path):
    with closing(RunWriter(tmp_path / "a.run", HEADER)) as writer:
        with Run(tmp_path / "a.run") as empty:
            writer.write(BLOCK)
            assert (empty.extent.rows, summarise_columns(empty)["T"].count) == (0, 0)
        with Run(tmp_path / "a.run") as run:
            assert (run.extent.rows, run.ending.outcome) == (2, "interrupted")


def test_a_copy_made_without_the_wal_file_is_current(tmp_path):
    with closing(RunWriter(tmp_path / "a.run", HEADER)) as writer:
        writer.write(BLOCK)
        shutil.copy(tmp_path / "a.run", tmp_path / "copy.run")
    with Run(tmp_path / "copy.run") as run:
        assert run.extent.rows == 2


def test_it_opens_where_nothing_may_be_written(path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    with Run(path) as run:
        assert run.extent.rows == 2
        assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 3", "format 3 is newer"),
        ("PRAGMA application_id = 0", "not a run file"),
        ("DROP TABLE series", "damaged"),
        ("UPDATE blocks SET rows = 3", "damaged"),
    ],
)
def test_a_file_that_is_not_ours_to_read_says_so(path, statement, message):
    sql(path, statement)
    with pytest.raises(InputError, match=message), Run(path) as run:
        run.read("T")


def test_a_file_cut_short_says_so(path):
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(InputError, match="damaged"):
        Run(path)


def test_a_look_at_a_live_run_leaves_the_writer_its_lock(tmp_path):
    path = tmp_path / "a.run"
    outsider = "import sqlite3, sys; db = sqlite3.connect(sys.argv[1])"
    outsider += "; db.execute('SELECT * FROM meta').fetchall(); db.close()"
    with closing(RunWriter(path, HEADER)) as writer:
        writer.write(BLOCK)
        with Run(path), open_log(path), suppress(InputError):
            check_free(path, overwrite=True)
        subprocess.run([sys.executable, "-c", outsider, path], check=True)
        assert (tmp_path / "a.run-wal").exists()  # the last to hold a lock deletes it


def test_a_run_file_is_known_by_its_start_however_damaged(path):
    whole = path.read_bytes()
    for content, is_run in [
        *((each, True) for each in (whole, whole[:20], whole[:20_000], whole[:16] + bytes(999))),
        *((each, False) for each in (b"", b"S", b"time,T\n" * 99, bytes(9999))),
    ]:
        path.write_bytes(content)
        assert is_run_file(path) is is_run
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name == "nt", reason="a folder with an open file cannot be renamed")
def test_recording_goes_on_when_its_folder_is_renamed(tmp_path):
    with closing(Recorder(tmp_path / "old" / "a.run", HEADER, 0.01)) as recorder:
        for time in range(4):
            recorder.add(Row(np.array([time, 20.0]), np.zeros(1, np.uint8)))
            eventually(lambda: not recorder.backlog)
            if time == 1:
                (tmp_path / "old").rename(tmp_path / "new")
    assert recorder.failure is None
    with Run(tmp_path / "new" / "a.run") as run:
        assert run.extent.rows == 4


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a name is always Unicode")
@pytest.mark.parametrize("suffix", ["csv", "parquet", "tdms", "xlsx"])
def test_names_that_are_not_utf_8_are_exported(tmp_path, suffix):
    name = os.fsdecode("опыт".encode("cp1251"))
    table, out = tmp_path / f"{name}.csv", tmp_path / name / f"{name}.{suffix}"
    table.write_text("time [s],T1 [degC]\n0,1\n1,2\n")
    import_table(table, tmp_path / f"{name}.run")
    with Run(tmp_path / f"{name}.run") as run:
        export_log(run, out)
    with open_log(out.rename(tmp_path / f"back.{suffix}")) as back:
        assert back.read("T1").columns["T1"].tolist() == [1, 2]


def test_letter_case_does_not_count_and_an_unknown_name_is_no_damage(path):
    with Run(path) as run:
        export_log(run, path.with_suffix(".csv"))
        assert read_trend(run, ["t"]).columns["t"][0] == 20.5
    for each in (path, path.with_suffix(".csv")):
        with open_log(each) as log:
            assert next(log.chunks(["t"])).columns["t"][0] == 20.5
            with pytest.raises(InputError, match="there is no column 'U'"):
                next(log.chunks(["U"]))
