"""One request and its reply, within a deadline, over TCP or a serial line.

pymodbus builds the frames. Its clients are not used: they can wait twice their timeout, and they
take any RTU frame from the right unit for the reply.
"""

import errno
import os
import socket
import struct
import time
from collections import defaultdict, deque
from contextlib import suppress
from typing import Protocol

import serial
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from heatbench.daq import DeviceError
from heatbench.daq.modbus.requests import Request, markers_for
from heatbench.daq.modbus.wiring import SerialLine

_TCP_HEADER = struct.Struct(">HHHB")
_MOST_PDU_BYTES = 253
_DISCARD_ON_CLOSE = struct.pack("HH" if os.name == "nt" else "ii", 1, 0)

_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_RTU_FRAMING_BYTES = 3
_GAP_CHARACTERS, _LEAST_GAP_S = 3.5, 0.00175
_POLL_S = 0.005
_WRITE_TIMEOUT_S = 0.1
_MOST_OWED = 64
_MOST_HEARD_BYTES = 1024


class Link(Protocol):
    def exchange(self, request: Request, timeout_s: float) -> bytes:
        """The data of the reply. Connects first, if need be."""

    def close(self) -> None: ...


class TcpLink:
    def __init__(self, host: str, port: int) -> None:
        self._address = host, port
        self._framer = FramerSocket(DecodePDU(is_server=False))
        self._socket: socket.socket | None = None
        self._transaction = 0

    def exchange(self, request: Request, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        self._socket = self._socket or self._connect(timeout_s)
        try:
            reply = self._ask(self._socket, request, deadline)
        except (OSError, DeviceError) as error:
            # The rest of a late or cut reply goes with the connection, and so does a write that
            # is still unsent, which must not arrive after a newer one.
            with suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _DISCARD_ON_CLOSE)
            self.close()
            if isinstance(error, DeviceError):
                raise
            is_late = isinstance(error, TimeoutError)
            deed = f"did not answer in {timeout_s:g} s" if is_late else "dropped the connection"
            raise request.failure(deed) from None
        return request.data_of(reply)

    def close(self) -> None:
        connection, self._socket = self._socket, None
        if connection is not None:
            with suppress(OSError):
                connection.close()

    def _connect(self, timeout_s: float) -> socket.socket:
        try:
            connection = socket.create_connection(self._address, timeout_s)
        except OSError as error:
            raise DeviceError(f"cannot connect: {error.strerror or error}") from None
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def _ask(self, connection: socket.socket, request: Request, deadline: float) -> bytes:
        self._transaction = self._framer.next_transaction_id(self._transaction)
        connection.settimeout(_left(deadline))
        connection.sendall(self._framer.encode(request.pdu, request.span.unit, self._transaction))
        header = _receive(connection, _TCP_HEADER.size, deadline)
        transaction, protocol, length, unit = _TCP_HEADER.unpack(header)
        is_ours = (transaction, protocol, unit) == (self._transaction, 0, request.span.unit)
        if not is_ours or length - 1 not in (2, request.reply_bytes):
            raise request.failure("gave a reply that does not fit")
        return _receive(connection, length - 1, deadline)


def _left(deadline: float) -> float:
    """Never zero, so that what has come in time is still taken when this thread was held up."""
    return max(deadline - time.monotonic(), 1e-6)


def _receive(connection: socket.socket, size: int, deadline: float) -> bytes:
    received = b""
    while len(received) < size:
        connection.settimeout(_left(deadline))
        if not (more := connection.recv(size - len(received))):
            raise ConnectionResetError
        received += more
    return received


class RtuLink:
    """RTU replies carry no number, but a unit answers in order.

    So each reply is put down to the oldest unanswered request that it fits. If that is not the
    newest, the reply is dropped, and a request with another kind of reply clears the backlog.
    """

    def __init__(self, line: SerialLine) -> None:
        self._line = line
        self._framer = FramerRTU(DecodePDU(is_server=False))
        self._character_s = (9 + (line.parity != "none") + line.stop_bits) / line.baud
        self._gap_s = max(_GAP_CHARACTERS * self._character_s, _LEAST_GAP_S)
        self._port: serial.Serial | None = None
        self._owed: dict[int, deque[Request]] = defaultdict(lambda: deque(maxlen=_MOST_OWED))
        self._heard = b""
        self._heard_at = 0.0

    def exchange(self, request: Request, timeout_s: float) -> bytes:
        port = self._port = self._port or self._open()
        try:
            reply = self._ask(port, request, timeout_s)
            if reply is None:
                for marker in markers_for(request):
                    with suppress(DeviceError):
                        self._ask(port, marker, timeout_s)
                    owed = self._owed[request.span.unit]
                    if all(each.reply_head != request.reply_head for each in owed):
                        break
                reply = self._ask(port, request, timeout_s)
        except DeviceError:
            raise
        except Exception as error:  # pyserial also lets termios and Windows errors through
            self.close()
            raise DeviceError(f"the port failed: {error}") from None
        if reply is None:
            raise request.failure("was still answering earlier requests")
        return request.data_of(reply)

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _open(self) -> serial.Serial:
        line = self._line
        try:
            port = serial.Serial(
                line.port,
                line.baud,
                parity=_PARITIES[line.parity],
                stopbits=line.stop_bits,
                timeout=_POLL_S,
                write_timeout=_WRITE_TIMEOUT_S + 2 * _MOST_PDU_BYTES * self._character_s,
                exclusive=True,
            )
        except Exception as error:
            number = getattr(error, "errno", None)
            why = os.strerror(number) if number else str(error)
            why = "another program has it open" if number == errno.EAGAIN else why
            raise DeviceError(f"cannot open the port: {why}") from None
        self._heard_at = time.monotonic()  # a unit may be answering a program that has just died
        return port

    def _ask(self, port: serial.Serial, request: Request, timeout_s: float) -> bytes | None:
        """The reply, or None if what came may be an earlier request's."""
        frame = self._framer.encode(request.pdu, request.span.unit, 0)
        on_the_wire_s = (len(frame) + request.reply_bytes + _RTU_FRAMING_BYTES) * self._character_s
        self._await_silence(port, time.monotonic() + timeout_s / 2)
        owed = self._owed[request.span.unit]
        owed.append(request)
        port.write(frame)
        deadline = time.monotonic() + on_the_wire_s + timeout_s
        while True:
            is_last_look = time.monotonic() >= deadline
            if self._listen(port):
                replies = [pdu for unit, pdu in self._settle() if unit == request.span.unit]
                if not owed:
                    return replies[-1]
                if any(map(request.size_of_reply, replies)):
                    return None
            if is_last_look:
                silent = f"did not answer in {timeout_s:g} s"
                raise request.failure("gave a cut or corrupt reply" if self._heard else silent)

    def _await_silence(self, port: serial.Serial, deadline: float) -> None:
        """Frames are told apart by a pause. A line that never pauses is talked over."""
        while True:
            time.sleep(max(0.0, self._heard_at + self._gap_s - time.monotonic()))
            if not port.in_waiting or not self._listen(port) or time.monotonic() >= deadline:
                break
        self._settle()
        self._heard = b""

    def _listen(self, port: serial.Serial) -> bool:
        if not (more := port.read(1)):
            return False
        self._heard = (self._heard + more + port.read(port.in_waiting))[-_MOST_HEARD_BYTES:]
        self._heard_at = time.monotonic()
        return True

    def _settle(self) -> list[tuple[int, bytes]]:
        """Takes the whole replies out of what was heard, and strikes their requests off."""
        replies, start = [], 0
        while start < len(self._heard):
            unit, rest = self._heard[start], self._heard[start + 1 :]
            start += 1
            for position, request in enumerate(self._owed.get(unit, ())):
                size = request.size_of_reply(rest)
                if size and self._framer.encode(rest[:size], unit, 0)[1:] == rest[: size + 2]:
                    for _ in range(position + 1):
                        self._owed[unit].popleft()
                    replies.append((unit, rest[:size]))
                    self._heard, start = rest[size + 2 :], 0
                    break
        return replies
