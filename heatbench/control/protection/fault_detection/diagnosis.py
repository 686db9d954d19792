"""Combines the heater check and the specimen check, and decides between an alarm and a trip."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode
from heatbench.control.protection.alarms import AlarmPanel
from heatbench.control.protection.fault_detection.heater_check import (
    FeedbackCheck,
    HeaterCheck,
    gauge_check,
)
from heatbench.control.protection.fault_detection.light_bounds import NOMINAL, LightBounds
from heatbench.control.protection.fault_detection.mismatch_alarms import MismatchAlarms
from heatbench.control.protection.fault_detection.power_hold import PowerHold, TemperatureEstimate
from heatbench.control.protection.fault_detection.response_test import ResponseTest
from heatbench.control.protection.fault_detection.specimen_check import SpecimenCheck
from heatbench.control.protection.sensor_checks import SensorFinding, Thermometers
from heatbench.control.states import Lifecycle
from heatbench.core import TIME_SLACK_S, Bools, Floats
from heatbench.messages import Message, message
from heatbench.runs import Outcome

_STEP_S = 0.1
_CONFIRMS_LOSS_BELOW = 0.7
"""Below this share of the expected heat, the thermometer confirms a lamp failure."""
_OBSCURED_FROM, _STILL_ARRIVES_ABOVE = 0.7, 0.9
"""A gauge is obscured if it reaches this share of its threshold while the heat arrives."""
_OBSCURED_SHOWS_FOR_S = 3.0
"""After this time the specimen's gain has adapted to smoke, and hides it."""
_SENSOR_RESPONDS_ABOVE = 0.25
"""A sensor that shows this share of the expected heat is still on the specimen."""
_TOO_FAST_FOR_S = 1.5
_STILL_HEATED_FOR_S = 4.0
_CONTACTOR_CONFIRMED_AFTER_S = 15.0


class Diagnosis:
    """Detects a stuck regulator, failed lamps, a detached sensor and a welded contactor.

    Each flag is an array by zone. Where zones overlap, the one with the largest residual is named.
    """

    def __init__(self, bench: Bench, run: Lifecycle, alarms: AlarmPanel) -> None:
        self._zones = list(bench.zones)
        self._run, self._alarms = run, alarms
        self._step_s = max(math.floor(_STEP_S * bench.rate + TIME_SLACK_S), 1) / bench.rate
        self._bounds = LightBounds(bench, self._step_s)
        self.specimen = SpecimenCheck(bench, self._step_s)
        zones = bench.zones.values()
        self._gauges = gauge_check(bench) if any(zone.flux_gauge for zone in zones) else None
        feedback = FeedbackCheck(bench) if any(zone.feedback for zone in zones) else None
        self._heaters = [check for check in (feedback, self._gauges) if check is not None]
        self.hold = PowerHold(self.specimen)
        self._mismatches = MismatchAlarms(alarms, self._heaters, self.specimen, self.hold)
        self._estimate = TemperatureEstimate(bench, self.specimen)
        zeros = np.zeros(len(self._zones))
        self._energy, self._dim_s, self._watched_s = zeros.copy(), zeros, zeros
        self._since_step_s = self._since_specimen_s = 0.0
        self._was_stuck, self._lost_sensor = zeros > 0, zeros > 0
        self._is_cooling = False
        self._still_heated: Message | None = None
        self.nearest = 0.0
        """The largest share of a trip threshold that has been reached so far."""

    @property
    def may_be_heated(self) -> bool:
        """Whether heat may still arrive after the heat was switched off.

        After a stuck regulator, this is true until the contactor is confirmed open.
        """
        return bool((self._seem_heated(0.0) | self._unconfirmed()).any())

    @property
    def hazards(self) -> list[str]:
        """Messages about a contactor that is welded, or that could not be confirmed open."""
        if self._still_heated is not None:
            return [self._still_heated]
        unconfirmed = np.flatnonzero(self._unconfirmed()).tolist()
        return [message("contactor_unproved", zone=self._zones[number]) for number in unconfirmed]

    @property
    def light_at_sensors(self) -> Floats:
        """The nominal light at each zone's sensor, as a share of full power."""
        light: Floats = self.specimen.observer.matrix @ self._bounds.light[NOMINAL]
        return light

    def _unconfirmed(self) -> Bools:
        needed_s = _CONTACTOR_CONFIRMED_AFTER_S * self.specimen.test["smoothing_s"]
        return self._was_stuck & (self._watched_s < needed_s)

    def use_sample_periods(self, periods_s: Floats, thermometers: Thermometers) -> None:
        """Takes the sample period of every channel, in seconds."""
        self.specimen.use_sample_periods(periods_s[thermometers.channels_in_use])
        for check in self._heaters:
            check.use_sample_periods(periods_s)

    def begin(self, temperatures: Floats, values: Floats) -> None:
        """Starts the checks from each zone's temperature and all channels' values."""
        self.specimen.begin(temperatures)
        for check in self._heaters:
            check.begin(values)

    def while_heating(
        self,
        dt: float,
        power: Floats,
        values: Floats,
        thermometers: Thermometers,
        modes: Sequence[Mode],
        auxiliaries: Mapping[str, bool],
    ) -> SensorFinding | None:
        """Runs the checks for one tick, and trips or raises alarms.

        If the fault is in a sensor that has a backup, it returns that finding instead.
        """
        if not self._step_heaters(dt, power, values):
            return None
        for check in self._heaters:
            if (number := _worst(check.test, check.is_stuck, 1)) is not None:
                self._was_stuck[number] = True
                self._trip(number, message("regulator_stuck", **check.parameters(number)))
        readings = thermometers.as_sensor
        if not (stepped_s := self._step_specimen(readings, thermometers.is_still, auxiliaries)):
            return None
        self._check_lamp_failure(stepped_s, np.array([mode is Mode.FLUX for mode in modes]))
        self._limit_power(stepped_s, readings, power, modes, thermometers)
        self._mismatches.update(stepped_s, thermometers)
        return self._check_specimen(thermometers)

    def while_cooling(
        self, dt: float, values: Floats, thermometers: Thermometers, auxiliaries: Mapping[str, bool]
    ) -> None:
        """Checks for one tick whether heat still arrives, which means a welded contactor."""
        if not self._is_cooling:
            self._is_cooling = True
            self._lost_sensor |= self._estimate.is_suspect
            if self._run.coming_outcome is Outcome.TRIPPED:
                self._bounds.assume_full_power()
            for test in (self.specimen.test, *(check.test for check in self._heaters)):
                test["excess_s"], test["keeps_gain"] = 0.0, True
        if not self._step_heaters(dt, 0 * self._energy, values):
            return
        readings = np.where(self._lost_sensor, np.nan, thermometers.as_sensor)
        is_watched = np.isfinite(readings) | self._any(lambda check: check.is_read)
        stepped_s = self._step_specimen(readings, thermometers.is_still, auxiliaries)
        self._watched_s = self._watched_s + is_watched * stepped_s
        heated = self._seem_heated(_STILL_HEATED_FOR_S)
        if self._still_heated is None and heated.any():
            seen = [check.test for check in self._heaters if check.is_stuck.any()]
            zone = self._zones[_worst((seen or [self.specimen.test])[0], heated, 1) or 0]
            self._still_heated = text = message("contactor_welded", zone=zone)
            if self._run.coming_outcome is not Outcome.TRIPPED:
                self._run.trip(text, zone)
            # This is separate from the trip, whose first cause is usually the stuck regulator.
            self._alarms.sound(message("still_heated_alarm", zone=zone), text, zone)

    def change_sensor(self, zone: int) -> None:
        """Restarts a zone's checks after its transfer to the backup."""
        self.specimen.change_sensor(zone)
        self._estimate.clear(zone)

    def _step_heaters(self, dt: float, power: Floats, values: Floats) -> bool:
        self._energy += dt * power
        self._since_step_s += dt
        if (elapsed_s := self._since_step_s) < self._step_s - TIME_SLACK_S:
            return False
        self._bounds.step(elapsed_s, self._energy / elapsed_s)
        self._energy[:], self._since_step_s = 0.0, 0.0
        self._since_specimen_s += elapsed_s
        for check in self._heaters:
            stray_flux = self.specimen.stray_flux if check is self._gauges else 0.0
            check.step(elapsed_s, self._bounds, values, stray_flux)
        return True

    def _step_specimen(
        self, readings: Floats, is_still: Bools, auxiliaries: Mapping[str, bool]
    ) -> float:
        """Steps the specimen check if it is due. Returns the length of the step, or 0."""
        if (elapsed_s := self._since_specimen_s) < self.specimen.observer.period_s - TIME_SLACK_S:
            return 0.0
        self._since_specimen_s = 0.0
        is_abnormal = is_still | self._estimate.is_suspect | self._are_dimmed()
        self.specimen.test["keeps_gain"] = self._is_cooling | is_abnormal
        self.specimen.step(elapsed_s, self._bounds, readings, is_still, auxiliaries)
        return elapsed_s

    def _any(self, flags: Callable[[HeaterCheck], Bools]) -> Bools:
        found = np.zeros(len(self._zones), bool)
        for check in self._heaters:
            found |= flags(check)
        return found

    def _are_dimmed(self) -> Bools:
        return self._any(lambda check: check.test["deficit"] > 1)

    def _seem_heated(self, for_s: float) -> Bools:
        test = self.specimen.test
        is_warmed = (test["excess_s"] > for_s * test["smoothing_s"]) & ~self.specimen.is_still
        return self._any(
            lambda check: check.test["excess_s"] > for_s + check.test["sample_period_s"]
        ) | (is_warmed & ~self._any(lambda check: check.is_healthy))

    def _check_lamp_failure(self, dt: float, follows_flux: Bools) -> None:
        """Trips on a low gauge or feedback signal, if the specimen confirms it.

        The sensor itself may be broken, so without confirmation it trips only if a flux loop uses
        it.
        """
        specimen = self.specimen.test
        for check in self._heaters:
            is_failure = check.is_dark & (specimen["ratio"] < _CONFIRMS_LOSS_BELOW)
            if check is self._gauges and follows_flux.any():
                is_lost = follows_flux & (check.is_dark | self._are_obscured(dt, check))
                if (number := _worst(check.test, is_lost & ~is_failure, -1)) is not None:
                    parameters = check.parameters(number)
                    self._trip(number, message("gauge_or_lamps_failed", **parameters))
            if (number := _worst(check.test, is_failure, -1)) is not None:
                self._trip(number, message("lamps_failed", **check.parameters(number)))
            used = np.maximum(check.test["excess"], check.test["deficit"])
            self.nearest = max(self.nearest, float(used.max()))

    def _are_obscured(self, dt: float, gauges: HeaterCheck) -> Bools:
        specimen = self.specimen.test
        self._dim_s = (self._dim_s + dt) * (gauges.test["deficit"] > _OBSCURED_FROM)
        shown_s = self._dim_s - specimen["longest_lag_s"] - 3 * specimen["smoothing_s"]
        still_arrives = specimen["measured"] > _STILL_ARRIVES_ABOVE * specimen["expected"]
        return (shown_s > 0) & (shown_s < _OBSCURED_SHOWS_FOR_S) & still_arrives

    def _limit_power(
        self,
        dt: float,
        readings: Floats,
        power: Floats,
        modes: Sequence[Mode],
        thermometers: Thermometers,
    ) -> None:
        test, estimate = self.specimen.test, self._estimate
        # If less light explains a falling reading, the loop may compensate for it.
        is_dimmed = self._are_dimmed()
        follows_reading = np.array([mode is Mode.TEMPERATURE for mode in modes]) & ~is_dimmed
        self.hold.step(dt, readings, power, follows_reading)
        suspects = self.hold.is_falling & (test["quick_deficit"] > 1) & ~is_dimmed
        suspects &= ~thermometers.has_backup
        estimate.step(dt, self._bounds.light[NOMINAL], readings, suspects)
        for number in np.flatnonzero(estimate.nears_limit).tolist():
            cause = message(
                "estimate_nears_limit",
                zone=self._zones[number],
                channel=thermometers.name_in_use(number),
                reading_c=readings[number],
                estimate_c=estimate.temperature[number],
                limit_c=estimate.limits[number],
            )
            self._trip(number, cause)

    def _check_specimen(self, thermometers: Thermometers) -> SensorFinding | None:
        specimen, test = self.specimen, self.specimen.test
        heater_ok = self._any(lambda check: check.is_healthy)
        # A specimen that is too cold is in no danger while its heater and its sensor work.
        is_sensed = thermometers.has_backup | (
            (test["ratio"] > _SENSOR_RESPONDS_ABOVE) & (test["cooling"] <= 1)
        )
        may_trip = np.maximum(
            test["excess"] * ~heater_ok, test["deficit"] * ~(heater_ok & is_sensed)
        )
        self.nearest = max(self.nearest, float(may_trip.max()))
        falls_too_fast = self.hold.too_fast_s > _TOO_FAST_FOR_S * test["smoothing_s"]
        for sign, is_off, is_harmless in (
            (1, specimen.is_too_hot, heater_ok),
            (-1, specimen.is_too_cold | falls_too_fast, heater_ok & is_sensed),
            (0, specimen.is_frozen, heater_ok & False),
        ):
            if (number := _worst(test, is_off, sign)) is None:
                continue
            if finding := thermometers.cross_check(number, sign):
                return finding
            if not is_harmless[number]:
                self._was_stuck[number] |= sign > 0
                self._lost_sensor[number] |= sign <= 0 and not thermometers.has_backup[number]
                self._trip(number, self._explain(number, sign, heater_ok[number], thermometers))
        return None

    def _explain(
        self, number: int, sign: int, heater_ok: bool, thermometers: Thermometers
    ) -> Message:
        """Returns the cause.

        A working backup, gauge or feedback separates lamp and sensor faults.
        """
        parameters = self.specimen.parameters(number, thermometers.name_in_use(number))
        if sign == 0:
            return message("sensor_stands_still", **parameters)
        if sign > 0:
            return message("thermal_runaway", **parameters)
        if thermometers.has_backup[number]:
            return message("no_heat_arrives", **parameters)
        if heater_ok:
            return message("sensor_shows_no_heat", **parameters)
        return message("lamps_or_sensor_failed", **parameters)

    def _trip(self, number: int, cause: Message) -> None:
        self._run.trip(cause, self._zones[number])


def _worst(test: ResponseTest, is_due: Bools, sign: int) -> int | None:
    """Returns the zone with the largest residual upwards (1) or downwards (−1), if any is due."""
    if not is_due.any():
        return None
    off_by = sign * (test["measured"] - test["expected"])
    is_abnormal = is_due | (test["excess" if sign > 0 else "deficit"] > 1) & (sign != 0)
    return int(np.argmax(np.where(is_abnormal, off_by, -np.inf)))
