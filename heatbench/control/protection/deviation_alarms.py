"""The deviation alarm: a zone has stayed far from its setpoint. This never trips a run."""

import math
from collections.abc import Sequence
from enum import Enum

from heatbench.bench import LONGEST_SAMPLE_PERIOD_S, DeviationAlarm
from heatbench.control.cyclogram import Mode
from heatbench.control.loop import SetpointAtSample, ZoneControl
from heatbench.control.protection.alarms import AlarmPanel
from heatbench.control.protection.persistence import Persistence
from heatbench.core import Kind
from heatbench.messages import Message, message

_BAND_IN_TOLERANCES = 4.0
_FULL_POWER = 0.99
_CLEARS_AT = 0.5
"""The alarm clears when the error is back within this share of the band."""


class _Cause(Enum):
    """Each value is the code of the alarm's message."""

    ABOVE = "above_setpoint"
    BELOW = "below_setpoint"
    BELOW_AT_FULL_POWER = "below_setpoint_at_full_power"


class DeviationAlarms:
    """One alarm for each zone. An active alarm is raised again only for a new cause."""

    def __init__(
        self, settings: DeviationAlarm, zones: Sequence[ZoneControl], panel: AlarmPanel
    ) -> None:
        self._watches = [_ZoneAlarm(settings, zone, panel) for zone in zones if settings.enabled]

    def update(self, dt: float, is_free_cooling: bool) -> None:
        """Checks each zone's error. Call it after the zones' powers have been set."""
        for watch in self._watches:
            watch.update(dt, is_free_cooling)


class _ZoneAlarm:
    def __init__(self, settings: DeviationAlarm, zone: ZoneControl, panel: AlarmPanel) -> None:
        self._zone, self._panel, self._delay = zone, panel, settings.delay
        self._name = message("deviation_alarm", zone=zone.name)
        self._bands = {
            mode: (band, band) if band else (_BAND_IN_TOLERANCES * tolerance, tolerance)
            for mode, band, tolerance in (
                (Mode.TEMPERATURE, settings.band, zone.described.tolerance),
                (Mode.FLUX, settings.flux_band, zone.described.flux_tolerance),
            )
        }
        """The normal band, and the band at full power, where the loop can no longer correct."""
        self._start(Mode.OFF)

    def _start(self, mode: Mode) -> None:
        self._mode, self._setpoint = mode, SetpointAtSample()
        self._outside, self._back = Persistence(self._delay), Persistence(self._delay)
        self._lasting = {cause: Persistence(self._delay) for cause in _Cause}
        self._reported: set[_Cause] = set()

    def update(self, dt: float, is_free_cooling: bool) -> None:
        zone = self._zone
        mode = zone.mode if zone.manual_power is None else Mode.MANUAL
        if mode is not self._mode:
            self._panel.clear(self._name)
            self._start(mode)
        reading = zone.flux if mode is Mode.FLUX else zone.temperature
        if mode not in self._bands or math.isnan(reading):
            return
        error = reading - self._setpoint.step(dt, LONGEST_SAMPLE_PERIOD_S, reading, zone.setpoint)
        error = min(error, 0.0) if is_free_cooling else error
        cause = self._cause_of(error)
        if cause is None and not self._reported and not self._outside.is_counting:
            return
        # Both sides count together, so that an oscillating loop raises the alarm too.
        is_outside = self._outside.update(dt, cause is not None)
        lasting = [each for each, it in self._lasting.items() if it.update(dt, each is cause)]
        is_new = cause in lasting and cause not in self._reported if self._reported else is_outside
        if cause is not None and is_new:
            self._reported |= {cause, _Cause.BELOW} if error < 0 else {cause}
            self._panel.sound(self._name, self._text(cause, error), zone.name, again=True)
        if self._reported and self._back.update(dt, self._cause_of(error / _CLEARS_AT) is None):
            self._panel.clear(self._name)
            self._start(mode)

    def _cause_of(self, error: float) -> _Cause | None:
        band, band_at_full_power = self._bands[self._mode]
        is_full = self._zone.power >= _FULL_POWER * self._zone.described.max_power
        if is_full and error < -band_at_full_power:
            return _Cause.BELOW_AT_FULL_POWER
        if abs(error) <= band:
            return None
        return _Cause.ABOVE if error > 0 else _Cause.BELOW

    def _text(self, cause: _Cause, error: float) -> Message:
        is_flux = self._mode is Mode.FLUX
        return message(
            cause.value,
            zone=self._zone.name,
            error=round(abs(error), -2 if is_flux else 1),
            quantity=Kind.FLUX if is_flux else Kind.TEMPERATURE_DIFFERENCE,
            power=self._zone.power,
        )
