"""The least-squares fit of a given number of reactions to all runs together."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from heatbench.analysis.kinetics.arrhenius import convert
from heatbench.analysis.kinetics.curves import LEAST_NOISE, TgaCurve
from heatbench.core import Floats
from heatbench.estimation import long_run_variance
from heatbench.thermal import GAS_CONSTANT

SHARE, TEMPERATURE, LOG_ENERGY, LOG_ORDER = range(4)
"""The columns of the parameters, which have one row for each reaction.

TEMPERATURE replaces A, which is almost fully correlated with E. It is the temperature in K at
which the rate constant equals `Problem.typical_rate`.
"""
LOWER = np.array([1e-5, 200, np.log(20e3), np.log(0.2)])
UPPER = np.array([1, 5000, np.log(800e3), np.log(12)])
_SCALES = np.array([0.1, 20, 0.3, 0.5])
_PRIOR_MEAN = np.array([0, 0, np.log(150e3), 0])
_PRIOR_WEIGHT = np.array([0, 0, 1, 1])
"""ln E and ln n each have a prior standard deviation of 1. It matters only where data is weak."""
_TRIAL_EVALUATIONS, _FINAL_EVALUATIONS = 30, 200

Residuals = Callable[[Floats], tuple[Floats, Floats]]
"""Returns the residuals at a vector of parameters, and their Jacobian."""


class Response(NamedTuple):
    """The computed mass fraction of one run, and its derivatives."""

    mass: Floats
    by_parameters: Floats
    by_offset: Floats
    """The derivative by an offset of the temperature, in 1/K."""


class Problem:
    """The runs and their weights. Each heating rate counts equally, however often it was run."""

    def __init__(self, curves: Sequence[TgaCurve], typical_rate: float | None = None) -> None:
        self.curves = list(curves)
        self.groups: list[list[int]] = []
        """The indices of the runs that repeat one another."""
        for index in sorted(range(len(curves)), key=lambda it: curves[it].heating_rate):
            same = (each for each in self.groups if curves[index].is_repeat_of(curves[each[0]]))
            if (group := next(same, None)) is None:
                self.groups.append(group := [])
            group.append(index)
        size = {index: len(group) for group in self.groups for index in group}
        self.shares = np.array([1 / size[it] / len(self.groups) for it in range(len(curves))])
        """The weight of each run. The sum is 1."""
        self.roots = [
            np.sqrt(share * each.points.weights)
            for share, each in zip(self.shares, curves, strict=True)
        ]
        """The square root of the weight of each point, for each run."""
        durations = [each.main_stage[0] for each in curves]
        self.typical_rate = typical_rate or float(np.exp(-self.shares @ np.log(durations)))

    def log_factors(self, parameters: Floats) -> Floats:
        """Returns ln A of each reaction, with A in 1/s."""
        exponent = np.exp(parameters[:, LOG_ENERGY]) / (GAS_CONSTANT * parameters[:, TEMPERATURE])
        return np.asarray(np.log(self.typical_rate) + exponent)

    def respond(self, parameters: Floats, time: Floats, kelvins: Floats) -> Response:
        """Returns the mass fraction along a temperature history."""
        shares, temperatures = parameters[:, SHARE], parameters[:, TEMPERATURE, None]
        energies, orders = np.exp(parameters[:, LOG_ENERGY:].T)
        it = convert(self.log_factors(parameters), energies, orders, time, kelvins)
        by_exponent = it.by_log_factor * energies[:, None] / (GAS_CONSTANT * temperatures)
        rest = [
            -by_exponent / temperatures,
            by_exponent + it.by_energy * energies[:, None],
            it.by_order * orders[:, None],
        ]
        columns = np.stack([it.progress, *(shares[:, None] * each for each in rest)], axis=1)
        by_parameters = -columns.reshape(parameters.size, -1).T
        return Response(1 - shares @ it.progress, by_parameters, -shares @ it.by_offset)

    def responses(self, parameters: Floats, offsets_k: Floats | None = None) -> list[Response]:
        """Returns the response at the points of each run, with an offset of its temperature."""
        offsets_k = np.zeros(len(self.curves)) if offsets_k is None else offsets_k
        return [
            self.respond(parameters, each.points.time, each.points.kelvins + offset)
            for each, offset in zip(self.curves, offsets_k, strict=True)
        ]

    def errors(self, parameters: Floats) -> list[Floats]:
        """Returns the computed minus the measured mass fraction, at the points of each run."""
        pairs = zip(self.responses(parameters), self.curves, strict=True)
        return [response.mass - curve.points.mass for response, curve in pairs]

    def mean_square(self, errors: Sequence[Floats]) -> float:
        """Returns the weighted mean square of errors at the points of each run."""
        return float(sum(np.sum((a * b) ** 2) for a, b in zip(self.roots, errors, strict=True)))

    def error_of_mean(self, errors: Sequence[Floats]) -> float:
        """Returns the standard error of the weighted mean of autocorrelated errors."""
        variance = sum(
            np.sum(root**4) * max(long_run_variance(each[1:], subtract_mean=False), LEAST_NOISE**2)
            for root, each in zip(self.roots, errors, strict=True)
        )
        return float(np.sqrt(variance))

    def fit(self, start: Floats, prior_scale: float, evaluations: int) -> tuple[Floats, float]:
        """Returns the parameters at the nearest minimum, and the sum of squares there."""
        roots = np.concatenate(self.roots)
        measured = np.concatenate([each.points.mass for each in self.curves])

        def residuals(vector: Floats) -> tuple[Floats, Floats]:
            responses = self.responses(vector.reshape(-1, 4))
            errors = roots * (np.concatenate([each.mass for each in responses]) - measured)
            jacobian = roots[:, None] * np.vstack([each.by_parameters for each in responses])
            penalties, slopes = constraints(vector.reshape(-1, 4), prior_scale)
            return np.append(errors, penalties), np.vstack([jacobian, slopes])

        found, cost = minimise(residuals, start, np.empty(0), evaluations)
        return found.reshape(-1, 4), cost

    def refine(self, start: Floats) -> Floats:
        """Returns the converged fit from a good start, with reactions in order of temperature."""
        for _ in range(2):  # the weight of the prior follows the residuals
            start, _ = self.fit(start, self.error_of_mean(self.errors(start)), _FINAL_EVALUATIONS)
        return start[np.argsort(start[:, TEMPERATURE])]

    def add_reaction(self, fewer: Floats) -> Floats:
        """Returns the best fit with one more reaction than `fewer`, from several starts."""
        scale = 0.3 * self.error_of_mean(self.errors(fewer)) if len(fewer) else 0.0
        trials = [self.fit(each, scale, _TRIAL_EVALUATIONS) for each in self._starts(fewer)]
        return self.refine(min(trials, key=lambda each: each[1])[0])

    def _starts(self, fewer: Floats) -> Iterator[Floats]:
        count, total = len(fewer) + 1, max(each.loss[-1] for each in self.curves)
        curve = max(self.curves, key=lambda each: each.loss[-1] * (1 + bool(each.heating_rate)))

        def reaction(share: float, at_loss: float, energy: float, order: float) -> list[float]:
            kelvins = float(np.interp(at_loss * curve.loss[-1], curve.loss, curve.kelvins))
            return [share * total, kelvins, np.log(energy), np.log(order)]

        for energy, order in ((100e3, 1.5), (200e3, 1.1)):
            middles = (np.arange(count) + 0.5) / count
            yield np.array([reaction(1 / count, each, energy, order) for each in middles])
        if not len(fewer):
            return
        for at_loss, energy in ((0.04, 100e3), (0.5, 60e3), (0.96, 100e3)):
            yield np.vstack([fewer * [0.9, 1, 1, 1], reaction(0.1, at_loss, energy, 2)])
        for index, (share, kelvins, log_energy, log_order) in enumerate(fewer):
            halves = [[share / 2, kelvins * it, log_energy + 0.2, log_order] for it in (0.96, 1.03)]
            yield np.vstack([np.delete(fewer, index, axis=0), halves])


def constraints(parameters: Floats, prior_scale: float) -> tuple[Floats, Floats]:
    """Returns the residuals of the prior and of shares that exceed 1 in all, with a Jacobian."""
    weights = prior_scale * np.tile(_PRIOR_WEIGHT, len(parameters))
    excess = max(parameters[:, SHARE].sum() - 1, 0.0)
    by_shares = np.tile([10.0 * bool(excess), 0, 0, 0], len(parameters))
    residuals = np.append(weights * (parameters - _PRIOR_MEAN).ravel(), 10 * excess)
    return residuals, np.vstack([np.diag(weights), by_shares])


def minimise(
    residuals: Residuals, start: Floats, limits: Floats, evaluations: int
) -> tuple[Floats, float]:
    """Fits the reactions, followed by further parameters that start at 0 and stay in ± `limits`."""

    @lru_cache(1)  # the solver asks for the residuals and the Jacobian in separate calls
    def evaluate(key: bytes) -> tuple[Floats, Floats]:
        return residuals(np.frombuffer(key))

    def part(index: int) -> Callable[[Floats], Floats]:
        return lambda vector: evaluate(vector.tobytes())[index]

    lower = np.append(np.tile(LOWER, len(start)), -limits)
    upper = np.append(np.tile(UPPER, len(start)), limits)
    result = least_squares(
        part(0),
        np.clip(np.append(start, 0 * limits), lower + 1e-9, upper - 1e-9),
        part(1),
        bounds=(lower, upper),
        x_scale=np.append(np.tile(_SCALES, len(start)), limits / 3),
        ftol=1e-6,
        gtol=None,
        max_nfev=evaluations,
    )
    return result.x, 2 * float(result.cost)
