"""A trust-region method for poses and powers, on any model of the flux.

See Nocedal and Wright, "Numerical Optimization" (2006), chapter 4.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.layout_search.variables import PoseVariables
from heatbench.radiative_design.sizing import minimize_p_norm, p_norm

Model = Callable[[Floats], Floats]
"""Maps poses to [region, panel and then background]: flux over tolerance, per electrical watt."""

_INITIAL_RADIUS, _MIN_RADIUS, _MAX_RADIUS = 0.25, 0.01, 0.6
_TRIES = 3
_CUTS = 3
_DAMPING = 0.02
_VIOLATION_PENALTY = 300.0
"""The penalty for one metre of clearance violation, in tolerances."""


class Iterate(NamedTuple):
    """Poses x with their influence matrix, best power shares, residuals and merit function."""

    x: Floats
    influence: Floats
    shares: Floats
    residuals: Floats
    merit: float


@dataclass
class TrustRegion:
    """Minimises the p-norm of the residuals plus a penalty on clearance violations."""

    poses: PoseVariables
    wanted: Floats
    """[load case, region]: flux over tolerance. Each case has its own powers, in `shares`."""
    full_watts: Floats
    """[panel, regulator]: the electrical power at full output, in W."""
    max_share: float
    order: float
    """The order p of the norm."""
    radius: float = _INITIAL_RADIUS
    _low: Floats = field(init=False)
    _high: Floats = field(init=False)

    def restrict(self, x: Floats, max_move: float) -> None:
        """Keeps all further steps within `max_move` of x, where the model is accurate."""
        self._low = np.maximum(self.poses.low, x - max_move)
        self._high = np.minimum(self.poses.high, x + max_move)
        self.radius = min(max_move, _INITIAL_RADIUS)

    def evaluate(self, model: Model, x: Floats, shares: Floats) -> Iterate:
        """Returns the iterate at the poses x. The fit of its powers starts from `shares`."""
        influence = model(x)
        matrix, offset = self._power_matrix(influence), (influence[:, -1] - self.wanted).ravel()
        bounds = np.zeros_like(shares), np.full_like(shares, self.max_share)
        shares = minimize_p_norm(matrix, offset, self.order, np.clip(shares, *bounds), bounds)
        residuals = matrix @ shares + offset
        merit = self._merit(residuals, self.poses.violation(x))
        return Iterate(x, influence, shares, residuals, merit)

    def step(self, model: Model, current: Iterate, delta: Floats) -> Iterate:
        """Returns a better iterate, or else `current`. `delta` holds the finite differences."""
        jacobian = self._jacobian(model, current, delta)
        constraints = self.poses.constraints(current.x, self.radius)
        for _ in range(_TRIES):
            x, shares, expected = self._propose(current, jacobian, constraints)
            candidate = self.evaluate(model, x, shares)
            gain = current.merit - candidate.merit
            if gain < 0.25 * expected or gain <= 0:
                self.radius = max(self.radius / 2, _MIN_RADIUS)
            elif gain > 0.6 * expected:
                self.radius = min(self.radius * 1.6, _MAX_RADIUS)
            if gain > 0:
                return candidate
        return current

    def watts(self, shares: Floats) -> Floats:
        """Returns the electrical power [load case, panel] in W."""
        return shares.reshape(len(self.wanted), -1) @ self.full_watts.T

    def _power_matrix(self, influence: Floats) -> Floats:
        return np.asarray(np.kron(np.eye(len(self.wanted)), influence[:, :-1] @ self.full_watts))

    def _merit(self, residuals: Floats, violation: float) -> float:
        return p_norm(residuals, self.order) + _VIOLATION_PENALTY * violation

    def _jacobian(self, model: Model, current: Iterate, delta: Floats) -> Floats:
        """Differentiates all panels at once, since each changes mostly its own flux."""
        panels, variables = len(self.full_watts), self.poses.variables
        together: dict[object, list[int]] = {}
        for number, (part, key, _) in enumerate(variables):
            together.setdefault(key if part < panels else number, []).append(number)
        watts = np.pad(self.watts(current.shares), [(0, 0), (0, 1)], constant_values=1)
        jacobian = np.empty((self.wanted.size, len(current.x)))
        for numbers in together.values():
            probed = current.x + delta * np.isin(np.arange(len(delta)), numbers)
            change = np.vstack(list((model(probed) - current.influence) * watts[:, None]))
            for number in numbers:
                part = variables[number].part
                own = change[:, part] if part < panels else change.sum(axis=1)
                jacobian[:, number] = own / delta[number]
        return jacobian

    def _propose(
        self, current: Iterate, jacobian: Floats, constraints: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats, float]:
        """Returns the best poses and shares of the linear model, and the expected gain in merit."""
        count, poses, (rows, values) = len(current.x), self.poses, constraints
        # The step is in units of the radius, so that all variables have the same scale.
        matrix = np.hstack([jacobian, self._power_matrix(current.influence)]) * self.radius
        start = np.append(current.x, current.shares)
        low = np.append(np.maximum(self._low - current.x, -self.radius), -current.shares)
        headroom = self.max_share - current.shares
        high = np.append(np.minimum(self._high - current.x, self.radius), headroom)
        bounds = low / self.radius, high / self.radius
        damping = np.where(np.arange(len(start)) < count, _DAMPING * self.radius, 0.0)
        for cut in range(_CUTS):
            padded = np.pad(rows * self.radius, [(0, 0), (0, len(current.shares))])
            kept = padded, values + rows @ current.x
            step = minimize_p_norm(
                matrix, current.residuals, self.order, 0 * start, bounds, kept, damping
            )
            found = start + self.radius * step
            if not (violation := poses.violation(found[:count])) or cut == _CUTS - 1:
                break
            # Gaps are nonlinear, so linearise them again where the step violates a clearance.
            new_rows, new_values = poses.constraints(found[:count], self.radius / 8, self.radius)
            rows, values = np.vstack([rows, new_rows]), np.append(values, new_values)
        merit = self._merit(matrix @ step + current.residuals, violation)
        return found[:count], found[count:], current.merit - merit
