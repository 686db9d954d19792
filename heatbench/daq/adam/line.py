"""Requests and replies on the serial line that all modules share.

Data replies carry no address, so a late one looks like the answer to the next request. A module
that has left a request unanswered therefore counts as unsynchronised until it has answered a
probe. It answers in order, so no older reply can follow.
"""

import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import serial

from heatbench.daq import DeviceError
from heatbench.daq.adam.wiring import AdamWiring

BYTE = "[0-9A-F]{2}"
NAME = ("$AAM", r"!AA(4[01](?!00)\d\d[A-Z+]{0,2})")
CONFIGURATION = ("$AA2", f"!AA({BYTE})0[3-9A]({BYTE})")

# The probes alternate, so that a late reply to one is not taken for the reply to the next.
_PROBES = (NAME, CONFIGURATION)
_POLL_S = 0.01
_BITS_PER_CHARACTER = 10
_LONGEST_EXCHANGE_CHARACTERS = 66  # "#AA" and eight values, with checksums
_MOST_CHARACTERS_SHOWN = 70


def _checksum(text: str) -> str:
    return f"{sum(text.encode('latin-1')) % 256:02X}"


class Line:
    """The serial line. In requests and reply patterns, `AA` is the address, as in the manual."""

    def __init__(self, wiring: AdamWiring) -> None:
        self._wiring = wiring
        wire_time = _LONGEST_EXCHANGE_CHARACTERS * _BITS_PER_CHARACTER / wiring.baud
        self._timeout_s = wiring.timeout + wire_time
        self._port: serial.Serial | None = None
        # An earlier program may have left a request unanswered.
        self._unsynchronised = set(wiring.modules)
        self._next_probe = dict.fromkeys(wiring.modules, 0)

    def title(self, module: str) -> str:
        """Returns a module's name, address and port, for messages."""
        return f"module {module!r} (address 0x{self._address(module)} on {self._wiring.port})"

    def query(self, module: str, request: str, reply: str) -> re.Match[str]:
        """Sends a request and matches its reply. Synchronise modules with similar replies first."""
        self.synchronise([module])
        self._unsynchronised.add(module)
        answer = self._exchange(module, request, reply)
        self._unsynchronised.discard(module)
        return answer

    def synchronise(self, modules: Iterable[str]) -> None:
        """Returns once none of these modules can still send the reply to an earlier request."""
        for module in modules:
            if module in self._unsynchronised:
                self._exchange(module, *_PROBES[self._next_probe[module]], is_probe=True)
                self._next_probe[module] = (self._next_probe[module] + 1) % len(_PROBES)
                self._unsynchronised.discard(module)

    def send_unconfirmed(self, module: str, request: str, reply: str) -> None:
        """Sends at once and ignores errors. A module whose reply is lost may still act."""
        self._unsynchronised.add(module)
        with suppress(DeviceError):
            self._exchange(module, request, reply)

    def close(self) -> None:
        """Closes the port. The next request opens it again."""
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _address(self, module: str) -> str:
        return f"{self._wiring.modules[module].address:02X}"

    def _exchange(
        self, module: str, request: str, reply: str, is_probe: bool = False
    ) -> re.Match[str]:
        address = self._address(module)
        request = request.replace("AA", address, 1)
        pattern = re.compile(reply.replace("AA", address, 1))
        problem = "no reply"
        self._send(request)
        for line in self._lines():
            text = line.removesuffix("\r")
            shown = repr(text[:_MOST_CHARACTERS_SHOWN])
            body = text[:-2] if self._wiring.checksum else text
            if text == line:
                problem = f"an incomplete reply, {shown},"
            elif self._wiring.checksum and text[-2:] != _checksum(body):
                problem = f"a reply with a wrong checksum, {shown},"
            elif answer := pattern.fullmatch(body):
                return answer
            elif body == f"?{address}" and not is_probe:
                raise DeviceError(f"{self.title(module)} refused {request}")
            else:
                problem = f"an unexpected reply, {shown},"
        raise DeviceError(f"{self.title(module)} gave {problem} to {request}")

    def _send(self, request: str) -> None:
        ending = _checksum(request) if self._wiring.checksum else ""
        with self._opened() as port:
            port.reset_input_buffer()
            port.write(f"{request}{ending}\r".encode("ascii"))

    def _lines(self) -> Iterator[str]:
        """Yields the lines that arrive in time. Only an incomplete one has no carriage return."""
        deadline, pending, is_late = time.monotonic() + self._timeout_s, "", False
        while not is_late:
            # Checked before the read, so that a stalled computer does not cause a timeout.
            is_late = time.monotonic() >= deadline
            with self._opened() as port:
                pending += port.read(port.in_waiting or 1).decode("latin-1")
            *lines, pending = pending.split("\r")
            yield from (f"{line}\r" for line in lines)
        if pending:
            yield pending

    @contextmanager
    def _opened(self) -> Iterator[serial.Serial]:
        """Yields the port, which is reopened after a failure such as an unplugged adapter."""
        try:
            if self._port is None:
                self._port = serial.Serial(
                    self._wiring.port,
                    self._wiring.baud,
                    timeout=_POLL_S,
                    write_timeout=self._timeout_s,
                    exclusive=True,
                )
            yield self._port
        except Exception as error:  # pyserial also lets out termios.error, which is no OSError
            self.close()
            raise DeviceError(f"the port {self._wiring.port} cannot be used: {error}") from error
