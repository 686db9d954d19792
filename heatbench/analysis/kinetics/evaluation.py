"""Finds Arrhenius reactions from TGA runs: reads the files, fits, and judges the result."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from heatbench.analysis.kinetics.curves import TgaCurve, read_tga
from heatbench.analysis.kinetics.fitting import LOWER, SHARE, UPPER, Problem
from heatbench.analysis.kinetics.results import FittedReaction, FittedRun, Kinetics
from heatbench.analysis.kinetics.run_errors import Uncertainty, scatter_of_repeats
from heatbench.analysis.kinetics.selection import Trial, try_reactions
from heatbench.core import Floats, InputError, limits, option
from heatbench.files.tables import TableOptions
from heatbench.thermal import GAS_CONSTANT

_LEAST_RANGE_OF_RATES = 1.9
_WIDEST_INTERVAL = 0.5
"""A value is undetermined if the half-width of its interval is more than this share of it."""
_LEAST_USUAL_ENERGY = 40e3
"""In J/mol. A reaction with less would run in storage at room temperature."""
_POOR_RMS = 0.02
_MOST_MOISTURE = 0.15
_MOST_UNSEEN_LOSS = 0.05


def fit_kinetics(
    paths: Sequence[Path | str] | Path | str,
    *,
    above: float | None = None,
    below: float | None = None,
    reactions: int | None = None,
    heating_rates: Sequence[float] = (),
    initial_masses: Sequence[float] = (),
    temperature_column: str | None = None,
    mass_column: str | None = None,
    table_options: TableOptions | None = None,
    progress: Callable[[int], None] | None = None,
) -> Kinetics:
    """Fits parallel reactions to TGA files, each of which holds one run.

    A run counts from the time when it first exceeds `above` until it first exceeds `below`, both
    in °C. Without `reactions`, their number is chosen. `heating_rates` in K/s are for files with
    no time, and `initial_masses` in kg for files with only the change of mass. Each has one value
    for all files, or one for each. `progress` gets the number of reactions before each fit.
    """
    paths = [paths] if isinstance(paths, Path | str) else paths
    _check_request(paths, above, below, reactions)
    rates = _for_each_file(heating_rates, len(paths), "heating_rates")
    masses = _for_each_file(initial_masses, len(paths), "initial_masses")
    curves = [
        read_tga(
            path,
            above=above,
            below=below,
            heating_rate=rate,
            initial_mass=mass,
            temperature_column=temperature_column,
            mass_column=mass_column,
            table_options=table_options,
        )
        for path, rate, mass in zip(paths, rates, masses, strict=True)
    ]
    _refuse_copies(curves)
    problem = Problem(curves)
    trials = try_reactions(problem, reactions, progress)
    chosen = trials[-2] if trials[-1].rejection and not reactions else trials[-1]
    uncertainty = Uncertainty(problem, chosen.parameters, chosen.run_errors)
    found = tuple(_reactions(problem, chosen.parameters, uncertainty))
    runs = tuple(_runs(problem, chosen.parameters))
    all_shares = np.tile([1.0, 0, 0, 0], (1, len(found)))
    return Kinetics(
        reactions=found,
        runs=runs,
        residue=1 - sum(each.share for each in found),
        residue_uncertainty=float(uncertainty.half_widths(all_shares)[0]),
        scatter=scatter_of_repeats(problem, chosen.run_errors),
        above=above,
        trials=tuple(trials),
        warnings=(*_warnings_on_runs(problem), *_warnings_on_fit(chosen, found, runs)),
    )


def _check_request(
    paths: Sequence[Path | str], above: float | None, below: float | None, reactions: int | None
) -> None:
    if not paths:
        raise InputError("at least one TGA file is needed")
    limits.TGA_RUNS.check(len(paths))
    if reactions is not None:
        if reactions < 1:
            raise InputError(f"it must be 1 or more, not {reactions}", option("reactions"))
        limits.FITTED_REACTIONS.check(reactions, option("reactions"))
    if above is not None and below is not None and below <= above:
        raise InputError(f"it must be higher than {option('above')}", option("below"))


def _for_each_file(values: Sequence[float], files: int, name: str) -> Sequence[float | None]:
    if not all(0 < each < math.inf for each in values):
        raise InputError("it must be above zero", option(name))
    if len(values) not in (0, 1, files):
        mend = "Give one value for all files, or one for each file in their order."
        raise InputError(f"there are {len(values)} values for {files} files", option(name), mend)
    return values if len(values) == files else [values[0] if len(values) else None] * files


def _refuse_copies(curves: Sequence[TgaCurve]) -> None:
    """A copy would count as a repeat without scatter, and make the intervals too narrow."""
    seen: dict[bytes, TgaCurve] = {}
    for curve in curves:
        first = seen.setdefault(curve.mass.tobytes() + curve.kelvins.tobytes(), curve)
        if first is not curve:
            cause = f"it has the same readings as {first.source}"
            raise InputError(cause, curve.source, "Give each run once.")


def _reactions(
    problem: Problem, parameters: Floats, uncertainty: Uncertainty
) -> Iterator[FittedReaction]:
    log_factors = problem.log_factors(parameters)
    for index, (share, kelvins, log_energy, log_order) in enumerate(parameters.tolist()):
        exponent = math.exp(log_energy) / (GAS_CONSTANT * kelvins)
        own = np.eye(4)
        own[1] = [0, -exponent / kelvins, exponent, 0]  # ln A in place of the temperature
        widths = uncertainty.half_widths(np.kron(np.eye(len(parameters))[index], own))
        centres = np.array([share, log_factors[index], log_energy, log_order])
        ends = np.exp(np.clip([centres - widths, centres + widths], -700, 700))
        ends[:, SHARE] = np.clip([share - widths[SHARE], share + widths[SHARE]], 0, 1)
        is_weak = widths > _WIDEST_INTERVAL * np.array([share, np.inf, 1, 1])
        is_weak |= np.minimum(parameters[index] - LOWER, UPPER - parameters[index]) < 1e-3
        is_weak[SHARE] = widths[SHARE] > _WIDEST_INTERVAL * share
        is_weak[1:3] = is_weak[1:3].any() or len(problem.groups) == 1
        names = ("share", "pre_exponential", "activation_energy", "order")
        yield FittedReaction(
            share=share,
            pre_exponential=math.exp(log_factors[index]),
            activation_energy=math.exp(log_energy),
            order=math.exp(log_order),
            intervals={name: (a, b) for name, (a, b) in zip(names, ends.T.tolist(), strict=True)},
            undetermined=tuple(name for name, weak in zip(names, is_weak, strict=True) if weak),
        )


def _runs(problem: Problem, parameters: Floats) -> Iterator[FittedRun]:
    def rms(curve: TgaCurve, fitted: Floats) -> float:
        errors = problem.respond(fitted, curve.time, curve.kelvins).mass - curve.mass
        return float(np.sqrt(np.mean(errors[1:] ** 2)))

    without: dict[int, Floats] = {}
    for group in problem.groups if len(problem.groups) > 2 else ():
        others = [each for index, each in enumerate(problem.curves) if index not in group]
        without |= dict.fromkeys(group, Problem(others, problem.typical_rate).refine(parameters))
    for index, curve in enumerate(problem.curves):
        predicted = rms(curve, without[index]) if without else None
        yield FittedRun(curve, rms(curve, parameters), predicted)


def _warnings_on_runs(problem: Problem) -> Iterator[str]:
    rates = [abs(each.heating_rate) for each in problem.curves]
    if len(problem.groups) == 1:
        what = "heating rate" if any(rates) else "isothermal temperature, and no other heating rate"
        yield (
            f"There is only one {what}. Very different reactions fit such data equally well, so "
            "the result can predict other heating rates badly, and the intervals do not show this. "
            "Add a run that is at least three times faster or slower."
        )
    elif max(rates) < _LEAST_RANGE_OF_RATES * min(rates):
        yield (
            "The heating rates differ by less than a factor of two, which is little better than "
            "one heating rate. Add a run that is at least three times faster or slower."
        )
    if (dried := max(each.dried for each in problem.curves)) > _MOST_MOISTURE:
        yield (
            f"A sample loses {100 * dried:.0f} % of its mass before the fit starts, which is much "
            f"for drying. Check {option('above')}: a bare number is in °C."
        )
    if any(each.has_drying for each in problem.curves):
        yield (
            "The sample loses mass below 130 °C, and that loss is fitted as a reaction. "
            f"If it is drying, leave it out with {option('above')}."
        )


def _warnings_on_fit(
    chosen: Trial, reactions: Sequence[FittedReaction], runs: Sequence[FittedRun]
) -> Iterator[str]:
    if chosen.rejection:
        yield f"The last added reaction is not justified: {chosen.rejection}."
    for number, reaction in enumerate(reactions, 1):
        if reaction.activation_energy < _LEAST_USUAL_ENERGY:
            yield (
                f"Reaction {number} has a very low activation energy. It may stand for a drift of "
                "the balance, for oxidation, or for a char yield that depends on the heating rate. "
                "Do not use it for times longer than the slowest run."
            )
    for run in runs:
        if run.rms > max(_POOR_RMS, 2 * run.curve.noise):
            yield (
                f"The reactions miss {run.curve.source} by {100 * run.rms:.1f} % RMS. Check its "
                "units and its atmosphere. Parallel reactions cannot describe a char yield that "
                "depends on the heating rate."
            )
    unseen = sum(each.share for each in reactions) - max(each.curve.loss[-1] for each in runs)
    if unseen > _MOST_UNSEEN_LOSS:
        yield (
            f"The reactions lose {100 * unseen:.0f} % more of the mass than any run did, so the "
            "residue is extrapolated. Add a run to a higher temperature."
        )
