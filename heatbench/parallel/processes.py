"""Runs tasks in processes on this computer.

The standard pools are not used. `ProcessPoolExecutor` cannot stop a running task and fails all
tasks when one process dies, and `multiprocessing.Pool` waits for ever for a dead process.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from heatbench.core import current_spelling, signals_handled_by
from heatbench.parallel.tasks import TaskContext, pickled, run_pickled_task
from heatbench.parallel.workers import ProgressCallback, WorkerError, Workers, usable_cores

_MAX_ON_WINDOWS = 60
"""Windows cannot wait for more pipes at once."""
_POLL_PERIOD_S = 0.2  # Windows notices Ctrl-C only between waits


class Processes(Workers):
    """Up to `count` worker processes that share `cores` cores. The default for both is all cores.

    The processes import the main module, so a script needs `if __name__ == "__main__":`.
    """

    def __init__(self, count: int | None = None, cores: int | None = None) -> None:
        if any(each is not None and each < 1 for each in (count, cores)):
            raise ValueError("one process and one core at least are needed")
        self._cores = min(cores or usable_cores(), usable_cores())
        self._count = min(count or self._cores, self._cores, _MAX_ON_WINDOWS)
        self._children: list[_WorkerProcess] = []

    def _run_tasks(
        self, function: Callable[[Any], Any], arguments: Sequence[Any], report: ProgressCallback
    ) -> Iterator[tuple[int, Any]]:
        count = min(self._count, len(arguments))
        if count <= 1:
            yield from super()._run_tasks(function, arguments, report)
            return
        waiting, busy = deque(enumerate(arguments)), dict[Any, tuple[_WorkerProcess, int]]()
        try:
            while waiting or busy:
                while len(self._children) < min(count, len(waiting) + len(busy)):
                    self._children.append(_WorkerProcess())
                for child in self._children:
                    if waiting and child.pipe not in busy:
                        number, argument = waiting.popleft()
                        task = pickled((function, argument, current_spelling()))
                        child.send(task, self._cores // count)
                        busy[child.pipe] = child, number
                for pipe in wait(list(busy), _POLL_PERIOD_S):
                    child, number = busy[pipe]
                    message = self._receive(child)
                    if isinstance(message, float):
                        report(number, message)
                    else:
                        del busy[pipe]
                        yield number, pickle.loads(message)
        except BaseException:  # cancelled; otherwise the processes are kept for the next tasks
            self.close()
            raise

    def _receive(self, child: "_WorkerProcess") -> float | bytes:
        """Returns a task's completed fraction, or its pickled result."""
        try:
            message: float | bytes = child.pipe.recv()
        except (EOFError, OSError):
            self._children.remove(child)
            cause = f"a worker process died (code {child.end()}), perhaps for lack of memory"
            return pickled(WorkerError(f"{cause}. Try fewer workers."))
        return message

    def close(self) -> None:
        """Ends all worker processes, with any tasks that they are running."""
        while self._children:
            self._children.pop().end()


class _WorkerProcess:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy other threads' locks
        self.pipe, child_pipe = context.Pipe()
        self._process = context.Process(target=_serve, args=[child_pipe], daemon=True)
        # The child inherits this, and so prints no traceback if Ctrl-C comes at its start.
        with child_pipe, signals_handled_by(signal.SIG_IGN, signal.SIGINT):
            self._process.start()

    def send(self, task: bytes, threads: int) -> None:
        with suppress(OSError):  # a dead process is detected when its reply is read
            self.pipe.send((task, threads))

    def end(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles it and ends this process
    end_with_the_parent()
    with suppress(EOFError, ConnectionError):
        while True:
            task, threads = pipe.recv()
            pipe.send(
                run_pickled_task(task, TaskContext(threads, lambda share: pipe.send(float(share))))
            )


def end_with_the_parent() -> None:
    """Makes the calling child process exit when its parent ends or is killed."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
