"""A Modbus link as a `Device`."""

import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from heatbench.core import Floats
from heatbench.daq import DeviceError, Sample, Terminals, check_levels
from heatbench.daq.modbus.inputs import InputMap
from heatbench.daq.modbus.links import RtuLink, TcpLink
from heatbench.daq.modbus.outputs import OutputMap
from heatbench.daq.modbus.requests import Request
from heatbench.daq.modbus.unit_timeouts import UnitTimeouts
from heatbench.daq.modbus.wiring import ModbusWiring

_FORCE_OFF_TIMEOUT_SHARE = 0.5


class ModbusDevice:
    """All units on one Modbus TCP connection or serial line."""

    def __init__(self, wiring: ModbusWiring, terminals: Terminals) -> None:
        self._wiring = wiring
        self._link = (
            RtuLink(wiring.serial) if wiring.serial else TcpLink(str(wiring.host), wiring.port)
        )
        self._inputs, self._outputs = InputMap(wiring, terminals), OutputMap(wiring, terminals)
        self._zeros = self._outputs.requests([0.0] * len(wiring.outputs), heartbeat=False)
        timeout_s = wiring.watchdog.timeout if wiring.watchdog else math.inf
        self._timeouts = UnitTimeouts(timeout_s, self._outputs.guarded_by_units)
        self._is_open = False
        self._is_set_up = False
        self._heartbeat = False

    def open(self) -> None:
        """Zeroes the outputs, and writes the watchdog's settings."""
        self._is_open, self._is_set_up, self._heartbeat = True, False, False
        with self._naming_errors():
            self._send_with_retry(self._zeros, self._wiring.timeout)
            self._timeouts.note_success()
            self._set_up()
            if not self._zeros:  # so that a device with no outputs is also known to be there
                self._exchange(self._inputs.requests[0], self._wiring.timeout)

    def read(self) -> Sample:
        """Polls every input and returns its signal."""
        with self._naming_errors():
            self._check_open()
            requests, timeout_s = self._inputs.requests, self._wiring.timeout
            replies = b"".join([self._exchange(each, timeout_s) for each in requests])
        return self._inputs.decode(replies)

    def write(self, levels: Floats) -> None:
        """Sets the outputs in a safe order, and toggles the heartbeat."""
        check_levels(levels, len(self._wiring.outputs))
        wanted = levels.tolist()
        requests = self._outputs.requests(wanted, not self._heartbeat)
        with self._naming_errors():
            self._check_open()
            if not self._outputs.asks_for_heat(wanted):
                self._switch_off(requests, self._wiring.timeout)
            elif why := self._timeouts.expired_error:
                offs = self._outputs.requests(self._outputs.without_heat(wanted), heartbeat=False)
                self._switch_off(offs, self._wiring.timeout)
                raise DeviceError(why)  # until the caller, too, asks for off
            else:
                self._heat(requests)
        self._timeouts.note_success()
        # Only now, so that the relay drops while any output is out of reach.
        self._heartbeat = not self._heartbeat

    def close(self) -> None:
        """Zeroes the outputs and disconnects. If needed, it waits for a unit's timeout."""
        if not self._is_open:
            return
        silence_s = self._timeouts.suspended_for_s
        try:
            self._zero_and_disconnect(self._wiring.timeout)
        except DeviceError:
            if not silence_s:
                raise
            time.sleep(self._timeouts.suspended_for_s)  # only the other units have had their zeros
            self._zero_and_disconnect(self._wiring.timeout)

    def force_off(self) -> None:
        """Zeroes the outputs with half the usual timeout, and disconnects."""
        self._zero_and_disconnect(_FORCE_OFF_TIMEOUT_SHARE * self._wiring.timeout)

    def _zero_and_disconnect(self, timeout_s: float) -> None:
        self._is_open = False
        with closing(self._link), self._naming_errors():
            self._switch_off(self._zeros, timeout_s)

    def _heat(self, requests: list[Request]) -> None:
        began = time.monotonic()
        try:
            self._set_up()
            for request in requests:
                self._exchange(request, self._wiring.timeout)
        except DeviceError as error:
            self._timeouts.note_failure(began, str(error))
            raise

    def _switch_off(self, requests: list[Request], timeout_s: float) -> None:
        began = time.monotonic()
        try:
            self._send_with_retry(requests, timeout_s)
        except DeviceError as error:
            self._timeouts.note_failure(began, str(error))
            self._timeouts.suspend_traffic(requests)
            raise

    def _send_with_retry(self, requests: list[Request], timeout_s: float) -> None:
        """Sends all requests, and retries those of a failed unit after the others."""
        left: list[Request] = []
        for request in requests:
            has_failed = any(each.span.unit == request.span.unit for each in left)
            if has_failed or self._error_of(request, timeout_s):
                left.append(request)
        errors = [self._error_of(request, timeout_s) for request in left]
        if any(errors):
            raise DeviceError("; ".join(dict.fromkeys(filter(None, errors))))

    def _error_of(self, request: Request, timeout_s: float) -> str | None:
        try:
            self._exchange(request, timeout_s)
        except DeviceError as error:
            self._is_set_up = False
            return str(error)
        return None

    def _exchange(self, request: Request, timeout_s: float) -> bytes:
        self._timeouts.before(request)
        data = self._link.exchange(request, timeout_s)
        self._timeouts.after(request)
        return data

    def _set_up(self) -> None:
        if not self._is_set_up:
            for request in self._outputs.settings:
                self._exchange(request, self._wiring.timeout)
            self._is_set_up = True

    def _check_open(self) -> None:
        if not self._is_open:
            raise DeviceError("the device is not open")

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except DeviceError as error:
            self._is_set_up = False  # the unit may have restarted, and lost its watchdog
            place = self._wiring.serial.port if self._wiring.serial else self._wiring.addresses[0]
            raise DeviceError(f"{place}: {error}") from None
