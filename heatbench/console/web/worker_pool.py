"""Runs long tasks in processes of the lowest priority, so that they never delay an abort."""

import asyncio
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import TypeVar

import psutil
from threadpoolctl import threadpool_limits

from heatbench.core import InputError
from heatbench.parallel import end_with_the_parent

ResultT = TypeVar("ResultT")

_LOWEST_PRIORITY = getattr(psutil, "IDLE_PRIORITY_CLASS", 15)  # Windows, or a POSIX niceness


class WorkerPool:
    """Two worker processes, which start at the first task."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    async def run(self, work: Callable[..., ResultT], *arguments: object) -> ResultT:
        """Calls the function in a worker process, and returns its result."""
        if self._pool is None:
            spawn = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(2, spawn, _lower_priority)
        try:
            return await asyncio.wrap_future(self._pool.submit(work, *arguments))
        except BrokenProcessPool:
            self._pool = None
            raise InputError("a worker process failed, perhaps for lack of memory") from None

    def close(self) -> None:
        """Ends the workers, without waiting for their tasks."""
        if self._pool is not None:
            for worker in multiprocessing.active_children():
                worker.kill()
            self._pool.shutdown()


def _lower_priority() -> None:
    with suppress(psutil.AccessDenied):
        psutil.Process().nice(_LOWEST_PRIORITY)
    threadpool_limits(1)
    end_with_the_parent()
