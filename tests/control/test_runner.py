import asyncio
import sqlite3

import pytest

from heatbench.bench import load_bench
from heatbench.console import ConsoleBackend
from heatbench.control import Execution, Simulation, load_cyclogram
from heatbench.control.pace import Pace
from heatbench.runs import Run, recorder
from heatbench.runs.writer import RunWriter
from tests.support import plate_file, write


class JumpingLoop(asyncio.SelectorEventLoop):
    """An event loop whose clock jumps to the next timer instead of sleeping."""

    def __init__(self):
        super().__init__()
        self.now = 0.0
        select = self._selector.select

        def jump(timeout):
            self.now += timeout or 0
            return select(0)

        self._selector.select = jump

    def time(self):
        return self.now


def execution(tmp_path, seconds=60, changes=None):
    bench = load_bench(plate_file(tmp_path, changes))
    path = write(tmp_path / "c.csv", f"time,P [%]\n0,5\n{seconds},5\n")
    return Execution(bench, load_cyclogram(path, bench.model), tmp_path / "a.run", Simulation())


def is_off(rig):
    return not rig.outputs.contactor and not rig.outputs.drive.any()


def test_slow_ticks_do_not_add_up():
    async def due_times():
        loop, pace, times = asyncio.get_running_loop(), Pace(speed=2), []
        for number in range(5):
            await pace.until(number)
            times.append(loop.time())
            loop.now += 0.3
        return times

    with asyncio.Runner(loop_factory=JumpingLoop) as runner:
        assert runner.run(due_times()) == pytest.approx([0, 0.5, 1, 1.5, 2])


def test_stop_zeroes_the_outputs_before_anything_else(tmp_path):
    run, seen = execution(tmp_path), []

    def stop_at_ten(tick):
        if tick.time == 10:
            seen.append(is_off(run.rig))
            run.runner.stop("enough")
            seen.append(is_off(run.rig))

    run.runner.observers.append(stop_at_ten)
    ending = run.run()
    assert seen == [False, True]
    assert (ending.outcome, ending.cause, ending.duration_s) == ("aborted", "enough", 10.1)


def test_a_fault_in_the_software_leaves_the_heat_off_and_the_run_readable(tmp_path):
    run = execution(tmp_path)
    run.runner.observers.append(lambda tick: 1 / (tick.time - 10))
    with pytest.raises(ZeroDivisionError):
        run.run()
    assert is_off(run.rig)
    with Run(tmp_path / "a.run") as stored:
        assert (stored.ending.outcome, stored.extent.last_time) == ("interrupted", 10)


def test_a_refused_start_ends_the_run_with_the_reason(tmp_path):
    ending = execution(tmp_path, changes={"specimen.initial_temperature": 450}).run()
    assert (ending.outcome, ending.duration_s) == ("aborted", 0)
    assert ending.cause.startswith("not started: over-temperature")


def test_a_disk_that_fills_up_stops_the_run_while_the_stop_can_still_be_stored(
    tmp_path, monkeypatch
):
    run = execution(tmp_path, seconds=2e4)
    run.runner.observers.append(
        lambda tick: tick.time == 10 and monkeypatch.setattr(recorder, "LEAST_FREE_BYTES", 1 << 62)
    )
    assert run.run().outcome == "tripped"
    with Run(tmp_path / "a.run") as stored:
        assert stored.ending.outcome == "tripped"
        assert "nearly full" in stored.ending.cause


@pytest.mark.parametrize(("seconds", "outcome"), [(2e4, "tripped"), (1, "aborted")])
def test_a_run_that_cannot_be_recorded_is_not_completed(tmp_path, monkeypatch, seconds, outcome):
    def fail(*_):
        raise sqlite3.OperationalError("disk I/O error")

    monkeypatch.setattr(RunWriter, "write", fail)
    run = execution(tmp_path, seconds)
    desk = ConsoleBackend()
    with desk.monitoring(run):
        ending = run.run()
    assert ending.outcome in (outcome, "tripped")
    assert desk.report(None, 0)[1].state == ending.outcome
    assert "disk I/O error" in ending.cause
    assert is_off(run.rig)
