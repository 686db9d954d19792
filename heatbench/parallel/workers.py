"""The base class of all workers, which runs tasks in this process."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, Self, TypeVar

from heatbench.parallel.tasks import TaskContext, run_task

Argument = TypeVar("Argument")
Result = TypeVar("Result")

ProgressCallback = Callable[[int, float], None]
"""Receives a task's number and its completed fraction."""


class WorkerError(RuntimeError):
    """The workers cannot be reached, or one of them was lost."""


def usable_cores() -> int:
    """Returns the number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Runs tasks in this process, one after another. Use every kind of workers in a `with`."""

    def map(
        self,
        function: Callable[[Argument], Result],
        arguments: Sequence[Argument],
        progress: Callable[[float], None] = lambda share: None,
    ) -> list[Result]:
        """Returns the results in order. The first exception stops the other tasks and is raised."""
        results = {}
        with closing(self.outcomes(function, arguments, progress)) as outcomes:
            for number, outcome in outcomes:
                if isinstance(outcome, Exception):
                    raise outcome
                results[number] = outcome
        return [results[number] for number in range(len(arguments))]

    def outcomes(
        self,
        function: Callable[[Argument], Result],
        arguments: Sequence[Argument],
        progress: Callable[[float], None] = lambda share: None,
    ) -> Generator[tuple[int, Result | Exception]]:
        """Yields each task's number with its result or exception, in the order of completion."""
        shares = [0.0] * len(arguments)

        def report(number: int, share: float) -> None:
            shares[number] = max(shares[number], share)
            progress(sum(shares) / len(shares))

        for number, outcome in self._run_tasks(function, arguments, report):
            report(number, 1.0)
            yield number, outcome

    def _run_tasks(
        self, function: Callable[[Any], Any], arguments: Sequence[Any], report: ProgressCallback
    ) -> Iterator[tuple[int, Any]]:
        for number, argument in enumerate(arguments):
            yield number, run_task(function, argument, TaskContext(None, partial(report, number)))

    def close(self) -> None:
        """Stops the tasks that are still running."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
