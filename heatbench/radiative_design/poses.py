"""What the search may move, as one vector, and the clearances as functions of it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.clearances import Boxes, Spacing, boxes_of
from heatbench.radiative_design.panel_file import ANGULAR, Mirror
from heatbench.radiative_design.scene import Scene

_TURN_UNIT = 0.5
_NUDGE = 1e-4
_SPARE = 3e-4
"""Metres kept beyond a clearance, so that the rounded poses in the new file keep it too."""


class Freedom(NamedTuple):
    part: int
    key: str
    unit: float
    """A change that matters about as much as any other freedom's unit."""


class Poses:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._parts = scene, scene.description.parts
        self.freedoms: list[Freedom] = []
        rows = []
        for number, part in enumerate(self._parts):
            reach = sum(part.size) / 4
            for key, (low, high) in part.bounds.given().items():
                unit = _TURN_UNIT if key in ANGULAR else reach
                unit = min(unit, reach / max(abs(part.at.radius), 1e-9)) if key == "angle" else unit
                if low < high:
                    self.freedoms.append(Freedom(number, key, unit))
                    rows.append(np.array([getattr(part.at, key), low, high]) / unit)
        if not rows:
            mend = "Give a panel or mirror 'bounds', such as {height: [100 mm, 300 mm]}."
            raise scene.error(("panels",), "nothing is free to move", mend)
        start, self.low, self.high = np.array(rows).T
        self.start: Floats = np.clip(start, self.low, self.high)
        self._spacing = Spacing(scene)
        self._measure = lru_cache(8)(self._nearest_and_gaps)

    def parts(self, x: Floats) -> list[Mirror]:
        changes: list[dict[str, float]] = [{} for _ in self._parts]
        for freedom, value in zip(self.freedoms, x.tolist(), strict=True):
            changes[freedom.part][freedom.key] = value * freedom.unit
        return [
            part.model_copy(update={"at": part.at.model_copy(update=change)})
            for part, change in zip(self._parts, changes, strict=True)
        ]

    def scene(self, x: Floats, lamps: list[int]) -> Scene:
        return self._scene.with_parts(self.parts(x)).with_lamps(lamps)

    def _nearest_and_gaps(self, x: bytes) -> tuple[Floats, Floats]:
        boxes = boxes_of(self.parts(np.frombuffer(x)))
        nearest = self._spacing.nearest_points(boxes)
        return nearest, self._spacing.gaps(boxes, nearest)

    def intrusion(self, x: Floats) -> float:
        """The metres by which clearances are not kept, summed."""
        _, gaps = self._measure(x.tobytes())
        return float(np.maximum(self._spacing.wanted + _SPARE / 2 - gaps, 0).sum())

    def limits(self, x: Floats, within: float, step: float = 0.0) -> tuple[Floats, Floats]:
        """`rows @ new_x + values` ≥ 0 keeps the gaps that a move `within` so much could close.

        `step` is the move that is free to win back a lost one, if that is longer.
        """
        boxes, spacing = boxes_of(self.parts(x)), self._spacing
        nearest, gaps = self._measure(x.tobytes())
        slopes = np.empty((len(gaps), len(x)))
        for key in dict.fromkeys(freedom.key for freedom in self.freedoms):
            is_nudged = np.array([freedom.key == key for freedom in self.freedoms])
            nudged = boxes_of(self.parts(x + _NUDGE * is_nudged))
            for number in np.flatnonzero(is_nudged):
                own = (spacing.part_of_box == self.freedoms[number].part)[:, None]
                centres = np.where(own, nudged.centres, boxes.centres)
                axes = np.where(own[..., None], nudged.axes, boxes.axes)
                moved = spacing.gaps(Boxes(centres, axes, boxes.halves), nearest)
                slopes[:, number] = (moved - gaps) / _NUDGE
        room = gaps - spacing.wanted - 2 * _SPARE
        # A gap that is narrow but kept need not open again, which would cost fit for nothing.
        room = np.where(gaps >= spacing.wanted + _SPARE / 2, np.maximum(room, 0), room)
        reach = within * abs(slopes).sum(axis=1)
        # Where a clearance is already lost, a step is asked for what it can surely win back.
        room = np.maximum(room, -max(step, within) * abs(slopes).sum(axis=1) / 4)
        near = np.flatnonzero(room < reach)
        _, distinct = np.unique(np.round(slopes[near], 5), axis=0, return_index=True)
        rows = slopes[near[distinct]]
        return 100 * rows, 100 * (room[near[distinct]] - rows @ x)
