"""The connection to NI-DAQmx, local or through a gRPC server, and the creation of tasks."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import grpc
import nidaqmx
from nidaqmx import GrpcSessionOptions, SessionInitializationBehavior
from nidaqmx.errors import RpcError
from nidaqmx.system import System
from nidaqmx.system.watchdog import WatchdogTask

from heatbench.daq.ni.errors import translating_errors

_NEW_OR_EXISTING = SessionInitializationBehavior.AUTO
_CHANNEL_OPTIONS = [
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),  # or a new channel inherits an old one's backoff
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    ("grpc.max_receive_message_length", -1),  # a backlog can exceed the usual 4 MB
]


def task_name(board: str, role: str) -> str:
    """Returns a task's name. It is fixed, so that a later process can find it in a server."""
    return f"heatbench {board} {role}"


class Link:
    """The connection to the local driver, or to the gRPC `server`."""

    def __init__(self, server: str | None) -> None:
        self.server = server
        self._deadline = 0.0
        self._channel = None if server is None else _Channel(server, lambda: self.time_left)
        # The package would import this at the first task, when `force_off` has no time for it.
        import_module("nidaqmx._grpc_interpreter" if server else "nidaqmx._library_interpreter")

    def set_deadline(self, seconds: float) -> None:
        """Sets one deadline for all following calls."""
        self._deadline = time.monotonic() + seconds

    @property
    def time_left(self) -> float:
        """The time until the deadline, in seconds."""
        # Never negative, since the driver takes -1 to mean for ever.
        return max(self._deadline - time.monotonic(), 0.0)

    def check_driver(self) -> None:
        """Raises NiError unless the driver answers."""
        place = f" at {self.server}" if self.server else ""
        with translating_errors(f"use NI-DAQmx{place}"):
            system = System.remote(self._options("")) if self.server else System.local()
            _ = system.driver_version

    def disconnect(self) -> None:
        """Closes the connection to the server. The next call opens it again."""
        if self._channel is not None:
            self._channel.close()

    def clear_leftover(self, name: str) -> None:
        """Clears a dead client's task, which a server keeps with its reservations."""
        if self.server is not None:
            with translating_errors(f"clear the task '{name}'"):
                nidaqmx.Task(name, grpc_options=self._options(name)).close()

    def new_task(self, name: str) -> Any:
        """Returns an empty task, which replaces any of the same name in the server."""
        if self.server is None:
            return nidaqmx.Task()
        self.clear_leftover(name)
        return nidaqmx.Task(name, grpc_options=self._options(name))

    def watchdog_task(self, board: str, timeout: float, behaviour: Any = _NEW_OR_EXISTING) -> Any:
        """Returns the board's watchdog task: the server's existing one, or a new one."""
        if self.server is None:
            return WatchdogTask(board, timeout=timeout)
        name = task_name(board, "watchdog")
        return _RemoteWatchdogTask(board, name, timeout, self._options(name, behaviour))

    def leftover_watchdog(self, board: str) -> Any | None:
        """Returns the board's watchdog task if the server has one, or else None."""
        if self.server is None:
            return None
        attach = SessionInitializationBehavior.ATTACH_TO_SERVER_SESSION
        try:
            return self.watchdog_task(board, 1.0, attach)
        except RpcError as error:
            if error.rpc_code is grpc.StatusCode.FAILED_PRECONDITION:
                return None
            raise

    def _options(self, name: str, behaviour: Any = _NEW_OR_EXISTING) -> Any:
        return GrpcSessionOptions(self._channel, name, initialization_behavior=behaviour)


class _RemoteWatchdogTask(WatchdogTask):  # type: ignore[misc]
    def __del__(self) -> None:
        """The package warns of a task that was not closed, but a lost server's cannot be."""


class _Channel:
    """The part of a gRPC channel that `nidaqmx` uses, with a deadline on every call.

    It connects at the first call, and again after `close`.
    """

    def __init__(self, server: str, time_left: Callable[[], float]) -> None:
        self._target, self._time_left = f"dns:///{server}", time_left
        grpc.insecure_channel(self._target).close()  # loads the rest of gRPC, and sends nothing
        self._channel: Any = None
        self._calls: dict[str, Any] = {}

    def unary_unary(self, method: str, **codecs: Any) -> Callable[..., Any]:
        def call(request: Any, metadata: Any = None) -> Any:
            if method not in self._calls:
                if self._channel is None:
                    self._channel = grpc.insecure_channel(self._target, _CHANNEL_OPTIONS)
                self._calls[method] = self._channel.unary_unary(method, **codecs)
            return self._calls[method](request, timeout=self._time_left(), metadata=metadata)

        return call

    def unary_stream(self, method: str, **codecs: Any) -> None:
        """Streams carry the package's events, which are not used."""

    def close(self) -> None:
        channel, self._channel, self._calls = self._channel, None, {}
        if channel is not None:
            channel.close()
