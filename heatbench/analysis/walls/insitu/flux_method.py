"""The in-situ method for a log with flux meters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from heatbench.analysis.walls.insitu.flux_fit import FluxFit, FluxProblem
from heatbench.analysis.walls.insitu.resampling import DAY, GAP, HOUR, Bins, Record
from heatbench.analysis.walls.insitu.results import (
    Comparison,
    Film,
    Finding,
    Layers,
    running_average,
)
from heatbench.analysis.walls.insitu.sunshine import sunlit
from heatbench.analysis.walls.insitu.temperature_fit import PHYSICAL_FILMS
from heatbench.analysis.walls.layer_fit import FREE_SPREAD, Trial
from heatbench.analysis.walls.meter_signs import (
    Directions,
    Meters,
    Signs,
    settle_directions,
    turning,
)
from heatbench.analysis.walls.uncertainty import Estimate, Tolerances, Window
from heatbench.analysis.walls.wall_file import SIDES
from heatbench.core import Bools, Floats, InputError
from heatbench.estimation import COVERAGE_FACTOR
from heatbench.thermal import SlabModes

Fluxes: TypeAlias = Mapping[int, tuple[Floats, Bools]]
"""By side: the readings on the record's grid, and where they are known."""

_USUAL_CROSSING = 20 * HOUR
_LEVEL = 0.2
"""Swings under this share of the mean may be only noise."""
_LAYERS_REFUTED = 30.0
_WINDOW = DAY / 2
_MOST_ATTEMPTS = 3
_POOR_FIT = 0.35
_REFUTED = 1e6
_PHYSICAL_RESISTANCES = (0.005, 40.0)


def from_fluxes(
    record: Record,
    layers: Layers | None,
    films: Sequence[float],
    meters: Meters | None,
    tolerances: Tolerances,
) -> Finding:
    channels = {side: each for side, each in enumerate(record.log.pair("flux-")) if each}
    for channel in channels.values():
        if np.ptp(channel.values) == 0 and (np.ptp(record.difference) > 0 or not channel.values[0]):
            cause = f"{channel.name} reads {channel.values[0]:g} throughout, so it is not working"
            raise InputError(cause, record.log.place, "Leave it out: one meter is enough.")
    logged = {side: record.column(channel) for side, channel in channels.items()}
    names = {side: channel.name for side, channel in channels.items()}
    directions = _directions(record, logged, names, meters, tolerances)
    fluxes = _turned(logged, directions.signs)
    notes, warnings = list(directions.notes), list(directions.warnings)
    problem, result, windows = _without_bad_windows(record, fluxes, tolerances)
    if layers is not None:
        own = problem.of_layers(_trial_of(layers, result.fit.resistance, tolerances))
        if own.score < result.score + _LAYERS_REFUTED:
            result = own
        else:
            notes.append(
                "The wall file's layers fit the fluxes far worse than free ones, so the resistance"
                " is from those. Check the file's order, which is from the inside out."
            )
    parts = {"fit": COVERAGE_FACTOR * result.fit.resistance_spread, "model": result.model_share}
    parts["flux meters"] = tolerances.flux
    difference = max(abs(float(record.difference[record.known].mean())), tolerances.temperature_k)
    parts["thermometers"] = tolerances.temperature_k / max(difference, 1e-3)
    resistance = Estimate(result.fit.resistance, parts)
    comparisons = {side: Comparison(*curve) for side, curve in result.curves.items()}
    found = [
        _film(record, side, fluxes, result, tolerances, notes) or Film(films[side])
        for side in (0, 1)
    ]
    averages = {side: running_average(record, *flux) for side, flux in fluxes.items()}
    return Finding(
        method="fluxes",
        resistance=resistance,
        films=(found[0], found[1]),
        windows=windows,
        comparisons=comparisons,
        running_average=averages[min(averages)],
        averages_by_side={side: float(each[-1]) for side, each in averages.items()},
        layer_conductivity=layers.conductivity(resistance, tolerances.layers) if layers else None,
        time_constant=result.fit.modes.time_constant,
        notes=notes,
        warnings=warnings + _doubts(resistance.value, comparisons, names),
    )


def _turned(fluxes: Fluxes, signs: Signs) -> Fluxes:
    return {side: (signs[side] * values, known) for side, (values, known) in fluxes.items()}


def _directions(
    record: Record,
    logged: Fluxes,
    names: Mapping[int, str],
    meters: Meters | None,
    tolerances: Tolerances,
) -> Directions:
    evident = {side: _evident_sign(record, side, *flux) for side, flux in logged.items()}
    is_evident = all(evident.values())
    if meters and len(logged) == 2:
        is_evident &= (evident[0] == evident[1]) == (meters == "same")

    def badness(signs: Signs) -> float:
        if is_evident:
            return 0.0 if all(signs[side] == sign for side, sign in evident.items()) else math.inf
        tried = FluxProblem(record, _turned(logged, signs), tolerances.gain_ratio_spread).search(3)
        # A wall that passes nothing leaves smooth residuals, which the score alone would forgive.
        curves = {side: Comparison(*curve) for side, curve in tried.curves.items()}
        return tried.score + _REFUTED * len(_doubts(tried.fit.resistance, curves, names))

    if len(logged) == 1:
        sign = 1 if badness((1, 1)) <= badness((-1, -1)) else -1
        return Directions((sign, sign), tuple(map(turning, names.values())) if sign < 0 else ())
    means = [float(values[known & record.known].mean()) for values, known in logged.values()]
    return settle_directions(list(names.values()), means, badness, meters, record.log.place)


def _evident_sign(record: Record, side: int, values: Floats, known: Bools) -> int:
    """The way that both a meter's mean and its swings point, which saves fitting each. Else 0."""
    usual = SlabModes(np.ones(1), np.array([_USUAL_CROSSING])).fluxes(record.dt, record.surfaces)
    used = known & record.known
    measured, expected = values[used], usual[used, side]
    mean = measured.mean()
    hints = {np.sign(mean * record.difference[used].mean()), np.sign(mean * expected.mean())}
    if measured.std() > _LEVEL * abs(mean):
        hints.add(np.sign((measured - mean) @ expected))
    return int(hints.pop()) if len(hints) == 1 else 0


def _without_bad_windows(
    record: Record, fluxes: Fluxes, tolerances: Tolerances
) -> tuple[FluxProblem, FluxFit, list[Window]]:
    """Fits again without the outlying windows, for as long as a day of each meter is left."""
    windows = [
        Window(side, *stretch)
        for side, (_, known) in fluxes.items()
        for stretch in record.stretches(np.where(known & record.known, "", GAP), _WINDOW)
    ]
    for attempts_left in range(_MOST_ATTEMPTS - 1, -1, -1):
        problem = FluxProblem(record, fluxes, tolerances.gain_ratio_spread)
        result = problem.search()
        judged = problem.judged(windows, result)
        bad = [new for old, new in zip(windows, judged, strict=True) if new.dropped != old.dropped]
        remaining = dict(fluxes)
        for window in bad:
            values, known = remaining[window.side]
            outside = (record.time < window.start) | (record.time > window.end)
            remaining[window.side] = values, known & outside
        least = min(np.sum(known & record.known) for _, known in remaining.values()) * record.dt
        if not bad or not attempts_left or least < DAY:
            break
        fluxes, windows = remaining, judged
    return problem, result, [replace(w, dropped="") if w in bad else w for w in judged]


def _trial_of(layers: Layers, rough_resistance: float, tolerances: Tolerances) -> Trial:
    resistances = layers.resistances.copy()
    resistances[layers.index] = max(
        rough_resistance - layers.known_resistance, 0.1 * rough_resistance
    )
    centre = np.log([*resistances, *layers.capacities])
    spread = np.full(len(centre), max(tolerances.layers / COVERAGE_FACTOR, 1e-3))
    spread[layers.index] = FREE_SPREAD
    return Trial(centre, centre, spread)


def _film(
    record: Record,
    side: int,
    fluxes: Fluxes,
    result: FluxFit,
    tolerances: Tolerances,
    notes: list[str],
) -> Film | None:
    """α = Σ I² / Σ I ΔT, from the side's own meter, or else from the fitted wall's flux."""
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
        notes.append(f"The log gives no physical {SIDES[side]} film, so the standard one is taken.")
        return None
    film = squares / products
    scatter = COVERAGE_FACTOR * math.sqrt(2 * np.mean((film * drop - binned) ** 2) / squares)
    offset = tolerances.temperature_k * abs(binned.sum()) / products
    return Film(film, math.hypot(scatter, offset, tolerances.flux))


def _doubts(
    resistance: float, comparisons: Mapping[int, Comparison], names: Mapping[int, str]
) -> list[str]:
    doubts = []
    for side, (_, measured, modelled) in comparisons.items():
        share = math.sqrt(np.sum((measured - modelled) ** 2) / np.sum(measured**2))
        if share > _POOR_FIT:
            doubts.append(
                f"No wall explains {names[side]}: the best misses it by {100 * share:.0f} %. Check"
                " the columns, and that the temperatures are those of the surfaces."
            )
    if not _PHYSICAL_RESISTANCES[0] < resistance < _PHYSICAL_RESISTANCES[1]:
        doubts.append(f"{resistance:.3g} m²K/W is not like a wall. Check the unit of the flux.")
    return doubts
