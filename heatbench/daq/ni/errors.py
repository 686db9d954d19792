"""Translates the errors of `nidaqmx` into messages for the operator."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import grpc
from nidaqmx import errors
from nidaqmx.error_codes import DAQmxErrors

from heatbench.daq import DeviceError

_EXPIRY_CODES = {
    DAQmxErrors.WRITE_FAILED_BECAUSE_WATCHDOG_EXPIRED,
    DAQmxErrors.CANT_RESET_EXPIRED_WATCHDOG,
    DAQmxErrors.CONFIG_FAILED_BECAUSE_WATCHDOG_EXPIRED,
    DAQmxErrors.INPUT_CFG_FAILED_BECAUSE_WATCHDOG_EXPIRED,
    DAQmxErrors.ROUTE_FAILED_BECAUSE_WATCHDOG_EXPIRED,
    DAQmxErrors.WRITE_FAILED_BECAUSE_WATCHDOG_CHANGED_LINE_DIRECTION,
    DAQmxErrors.CHASSIS_WATCHDOG_TIMER_EXPIRED,
}
_CAUSES = {
    DAQmxErrors.SAMPLES_NO_LONGER_AVAILABLE: "the buffer overflowed, and samples were lost",
    DAQmxErrors.SAMPLES_NOT_YET_AVAILABLE: "no new sample came",
    DAQmxErrors.PAL_RESOURCE_RESERVED: "another task or program holds the board",
    DAQmxErrors.INVALID_DEVICE_ID: "there is no such board; NI MAX lists their names",
    DAQmxErrors.WATCHDOG_TIMER_NOT_SUPPORTED: "the board has no watchdog",
    DAQmxErrors.CHASSIS_WATCHDOG_TIMER_EXPIRED: (
        "the chassis is locked by its expired watchdog; if that lasts, reset it in NI MAX"
    ),
}


class NiError(DeviceError):
    """A failed call to NI-DAQmx."""

    def __init__(self, text: str, code: int | None = None) -> None:
        super().__init__(text)
        self.code = code
        """The NI-DAQmx error code, or None if the error did not come from the driver."""

    @property
    def is_expiry(self) -> bool:
        """Whether an expired watchdog caused the error."""
        return self.code in _EXPIRY_CODES


@contextmanager
def translating_errors(what: str) -> Iterator[None]:
    """Converts any exception into an NiError that reads 'cannot `what`: cause'."""
    try:
        yield
    except DeviceError:
        raise
    except Exception as error:  # ctypes and gRPC raise their own kinds through the package
        code = error.error_code if isinstance(error, errors.DaqError) else None
        raise NiError(f"cannot {what}: {_cause(error)}", code) from error


def _cause(error: Exception) -> str:
    if isinstance(error, errors.DaqNotFoundError | errors.DaqNotSupportedError):
        return (
            "the NI-DAQmx driver is not installed in this computer. Install it,"
            " or give the 'server' of a computer that has it"
        )
    if isinstance(error, errors.RpcError):
        if error.rpc_code is grpc.StatusCode.DEADLINE_EXCEEDED:
            return "the server did not answer in time"
        if error.rpc_code is grpc.StatusCode.UNAVAILABLE:
            return "the server cannot be reached"
    if isinstance(error, errors.DaqError) and error.error_code in _CAUSES:
        return f"{_CAUSES[error.error_code]} (NI error {error.error_code})"
    return " ".join(str(error).split()) or type(error).__name__


def collect_errors(steps: Iterable[Callable[[], object]]) -> list[NiError]:
    """Runs every step, even after a failure, and returns the errors."""
    failures = []
    for step in steps:
        try:
            step()
        except NiError as error:
            failures.append(error)
    return failures


def run_all(steps: Iterable[Callable[[], object]]) -> None:
    """Runs every step, and then raises the first error."""
    if failures := collect_errors(steps):
        raise failures[0]
