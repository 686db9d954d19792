"""Runs tasks on a Dask cluster. The workers need heatbench, but none of the user's files."""

import asyncio
import hashlib
import logging
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import heatbench
from heatbench.core import current_spelling
from heatbench.parallel.tasks import TaskContext, pickled, run_pickled_task
from heatbench.parallel.workers import ProgressCallback, WorkerError, Workers

CONNECT_TIMEOUT_S = 3.0
FIRST_WORKER_TIMEOUT_S = 3.0
NO_WORKERS_TIMEOUT_S = 30.0
"""The time that a cluster may be without any worker before the work is abandoned."""
REPLY_TIMEOUT_S = 20.0

_POLL_PERIOD_S = 0.2


class Cluster(Workers):
    """The workers of the Dask scheduler at `address`.

    It connects at once, and raises `WorkerError` unless its workers have the same heatbench.
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        # Dask sends the code of an inner function, so it runs even without heatbench.
        def installed() -> str:
            try:
                import heatbench
            except ImportError:
                return "no heatbench"
            try:
                from heatbench.parallel.cluster import build
            except ImportError:
                return f"heatbench {heatbench.__version__}"
            return build()

        try:
            self._client.wait_for_workers(1, FIRST_WORKER_TIMEOUT_S)
        except OSError:
            mend = f"Start some with `dask worker {self._address}`."
            raise WorkerError(f"the cluster at {self._address} has no workers. {mend}") from None
        try:
            builds = self._client.run(installed, callback_timeout=REPLY_TIMEOUT_S)
        except Exception as error:  # a worker's exception of any type arrives here
            mend = "They need the same versions of Python and Dask as this machine."
            raise WorkerError(f"the workers do not answer ({error!r}). {mend}") from None
        for worker, theirs in sorted(builds.items()):
            if theirs != build():
                raise _version_mismatch(worker, theirs, build())

    def _run_tasks(
        self, function: Callable[[Any], Any], arguments: Sequence[Any], report: ProgressCallback
    ) -> Iterator[tuple[int, Any]]:
        # An inner function, because the scheduler unpickles it and may not have heatbench.
        def do(task: bytes, number: int, topic: str, wanted: str) -> bytes:
            from heatbench.parallel.cluster import run_on_worker

            return run_on_worker(task, number, topic, wanted)

        client, topic = self._client, f"heatbench-{uuid.uuid4().hex}"
        updates: queue.SimpleQueue[tuple[int, float | None]] = queue.SimpleQueue()
        client.subscribe_topic(topic, lambda event: updates.put(event[1]))
        futures = {}
        try:
            for number, argument in enumerate(arguments):
                task = pickled((function, argument, current_spelling())), number, topic, build()
                futures[number] = client.submit(do, *task, key=f"{topic}-{number}")
                futures[number].add_done_callback(lambda _, n=number: updates.put((n, None)))
            while futures:
                number, share = self._next_update(updates)
                if share is None:
                    yield number, self._outcome(futures.pop(number))
                else:
                    report(number, share)
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.cancel(list(futures.values()))
                    client.unsubscribe_topic(topic)

    def _next_update(
        self, updates: "queue.SimpleQueue[tuple[int, float | None]]"
    ) -> tuple[int, float | None]:
        """Waits for a task's number and its completed fraction, which is None when it has ended."""
        workers_seen_at = time.monotonic()
        while True:
            with suppress(queue.Empty):
                return updates.get(timeout=_POLL_PERIOD_S)
            if self._client.status != "running":
                raise self._connection_error()
            try:
                if self._client.nthreads(callback_timeout=REPLY_TIMEOUT_S):
                    workers_seen_at = time.monotonic()
            except (OSError, RuntimeError, AttributeError):  # the last after a disconnection
                raise self._connection_error() from None
            if time.monotonic() - workers_seen_at > NO_WORKERS_TIMEOUT_S:
                raise WorkerError(f"the cluster at {self._address} has lost all its workers")

    def _outcome(self, future: Any) -> Any:
        try:
            return pickle.loads(future.result(timeout=REPLY_TIMEOUT_S))
        except (CancelledError, OSError):
            raise self._connection_error() from None
        except Exception as error:  # for example, the task crashed every worker
            return WorkerError(f"the task failed on the cluster: {error}")

    def _connection_error(self) -> WorkerError:
        return WorkerError(f"the link to the scheduler at {self._address} was lost")

    def close(self) -> None:
        """Disconnects from the scheduler. The cluster keeps running."""
        with suppress(OSError):
            self._client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        mend = "Install heatbench's extra `cluster`, or `pip install 'dask[distributed]'`."
        raise WorkerError(f"a cluster needs Dask, which is not installed. {mend}") from None
    scheme, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    # Given less than this, Dask would choose a cluster by itself.
    if scheme not in ("", "tcp", "tls") or not host or not (port.isdecimal() and int(port) < 65536):
        mend = "It is of the form tcp://HOST:PORT or tls://HOST:PORT."
        raise WorkerError(f"{address!r} is not the address of a scheduler. {mend}")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # our own error is shorter
    try:
        with ThreadPoolExecutor(1) as thread:  # in a notebook, this thread has an event loop
            thread.submit(asyncio.run, _test_handshake(address)).result()
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except Exception as error:  # Dask raises many types for a wrong server or missing keys
        why = str(error.__cause__ or error).rpartition(">: ")[2] or "no answer"
        mend = "Check the address, and that `dask scheduler` runs there."
        raise WorkerError(f"no Dask scheduler answers at {address} ({why}). {mend}") from None


async def _test_handshake(address: str) -> None:
    """Connects once with a timeout, since a client waits for ever on a port that never replies."""
    from distributed import Security
    from distributed.comm.core import connect

    keys = Security().get_connection_args("client")  # type: ignore[no-untyped-call]
    async with asyncio.timeout(2 * CONNECT_TIMEOUT_S):
        link = await connect(address, CONNECT_TIMEOUT_S, **keys)  # type: ignore[no-untyped-call]
        await link.close()


def build() -> str:
    """Returns the version, with a hash that separates two checkouts of one version."""
    return f"heatbench {heatbench.__version__} (build {_source_digest()})"


@cache
def _source_digest() -> str:
    digest, package = hashlib.sha256(), Path(heatbench.__file__).parent
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith("bench_configs/"):  # only a wheel has the examples in here
            digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


def _version_mismatch(worker: str, theirs: str, ours: str) -> WorkerError:
    mend = "Install the same on every worker, and restart them."
    return WorkerError(f"the worker {worker} has {theirs}, and this is {ours}. {mend}")


def run_on_worker(task: bytes, number: int, topic: str, wanted: str) -> bytes:
    """Runs a pickled task on a Dask worker, and returns the pickled result or exception."""
    from distributed import get_worker

    worker = get_worker()
    if build() != wanted:  # this worker joined after the check
        return pickled(_version_mismatch(worker.address, build(), wanted))
    key = worker.get_current_task()

    def report(share: float) -> None:
        # Dask cannot end a thread, so a cancelled task has to end itself.
        if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
            raise WorkerError("the task was cancelled")
        worker.log_event(topic, [number, float(share)])

    return run_pickled_task(task, TaskContext(1, report))
