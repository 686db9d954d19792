"""Computes the flux at single points, by reciprocity from rays that start at each point."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats, divide
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.scene import format_point, shapes
from heatbench.radiative_design.zonal.exchange import transport
from heatbench.radiative_design.zonal.exchange.tracing import REPLICATES, FactorTracer

_RECEIVER_WIDTH = 1e-6
"""The width of a point's receiving element, relative to the size of the scene."""
_MAX_LOST = 0.01


class Receiver(NamedTuple):
    """A point at which the flux is computed, with the keys of its entry in the file."""

    position: Floats
    normal: Floats
    offset: float
    """Its distance from the surface that it may lie on, relative to the size of the scene."""
    keys: tuple[str, int]


class ReceivedFlux(NamedTuple):
    """The incident flux in W/m² and the gas temperature, by jackknife sample and receiver."""

    incident: Floats
    """[band, sample, receiver]"""
    gas_share: Floats
    """1 where a gas touches the receiver, and otherwise 0."""
    gas_k: Floats


@dataclass(eq=False)
class PointTracer:
    """Traces rays from receivers, and weighs the radiosity of the nodes that they reach."""

    tracer: FactorTracer
    pool: ThreadPoolExecutor
    rays_each: float
    radiosity: Floats
    """[sample, band, node] in W/m². Sample n + 1 leaves out replicate n."""
    kelvin: Floats
    """[sample, zone]"""
    receivers: int = 0
    rays: int = 0

    def trace(self, receivers: Sequence[Receiver]) -> ReceivedFlux:
        """Returns the flux at the receivers. Each one gets its own random numbers."""
        numbers = range(self.receivers, self.receivers + len(receivers))
        *received, rays = zip(*self.pool.map(self._trace_one, numbers, receivers), strict=True)
        self.receivers, self.rays = numbers.stop, self.rays + sum(rays)
        return ReceivedFlux(*(np.stack(each, axis=-1) for each in received))

    def _trace_one(self, number: int, receiver: Receiver) -> tuple[Floats, Floats, Floats, int]:
        tracer, size = self.tracer, self.tracer.packed.size
        u, v, normal = shapes.frame_around(receiver.normal).T * size
        corner = receiver.position + receiver.offset * normal - _RECEIVER_WIDTH * (u + v) / 2
        element = shapes.rectangle(corner, _RECEIVER_WIDTH * u, _RECEIVER_WIDTH * v)
        launch = transport.Launch(row=0, side=0, weight=1.0, is_point=True)
        bundle = tracer.bundle((element,), launch, self.rays_each, number)
        # Each replicate has a row of the tally, so that one call to the tracer serves them all.
        bundles = [
            bundle._replace(launch=bundle.launch._replace(row=row), keys=bundle.keys[row:])
            for row in range(REPLICATES)
        ]
        by_medium = []
        for medium in tracer.media:
            tally = tracer.new_tally(REPLICATES)
            tracer.follow(medium, bundles, 0, tally)
            self._check(receiver, tally)
            total = tally.exchange.sum(axis=0)
            shares = np.vstack([total, total - tally.exchange])[: len(self.radiosity)]
            by_medium.append(divide(shares, shares.sum(axis=1, keepdims=True)))
        incident = np.einsum("bvn,vbn->bv", np.array(by_medium)[tracer.band_media], self.radiosity)
        contact = tally.contact.mean(axis=0)
        gas_k = divide(self.kelvin[:, tracer.enclosure.gas_zones] @ contact, contact.sum())
        rays = len(tracer.media) * REPLICATES * bundle.packets * t.PACKET
        return incident, np.full_like(gas_k, contact.sum()), gas_k, rays

    def _check(self, receiver: Receiver, tally: transport.Tally) -> None:
        enclosure, lost = self.tracer.enclosure, tally.sums.sum(axis=0) / REPLICATES
        if lost[transport.ESCAPED] + lost[transport.BEHIND] <= _MAX_LOST:
            return
        sees = "out of the enclosure"
        if lost[transport.BEHIND] > lost[transport.ESCAPED]:
            hidden = enclosure.part_of(int(tally.sums[:, transport.BEHIND].argmax()))
            sees = f"at the back of {hidden.name!r}"
        cause = f"the point at {format_point(receiver.position)} looks {sees}"
        raise enclosure.error(receiver.keys, cause, "Move it, or reverse its normal.")
