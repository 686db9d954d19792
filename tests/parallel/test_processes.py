import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from heatbench.parallel import Processes, WorkerError, Workers, processes
from heatbench.parallel.tasks import pickled
from tests.analysis.specimens import write_study
from tests.parallel import jobs
from tests.radiative_design.scenes import square_under_panel, write_scene_file
from tests.support import plate_file

ENDLESS = """
import signal, sys
from pathlib import Path
from heatbench.parallel import Processes, processes
from tests.parallel import jobs
processes.usable_cores = lambda: 2
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background is deaf to it
try:
    with Processes(2) as workers:
        workers.map(jobs.endless, [Path(sys.argv[1], name) for name in "abc"])
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize("kind", [Workers, Processes])
def test_results_come_in_order_with_progress_and_a_failure_is_raised(kind):
    shares = []
    with kind() as workers:
        assert workers.map(jobs.inverse, [1, 2, 4, 8], shares.append) == [1, 0.5, 0.25, 0.125]
        assert shares == [n / 8 for n in range(1, 9)]
        assert workers.map(jobs.inverse, []) == []
        with pytest.raises(ZeroDivisionError):
            workers.map(jobs.inverse, [1, 0, 2])


def test_a_task_that_kills_its_process_loses_no_other():
    with Processes() as workers:
        outcomes = dict(workers.outcomes(jobs.inverse, ["die", 0, 2, "die", 4, 5]))
    assert [outcomes[number] for number in (2, 4, 5)] == [0.5, 0.25, 0.2]
    kinds = [type(outcomes[number]) for number in (0, 1, 3)]
    assert kinds == [WorkerError, ZeroDivisionError, WorkerError]
    assert "died (code 9)" in str(outcomes[0])


def test_no_more_is_kept_busy_than_there_are_cores():
    with Processes(8) as workers:
        pids, threads = zip(*workers.map(jobs.whereabouts, range(8)), strict=True)
        assert (len(set(pids) - {os.getpid()}), set(threads)) == (2, {1})
        assert {pid for pid, _ in workers.map(jobs.whereabouts, range(2))} == set(pids)
        assert workers.map(jobs.whereabouts, [0]) == [(os.getpid(), None)]
    assert not any(map(psutil.pid_exists, pids))


def test_one_study_one_search_and_a_plain_tuning_start_no_process(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_WorkerProcess", lambda: pytest.fail("a process was started"))
    assert cli("identify", write_study(tmp_path, {})).code == 0
    assert cli("tune", plate_file(tmp_path), "--at", 20, "--at", 300).code == 0
    scene = square_under_panel(100, most_lamps=1, at={"height": 1}, bounds={"x": [-1, 1]})
    path = write_scene_file(tmp_path, **scene)
    result = cli("design", "optimize", path, "--rounds", 1, "--rays", "1e4", "--json")
    assert len(result.json["starts"]) == 1


@pytest.mark.skipif(os.name != "posix", reason="it signals a group of processes")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_no_worker_outlives_the_program(tmp_path, how):
    command, markers = [sys.executable, "-c", ENDLESS, tmp_path], [tmp_path / "a", tmp_path / "b"]
    options = {"cwd": Path(__file__).parents[2], "stderr": subprocess.PIPE, "process_group": 0}
    with subprocess.Popen(command, **options) as program:
        try:
            jobs.wait_until(lambda: all(marker.exists() for marker in markers))
            if how == "ctrl-c":
                os.killpg(program.pid, signal.SIGINT)
                assert program.wait(120) == 130
        finally:
            program.kill()
        # The pipe closes only once every process that inherited it has ended.
        assert program.communicate(timeout=120)[1] == b""
    assert not (tmp_path / "c").exists()


def test_a_path_travels_without_its_operating_system():
    task = pickled({"log": Path("a", "b.csv")})
    assert type(Path()).__name__.encode() not in task
    assert pickle.loads(task) == {"log": Path("a/b.csv")}
