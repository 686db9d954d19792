"""The structures and functions of ltr27api. Fields keep the names of the maker's header."""

import ctypes
import sys
from ctypes import POINTER, c_char, c_double, c_int32, c_uint8, c_uint16, c_uint32, c_void_p
from typing import Any

from heatbench.daq import DeviceError

MEZZANINES = 8
SERIAL_NUMBER_BYTES = 16

_Name, _Comment = c_char * 16, c_char * 256
_SPARE_BYTES = 65536


class _Packed(ctypes.Structure):
    _layout_ = "ms"  # what `_pack_` implies; newer Pythons require it explicitly
    _pack_ = 4


class _Channel(_Packed):
    _fields_ = (
        ("saddr", c_uint32),
        ("sport", c_uint16),
        ("csn", _Name),
        ("cc", c_uint16),
        ("flags", c_uint32),
        ("tmark", c_uint32),
        ("Internal", c_void_p),
    )


class _Mezzanine(_Packed):
    _fields_ = (
        ("Name", _Name),
        ("Unit", _Name),
        ("ConvCoeff", c_double * 2),
        ("CalibrCoeff", c_double * 4),
    )


class _ModuleDescription(_Packed):
    _fields_ = (
        ("CompanyName", _Name),
        ("DeviceName", _Name),
        ("SerialNumber", _Name),
        ("Revision", c_uint8),
        ("Comment", _Comment),
    )


class _CpuDescription(_Packed):
    _fields_ = (
        ("Active", c_uint8),
        ("Name", _Name),
        ("ClockRate", c_double),
        ("FirmwareVersion", c_uint32),
        ("Comment", _Comment),
    )


class _MezzanineDescription(_Packed):
    _fields_ = (
        ("Active", c_uint8),
        ("Name", _Name),
        ("SerialNumber", _Name),
        ("Revision", c_uint8),
        ("Calibration", c_double * 4),
        ("Comment", _Comment),
    )


class _Info(_Packed):
    _fields_ = (
        ("Module", _ModuleDescription),
        ("Cpu", _CpuDescription),
        ("Mezzanine", _MezzanineDescription * MEZZANINES),
    )


class Handle(_Packed):
    """The module's state, the structure TLTR27."""

    _fields_ = (
        ("size", c_int32),
        ("Channel", _Channel),
        ("subchannel", c_uint8),
        ("FrequencyDivisor", c_uint8),
        ("Mezzanine", _Mezzanine * MEZZANINES),
        ("ModuleInfo", _Info),
    )


_Words = POINTER(c_uint32)
# After the handle. WriteMezzanineDescr is deliberately left out: it rewrites the calibration.
_ARGUMENTS: dict[str, tuple[Any, ...]] = {
    "Init": (),
    "Open": (c_uint32, c_uint16, ctypes.c_char_p, c_uint16),
    "GetConfig": (),
    "GetDescription": (c_uint16,),
    "SetConfig": (),
    "ADCStart": (),
    "Recv": (_Words, _Words, c_uint32, c_uint32),
    "ProcessData": (_Words, POINTER(c_double), _Words, c_int32, c_int32),
    "ADCStop": (),
    "Close": (),
}
# The library's own texts are in Russian.
_MEANINGS = {
    -5: "the ltrd service cannot be reached",
    -6: "the connection is closed",
    -10: "another program is using the module",
    -14: "there is no such crate",
    -15: "the slot is empty",
    -19: "ltrd closed the connection",
    **dict.fromkeys((-42, -3003), "the module in the slot is not an LTR27"),
    **dict.fromkeys((-53, -3005), "the receive buffer overflowed"),
    **dict.fromkeys((-79, -3006), "the channels came out of order"),
    -3004: "a word came with a parity error",
}


class Library:
    """The loaded ltr27api library."""

    def __init__(self, path: str | None) -> None:
        if sys.platform == "win32":
            load, usual = ctypes.WinDLL, "ltr27api.dll"
        else:
            load, usual = ctypes.CDLL, "libltr27api.so"
        self._path = path or usual
        try:
            loaded = load(self._path)
            self._functions = {name: loaded[f"LTR27_{name}"] for name in _ARGUMENTS}
            self._error_text = loaded["LTR27_GetErrorString"]
        except (OSError, AttributeError, ValueError) as error:
            raise DeviceError(
                f"the LTR27 library {self._path} cannot be loaded ({error}). Install L-Card's"
                f" ltrapi for {8 * ctypes.sizeof(c_void_p)}-bit programs, or give the path of"
                f" {usual} as the device's 'library'"
            ) from error
        for name, function in self._functions.items():
            function.argtypes, function.restype = (POINTER(Handle), *_ARGUMENTS[name]), c_int32
        self._error_text.argtypes, self._error_text.restype = (c_int32,), ctypes.c_char_p

    def new_handle(self) -> Handle:
        """Returns an initialised handle, after checking the structure's size."""
        # Init clears as many bytes as the library's own structure has, which may be more.
        handle = Handle.from_buffer(bytearray(ctypes.sizeof(Handle) + _SPARE_BYTES))
        self.call("Init", handle)
        if handle.size != ctypes.sizeof(Handle):
            raise DeviceError(
                f"{self._path} is of a version that this driver does not know: its TLTR27 has"
                f" {handle.size} bytes, not {ctypes.sizeof(Handle)}"
            )
        return handle

    def call(self, name: str, handle: Handle, *arguments: object) -> int:
        """Calls LTR27_`name` and raises DeviceError if it fails. Recv returns a word count."""
        result: int = self._functions[name](handle, *arguments)
        if result < 0 or (result > 0 and name != "Recv"):
            meaning = f": {_MEANINGS[result]}" if result in _MEANINGS else ""
            text = _decoded(self._error_text(result) or b"")
            raise DeviceError(f"LTR27_{name} failed{meaning} (error {result}, {text!r})")
        return result


def _decoded(text: bytes) -> str:
    """Decodes UTF-8, or else cp1251, which the Windows build uses."""
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("cp1251", errors="replace")
