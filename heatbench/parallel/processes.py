"""Workers that are processes on this machine.

The standard pools will not do: one cannot end a task under way and fails every task when one
process dies, and the other waits for the dead one's task for ever.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from heatbench.parallel.tasks import Post, attempt_packed, packed
from heatbench.parallel.workers import Report, WorkerError, Workers, usable_cores

_MOST_ON_WINDOWS = 60
"""It cannot wait for more pipes at once."""
_WAKE_EVERY_S = 0.2  # Windows notices Ctrl-C only between waits


class Processes(Workers):
    """Up to `count` of them, and never more than the `cores` that they share out; by default, all.

    They are spawned and import the main module, so a script needs `if __name__ == "__main__":`.
    """

    def __init__(self, count: int | None = None, cores: int | None = None) -> None:
        if any(each is not None and each < 1 for each in (count, cores)):
            raise ValueError("one process and one core at least are needed")
        self._cores = min(cores or usable_cores(), usable_cores())
        self._count = min(count or self._cores, self._cores, _MOST_ON_WINDOWS)
        self._children: list[_Child] = []

    def _do(
        self, function: Callable[[Any], Any], arguments: Sequence[Any], report: Report
    ) -> Iterator[tuple[int, Any]]:
        count = min(self._count, len(arguments))
        if count <= 1:
            yield from super()._do(function, arguments, report)
            return
        waiting, busy = deque(enumerate(arguments)), dict[Any, tuple[_Child, int]]()
        try:
            while waiting or busy:
                while len(self._children) < min(count, len(waiting) + len(busy)):
                    self._children.append(_Child())
                for child in self._children:
                    if waiting and child.pipe not in busy:
                        number, argument = waiting.popleft()
                        child.give(packed((function, argument)), self._cores // count)
                        busy[child.pipe] = child, number
                for pipe in wait(list(busy), _WAKE_EVERY_S):
                    child, number = busy[pipe]
                    message = self._hear(child)
                    if isinstance(message, float):
                        report(number, message)
                    else:
                        del busy[pipe]
                        yield number, pickle.loads(message)
        except BaseException:  # given up; otherwise the processes are kept for the next tasks
            self.close()
            raise

    def _hear(self, child: "_Child") -> float | bytes:
        """A share that is done, or a packed outcome."""
        try:
            message: float | bytes = child.pipe.recv()
        except (EOFError, OSError):
            self._children.remove(child)
            cause = f"a worker process died (code {child.end()}), perhaps for lack of memory"
            return packed(WorkerError(f"{cause}. Try fewer workers."))
        return message

    def close(self) -> None:
        while self._children:
            self._children.pop().end()


class _Child:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy other threads' locks
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=[far_end], daemon=True)
        with far_end, _deaf_to_ctrl_c():
            self._process.start()

    def give(self, task: bytes, threads: int) -> None:
        with suppress(OSError):  # that it has died is found out by listening to it
            self.pipe.send((task, threads))

    def end(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits this, and so prints no traceback if Ctrl-C comes while it starts."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it, and ends us
    end_with_the_parent()
    with suppress(EOFError, ConnectionError):
        while True:
            task, threads = pipe.recv()
            pipe.send(attempt_packed(task, Post(threads, lambda share: pipe.send(float(share)))))


def end_with_the_parent() -> None:
    """For a child process to call, so that it is not left behind if its parent is killed."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
