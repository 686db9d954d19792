"""The Modbus requests of the driver, each with the form of its expected reply."""

from collections.abc import Sequence
from typing import NamedTuple

from pymodbus.pdu import ModbusPDU
from pymodbus.pdu import bit_message as bits
from pymodbus.pdu import register_message as registers
from pymodbus.pdu.diag_message import ReturnQueryDataRequest

from heatbench.daq import DeviceError
from heatbench.daq.modbus.wiring import BIT_TABLES

_READS: dict[str, type[ModbusPDU]] = {
    "coil": bits.ReadCoilsRequest,
    "discrete_input": bits.ReadDiscreteInputsRequest,
    "holding_register": registers.ReadHoldingRegistersRequest,
    "input_register": registers.ReadInputRegistersRequest,
}
_EXCEPTION_FLAG = 0x80
_EXCEPTION_TEXTS = {
    1: "it has no such function",
    2: "it has no such address",
    3: "it does not take this value or count",
    4: "it has failed",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}
_ACKNOWLEDGEMENT_BYTES = 5


class Span(NamedTuple):
    """Neighbouring registers, or bits, of one unit."""

    unit: int
    table: str
    cells: range

    @property
    def size_bytes(self) -> int:
        """The size of the span's data in a reply."""
        return (len(self.cells) + 7) // 8 if self.table in BIT_TABLES else 2 * len(self.cells)

    def __str__(self) -> str:
        """Returns the table and the addresses, for messages."""
        more = f" to {self.cells[-1]}" if len(self.cells) > 1 else ""
        return f"{self.table} {self.cells[0]}{more}"


class Request(NamedTuple):
    """An encoded request, with the first bytes and the length of its expected reply."""

    span: Span
    verb: str
    pdu: bytes
    reply_head: bytes
    reply_bytes: int

    def size_of_reply(self, received: bytes) -> int:
        """Returns the length of the PDU in `received` if it can be the reply, or else 0."""
        if received.startswith(self.reply_head):
            return self.reply_bytes
        return 2 if received[:1] == bytes([self.pdu[0] | _EXCEPTION_FLAG]) else 0

    def data_of(self, reply: bytes) -> bytes:
        """Returns the data of a reply. Raises DeviceError for a wrong or an exception reply."""
        if not reply or self.size_of_reply(reply) != len(reply):
            raise self.failure("gave a reply that does not fit")
        if reply[0] & _EXCEPTION_FLAG:
            why = _EXCEPTION_TEXTS.get(reply[1], "the reason is not a standard one")
            raise DeviceError(f"{self.failure('refused')}: {why} (exception {reply[1]})")
        return reply[len(self.reply_head) :]

    def failure(self, problem: str) -> DeviceError:
        """Returns an error that names the unit, the problem and this request."""
        return DeviceError(f"unit {self.span.unit} {problem} when asked to {self.verb} {self.span}")


def read_request(span: Span) -> Request:
    """Returns the request that reads a span (functions 1 to 4)."""
    pdu = _encoded(_READS[span.table](address=span.cells[0], count=len(span.cells)))
    return Request(span, "read", pdu, bytes([pdu[0], span.size_bytes]), 2 + span.size_bytes)


def write_request(span: Span, values: Sequence[int], as_multiple: bool) -> Request:
    """Returns the request that writes a span (functions 5, 6, 15 or 16)."""
    message: ModbusPDU
    is_single = len(values) == 1 and not as_multiple
    if span.table == "coil":
        to_coils = bits.WriteSingleCoilRequest if is_single else bits.WriteMultipleCoilsRequest
        message = to_coils(address=span.cells[0], bits=[bool(each) for each in values])
    elif is_single:
        message = registers.WriteSingleRegisterRequest(address=span.cells[0], registers=values)
    else:
        message = registers.WriteMultipleRegistersRequest(address=span.cells[0], registers=values)
    pdu = _encoded(message)
    return Request(span, "write", pdu, pdu[:_ACKNOWLEDGEMENT_BYTES], _ACKNOWLEDGEMENT_BYTES)


def sync_requests_for(request: Request) -> list[Request]:
    """Returns harmless requests to the same unit, whose replies differ from this one's."""
    span = request.span
    pdu = _encoded(ReturnQueryDataRequest(0))
    echo = Request(span, "echo before", pdu, pdu, len(pdu))
    if request.verb == "write":
        return [read_request(span), echo]
    # Two registers rather than one, since a device may refuse half a float.
    shorter = span._replace(cells=span.cells[: 2 if len(span.cells) > 2 else 1])
    return [read_request(shorter), echo] if shorter.size_bytes < span.size_bytes else [echo]


def _encoded(message: ModbusPDU) -> bytes:
    return bytes([message.function_code]) + message.x_encode()
