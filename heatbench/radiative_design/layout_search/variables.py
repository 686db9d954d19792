"""The free pose keys as one vector of design variables, and the clearance constraints on it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.scene import ANGULAR, Boxes, ClearanceCheck, Mirror, Scene, boxes_of

_ANGLE_SCALE = 0.5
_DIFFERENCE_STEP = 1e-4
_CLEARANCE_MARGIN = 3e-4
"""The extra gap in metres that keeps a clearance after the poses are rounded for the file."""


class Variable(NamedTuple):
    """One key of one part's pose that the search may change."""

    part: int
    key: str
    unit: float
    """The scale in m or rad. One unit of any variable has about the same effect."""


class PoseVariables:
    """Maps between a vector x of scaled design variables and the poses of a scene's parts."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._parts = scene, scene.description.parts
        self.variables: list[Variable] = []
        rows = []
        for number, part in enumerate(self._parts):
            reach = sum(part.size) / 4
            for key, (low, high) in part.bounds.given().items():
                unit = _ANGLE_SCALE if key in ANGULAR else reach
                unit = min(unit, reach / max(abs(part.at.radius), 1e-9)) if key == "angle" else unit
                if low < high:
                    self.variables.append(Variable(number, key, unit))
                    rows.append(np.array([getattr(part.at, key), low, high]) / unit)
        if not rows:
            mend = "Give a panel or mirror 'bounds', such as {height: [100 mm, 300 mm]}."
            raise scene.error(("panels",), "no panel or mirror is free to move", mend)
        start, self.low, self.high = np.array(rows).T
        self.start: Floats = np.clip(start, self.low, self.high)
        self._clearances = ClearanceCheck(scene)
        self._measure = lru_cache(8)(self._nearest_and_gaps)

    def parts(self, x: Floats) -> list[Mirror]:
        """Returns the panels and mirrors at the poses x."""
        changes: list[dict[str, float]] = [{} for _ in self._parts]
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            changes[variable.part][variable.key] = value * variable.unit
        return [
            part.model_copy(update={"at": part.at.model_copy(update=change)})
            for part, change in zip(self._parts, changes, strict=True)
        ]

    def scene(self, x: Floats, lamps: list[int]) -> Scene:
        """Returns the scene at the poses x, with these lamp counts."""
        return self._scene.with_parts(self.parts(x)).with_lamps(lamps)

    def _nearest_and_gaps(self, x: bytes) -> tuple[Floats, Floats]:
        boxes = boxes_of(self.parts(np.frombuffer(x)))
        nearest = self._clearances.nearest_points(boxes)
        return nearest, self._clearances.gaps(boxes, nearest)

    def violation(self, x: Floats) -> float:
        """Returns the sum of all clearance violations, in metres."""
        _, gaps = self._measure(x.tobytes())
        return float(np.maximum(self._clearances.wanted + _CLEARANCE_MARGIN / 2 - gaps, 0).sum())

    def constraints(self, x: Floats, within: float, step: float = 0.0) -> tuple[Floats, Floats]:
        """Linearises the clearances that a move of `within` could violate.

        They are kept if `rows @ new_x + values` ≥ 0. If `step` is longer than `within`, it is the
        move that may be used to restore a violated clearance.
        """
        boxes, clearances = boxes_of(self.parts(x)), self._clearances
        nearest, gaps = self._measure(x.tobytes())
        slopes = np.empty((len(gaps), len(x)))
        for key in dict.fromkeys(variable.key for variable in self.variables):
            is_varied = np.array([variable.key == key for variable in self.variables])
            varied = boxes_of(self.parts(x + _DIFFERENCE_STEP * is_varied))
            for number in np.flatnonzero(is_varied):
                own = (clearances.part_of_box == self.variables[number].part)[:, None]
                centres = np.where(own, varied.centres, boxes.centres)
                axes = np.where(own[..., None], varied.axes, boxes.axes)
                moved = clearances.gaps(Boxes(centres, axes, boxes.halves), nearest)
                slopes[:, number] = (moved - gaps) / _DIFFERENCE_STEP
        slack = gaps - clearances.wanted - 2 * _CLEARANCE_MARGIN
        # A gap that is narrow but allowed need not widen, since that would only worsen the fit.
        is_kept = gaps >= clearances.wanted + _CLEARANCE_MARGIN / 2
        slack = np.where(is_kept, np.maximum(slack, 0), slack)
        reach = within * abs(slopes).sum(axis=1)
        # Where a clearance is already violated, require only what one step can restore.
        slack = np.maximum(slack, -max(step, within) * abs(slopes).sum(axis=1) / 4)
        near = np.flatnonzero(slack < reach)
        _, distinct = np.unique(np.round(slopes[near], 5), axis=0, return_index=True)
        rows = slopes[near[distinct]]
        return 100 * rows, 100 * (slack[near[distinct]] - rows @ x)
