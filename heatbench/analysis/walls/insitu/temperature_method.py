"""The in-situ method for a log without heat flux meters."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatbench.analysis.walls.insitu.averaging import Average, average_windows
from heatbench.analysis.walls.insitu.resampling import ResampledLog
from heatbench.analysis.walls.insitu.results import (
    Comparison,
    Film,
    Layers,
    MethodResult,
    running_average,
)
from heatbench.analysis.walls.insitu.temperature_fit import TemperatureProblem
from heatbench.analysis.walls.uncertainty import Estimate, Tolerances, Window
from heatbench.analysis.walls.wall_file import SIDES, STANDARD_FILM_ERRORS
from heatbench.core import InputError


def from_temperatures(
    record: ResampledLog, layers: Layers, films: Sequence[float], tolerances: Tolerances
) -> MethodResult:
    """Finds the resistance from air and surface temperatures.

    `films` are the defaults, in W/m²K.
    """
    averages, drops = {}, {}
    for side, air in enumerate(record.log.pair("air-")):
        if air is not None:
            values, known = record.column(air)
            drop = (1 - 2 * side) * (values - record.surfaces[:, side])
            averages[side] = running_average(record, films[side] * drop, known)
            drops[side] = float(drop[known & record.known].mean())
    _check_drops(record, drops, tolerances)
    first = min(averages)
    plain = float(averages[first][-1])
    problem = TemperatureProblem(record, layers)
    sides = problem.fit(plain if plain > 0 else 2 * layers.known_resistance)
    average = average_windows(sides, tolerances)
    resistance, warnings = average.resistance, []
    if resistance is None or resistance.parts["fit"] > STANDARD_FILM_ERRORS[first]:
        reasons = Counter(window.dropped or "kept" for window in average.windows)
        why = ", ".join(f"{reason} ({count})" for reason, count in reasons.most_common())
        value = sides[0].resistance_for(films[first])
        if math.isnan(value):
            raise InputError(
                f"neither the windows nor a standard film give a resistance. Windows: {why}",
                record.log.place,
                "Check that the columns of the surfaces and of the air are not swapped.",
            )
        offset = tolerances.temperature_k / max(abs(drops[first]), 1e-3)
        parts = {"assumed film": STANDARD_FILM_ERRORS[first], "thermometers": offset}
        resistance = Estimate(value, parts)
        reason = "a flat minimum, even with the others"
        windows = (
            w if w.dropped else replace(w, dropped=reason, weight=math.nan) for w in average.windows
        )
        average = Average(resistance, tuple(windows))
        warnings.append(
            "The windows do not determine the resistance, so it comes from an assumed"
            f" {SIDES[first]} film of {films[first]:g} W/m²K. Log for longer, or vary the room"
            " temperature by 1 to 2 K each day, or use a flux meter."
        )
    by_side = {side.side: side for side in sides}
    share = math.hypot(resistance.parts.get("fit", 0.0), tolerances.layers)
    found = [_film(average.windows, side, films[side], resistance.value, share) for side in (0, 1)]
    profiles = [(w, by_side[w.side].profiles.get(w.start)) for w in average.windows]
    return MethodResult(
        method="temperatures",
        resistance=resistance,
        films=(found[0], found[1]),
        windows=average.windows,
        comparisons={
            side: Comparison(fit.time, fit.drop, fit.flux_at(resistance.value) / found[side].value)
            for side, fit in by_side.items()
        },
        running_average=averages[first],
        averages_by_side={side: float(each[-1]) for side, each in averages.items()},
        layer_conductivity=layers.conductivity(resistance, 0.0),
        time_constant=problem.modes(resistance.value).time_constant,
        profiles=[(w, each.resistances[::2], each.misfit[::2]) for w, each in profiles if each],
        notes=average.notes,
        warnings=warnings,
    )


def _check_drops(record: ResampledLog, drops: dict[int, float], tolerances: Tolerances) -> None:
    largest, least = max(map(abs, drops.values())), max(tolerances.temperature_k, 0.01)
    if largest < least:
        raise InputError(
            f"the temperature difference between the air and the surface, {largest:.2f} K, is too"
            f" small to resolve: the thermometers may differ by {least:.2g} K",
            record.log.place,
            "Measure in colder weather, or with a flux meter.",
        )


def _film(
    windows: Sequence[Window], side: int, standard: float, resistance: float, share: float
) -> Film:
    kept = [window for window in windows if window.side == side and not window.dropped]
    if not kept:
        return Film(standard)
    weights = np.array([window.half_width**-2 for window in kept])
    weights /= weights.sum()
    inverses = np.array([1 / window.film for window in kept])
    own = math.sqrt(1 / sum(window.half_width**-2 for window in kept)) / resistance
    inverse = float(weights @ inverses)
    scatter = math.sqrt(weights @ (inverses / inverse - 1) ** 2 / max(len(kept) - 1, 1))
    return Film(1 / inverse, math.hypot(max(own, 2 * scatter), share))
