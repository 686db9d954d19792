"""The in-situ method for a log with heat flux meters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from heatbench.analysis.walls.insitu.flux_fit import FluxFit, FluxProblem
from heatbench.analysis.walls.insitu.resampling import DAY, GAP, HOUR, Bins, ResampledLog
from heatbench.analysis.walls.insitu.results import (
    Comparison,
    Film,
    Layers,
    MethodResult,
    running_average,
)
from heatbench.analysis.walls.insitu.sunshine import sunlit
from heatbench.analysis.walls.insitu.temperature_fit import PHYSICAL_FILMS
from heatbench.analysis.walls.layer_fit import WEAK_PRIOR, LayerModel
from heatbench.analysis.walls.meter_signs import (
    Meters,
    MeterSigns,
    Signs,
    find_meter_signs,
    inversion_note,
)
from heatbench.analysis.walls.uncertainty import Estimate, Tolerances, Window
from heatbench.analysis.walls.wall_file import SIDES
from heatbench.core import Bools, Floats, InputError
from heatbench.estimation import COVERAGE_FACTOR
from heatbench.thermal import SlabModes

Fluxes: TypeAlias = Mapping[int, tuple[Floats, Bools]]
"""For each side, the readings on the grid in W/m², and a mask of the valid ones."""

_TYPICAL_DIFFUSION_S = 20 * HOUR
_LEAST_FLUCTUATION = 0.2
"""Fluctuations below this fraction of the mean may be only noise."""
_REJECTION_SCORE = 30.0
_WINDOW = DAY / 2
_MOST_ATTEMPTS = 3
_POOR_FIT = 0.35
_IMPLAUSIBLE_PENALTY = 1e6
_PHYSICAL_RESISTANCES = (0.005, 40.0)


def from_fluxes(
    record: ResampledLog,
    layers: Layers | None,
    films: Sequence[float],
    meters: Meters | None,
    tolerances: Tolerances,
) -> MethodResult:
    """Fits a layered wall to one or two meters. `films` are the defaults, in W/m²K."""
    channels = {side: each for side, each in enumerate(record.log.pair("flux-")) if each}
    for channel in channels.values():
        if np.ptp(channel.values) == 0 and (np.ptp(record.difference) > 0 or not channel.values[0]):
            cause = f"{channel.name} reads {channel.values[0]:g} throughout, so it is not working"
            raise InputError(cause, record.log.place, "Leave it out: one meter is enough.")
    logged = {side: record.column(channel) for side, channel in channels.items()}
    names = {side: channel.name for side, channel in channels.items()}
    directions = _directions(record, logged, names, meters, tolerances)
    fluxes = _with_signs(logged, directions.signs)
    notes, warnings = list(directions.notes), list(directions.warnings)
    problem, result, windows = _without_bad_windows(record, fluxes, tolerances)
    if layers is not None:
        own = problem.of_layers(_trial_of(layers, result.fit.resistance, tolerances))
        if own.score < result.score + _REJECTION_SCORE:
            result = own
        else:
            notes.append(
                "The layers of the wall file fit the fluxes badly, so freely fitted layers are"
                " used instead. Check that the file lists its layers from the inside out."
            )
    parts = {"fit": COVERAGE_FACTOR * result.fit.resistance_deviation, "model": result.model_share}
    parts["flux meters"] = tolerances.flux
    difference = max(abs(float(record.difference[record.known].mean())), tolerances.temperature_k)
    parts["thermometers"] = tolerances.temperature_k / max(difference, 1e-3)
    resistance = Estimate(result.fit.resistance, parts)
    found = [
        _film(record, side, fluxes, result, tolerances, notes) or Film(films[side])
        for side in (0, 1)
    ]
    averages = {side: running_average(record, *flux) for side, flux in fluxes.items()}
    return MethodResult(
        method="fluxes",
        resistance=resistance,
        films=(found[0], found[1]),
        windows=windows,
        comparisons=result.curves,
        running_average=averages[min(averages)],
        averages_by_side={side: float(each[-1]) for side, each in averages.items()},
        layer_conductivity=layers.conductivity(resistance, tolerances.layers) if layers else None,
        time_constant=result.fit.modes.time_constant,
        notes=notes,
        warnings=warnings + _fit_warnings(resistance.value, result.curves, names),
    )


def _with_signs(fluxes: Fluxes, signs: Signs) -> Fluxes:
    return {side: (signs[side] * values, known) for side, (values, known) in fluxes.items()}


def _directions(
    record: ResampledLog,
    logged: Fluxes,
    names: Mapping[int, str],
    meters: Meters | None,
    tolerances: Tolerances,
) -> MeterSigns:
    evident = {side: _evident_sign(record, side, *flux) for side, flux in logged.items()}
    is_evident = all(evident.values())
    if meters and len(logged) == 2:
        is_evident &= (evident[0] == evident[1]) == (meters == "same")

    def deviance(signs: Signs) -> float:
        if is_evident:
            return 0.0 if all(signs[side] == sign for side, sign in evident.items()) else math.inf
        tried = FluxProblem(
            record, _with_signs(logged, signs), tolerances.gain_ratio_spread
        ).search(3)
        # A wall without any flux leaves smooth residuals, which the score penalises too little.
        problems = _fit_warnings(tried.fit.resistance, tried.curves, names)
        return tried.score + _IMPLAUSIBLE_PENALTY * len(problems)

    if len(logged) == 1:
        sign = 1 if deviance((1, 1)) <= deviance((-1, -1)) else -1
        return MeterSigns(
            (sign, sign), tuple(map(inversion_note, names.values())) if sign < 0 else ()
        )
    means = [float(values[known & record.known].mean()) for values, known in logged.values()]
    return find_meter_signs(list(names.values()), means, deviance, meters, record.log.place)


def _evident_sign(record: ResampledLog, side: int, values: Floats, known: Bools) -> int:
    """Returns the sign on which a meter's mean and its fluctuations agree, or 0 if they do not."""
    usual = SlabModes(np.ones(1), np.array([_TYPICAL_DIFFUSION_S])).fluxes(
        record.dt, record.surfaces
    )
    used = known & record.known
    measured, expected = values[used], usual[used, side]
    mean = measured.mean()
    hints = {np.sign(mean * record.difference[used].mean()), np.sign(mean * expected.mean())}
    if measured.std() > _LEAST_FLUCTUATION * abs(mean):
        hints.add(np.sign((measured - mean) @ expected))
    return int(hints.pop()) if len(hints) == 1 else 0


def _without_bad_windows(
    record: ResampledLog, fluxes: Fluxes, tolerances: Tolerances
) -> tuple[FluxProblem, FluxFit, list[Window]]:
    """Repeats the fit without outlying windows, while at least one day of each meter remains."""
    windows = [
        Window(side, *stretch)
        for side, (_, known) in fluxes.items()
        for stretch in record.stretches(np.where(known & record.known, "", GAP), _WINDOW)
    ]
    for attempts_left in range(_MOST_ATTEMPTS - 1, -1, -1):
        problem = FluxProblem(record, fluxes, tolerances.gain_ratio_spread)
        result = problem.search()
        assessed = problem.assessed(windows, result)
        bad = [
            new for old, new in zip(windows, assessed, strict=True) if new.dropped != old.dropped
        ]
        remaining = dict(fluxes)
        for window in bad:
            values, known = remaining[window.side]
            outside = (record.time < window.start) | (record.time > window.end)
            remaining[window.side] = values, known & outside
        least = min(np.sum(known & record.known) for _, known in remaining.values()) * record.dt
        if not bad or not attempts_left or least < DAY:
            break
        fluxes, windows = remaining, assessed
    return problem, result, [replace(w, dropped="") if w in bad else w for w in assessed]


def _trial_of(layers: Layers, rough_resistance: float, tolerances: Tolerances) -> LayerModel:
    resistances = layers.resistances.copy()
    resistances[layers.index] = max(
        rough_resistance - layers.known_resistance, 0.1 * rough_resistance
    )
    centre = np.log([*resistances, *layers.capacities])
    sigma = np.full(len(centre), max(tolerances.layers / COVERAGE_FACTOR, 1e-3))
    sigma[layers.index] = WEAK_PRIOR
    return LayerModel(centre, centre, sigma)


def _film(
    record: ResampledLog,
    side: int,
    fluxes: Fluxes,
    result: FluxFit,
    tolerances: Tolerances,
    notes: list[str],
) -> Film | None:
    """Returns α = Σ q² / Σ q ΔT, with q from the side's own meter or else from the fitted wall."""
    air = record.log.pair("air-")[side]
    if air is None:
        return None
    values, known = record.column(air)
    if side in fluxes:
        flux, known = fluxes[side][0], known & fluxes[side][1]
    else:
        flux = result.fit.modes.fluxes(record.dt, record.surfaces)[:, side]
    bins = Bins(record, 2 * HOUR, known & ~sunlit(record, flux) if side else known)
    binned, drop = bins.of(flux), bins.of((1 - 2 * side) * (values - record.surfaces[:, side]))
    least, most = PHYSICAL_FILMS[side]
    squares, products = float(binned @ binned), float(binned @ drop)
    if len(bins) < 3 or not least * products <= squares <= most * products:
        notes.append(f"The log gives no plausible {SIDES[side]} film, so the standard one is used.")
        return None
    film = squares / products
    scatter = COVERAGE_FACTOR * math.sqrt(2 * np.mean((film * drop - binned) ** 2) / squares)
    offset = tolerances.temperature_k * abs(binned.sum()) / products
    return Film(film, math.hypot(scatter, offset, tolerances.flux))


def _fit_warnings(
    resistance: float, comparisons: Mapping[int, Comparison], names: Mapping[int, str]
) -> list[str]:
    warnings = []
    for side, (_, measured, modelled) in comparisons.items():
        share = math.sqrt(np.sum((measured - modelled) ** 2) / np.sum(measured**2))
        if share > _POOR_FIT:
            warnings.append(
                f"No wall model fits {names[side]}: the residual is {100 * share:.0f} %. Check the"
                " columns, and that the temperatures are those of the surfaces."
            )
    if not _PHYSICAL_RESISTANCES[0] < resistance < _PHYSICAL_RESISTANCES[1]:
        warnings.append(f"{resistance:.3g} m²K/W is implausible for a wall. Check the flux unit.")
    return warnings
