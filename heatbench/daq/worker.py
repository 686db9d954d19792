"""A device on a thread of its own, so that its blocking calls never touch the control loop."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from heatbench.core import Bools, Floats
from heatbench.daq.device import Device, DeviceError, Remarking
from heatbench.daq.rig import Sample
from heatbench.sensors import Quality

_FIRST_SAMPLE_WITHIN_S = 5.0
_READ_MARGIN_S = 0.004
_MOST_UNTAKEN = 3


class DeviceWorker:
    """It talks to the device only when the control loop has sent it a pulse.

    So when the loop stops, all traffic stops, and the device's watchdog runs out.
    """

    def __init__(
        self, name: str, device: Device, is_switch: Bools, outputs: int, period: float
    ) -> None:
        """`is_switch` has an entry for each input."""
        self.name = name
        inputs, self._is_switch = len(is_switch), is_switch
        self.is_open = threading.Event()
        self.is_done = threading.Event()
        self._final_error = ""
        self._errors = {"write": "", "read": ""}
        self.has_closed_cleanly = False
        self.written_as_of = -math.inf
        """When the levels that the device last took were asked for."""
        self._device, self._period = device, period
        self._has_inputs, self._has_outputs = inputs > 0, outputs > 0
        self._sample = Sample(np.full(inputs, np.nan), np.full(inputs, Quality.STALE, np.uint8))
        self._untaken: deque[Sample] = deque(maxlen=_MOST_UNTAKEN)
        self._pulse: tuple[float, Floats] | None = None
        self._unwritten_since = self._unread_since = math.inf
        self._wake = threading.Event()
        self._closing = False
        # A daemon, so that a driver that hangs in spite of its deadline cannot keep the process.
        self._thread = threading.Thread(target=self._live, name=f"device {name}", daemon=True)

    @property
    def error(self) -> str:
        """What is wrong now. A failed write or read is forgotten once another succeeds."""
        return self._final_error or self._errors["write"] or self._errors["read"]

    @property
    def remarks(self) -> list[str]:
        return self._device.remarks if isinstance(self._device, Remarking) else []

    def start(self) -> None:
        self._thread.start()

    def take(self) -> Sample:
        """The newest sample. One that came too late for the tick before is averaged into it."""
        samples = [self._untaken.popleft() for _ in range(len(self._untaken))]
        if samples:
            self._sample = samples[-1]
        if len(samples) > 1:
            mean = np.mean([sample.raw for sample in samples], axis=0)
            was_bad = np.any([sample.status for sample in samples], axis=0) | ~np.isfinite(mean)
            raw = np.where(was_bad | self._is_switch, self._sample.raw, mean)
            return Sample(raw, self._sample.status)
        return self._sample

    def pulse(self, levels: Floats) -> None:
        """Asks for these levels to be written now, and for a sample by the next pulse."""
        now = time.monotonic()
        if self._has_outputs:
            self._unwritten_since = min(self._unwritten_since, now)
        if self._has_inputs:
            self._unread_since = min(self._unread_since, now)
        self._pulse = now, levels
        self._wake.set()

    def silent_s(self) -> float:
        """For how long a write or a read has been asked for in vain."""
        return max(time.monotonic() - min(self._unwritten_since, self._unread_since), 0.0)

    def ask_to_close(self) -> None:
        self._closing = True
        self._wake.set()

    def _live(self) -> None:
        try:
            self._device.open()
            self._await_first_sample()
            self.is_open.set()
            self._serve()
        except Exception as error:  # a driver's own fault must end like a lost link, in a trip
            self._final_error = str(error) or repr(error)
        finally:
            try:
                self._device.close()
                self.has_closed_cleanly = True
            except Exception as error:
                self._final_error = self._final_error or str(error)
            self.is_done.set()

    def _await_first_sample(self) -> None:
        deadline = time.monotonic() + _FIRST_SAMPLE_WITHIN_S
        while self._has_inputs and not self._closing and not self._read():
            if time.monotonic() > deadline:
                raise TimeoutError(self.error)
            time.sleep(self._period)

    def _serve(self) -> None:
        served, read_at, read_takes = None, math.inf, 0.0
        while not self._closing:
            self._wake.wait(None if read_at == math.inf else read_at - time.monotonic())
            self._wake.clear()
            if (pulse := self._pulse) is not served and pulse is not None and not self._closing:
                served = pulse
                self._write(*pulse)
                # As late as will do, so that the loop gets a sample that is not a period old.
                lead = 1.5 * read_takes + _READ_MARGIN_S
                read_at = min(read_at, pulse[0] + self._period - lead)
            if (began := time.monotonic()) >= read_at and not self._closing:
                read_at = math.inf
                if self._has_inputs:
                    self._read()
                    read_takes = max(time.monotonic() - began, 0.9 * read_takes)

    def _write(self, asked_at: float, levels: Floats) -> None:
        if self._has_outputs and self._attempt("write", lambda: self._device.write(levels)):
            self._unwritten_since, self.written_as_of = math.inf, asked_at

    def _read(self) -> bool:
        if has_read := self._attempt("read", self._queue_sample):
            self._unread_since = math.inf
        return has_read

    def _queue_sample(self) -> None:
        raw, status = sample = self._device.read()
        if not np.shape(raw) == np.shape(status) == self._is_switch.shape:
            raise DeviceError("the driver did not return one signal and one status for each input")
        self._untaken.append(sample)

    def _attempt(self, kind: str, call: Callable[[], None]) -> bool:
        try:
            call()
        except DeviceError as error:
            self._errors[kind] = str(error)
            return False
        self._errors[kind] = ""
        return True
