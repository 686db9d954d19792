"""Runs and pickles one task, and gives the task its progress callback and thread count."""

import io
import pickle
import threading
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from heatbench.core import options_spelled_by


class TaskContext(NamedTuple):
    """The thread count and the progress callback of the running task."""

    threads: int | None = None
    report: Callable[[float], None] = lambda share: None


_context = ContextVar("task_context", default=TaskContext())  # noqa: B039  # it is immutable
_import_lock = threading.Lock()


def report_progress(share: float) -> None:
    """Reports the completed fraction (0 to 1) of the running task.

    A task should call it often. On a cluster, a cancelled task ends in this call.
    """
    _context.get().report(share)


def task_threads() -> int | None:
    """Returns how many threads the running task may use, or None if there is no limit."""
    return _context.get().threads


def run_task(function: Callable[[Any], Any], argument: Any, context: TaskContext) -> Any:
    """Returns the function's result, or the exception that it raised."""
    from threadpoolctl import threadpool_limits

    token = _context.set(context)
    try:
        # The rounding of a sum depends on the number of threads.
        with threadpool_limits(1, "blas"):
            return function(argument)
    except Exception as error:  # one task's failure must not lose the others
        return error
    finally:
        _context.reset(token)


def run_pickled_task(task: bytes, context: TaskContext) -> bytes:
    """Runs a pickled function and argument, and returns the pickled result or exception."""
    from threadpoolctl import threadpool_limits

    with _import_lock:  # unpickling imports modules, which is not safe in two threads
        function, argument, spelling = pickle.loads(task)
        threadpool_limits(1, "blas")  # permanent, or a finished task would lift it for the others
    with options_spelled_by(spelling):
        outcome = run_task(function, argument, context)
    if isinstance(outcome, Exception):
        outcome.add_note("In the worker:\n" + "".join(traceback.format_tb(outcome.__traceback__)))
    return pickled(outcome)


def pickled(value: object) -> bytes:
    """Pickles a value so that its paths can be loaded on another operating system."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        # A WindowsPath cannot be made on Linux, nor the other way round. Tasks only name paths.
        return (Path, (value.as_posix(),)) if isinstance(value, Path) else NotImplemented
