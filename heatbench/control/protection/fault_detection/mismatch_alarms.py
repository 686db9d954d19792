"""Alarms for changes that the loops can compensate: weak lamps, a purge or a darker surface."""

from collections.abc import Sequence

import numpy as np

from heatbench.control.protection.alarms import AlarmPanel
from heatbench.control.protection.fault_detection.heater_check import HeaterCheck
from heatbench.control.protection.fault_detection.power_hold import PowerHold
from heatbench.control.protection.fault_detection.response_test import ResponseTest
from heatbench.control.protection.fault_detection.specimen_check import SpecimenCheck
from heatbench.control.protection.sensor_checks import Thermometers
from heatbench.core import Bools
from heatbench.messages import Message, message

_MISMATCH_FOR_S = 3.0
_MISMATCH_CLEARS_AT, _CLEARS_AFTER_S = 0.5, 20.0
_HOLD_ALARM_AFTER_S = 0.7


class MismatchAlarms:
    """Raises and clears the alarms for a gain mismatch and for a power hold."""

    def __init__(
        self,
        alarms: AlarmPanel,
        heaters: Sequence[HeaterCheck],
        specimen: SpecimenCheck,
        hold: PowerHold,
    ) -> None:
        self._alarms, self._heaters, self._specimen, self._hold = alarms, heaters, specimen, hold
        self._mismatches: dict[tuple[int, ResponseTest], tuple[Message, float, float]] = {}
        """Each active alarm's name and sign, and the seconds since its cause disappeared."""
        self._holds: dict[int, Message] = {}

    def update(self, dt: float, thermometers: Thermometers) -> None:
        """Updates the alarms.

        A specimen mismatch that the heater explains gets no alarm of its own.
        """
        specimen = self._specimen
        is_explained = np.zeros(len(specimen.zones), bool)
        for check in self._heaters:
            test = check.test
            is_explained |= np.abs(test["mismatch"]) > 1
            test["keeps_gain"] = test["mismatch"] < -1  # so the alarm stays while lamps are out
            for zone in self._new(test, is_explained):
                parameters = check.parameters(zone, "reference")
                text = message("heater_gives_less", **parameters)
                if test["mismatch"][zone] > 0:
                    text = message("heater_gives_more", **parameters)
                name = message("heater_mismatch_alarm", channel=check.channels[zone])
                self._sound(zone, test, name, text)
        for zone in self._new(specimen.test, ~is_explained):
            parameters = specimen.parameters(zone, thermometers.name_in_use(zone), "reference")
            text = message("specimen_warms_less", **parameters)
            if specimen.test["mismatch"][zone] > 0:
                text = message("specimen_warms_more", **parameters)
            name = message("specimen_mismatch_alarm", zone=specimen.zones[zone])
            self._sound(zone, specimen.test, name, text)
        for (zone, test), (name, sign, gone_s) in list(self._mismatches.items()):
            mismatch = sign * test["mismatch"][zone]
            is_gone = mismatch < _MISMATCH_CLEARS_AT
            self._mismatches[zone, test] = name, sign, (gone_s + dt) * is_gone
            if gone_s > _CLEARS_AFTER_S or mismatch < -1:
                del self._mismatches[zone, test]
                self._alarms.clear(name)
        self._update_hold_alarms(thermometers)

    def _new(self, test: ResponseTest, counts: Bools) -> list[int]:
        lasting_s = _MISMATCH_FOR_S + test["sample_period_s"] + test["smoothing_s"]
        zones = np.flatnonzero(counts & (test["mismatch_s"] > lasting_s)).tolist()
        return [zone for zone in zones if (zone, test) not in self._mismatches]

    def _sound(self, zone: int, test: ResponseTest, name: Message, text: Message) -> None:
        self._mismatches[zone, test] = name, np.sign(test["mismatch"][zone]), 0.0
        self._alarms.sound(name, text, self._specimen.zones[zone])

    def _update_hold_alarms(self, thermometers: Thermometers) -> None:
        hold = self._hold
        for zone in [zone for zone in self._holds if not hold.is_holding[zone]]:
            self._alarms.clear(self._holds.pop(zone))
        for zone in np.flatnonzero(hold.limited_s > _HOLD_ALARM_AFTER_S).tolist():
            if zone not in self._holds:
                owner, channel = self._specimen.zones[zone], thermometers.name_in_use(zone)
                self._holds[zone] = name = message("power_held_alarm", zone=owner)
                text = message("power_held", zone=owner, channel=channel, power=hold.ceiling[zone])
                self._alarms.sound(name, text, owner)
