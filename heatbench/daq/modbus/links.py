"""Exchanges one request and its reply within a timeout, over TCP or a serial line.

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

import serial
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from heatbench.daq import DeviceError
from heatbench.daq.modbus.requests import Request, sync_requests_for
from heatbench.daq.modbus.wiring import SerialLine

_TCP_HEADER = struct.Struct(">HHHB")
_MAX_PDU_BYTES = 253
_DISCARD_ON_CLOSE = struct.pack("HH" if os.name == "nt" else "ii", 1, 0)

_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_RTU_FRAMING_BYTES = 3
_GAP_CHARACTERS, _LEAST_GAP_S = 3.5, 0.00175
_POLL_S = 0.005
_WRITE_TIMEOUT_S = 0.1
_MAX_UNANSWERED = 64
_MAX_RECEIVED_BYTES = 1024


class TcpLink:
    """A Modbus TCP connection, which reconnects after an error."""

    def __init__(self, host: str, port: int) -> None:
        self._address = host, port
        self._framer = FramerSocket(DecodePDU(is_server=False))
        self._socket: socket.socket | None = None
        self._transaction = 0

    def exchange(self, request: Request, timeout_s: float) -> bytes:
        """Sends a request and returns the data of its reply. It connects if needed."""
        deadline = time.monotonic() + timeout_s
        self._socket = self._socket or self._connect(timeout_s)
        try:
            reply = self._transact(self._socket, request, deadline)
        except (OSError, DeviceError) as error:
            # The rest of a late or cut reply goes with the connection, and so does a write that
            # is still unsent, which must not arrive after a newer one.
            with suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _DISCARD_ON_CLOSE)
            self.close()
            if isinstance(error, DeviceError):
                raise
            is_late = isinstance(error, TimeoutError)
            problem = f"did not answer in {timeout_s:g} s" if is_late else "dropped the connection"
            raise request.failure(problem) from None
        return request.data_of(reply)

    def close(self) -> None:
        """Closes the connection."""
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

    def _transact(self, connection: socket.socket, request: Request, deadline: float) -> bytes:
        self._transaction = self._framer.next_transaction_id(self._transaction)
        connection.settimeout(_time_left(deadline))
        connection.sendall(self._framer.encode(request.pdu, request.span.unit, self._transaction))
        header = _receive(connection, _TCP_HEADER.size, deadline)
        transaction, protocol, length, unit = _TCP_HEADER.unpack(header)
        is_ours = (transaction, protocol, unit) == (self._transaction, 0, request.span.unit)
        if not is_ours or length - 1 not in (2, request.reply_bytes):
            raise request.failure("gave a reply that does not fit")
        return _receive(connection, length - 1, deadline)


def _time_left(deadline: float) -> float:
    """Returns a time above zero, so that a delayed thread still reads what has arrived."""
    return max(deadline - time.monotonic(), 1e-6)


def _receive(connection: socket.socket, size: int, deadline: float) -> bytes:
    received = b""
    while len(received) < size:
        connection.settimeout(_time_left(deadline))
        if not (more := connection.recv(size - len(received))):
            raise ConnectionResetError
        received += more
    return received


class RtuLink:
    """A Modbus RTU serial line.

    RTU replies have no transaction number, but a unit answers in order. So each reply is matched
    to the oldest unanswered request that it fits. If that is not the newest request, the reply is
    dropped, and a request with another kind of reply clears the backlog.
    """

    def __init__(self, line: SerialLine) -> None:
        self._line = line
        self._framer = FramerRTU(DecodePDU(is_server=False))
        self._character_s = (9 + (line.parity != "none") + line.stop_bits) / line.baud
        self._gap_s = max(_GAP_CHARACTERS * self._character_s, _LEAST_GAP_S)
        self._port: serial.Serial | None = None
        self._unanswered = defaultdict[int, deque[Request]](lambda: deque(maxlen=_MAX_UNANSWERED))
        self._received = b""
        self._received_at = 0.0

    def exchange(self, request: Request, timeout_s: float) -> bytes:
        """Sends a request and returns the data of its reply. It opens the port if needed."""
        port = self._port = self._port or self._open()
        try:
            reply = self._transact(port, request, timeout_s)
            if reply is None:
                for sync_request in sync_requests_for(request):
                    with suppress(DeviceError):
                        self._transact(port, sync_request, timeout_s)
                    unanswered = self._unanswered[request.span.unit]
                    if all(each.reply_head != request.reply_head for each in unanswered):
                        break
                reply = self._transact(port, request, timeout_s)
        except DeviceError:
            raise
        except Exception as error:  # pyserial also lets termios and Windows errors through
            self.close()
            raise DeviceError(f"the port failed: {error}") from None
        if reply is None:
            raise request.failure("was still answering earlier requests")
        return request.data_of(reply)

    def close(self) -> None:
        """Closes the port."""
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
                write_timeout=_WRITE_TIMEOUT_S + 2 * _MAX_PDU_BYTES * self._character_s,
                exclusive=True,
            )
        except Exception as error:
            number = getattr(error, "errno", None)
            why = os.strerror(number) if number else str(error)
            why = "another program has it open" if number == errno.EAGAIN else why
            raise DeviceError(f"cannot open the port: {why}") from None
        self._received_at = time.monotonic()  # a unit may be answering a program that has just died
        return port

    def _transact(self, port: serial.Serial, request: Request, timeout_s: float) -> bytes | None:
        """Returns the reply, or None if it may belong to an earlier request."""
        frame = self._framer.encode(request.pdu, request.span.unit, 0)
        on_the_wire_s = (len(frame) + request.reply_bytes + _RTU_FRAMING_BYTES) * self._character_s
        self._await_silence(port, time.monotonic() + timeout_s / 2)
        unanswered = self._unanswered[request.span.unit]
        unanswered.append(request)
        port.write(frame)
        deadline = time.monotonic() + on_the_wire_s + timeout_s
        while True:
            is_overdue = time.monotonic() >= deadline
            if self._listen(port):
                replies = [pdu for unit, pdu in self._match_replies() if unit == request.span.unit]
                if not unanswered:
                    return replies[-1]
                if any(map(request.size_of_reply, replies)):
                    return None
            if is_overdue:
                silent = f"did not answer in {timeout_s:g} s"
                raise request.failure("gave a cut or corrupt reply" if self._received else silent)

    def _await_silence(self, port: serial.Serial, deadline: float) -> None:
        """Waits for the pause between two frames, but not beyond the deadline."""
        while True:
            time.sleep(max(0.0, self._received_at + self._gap_s - time.monotonic()))
            if not port.in_waiting or not self._listen(port) or time.monotonic() >= deadline:
                break
        self._match_replies()
        self._received = b""

    def _listen(self, port: serial.Serial) -> bool:
        if not (more := port.read(1)):
            return False
        self._received = (self._received + more + port.read(port.in_waiting))[-_MAX_RECEIVED_BYTES:]
        self._received_at = time.monotonic()
        return True

    def _match_replies(self) -> list[tuple[int, bytes]]:
        """Removes complete replies from the buffer, and marks their requests answered."""
        replies, start = [], 0
        while start < len(self._received):
            unit, rest = self._received[start], self._received[start + 1 :]
            start += 1
            for position, request in enumerate(self._unanswered.get(unit, ())):
                size = request.size_of_reply(rest)
                if size and self._framer.encode(rest[:size], unit, 0)[1:] == rest[: size + 2]:
                    for _ in range(position + 1):
                        self._unanswered[unit].popleft()
                    replies.append((unit, rest[:size]))
                    self._received, start = rest[size + 2 :], 0
                    break
        return replies
