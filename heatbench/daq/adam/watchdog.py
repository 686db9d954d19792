"""The watchdog of the contactor's module, which switches all off when commands stop."""

import math

from heatbench.daq import DeviceError
from heatbench.daq.adam.line import Line

_TICKS_PER_SECOND = 10
# Editions of the manual differ on the number of digits in the safety value.
_ALL_OFF_SPELLINGS = ("00", "0000")


class Watchdog:
    """The communication watchdog of one digital output module."""

    def __init__(self, line: Line, module: str, timeout: float) -> None:
        self._line, self._module = line, module
        self._ticks = f"{math.floor(round(timeout * _TICKS_PER_SECOND, 6)):04X}"
        self._all_off = _ALL_OFF_SPELLINGS[0]
        self._was_closed = False

    def start(self) -> None:
        """Sets the timeout and the safety value, and reads them back."""
        self._was_closed = False
        errors = []
        for self._all_off in _ALL_OFF_SPELLINGS:
            try:
                self._arm()
                self._line.query(self._module, "$AAX1", f"!{self._ticks}(?:00)?00")
            except DeviceError as error:
                errors.append(error)
            else:
                return
        raise DeviceError(f"the watchdog cannot be set: {errors[0]}")

    def check_before_write(self, is_closing: bool) -> None:
        """Raises DeviceError after an expiry, until the contactor is commanded open."""
        if is_closing and self._line.query(self._module, "$AAX2", "!0([01])")[1] == "1":
            if self._was_closed:
                title = self._line.title(self._module)
                raise DeviceError(f"the watchdog of {title} has opened the contactor")
            self._arm()  # clears the flag that an idle period has left
        self._was_closed = is_closing

    def _arm(self) -> None:
        self._line.query(self._module, f"$AAX0{self._ticks}{self._all_off}", ">")
