"""Runs a device on its own thread, so that its blocking calls never delay the control loop."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from heatbench.core import Bools, Floats
from heatbench.daq.device import Device, DeviceError, HasDiagnostics
from heatbench.daq.rig import Sample
from heatbench.sensors import Quality

_FIRST_SAMPLE_TIMEOUT_S = 5.0
_READ_MARGIN_S = 0.004
_MAX_QUEUED_SAMPLES = 3


class DeviceWorker:
    """Exchanges data with a device once for each request from the control loop.

    If the loop stops, all traffic stops, and the device's watchdog expires.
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
        self.written_request_at = -math.inf
        """The monotonic time of the last request that was written to the device."""
        self._device, self._period = device, period
        self._has_inputs, self._has_outputs = inputs > 0, outputs > 0
        self._sample = Sample(np.full(inputs, np.nan), np.full(inputs, Quality.STALE, np.uint8))
        self._samples: deque[Sample] = deque(maxlen=_MAX_QUEUED_SAMPLES)
        self._request: tuple[float, Floats] | None = None
        self._unwritten_since = self._unread_since = math.inf
        self._wake = threading.Event()
        self._closing = False
        # A daemon, so that a driver that hangs cannot prevent the process from exiting.
        self._thread = threading.Thread(target=self._run, name=f"device {name}", daemon=True)

    @property
    def error(self) -> str:
        """The present error, or "". A read or write error clears when the next one succeeds."""
        return self._final_error or self._errors["write"] or self._errors["read"]

    @property
    def remarks(self) -> list[str]:
        """The reasons why channels are bad, if the device reports them."""
        return self._device.remarks if isinstance(self._device, HasDiagnostics) else []

    def start(self) -> None:
        """Starts the thread, which opens the device."""
        self._thread.start()

    def take_sample(self) -> Sample:
        """Returns the newest sample, averaged with any that came too late for the last tick."""
        samples = [self._samples.popleft() for _ in range(len(self._samples))]
        if samples:
            self._sample = samples[-1]
        if len(samples) > 1:
            mean = np.mean([sample.raw for sample in samples], axis=0)
            was_bad = np.any([sample.status for sample in samples], axis=0) | ~np.isfinite(mean)
            raw = np.where(was_bad | self._is_switch, self._sample.raw, mean)
            return Sample(raw, self._sample.status)
        return self._sample

    def submit(self, levels: Floats) -> None:
        """Requests a write of these levels now, and a new sample before the next request."""
        now = time.monotonic()
        if self._has_outputs:
            self._unwritten_since = min(self._unwritten_since, now)
        if self._has_inputs:
            self._unread_since = min(self._unread_since, now)
        self._request = now, levels
        self._wake.set()

    def unanswered_s(self) -> float:
        """Returns how long a requested write or read has not succeeded, in seconds."""
        return max(time.monotonic() - min(self._unwritten_since, self._unread_since), 0.0)

    def request_close(self) -> None:
        """Makes the thread zero the outputs and close the device. It does not wait."""
        self._closing = True
        self._wake.set()

    def _run(self) -> None:
        try:
            self._device.open()
            self._await_first_sample()
            self.is_open.set()
            self._serve()
        except Exception as error:  # a bug in a driver must trip the run like a lost link
            self._final_error = str(error) or repr(error)
        finally:
            try:
                self._device.close()
                self.has_closed_cleanly = True
            except Exception as error:
                self._final_error = self._final_error or str(error)
            self.is_done.set()

    def _await_first_sample(self) -> None:
        deadline = time.monotonic() + _FIRST_SAMPLE_TIMEOUT_S
        while self._has_inputs and not self._closing and not self._read():
            if time.monotonic() > deadline:
                raise TimeoutError(self.error)
            time.sleep(self._period)

    def _serve(self) -> None:
        served, read_at, read_duration_s = None, math.inf, 0.0
        while not self._closing:
            self._wake.wait(None if read_at == math.inf else read_at - time.monotonic())
            self._wake.clear()
            request = self._request
            if request is not served and request is not None and not self._closing:
                served = request
                self._write(*request)
                # Read as late as possible, so that the loop gets a fresh sample.
                lead = 1.5 * read_duration_s + _READ_MARGIN_S
                read_at = min(read_at, request[0] + self._period - lead)
            if (began := time.monotonic()) >= read_at and not self._closing:
                read_at = math.inf
                if self._has_inputs:
                    self._read()
                    read_duration_s = max(time.monotonic() - began, 0.9 * read_duration_s)

    def _write(self, asked_at: float, levels: Floats) -> None:
        if self._has_outputs and self._attempt("write", lambda: self._device.write(levels)):
            self._unwritten_since, self.written_request_at = math.inf, asked_at

    def _read(self) -> bool:
        if has_read := self._attempt("read", self._queue_sample):
            self._unread_since = math.inf
        return has_read

    def _queue_sample(self) -> None:
        raw, status = sample = self._device.read()
        if not np.shape(raw) == np.shape(status) == self._is_switch.shape:
            raise DeviceError("the driver did not return one signal and one status for each input")
        self._samples.append(sample)

    def _attempt(self, kind: str, call: Callable[[], None]) -> bool:
        try:
            call()
        except DeviceError as error:
            self._errors[kind] = str(error)
            return False
        self._errors[kind] = ""
        return True
