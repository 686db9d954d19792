"""How closely each zone followed: the error that verdicts and plots share."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from heatbench.files import TIME_SLACK_S, Floats
from heatbench.runs.flux_steps import FluxSteps
from heatbench.runs.model import Chunk, Log, Outcome, Role, ZoneBand

MEAN_WINDOW_S = 1.0

_W_PER_KW = 1e3
_LARGE_UNJUDGED_SHARE = 1 / 3


class Verdict(StrEnum):
    WITHIN = "within tolerance"
    OUT = "out of tolerance"
    NOT_JUDGED = "not judged"
    """The zone followed only power, or only steps of flux that are too short."""


@dataclass(frozen=True)
class ZoneResult:
    """The errors are None where the zone never followed that quantity."""

    verdict: Verdict
    tolerance_k: float
    peak_error_k: float | None
    peak_error_at_s: float | None
    rms_error_k: float | None
    saturated_s: float
    """Time spent too hot at zero power, which the errors leave out."""
    saturated_excess_k: float
    """The most by which it was too hot in that time."""
    flux_tolerance_w_m2: float
    peak_flux_error_w_m2: float | None
    rms_flux_error_w_m2: float | None
    peak_temperature_c: float | None
    peak_power_percent: float | None
    flux_saturated_s: float = 0.0
    """Time spent with too much flux at zero power, which the errors leave out."""
    flux_saturated_excess_w_m2: float = 0.0
    flux_unjudged_s: float = 0.0
    """Time in which the flux was settling after a jump, or its gauge was bad."""
    flux_unjudged_share: float = 0.0
    """Of the time in which it followed a flux."""

    @property
    def is_too_hot(self) -> bool:
        """At zero power, and by more than its band."""
        return self.saturated_excess_k > self.tolerance_k

    @property
    def has_too_much_flux(self) -> bool:
        """At zero power, and by more than its band."""
        return self.flux_saturated_excess_w_m2 > self.flux_tolerance_w_m2

    @property
    def has_much_unjudged(self) -> bool:
        return self.flux_unjudged_share > _LARGE_UNJUDGED_SHARE

    @property
    def has_followed_flux(self) -> bool:
        left_out_s = self.flux_saturated_s + self.flux_unjudged_s
        return self.peak_flux_error_w_m2 is not None or left_out_s > 0


class Errors(NamedTuple):
    """One-second means of reading minus setpoint, NaN where they do not apply."""

    judged_k: Floats
    saturated_k: Floats
    flux: Floats
    saturated_flux: Floats


class _TrailingMean:
    """The mean over the last second, carried from chunk to chunk."""

    def __init__(self) -> None:
        self._time, self._values = np.empty(0), np.empty(0)

    def __call__(self, new_time: Floats, new_values: Floats) -> Floats:
        time = np.concatenate([self._time, new_time])
        values = np.concatenate([self._values, new_values])
        known = np.isfinite(values)
        sums = np.concatenate([[0.0], np.cumsum(np.where(known, values, 0.0))])
        counts = np.concatenate([[0], np.cumsum(known)])
        first = np.searchsorted(time, new_time - MEAN_WINDOW_S + TIME_SLACK_S)
        past_last = np.arange(len(self._time), len(time)) + 1
        means = (sums[past_last] - sums[first]) / np.maximum(counts[past_last] - counts[first], 1)
        self._time, self._values = time[first[-1] :], values[first[-1] :]
        return np.where(np.isfinite(new_values), means, np.nan)


class _Tally:
    """Peak and RMS of an error, skipping NaN."""

    def __init__(self) -> None:
        self.peak: float | None = None
        self.peak_at_s: float | None = None
        self._squares, self._count = 0.0, 0

    def add(self, time: Floats, error: Floats) -> None:
        known = np.isfinite(error)
        if not known.any():
            return
        size = np.abs(error[known])
        if self.peak is None or size.max() > self.peak:
            self.peak, self.peak_at_s = float(size.max()), float(time[known][size.argmax()])
        self._squares += float(size @ size)
        self._count += len(size)

    @property
    def rms(self) -> float | None:
        return math.sqrt(self._squares / self._count) if self._count else None


class ZoneTracker:
    """Takes a run's chunks in order and works out one zone's errors."""

    _ROLES = (Role.TEMPERATURE, Role.SETPOINT, Role.POWER, Role.FLUX, Role.FLUX_SETPOINT)

    def __init__(self, zone: str, band: ZoneBand) -> None:
        self._zone, self._band = zone, band
        self._mean, self._flux_mean = _TrailingMean(), _TrailingMean()
        self._judged, self._saturated = _Tally(), _Tally()
        self._flux, self._saturated_flux = _Tally(), _Tally()
        self._flux_steps = FluxSteps(band.flux_tolerance)
        self._saturated_s = self._flux_saturated_s = 0.0
        self._flux_followed_s = self._flux_unjudged_s = 0.0
        self._last_time: float | None = None
        self._hottest = self._most_power = math.nan

    @property
    def series_names(self) -> list[str]:
        """The series that it uses, of which a zone with no gauge lacks the last two."""
        return [role.of(self._zone) for role in self._ROLES]

    def add(self, chunk: Chunk) -> Errors:
        time, absent = chunk.time, np.full(len(chunk.time), np.nan)
        temperature, setpoint, power, flux_kw, flux_setpoint_kw = (
            chunk.columns.get(name, absent) for name in self.series_names
        )
        error = self._mean(time, temperature - setpoint)
        saturated = (power <= 0) & (error > 0)
        flux, flux_setpoint = flux_kw * _W_PER_KW, flux_setpoint_kw * _W_PER_KW
        settling, missed_pulses = self._flux_steps.add(time, flux_setpoint, flux)
        flux_error = self._flux_mean(time, np.where(settling, np.nan, flux - flux_setpoint))
        flux_saturated = (power <= 0) & (flux_error > 0)
        errors = Errors(
            np.where(saturated, np.nan, error),
            np.where(saturated, error, np.nan),
            np.where(flux_saturated | np.isnan(flux_error), missed_pulses, flux_error),
            np.where(flux_saturated, flux_error, np.nan),
        )
        tallies = self._judged, self._saturated, self._flux, self._saturated_flux
        for tally, values in zip(tallies, errors, strict=True):
            tally.add(time, values)
        steps = np.diff(time, prepend=time[0] if self._last_time is None else self._last_time)
        follows_flux = np.isfinite(flux_setpoint)
        self._saturated_s += float(steps[saturated].sum())
        self._flux_saturated_s += float(steps[flux_saturated].sum())
        self._flux_followed_s += float(steps[follows_flux].sum())
        self._flux_unjudged_s += float(steps[follows_flux & np.isnan(flux_error)].sum())
        self._last_time = float(time[-1])
        self._hottest = float(np.fmax.reduce(temperature, initial=self._hottest))
        self._most_power = float(np.fmax.reduce(power, initial=self._most_power))
        return errors

    def result(self) -> ZoneResult:
        # The saturated time counts only where there is no other.
        checks = [
            (judged.peak if judged.peak is not None else saturated.peak, tolerance)
            for judged, saturated, tolerance in (
                (self._judged, self._saturated, self._band.tolerance_k),
                (self._flux, self._saturated_flux, self._band.flux_tolerance),
            )
        ]
        passed = [peak <= tolerance for peak, tolerance in checks if peak is not None]
        verdict = Verdict.WITHIN if all(passed) else Verdict.OUT
        return ZoneResult(
            verdict=verdict if passed else Verdict.NOT_JUDGED,
            tolerance_k=self._band.tolerance_k,
            peak_error_k=self._judged.peak,
            peak_error_at_s=self._judged.peak_at_s,
            rms_error_k=self._judged.rms,
            saturated_s=round(self._saturated_s, 6),
            saturated_excess_k=self._saturated.peak or 0.0,
            flux_tolerance_w_m2=self._band.flux_tolerance,
            peak_flux_error_w_m2=self._flux.peak,
            rms_flux_error_w_m2=self._flux.rms,
            peak_temperature_c=None if math.isnan(self._hottest) else self._hottest,
            peak_power_percent=None if math.isnan(self._most_power) else self._most_power,
            flux_saturated_s=round(self._flux_saturated_s, 6),
            flux_saturated_excess_w_m2=self._saturated_flux.peak or 0.0,
            flux_unjudged_s=round(self._flux_unjudged_s, 6),
            flux_unjudged_share=round(self._flux_unjudged_s / (self._flux_followed_s or 1), 6),
        )


def trackers_for(log: Log) -> dict[str, ZoneTracker]:
    return {zone: ZoneTracker(zone, band) for zone, band in log.header.zones.items()}


def judge_zones(log: Log) -> dict[str, ZoneResult]:
    """Each zone's errors and verdict. A log that is not one of our own runs has no zones."""
    trackers = trackers_for(log)
    for chunk in _chunks_for(log, trackers):
        for tracker in trackers.values():
            tracker.add(chunk)
    return {zone: tracker.result() for zone, tracker in trackers.items()}


def _chunks_for(log: Log, trackers: Mapping[str, ZoneTracker]) -> Iterator[Chunk]:
    wanted = {name for tracker in trackers.values() for name in tracker.series_names}
    names = [series.name for series in log.header.series if series.name in wanted]
    return log.chunks(names) if names else iter(())


def verdict_text(result: ZoneResult, outcome: Outcome) -> str:
    """The verdict for people, which never reads as a plain pass when there is more to say."""
    text = str(result.verdict)
    if result.verdict is Verdict.WITHIN and outcome is not Outcome.COMPLETED:
        text += " until the run stopped"
    if result.is_too_hot:
        text += f"; up to {result.saturated_excess_k:.1f} K too hot at zero power"
    if result.has_too_much_flux:
        excess_kw_m2 = result.flux_saturated_excess_w_m2 / _W_PER_KW
        text += f"; up to {excess_kw_m2:.1f} kW/m² too much flux at zero power"
    if result.has_much_unjudged:
        text += f"; flux not judged for {result.flux_unjudged_s:.0f} s"
        text += f" ({100 * result.flux_unjudged_share:.0f} %)"
    return text
