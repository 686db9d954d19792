"""A trust-region descent over poses and powers, on any model of the light."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.fitting import least_norm, norm_of
from heatbench.radiative_design.poses import Poses

Model = Callable[[Floats], Floats]
"""From poses to [place, panel and then the background], in tolerances for an electrical watt."""

_FIRST_REACH, _LEAST_REACH, _MOST_REACH = 0.25, 0.01, 0.6
_TRIES = 3
_CUTS = 3
_DAMPING = 0.02
_INTRUSION_COST = 300.0
"""For a metre of lost clearance, in tolerances."""


class Point(NamedTuple):
    x: Floats
    casts: Floats
    shares: Floats
    residuals: Floats
    merit: float


@dataclass
class Descent:
    poses: Poses
    wanted: Floats
    full_watts: Floats
    """[panel, regulator] at full power."""
    most_share: float
    order: float
    """Of the norm that is minimised."""
    reach: float = _FIRST_REACH
    _low: Floats = field(init=False)
    _high: Floats = field(init=False)

    def tether(self, x: Floats, leash: float) -> None:
        """Keeps the steps to come within `leash` of x, where the model can be trusted."""
        self._low = np.maximum(self.poses.low, x - leash)
        self._high = np.minimum(self.poses.high, x + leash)
        self.reach = min(leash, _FIRST_REACH)

    def point(self, model: Model, x: Floats, shares: Floats) -> Point:
        """With the best powers for these poses, sought from `shares`."""
        casts = model(x)
        matrix, offset = casts[:, :-1] @ self.full_watts, casts[:, -1] - self.wanted
        bounds = np.zeros_like(shares), np.full_like(shares, self.most_share)
        shares = least_norm(matrix, offset, self.order, np.clip(shares, *bounds), bounds)
        residuals = matrix @ shares + offset
        return Point(x, casts, shares, residuals, self._merit(residuals, self.poses.intrusion(x)))

    def step(self, model: Model, here: Point, probe: Floats) -> Point:
        """`probe` holds the changes over which slopes are taken."""
        slopes = self._slopes(model, here, probe)
        limits = self.poses.limits(here.x, self.reach)
        for _ in range(_TRIES):
            x, shares, promised = self._propose(here, slopes, limits)
            there = self.point(model, x, shares)
            gain = here.merit - there.merit
            if gain < 0.25 * promised or gain <= 0:
                self.reach = max(self.reach / 2, _LEAST_REACH)
            elif gain > 0.6 * promised:
                self.reach = min(self.reach * 1.6, _MOST_REACH)
            if gain > 0:
                return there
        return here

    def _merit(self, residuals: Floats, intrusion: float) -> float:
        return norm_of(residuals, self.order) + _INTRUSION_COST * intrusion

    def _slopes(self, model: Model, here: Point, probe: Floats) -> Floats:
        """A panel mostly changes its own light, so all panels are probed at once."""
        panels, freedoms = len(self.full_watts), self.poses.freedoms
        together: dict[object, list[int]] = {}
        for number, (part, key, _) in enumerate(freedoms):
            together.setdefault(key if part < panels else number, []).append(number)
        watts = np.append(self.full_watts @ here.shares, 1)
        slopes = np.empty((len(self.wanted), len(here.x)))
        for numbers in together.values():
            probed = here.x + probe * np.isin(np.arange(len(probe)), numbers)
            change = (model(probed) - here.casts) * watts
            for number in numbers:
                part = freedoms[number].part
                own = change[:, part] if part < panels else change.sum(axis=1)
                slopes[:, number] = own / probe[number]
        return slopes

    def _propose(
        self, here: Point, slopes: Floats, limits: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats, float]:
        """The best step on the linear model, and the gain that it promises."""
        count, poses, (rows, values) = len(here.x), self.poses, limits
        # In units of the reach, so that the solver sees every variable at one scale.
        matrix = np.hstack([slopes, here.casts[:, :-1] @ self.full_watts]) * self.reach
        start = np.append(here.x, here.shares)
        low = np.append(np.maximum(self._low - here.x, -self.reach), -here.shares)
        high = np.append(np.minimum(self._high - here.x, self.reach), self.most_share - here.shares)
        bounds = low / self.reach, high / self.reach
        damping = np.where(np.arange(len(start)) < count, _DAMPING * self.reach, 0.0)
        for cut in range(_CUTS):
            padded = np.pad(rows * self.reach, [(0, 0), (0, len(here.shares))])
            kept = padded, values + rows @ here.x
            step = least_norm(matrix, here.residuals, self.order, 0 * start, bounds, kept, damping)
            found = start + self.reach * step
            if not (intrusion := poses.intrusion(found[:count])) or cut == _CUTS - 1:
                break
            # A gap is not linear, so it is taken anew where the step has closed it.
            new_rows, new_values = poses.limits(found[:count], self.reach / 8, self.reach)
            rows, values = np.vstack([rows, new_rows]), np.append(values, new_values)
        merit = self._merit(matrix @ step + here.residuals, intrusion)
        return found[:count], found[count:], here.merit - merit
