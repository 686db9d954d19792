"""Computes each zone's tracking error, which the verdicts and the plots share."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatbench.core import TIME_SLACK_S, Bools, Floats
from heatbench.runs.flux_steps import FluxSteps
from heatbench.runs.model import FREE_COOLING, Chunk, Log, Outcome, Role, ZoneBand
from heatbench.runs.zone_result import MEAN_WINDOW_S, W_PER_KW, Verdict, ZoneResult


class Errors(NamedTuple):
    """One-second means of reading minus setpoint, NaN where they do not apply."""

    all_k: Floats
    deviation_k: Floats
    """As `all_k`, but zero where free cooling allows it."""
    all_flux: Floats
    flux_deviation: Floats


class _TrailingMean:
    """A moving average over the last second, which continues from chunk to chunk."""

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


class _ErrorStatistics:
    """Accumulates the peak and the RMS of an error, skipping NaN."""

    def __init__(self) -> None:
        self.peak: float | None = None
        self.peak_at_s: float | None = None
        self.signed_peak: float | None = None
        self._norm, self._count = 0.0, 0

    def add(self, time: Floats, error: Floats) -> None:
        known = np.isfinite(error)
        if not known.any():
            return
        size = np.abs(error[known])
        if self.peak is None or size.max() > self.peak:
            self.peak, self.peak_at_s = float(size.max()), float(time[known][size.argmax()])
            self.signed_peak = float(error[known][size.argmax()])
        # The squares of a damaged file's numbers could overflow.
        self._norm = math.hypot(self._norm, np.hypot.reduce(size))
        self._count += len(size)

    @property
    def rms(self) -> float | None:
        return self._norm / math.sqrt(self._count) if self._count else None


class _TotalError:
    """Accumulates the error in one quantity over the whole programme."""

    def __init__(self) -> None:
        self.all, self.deviation, self.allowed = (_ErrorStatistics() for _ in range(3))
        self.longest_gap_s = 0.0
        self._mean, self._unmarked_mean = _TrailingMean(), _TrailingMean()
        self._gap_since = math.inf

    def add(
        self, time: Floats, reading: Floats, setpoint: Floats, is_free_cooling: Bools
    ) -> tuple[Floats, Floats]:
        """Returns the error, and the part of it that free cooling does not allow."""
        error = self._mean(time, reading - setpoint)
        # The mean must not carry an allowed error past the end of the free cooling.
        unmarked = self._unmarked_mean(time, np.where(is_free_cooling, np.nan, reading - setpoint))
        deviation = np.where(is_free_cooling, np.minimum(error, 0.0), unmarked)
        self.all.add(time, error)
        self.deviation.add(time, deviation)
        self.allowed.add(time, np.where(is_free_cooling & (error > 0), error, np.nan))
        self._track_gaps(time, np.isfinite(setpoint) & ~np.isfinite(reading))
        return error, deviation

    def _track_gaps(self, time: Floats, is_missing: Bools) -> None:
        """A gap lasts from its first bad row to its last, so a single bad sample has no length."""
        edges = np.flatnonzero(np.diff(is_missing, prepend=False, append=False))
        starts, ends = time[edges[::2]], time[edges[1::2] - 1]
        if is_missing[0]:
            starts[0] = min(starts[0], self._gap_since)
        self.longest_gap_s = float(np.max(ends - starts, initial=self.longest_gap_s))
        self._gap_since = float(starts[-1]) if is_missing[-1] else math.inf


class ZoneTracker:
    """Computes one zone's tracking errors from a run's chunks, given in order."""

    _ROLES = (Role.TEMPERATURE, Role.SETPOINT, Role.POWER, Role.FLUX, Role.FLUX_SETPOINT)

    def __init__(self, zone: str, band: ZoneBand) -> None:
        self._zone, self._band = zone, band
        self._total, self._total_flux = _TotalError(), _TotalError()
        self._flux_mean = _TrailingMean()
        self._judged, self._saturated = _ErrorStatistics(), _ErrorStatistics()
        self._flux, self._saturated_flux = _ErrorStatistics(), _ErrorStatistics()
        self._flux_steps = FluxSteps(band.flux_tolerance)
        self._saturated_s = self._flux_saturated_s = self._free_cooling_s = 0.0
        self._flux_followed_s = self._flux_unjudged_s = 0.0
        self._last_time: float | None = None
        self._hottest = self._peak_power = math.nan

    @property
    def series_names(self) -> list[str]:
        """The names of the series that it reads. A zone with no gauge lacks those of flux."""
        return [*(role.of(self._zone) for role in self._ROLES), FREE_COOLING.name]

    def add(self, chunk: Chunk) -> Errors:
        """Adds the next chunk, and returns its errors in K and W/m²."""
        time, absent = chunk.time, np.full(len(chunk.time), np.nan)
        temperature, setpoint, power, flux_kw, flux_setpoint_kw, mark = (
            chunk.columns.get(name, absent) for name in self.series_names
        )
        is_free_cooling = mark == 1
        error, deviation = self._total.add(time, temperature, setpoint, is_free_cooling)
        saturated = (power <= 0) & (error > 0)
        flux, flux_setpoint = flux_kw * W_PER_KW, flux_setpoint_kw * W_PER_KW
        settling, missed_pulses = self._flux_steps.add(time, flux_setpoint, flux)
        flux_error = self._flux_mean(time, np.where(settling, np.nan, flux - flux_setpoint))
        flux_saturated = (power <= 0) & (flux_error > 0)
        is_left_out = flux_saturated | np.isnan(flux_error)
        self._judged.add(time, np.where(saturated, np.nan, error))
        self._saturated.add(time, np.where(saturated, error, np.nan))
        self._flux.add(time, np.where(is_left_out, missed_pulses, flux_error))
        self._saturated_flux.add(time, np.where(flux_saturated, flux_error, np.nan))
        steps = np.diff(time, prepend=time[0] if self._last_time is None else self._last_time)
        follows_flux = np.isfinite(flux_setpoint)
        self._saturated_s += float(steps[saturated].sum())
        self._flux_saturated_s += float(steps[flux_saturated].sum())
        self._flux_followed_s += float(steps[follows_flux].sum())
        self._flux_unjudged_s += float(steps[follows_flux & np.isnan(flux_error)].sum())
        has_setpoint = follows_flux | np.isfinite(setpoint)
        self._free_cooling_s += float(steps[is_free_cooling & has_setpoint].sum())
        self._last_time = float(time[-1])
        self._hottest = float(np.fmax.reduce(temperature, initial=self._hottest))
        self._peak_power = float(np.fmax.reduce(power, initial=self._peak_power))
        flux_errors = self._total_flux.add(time, flux, flux_setpoint, is_free_cooling)
        return Errors(error, deviation, *flux_errors)

    def result(self, is_finished: bool = True) -> ZoneResult:
        """Returns the result so far. `is_finished` says whether the programme ran to its end."""
        # The saturated time is judged only if the zone was saturated all the time.
        checks = [
            (judged.peak if judged.peak is not None else saturated.peak, tolerance)
            for judged, saturated, tolerance in (
                (self._judged, self._saturated, self._band.tolerance_k),
                (self._flux, self._saturated_flux, self._band.flux_tolerance),
            )
        ]
        passed = [peak <= tolerance for peak, tolerance in checks if peak is not None]
        verdict = Verdict.WITHIN if all(passed) else Verdict.OUT
        total, total_flux = self._total, self._total_flux
        result = ZoneResult(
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
            peak_power_percent=None if math.isnan(self._peak_power) else self._peak_power,
            flux_saturated_s=round(self._flux_saturated_s, 6),
            flux_saturated_excess_w_m2=self._saturated_flux.peak or 0.0,
            flux_unjudged_s=round(self._flux_unjudged_s, 6),
            flux_unjudged_share=round(self._flux_unjudged_s / (self._flux_followed_s or 1), 6),
            peak_error_all_k=total.all.peak,
            rms_error_all_k=total.all.rms,
            peak_flux_error_all_w_m2=total_flux.all.peak,
            rms_flux_error_all_w_m2=total_flux.all.rms,
            deviation_k=total.deviation.signed_peak,
            deviation_at_s=total.deviation.peak_at_s,
            flux_deviation_w_m2=total_flux.deviation.signed_peak,
            flux_deviation_at_s=total_flux.deviation.peak_at_s,
            unmeasured_s=round(max(total.longest_gap_s, total_flux.longest_gap_s), 6),
            free_cooling_s=round(self._free_cooling_s, 6),
            free_cooling_excess_k=total.allowed.peak or 0.0,
            free_cooling_excess_w_m2=total_flux.allowed.peak or 0.0,
        )
        if is_finished and result.strict_verdict is Verdict.NOT_JUDGED:
            return result
        return replace(result, followed=is_finished and result.strict_verdict is Verdict.WITHIN)


def trackers_for(log: Log) -> dict[str, ZoneTracker]:
    """Returns a new tracker for each zone of the log."""
    return {zone: ZoneTracker(zone, band) for zone, band in log.header.zones.items()}


def judge_zones(log: Log, strict: bool = False) -> dict[str, ZoneResult]:
    """Returns each zone's errors and verdict. A log from another logger has no zones.

    With `strict`, the verdict uses the same rules as `followed`.
    """
    trackers = trackers_for(log)
    wanted = {name for tracker in trackers.values() for name in tracker.series_names}
    names = [series.name for series in log.header.series if series.name in wanted]
    for chunk in log.chunks(names) if names else ():
        for tracker in trackers.values():
            tracker.add(chunk)
    zones = results_of(log, trackers)
    if strict:
        return {name: replace(zone, verdict=zone.strict_verdict) for name, zone in zones.items()}
    return zones


def results_of(log: Log, trackers: Mapping[str, ZoneTracker]) -> dict[str, ZoneResult]:
    """Returns the results of trackers that have processed the whole log."""
    is_finished = bool(trackers) and ran_to_its_end(log)
    return {zone: tracker.result(is_finished) for zone, tracker in trackers.items()}


def ran_to_its_end(log: Log) -> bool:
    """Returns whether the programme ended. The run may still have been stopped while cooling."""
    is_completed = log.ending.outcome is Outcome.COMPLETED
    return is_completed or any(event.kind == "end" for event in log.events())
