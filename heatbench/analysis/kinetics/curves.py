"""Reads a TGA run, and reduces it to the mass fraction along its temperature history."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from heatbench.analysis.kinetics.columns import sample_mass, sample_temperature
from heatbench.core import ZERO_CELSIUS_K, Floats, InputError, option
from heatbench.estimation import estimate_noise, find_spikes
from heatbench.files.tables import Table, TableOptions, read_table

LEAST_NOISE = 1e-5
_NAMES_TIME = re.compile(r"(?i:time|zeit|врем)|^t$")
_POINTS = 240
_FEWEST_ROWS = 20
_LEAST_LOSS = 0.005
_MOST_NEGATIVE_MASS = -0.05
_COOLED_BY_K = 50.0
"""The final cooling is left out once the sample is this far below its highest temperature."""
_HOLD_RANGE_K = 5.0
_DRYING_ENDS_K = 403.0
_REFERENCE_SHARE = 0.015
"""The reference mass is fitted to the rows within this share of the run, on each side."""


@dataclass(frozen=True, eq=False)
class Points:
    """Means over neighbouring rows. The first point is the start, and its weight is zero."""

    time: Floats
    kelvins: Floats
    mass: Floats
    rows: Floats
    """The number of rows in each mean."""
    weights: Floats
    """The share of the run that each point stands for. The sum is 1."""


@dataclass(frozen=True, eq=False)
class TgaCurve:
    """The part of a TGA run that is fitted. Its first row is the start, where the mass is 1."""

    source: str
    time: Floats
    """The time from the start, in s."""
    kelvins: Floats
    """The temperature of the sample in K."""
    mass: Floats
    """The mass as a fraction of the mass at the start."""
    noise: float
    """The standard deviation of one reading of `mass`."""
    reference_error: float
    """The standard error that this noise gives to the mass at the start."""
    dried: float
    """The share of the first mass in the file that was lost before the start."""
    notes: tuple[str, ...] = ()

    @cached_property
    def loss(self) -> Floats:
        """The mass loss, smoothed so that it never decreases."""
        return np.maximum.accumulate(np.maximum(1 - _smoothed(self.mass), 0))

    @cached_property
    def main_stage(self) -> tuple[float, float, float]:
        """The duration, and the first and last temperature, of the middle half of the mass loss."""
        levels = self.loss[-1] * np.array([0.25, 0.75])
        times = np.interp(levels, self.loss, self.time)
        first, last = np.interp(times, self.time, _smoothed(self.kelvins))
        return max(float(times[1] - times[0]), 1e-6 * self.time[-1]), float(first), float(last)

    @property
    def heating_rate(self) -> float:
        """The mean heating rate in K/s during the main stage. It is 0 for an isothermal hold."""
        seconds, first, last = self.main_stage
        is_hold = last - first < _HOLD_RANGE_K and seconds > self.time[-1] / 50
        return 0.0 if is_hold else (last - first) / seconds

    @property
    def has_drying(self) -> bool:
        """Whether it loses mass at temperatures at which water evaporates."""
        is_cool = np.maximum.accumulate(self.kelvins) < _DRYING_ENDS_K
        return bool(self.loss[is_cool].max(initial=0) > _LEAST_LOSS)

    @cached_property
    def points(self) -> Points:
        """The curve in a few hundred points, so that the logging rate does not affect a fit."""
        path = _path(self.time, self.kelvins, self.loss)
        bins = np.minimum(path * _POINTS, _POINTS - 1).astype(int) + 1
        bins[0] = 0
        _, bins, rows = np.unique(bins, return_inverse=True, return_counts=True)
        time, kelvins, mass, path = (
            np.bincount(bins, each) / rows for each in (self.time, self.kelvins, self.mass, path)
        )
        # A gap in the log gives no extra weight to the points beside it.
        weights = np.minimum(np.gradient(path), 3 * np.median(np.diff(path)) + 1 / _POINTS)
        weights[0] = 0
        return Points(time, kelvins, mass, rows.astype(float), weights / weights.sum())

    def is_repeat_of(self, other: "TgaCurve") -> bool:
        """Whether both runs have the same heating rate, or a hold at the same temperature."""
        rates = abs(self.heating_rate), abs(other.heating_rate)
        if not any(rates):
            return abs(self.main_stage[2] - other.main_stage[2]) < _HOLD_RANGE_K
        return max(rates) < 1.2 * min(rates)


def read_tga(
    path: Path | str,
    *,
    above: float | None = None,
    below: float | None = None,
    heating_rate: float | None = None,
    initial_mass: float | None = None,
    temperature_column: str | None = None,
    mass_column: str | None = None,
    table_options: TableOptions | None = None,
) -> TgaCurve:
    """Reads one run. The parameters are those of `fit_kinetics`, for this one file."""
    table, has_time = _read(path, table_options or TableOptions(), heating_rate)
    kelvins, temperature_notes = sample_temperature(table, temperature_column)
    mass, mass_notes = sample_mass(table, mass_column, initial_mass)
    notes = [*table.notes, *temperature_notes, *mass_notes]
    rows = _sound_rows(table.source, kelvins, mass, notes)
    time, kelvins, mass = table.time[rows], kelvins[rows], mass[rows]
    start, first, end = _fitted_range(table.source, kelvins, above, below)
    if heating_rate and not has_time:
        _refuse_holds(table.source, kelvins[first:end])
        time = _smoothed(np.maximum.accumulate(kelvins)) / heating_rate
        notes.append(f"The time is computed from a heating rate of {60 * heating_rate:g} K/min.")
    elif heating_rate:
        notes.append("The file has a time column, so the stated heating rate is not used.")
    if time[end - 1] <= time[first]:
        raise InputError("the time does not advance", table.source, "Check the time column.")
    start_s, start_k = (np.interp(start, np.arange(len(time)), each) for each in (time, kelvins))
    reference, noise_gain = _mass_at(start, time[:end], kelvins[:end], mass[:end])
    if not reference > 0 or mass[first:end].min() < _MOST_NEGATIVE_MASS * reference:
        mend = "Export the mass of the sample itself, in mg, g or %."
        raise InputError("the mass is zero or negative", table.source, mend)
    fraction = mass[first:end] / reference
    noise = estimate_noise(fraction, 3, "clipped", LEAST_NOISE)
    curve = TgaCurve(
        source=table.source,
        time=np.append(0, time[first:end] - start_s),
        kelvins=np.append(start_k, kelvins[first:end]),
        mass=np.append(1, fraction),
        noise=noise,
        reference_error=noise * noise_gain,
        dried=float(1 - reference / mass[0]) if start and mass[0] > 0 else 0.0,
        notes=tuple(notes),
    )
    if 1 - np.median(fraction[-5:]) < max(_LEAST_LOSS, 3 * curve.noise):
        mend = f"Check {option('mass_column')} and the range of temperatures."
        raise InputError("the sample loses no mass, or less than 0.5 %", table.source, mend)
    return curve


def _read(path: Path | str, options: TableOptions, rate: float | None) -> tuple[Table, bool]:
    """Returns the table, and whether it has a time with a known unit."""
    try:
        table = read_table(path, options)
    except InputError as error:
        if options.time_column or options.sample_period:
            raise
        try:
            table = read_table(path, replace(options, sample_period=1.0))
        except InputError:
            raise error from None
        if any(_NAMES_TIME.search(each.name) for each in table.columns):
            raise  # the file has a time, and something is wrong with it
        if rate:
            return table, False
        mend = f"{error.mend} For a constant heating rate, you can give {option('heating_rates')}."
        raise InputError(error.cause, error.place, mend.strip()) from None
    if table.is_time_unit_assumed and not rate:
        unit = option("column_units", {table.time_name: "min"})
        raise InputError(
            "the time has no unit, and TGA instruments use both s and min",
            f"{table.source}, column {table.time_name!r}",
            f"Put the unit in its heading, or give {unit}.",
        )
    return table, not table.is_time_unit_assumed


def _sound_rows(source: str, kelvins: Floats, mass: Floats, notes: list[str]) -> list[int]:
    rows = np.flatnonzero(np.isfinite(kelvins) & np.isfinite(mass))
    _check_length(source, len(rows))
    is_spike = np.zeros(len(rows), bool)
    for values in (kelvins[rows], mass[rows]):
        noise = estimate_noise(values, 3, "clipped", 1e-4 * float(np.median(abs(values))))
        is_spike |= find_spikes(values, noise, threshold="local", padding="nearest")
    if is_spike.any():
        notes.append(f"Rows that are left out as outliers: {is_spike.sum()}.")
    return list(rows[~is_spike].tolist())


def _check_length(source: str, rows: int) -> None:
    if rows < _FEWEST_ROWS:
        cause = f"only {max(rows, 0)} rows with a temperature and a mass can be fitted"
        raise InputError(cause, source, f"At least {_FEWEST_ROWS} are needed.")


def _fitted_range(
    source: str, kelvins: Floats, above: float | None, below: float | None
) -> tuple[float, int, int]:
    """Returns the start as a fractional row, the first row after it, and the end of the rows."""
    celsius, start, end = kelvins - ZERO_CELSIUS_K, 0.0, len(kelvins)
    if below is not None and (celsius > below).any():
        end = int((celsius > below).argmax())
    if above is not None:
        if celsius.max() <= above:
            cause = f"the sample reaches only {celsius.max():.0f} °C, which is not above"
            mend = f"Lower {option('above')}. A bare number is in °C."
            raise InputError(f"{cause} {above:g} °C", source, mend)
        if row := int((celsius > above).argmax()):
            start = float(np.interp(above, celsius[row - 1 : row + 1], [row - 1, row]))
    if end:
        end = int(np.flatnonzero(celsius[:end] >= celsius[:end].max() - _COOLED_BY_K)[-1]) + 1
    _check_length(source, end - int(start))
    return start, int(start) + 1, end


def _refuse_holds(source: str, kelvins: Floats) -> None:
    """Without a time column, the length of a hold is unknown."""
    ordered, count = np.sort(kelvins), max(len(kelvins) // 20, 5)
    spans = ordered[count:] - ordered[:-count]
    if spans.min() <= 0.1 * np.ptp(kelvins) * count / len(kelvins):
        cause = f"there is a hold at {ordered[spans.argmin()] - ZERO_CELSIUS_K:.0f} °C"
    elif (np.maximum.accumulate(kelvins) - kelvins).max() > _HOLD_RANGE_K:
        cause = "the temperature falls"
    else:
        return
    mend = f"Export the time too, or end the curve before it with {option('below')}."
    raise InputError(f"{cause}, so a heating rate does not give the time", source, mend)


def _mass_at(start: float, time: Floats, kelvins: Floats, mass: Floats) -> tuple[float, float]:
    """Returns the mass at the start, and its standard error in units of the noise.

    It comes from a line through the nearby rows, since the noise of one would scale the curve.
    """
    rows = np.arange(len(mass))
    lost = np.maximum.accumulate(-_smoothed(mass))
    path = _path(time, kelvins, lost)
    distance = abs(path - np.interp(start, rows, path))
    near = (distance < _REFERENCE_SHARE) | (abs(rows - start) <= 1)
    weights = np.linalg.pinv(np.vander(rows[near] - start, 2))[1]
    return float(weights @ mass[near]), float(np.linalg.norm(weights))


def _path(time: Floats, kelvins: Floats, loss: Floats) -> Floats:
    """The progress of a run from 0 to 1. Time, temperature and mass loss count equally."""
    travelled = np.append(0, np.cumsum(abs(np.diff(_smoothed(kelvins)))))
    path = sum((each - each[0]) / (np.ptp(each) or 1) for each in (time, travelled, loss))
    return np.asarray(path / np.max(path))


def _smoothed(values: Floats) -> Floats:
    return np.asarray(uniform_filter1d(values, 2 * (len(values) // 400) + 1, mode="nearest"))
