"""One connection to an LTR27: the sequence of library calls, and the decoding of its data."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import c_double, c_uint32, sizeof
from ipaddress import IPv4Address
from typing import NamedTuple

import numpy as np

from heatbench.core import Bools, Floats, find_unit
from heatbench.daq import DeviceError, Terminals
from heatbench.daq.ltr27.library import MEZZANINES, SERIAL_NUMBER_BYTES, Handle, Library
from heatbench.daq.ltr27.wiring import Ltr27Wiring

_FRAME_WORDS = 2 * MEZZANINES
_BUFFER_WORDS = 1024 * _FRAME_WORDS
_RECEIVE_TIMEOUT_MS = 10
_ALL_DESCRIPTIONS = 511
_FULL_COUNT_PER_MS = 250
_FULL_CODE = 32767
_UNITS = {
    "T": "mV",
    **dict.fromkeys(("U01", "U10", "U20", "U30", "U300"), "V"),
    **dict.fromkeys(("I5", "I10", "I20"), "mA"),
    **dict.fromkeys(("R100", "R250"), "ohm"),
}

_log = logging.getLogger(__name__)


class Frames(NamedTuple):
    """Samples with a row for each frame and a column for each wired input."""

    signals: Floats
    is_saturated: Bools


class Stream:
    """The data stream of a running module."""

    def __init__(
        self, library: Library, handle: Handle, wiring: Ltr27Wiring, terminals: Terminals
    ) -> None:
        self._library, self._handle = library, handle
        wired = wiring.inputs.values()
        self._columns = [2 * (at.mezzanine - 1) + at.channel - 1 for at in wired]
        self._scales = np.array(
            [_scale(handle, at.mezzanine, name, terminals) for name, at in wiring.inputs.items()]
        )
        conversions = [handle.Mezzanine[at.mezzanine - 1].ConvCoeff for at in wired]
        self._tops = np.array([_FULL_CODE * step + low for step, low in conversions])
        self._words, self._values = (c_uint32 * _BUFFER_WORDS)(), (c_double * _BUFFER_WORDS)()
        self._partial_words = 0
        """The number of words of an incomplete frame at the start of the buffer."""

    def receive(self) -> Frames | None:
        """Returns the frames completed since the last call, or None. It waits at most 10 ms."""
        room = _BUFFER_WORDS - self._partial_words
        free = (c_uint32 * room).from_buffer(self._words, self._partial_words * sizeof(c_uint32))
        total = self._partial_words
        total += self._library.call("Recv", self._handle, free, None, room, _RECEIVE_TIMEOUT_MS)
        self._partial_words = total % _FRAME_WORDS
        if not (whole := total - self._partial_words):
            return None
        frames = self._processed(whole)
        words = np.ctypeslib.as_array(self._words)
        words[: self._partial_words] = words[whole:total]
        return frames

    def _processed(self, count: int) -> Frames:
        words = np.ctypeslib.as_array(self._words)[:count].reshape(-1, _FRAME_WORDS)
        # The library accepts any rising order, but the columns count from channel 0.
        if ((words & 0xF) != np.arange(_FRAME_WORDS)).any():
            raise DeviceError("the channels came out of order")
        done = c_uint32(count)
        self._library.call("ProcessData", self._handle, self._words, self._values, done, 1, 1)
        if done.value != count:
            raise DeviceError(f"LTR27_ProcessData gave {done.value} values for {count} words")
        values = np.ctypeslib.as_array(self._values)[:count].reshape(words.shape)
        values, counts = values[:, self._columns], words[:, self._columns] >> 16
        full_count = _FULL_COUNT_PER_MS * (self._handle.FrequencyDivisor + 1)
        is_saturated = (counts == 0) | (counts >= full_count) | (values >= self._tops)
        return Frames(values * self._scales, is_saturated)


@contextmanager
def connected(
    library: Library, wiring: Ltr27Wiring, terminals: Terminals, divisor: int
) -> Iterator[Stream]:
    """Opens, calibrates and starts the module, yields its stream, and closes it."""
    handle = library.new_handle()
    try:
        crate = wiring.crate.encode("ascii").ljust(SERIAL_NUMBER_BYTES, b"\0")
        library.call("Open", handle, int(IPv4Address(wiring.host)), wiring.port, crate, wiring.slot)
        library.call("GetConfig", handle)
        library.call("GetDescription", handle, _ALL_DESCRIPTIONS)
        stream = Stream(library, handle, wiring, terminals)
        for number in sorted({at.mezzanine for at in wiring.inputs.values()}):
            _apply_calibration(handle, number, wiring)
        handle.FrequencyDivisor = divisor
        library.call("SetConfig", handle)
        library.call("ADCStart", handle)
        yield stream
        # Not after a failure: on a dead link it would hold up the next try for many seconds.
        with suppress(DeviceError):
            library.call("ADCStop", handle)
    finally:
        with suppress(DeviceError):  # even a failed Open may leave the connection open
            library.call("Close", handle)


def _scale(handle: Handle, mezzanine: int, channel: str, terminals: Terminals) -> float:
    """Returns the factor from the mezzanine's unit to the channel's."""
    name = handle.Mezzanine[mezzanine - 1].Name.decode("ascii", errors="replace")
    measured, needed = find_unit(_UNITS.get(name, "")), terminals.inputs[channel]
    if measured is None:
        found = "is empty" if name == "EMPTY" else f"is of the unknown type {name!r}"
    elif measured.kind is not needed.kind:
        found = f"is an H-27{name} and measures {measured.kind}"
    else:
        return measured.scale / needed.scale
    raise DeviceError(f"{channel} needs {needed.kind}, but mezzanine {mezzanine} {found}")


def _apply_calibration(handle: Handle, mezzanine: int, wiring: Ltr27Wiring) -> None:
    """Applies the stored calibration, which the library reads but does not use."""
    described = handle.ModuleInfo.Mezzanine[mezzanine - 1]
    if not described.Active:
        _log.warning(
            "The LTR27 in %s has no valid calibration for mezzanine %d, which reads uncalibrated.",
            wiring.addresses[0],
            mezzanine,
        )
        return
    calibration = list(described.Calibration)
    if not all(map(math.isfinite, calibration)) or min(calibration[::2]) <= 0:
        raise DeviceError(f"the calibration of mezzanine {mezzanine} is damaged: {calibration}")
    handle.Mezzanine[mezzanine - 1].CalibrCoeff[:] = calibration
