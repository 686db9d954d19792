"""The flux at single points: rays from a point tell, by reciprocity, whose light it gets."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design import shapes
from heatbench.radiative_design.kernel import PACKET
from heatbench.radiative_design.scene import place_text
from heatbench.radiative_design.zonal import lines
from heatbench.radiative_design.zonal.division import ratio
from heatbench.radiative_design.zonal.survey import REPLICATES, LineTracer

_SPECK = 1e-6
"""A point's width, over the size of the scene."""
_MOST_LOST = 0.01


class Spot(NamedTuple):
    position: Floats
    normal: Floats
    lift: float
    """Off the surface that it may lie on, over the size of the scene."""
    keys: tuple[str, int]


class Seen(NamedTuple):
    """For each variant of the balance, and each spot."""

    incident: Floats
    """[band, variant, spot]"""
    gas_share: Floats
    """1 where a gas touches the spot, and else 0."""
    gas_k: Floats


@dataclass(eq=False)
class PointTracer:
    tracer: LineTracer
    pool: ThreadPoolExecutor
    rays_each: float
    leaving: Floats
    """[variant, band, node], where variant n + 1 leaves out replicate n."""
    kelvin: Floats
    """[variant, zone]"""
    spots: int = 0
    rays: int = 0

    def look(self, spots: Sequence[Spot]) -> Seen:
        numbers = range(self.spots, self.spots + len(spots))
        *seen, rays = zip(*self.pool.map(self._look, numbers, spots), strict=True)
        self.spots, self.rays = numbers.stop, self.rays + sum(rays)
        return Seen(*(np.stack(each, axis=-1) for each in seen))

    def _look(self, number: int, spot: Spot) -> tuple[Floats, Floats, Floats, int]:
        tracer, size = self.tracer, self.tracer.packed.size
        u, v, normal = shapes.frame_round(spot.normal).T * size
        corner = spot.position + spot.lift * normal - _SPECK * (u + v) / 2
        speck = shapes.rectangle(corner, _SPECK * u, _SPECK * v)
        beam = tracer.beam((speck,), lines.Launch(0, 0, 1.0, True), self.rays_each, number)
        # Each replicate has a row of the tally, so that one call to the tracer serves them all.
        beams = [
            beam._replace(launch=beam.launch._replace(row=row), keys=beam.keys[row:])
            for row in range(REPLICATES)
        ]
        by_room = []
        for room in tracer.rooms:
            tally = tracer.new_tally(REPLICATES)
            tracer.follow(room, beams, 0, tally)
            self._check(spot, tally)
            total = tally.exchange.sum(axis=0)
            shares = np.vstack([total, total - tally.exchange])[: len(self.leaving)]
            by_room.append(ratio(shares, shares.sum(axis=1, keepdims=True)))
        incident = np.einsum("bvn,vbn->bv", np.array(by_room)[tracer.band_rooms], self.leaving)
        touch = tally.contact.mean(axis=0)
        gas_k = ratio(self.kelvin[:, tracer.enclosure.gas_zones] @ touch, touch.sum())
        rays = len(tracer.rooms) * REPLICATES * beam.packets * PACKET
        return incident, np.full_like(gas_k, touch.sum()), gas_k, rays

    def _check(self, spot: Spot, tally: lines.Tally) -> None:
        enclosure, lost = self.tracer.enclosure, tally.sums.sum(axis=0) / REPLICATES
        if lost[lines.ESCAPED] + lost[lines.BEHIND] <= _MOST_LOST:
            return
        sees = "out of the enclosure"
        if lost[lines.BEHIND] > lost[lines.ESCAPED]:
            hidden = enclosure.part_of(int(tally.sums[:, lines.BEHIND].argmax()))
            sees = f"at the back of {hidden.name!r}"
        cause = f"the point at {place_text(spot.position)} looks {sees}"
        raise enclosure.error(spot.keys, cause, "Move it into the open, or turn it round.")
