"""An LTR27 as a `Device`.

The library's commands can block for many seconds and cannot be interrupted. A thread of the
driver's own therefore makes every call, and the device only waits for it, with a deadline.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

import numpy as np

from heatbench.core import Floats
from heatbench.daq import DeviceError, Quality, Sample, Terminals, check_levels
from heatbench.daq.ltr27.connection import Frames, Stream, connected
from heatbench.daq.ltr27.library import Library
from heatbench.daq.ltr27.wiring import Ltr27Wiring

_OPEN_TIMEOUT_S = 15.0
_CLOSE_TIMEOUT_S = 2.0
_RETRY_PAUSE_S = 0.1
_IDLE_PAUSE_S = 0.001


class _Mean:
    """The mean of frames. A saturated frame replaces it, to show which end was exceeded."""

    def __init__(self, inputs: int) -> None:
        self.frames = 0
        self._sums, self._saturated = np.zeros(inputs), np.full(inputs, -np.inf)

    def add(self, frames: Frames) -> None:
        self.frames += len(frames.signals)
        self._sums += frames.signals.sum(axis=0)
        highest = np.where(frames.is_saturated, frames.signals, -np.inf).max(axis=0)
        self._saturated = np.maximum(self._saturated, highest)

    def sample(self) -> Sample:
        is_saturated = self._saturated > -np.inf
        return Sample(
            np.where(is_saturated, self._saturated, self._sums / self.frames),
            np.where(is_saturated, Quality.OUT_OF_RANGE, Quality.GOOD).astype(np.uint8),
        )


class _Receiver:
    """Collects frames on a thread. After a first connection, it reconnects on errors."""

    def __init__(
        self, connect: Callable[[], AbstractContextManager[Stream]], wiring: Ltr27Wiring
    ) -> None:
        self._connect, self._inputs = connect, len(wiring.inputs)
        self._timeout_s = wiring.link_timeout
        self._timeout_text = f"no data came for {self._timeout_s:g} s"
        self._changed = threading.Condition()
        self._mean = _Mean(self._inputs)
        self._error: str | None = None
        self._has_connected = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_receiving, name="ltr27", daemon=True)

    def start(self) -> None:
        self._thread.start()
        with self._changed:
            self._changed.wait_for(lambda: self._has_connected or self._error, _OPEN_TIMEOUT_S)
            if not self._has_connected:
                self._stopping.set()
                raise DeviceError(self._error or f"no answer within {_OPEN_TIMEOUT_S:g} s")

    def take(self) -> Sample:
        with self._changed:
            self._changed.wait_for(lambda: self._mean.frames or self._error, self._timeout_s)
            error, self._error = self._error, None
            if error or not self._mean.frames:
                raise DeviceError(error or self._timeout_text)
            mean, self._mean = self._mean, _Mean(self._inputs)
        return mean.sample()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_CLOSE_TIMEOUT_S)
        if self._thread.is_alive():
            raise DeviceError("the library does not return; the module is released when it does")

    def _keep_receiving(self) -> None:
        while not self._stopping.is_set():
            try:
                with self._connect() as stream:
                    with self._changed:
                        self._has_connected = True
                        self._changed.notify_all()
                    self._accumulate(stream)
            except (DeviceError, OSError) as error:  # on Windows, a crash in a DLL is an OSError
                with self._changed:
                    self._error, self._mean = str(error), _Mean(self._inputs)
                    self._changed.notify_all()
                if not self._has_connected:
                    return
                self._stopping.wait(_RETRY_PAUSE_S)

    def _accumulate(self, stream: Stream) -> None:
        last_frame_at = time.monotonic()
        while not self._stopping.wait(_IDLE_PAUSE_S):
            asked_at = time.monotonic()
            if (frames := stream.receive()) is not None:
                last_frame_at = time.monotonic()
                with self._changed:
                    self._mean.add(frames)
                    self._changed.notify_all()
            elif asked_at - last_frame_at > self._timeout_s:
                raise DeviceError(self._timeout_text)


class Ltr27Device:
    """An LTR27 module, which has inputs only."""

    def __init__(self, wiring: Ltr27Wiring, terminals: Terminals, divisor: int) -> None:
        self._wiring, self._terminals, self._divisor = wiring, terminals, divisor
        self._receiver: _Receiver | None = None

    def open(self) -> None:
        """Loads the library, connects and starts sampling."""
        self.close()
        library = Library(self._wiring.library)
        connect = partial(connected, library, self._wiring, self._terminals, self._divisor)
        receiver = _Receiver(connect, self._wiring)
        with self._naming_errors():
            receiver.start()
        self._receiver = receiver

    def read(self) -> Sample:
        """Returns the mean of the frames since the last read."""
        with self._naming_errors():
            if self._receiver is None:
                raise DeviceError("it has not been opened")
            return self._receiver.take()

    def write(self, levels: Floats) -> None:
        """Accepts only an empty list of levels."""
        check_levels(levels, 0)

    def close(self) -> None:
        """Stops sampling and disconnects."""
        receiver, self._receiver = self._receiver, None
        if receiver is not None:
            with self._naming_errors():
                receiver.stop()

    def force_off(self) -> None:
        """Does nothing, since the module has no outputs."""

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except DeviceError as error:
            raise DeviceError(f"the LTR27 in {self._wiring.addresses[0]}: {error}") from None
