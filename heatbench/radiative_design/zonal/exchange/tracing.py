"""Traces an enclosure's direct exchange in independent replicates, and checks it for leaks."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.radiative_design.kernel import sobol_table
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.scene import Mesh, Shape, Source
from heatbench.radiative_design.tracing import PackedScene, Sampling
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.exchange import transport
from heatbench.radiative_design.zonal.exchange.leaks import check_closed
from heatbench.thermal import STEFAN_BOLTZMANN

REPLICATES = 16
_PACKETS_BETWEEN_REPORTS = 1 << 13
_MIN_RAYS_A_CELL = 4
"""The minimum number of rays from each cell in each replicate."""


class RayBundle(NamedTuple):
    """The rays from one side of a surface, or from one point, with a key for each replicate."""

    emitter: t.Emitter
    launch: transport.Launch
    packets: int
    keys: t.Words


class FactorTracer:
    """Holds an enclosure's kernel tables, and traces bundles of rays through it."""

    def __init__(self, enclosure: Enclosure, seed: int) -> None:
        surfaces = [part.surface for part in enclosure.surfaces]
        self.enclosure, self.packed = enclosure, PackedScene(surfaces)
        self._seed, self._sobol = seed, sobol_table()
        cell_nodes = np.full((self.packed.cell_count, 2), transport.NO_NODE, np.int32)
        for part in enclosure.surfaces:
            for side, nodes in enumerate(part.sides):
                cell_nodes[self.packed.cells[part.name], side] = nodes
        optics = enclosure.optics
        tables = np.stack([optics.extinction, optics.specular, optics.transmission], axis=-1)
        tables[:, enclosure.gas_zones] *= self.packed.size
        distinct, band_media = np.unique(tables.round(14), axis=0, return_inverse=True)
        self.band_media: list[int] = band_media.ravel().tolist()
        """Each band's index into `media`. Bands with equal extinction share one trace."""
        regions, first_gas = self._regions(), enclosure.gas_zones.start
        self.media = [
            transport.Medium(cell_nodes, it.copy(), regions, first_gas) for it in distinct
        ]

    def _regions(self) -> Floats:
        rows = []
        for gas in self.enclosure.gases:
            form, origin, axes, hollow = gas.region
            frame = *self.packed.scaled(origin), *np.linalg.inv(axes / self.packed.size).ravel()
            rows.append([*frame, form, *gas.entry.cells, gas.zones[0], hollow])
        return np.array(rows, dtype=float).reshape(-1, 18)

    def bundle(
        self, geometry: tuple[Shape, ...] | Mesh, launch: transport.Launch, rays: float, number: int
    ) -> RayBundle:
        """Returns a bundle. `launch.weight` is for all its rays, and `number` selects its seed."""
        # The special sampling of tubes does not store the normal, which is needed here.
        emitter = self.packed.emitter(Source(geometry, np.ones(1)))._replace(is_tube_row=False)
        packets = max(round(rays / (REPLICATES * t.PACKET)), 1)
        seeds = np.random.SeedSequence([self._seed, launch.is_point, number])
        keys = seeds.generate_state(REPLICATES, np.uint64)
        launch = launch._replace(weight=launch.weight / (packets * t.PACKET))
        return RayBundle(emitter, launch, packets, keys)  # type: ignore[arg-type]

    def new_tally(self, rows: int) -> transport.Tally:
        """Returns an empty tally with this number of rows."""
        nodes, gas = self.enclosure.node_count, self.enclosure.gas_zones
        sums, escapes = np.zeros((max(rows, nodes), transport.SUM_COLUMNS)), np.zeros((t.PACKET, 6))
        contact = np.zeros((rows, gas.stop - gas.start))
        return transport.Tally(np.zeros((rows, nodes)), contact, sums, escapes)

    def follow(
        self,
        medium: transport.Medium,
        bundles: Sequence[RayBundle],
        replicate: int,
        tally: transport.Tally,
        shares: tuple[float, float] = (0.0, 1.0),
    ) -> None:
        """Traces the packets between these two shares of each bundle into the tally."""
        scratch = t.new_scratch(), t.new_scratch(), transport.new_payloads(medium.regions)
        for bundle in bundles:
            first, last = (math.ceil(share * bundle.packets) for share in shares)
            source = self.packed.world, medium, bundle.emitter, bundle.launch
            numbers = self._sobol, bundle.keys[replicate], first, last
            if not transport.trace_exchange(*source, *scratch, *numbers, tally):
                cause = f"light is trapped for {transport.MAX_BOUNCES:,} reflections"
                mend = "Give the mirrors some absorptivity, or a 'specular' share under 1."
                raise self.enclosure.error(("surfaces",), cause, mend)


class MeanTallies(NamedTuple):
    """The mean tallies of some replicates."""

    exchanges: Iterator[Floats]
    """For each of the tracer's media, [from node, to node]."""
    contact: Floats
    sums: Floats


@dataclass(frozen=True, eq=False)
class TracedFactors:
    """The raw tallies of every replicate, before smoothing."""

    tracer: FactorTracer
    exchanges: t.Singles
    """[medium, replicate, from node, to node]"""
    contact: t.Singles
    sums: Floats
    ray_density: Floats
    """Each node's rays per m². A gas has the mean of the surfaces."""
    rays: int
    leak: float
    """The largest share of a surface's rays that escaped."""

    def counts(self) -> Iterator[MeanTallies]:
        """Yields the mean of all replicates, and then each mean that leaves one out."""
        tallies: list[Floats | t.Singles] = [self.contact, self.sums, *self.exchanges]
        totals = [each.sum(axis=0, dtype=float) for each in tallies]
        for left_out in (None, *range(REPLICATES)):
            means = map(partial(_mean, left_out), tallies, totals)
            contact, sums = next(means), next(means)
            yield MeanTallies(means, contact, sums)


def _mean(left_out: int | None, tally: Floats | t.Singles, total: Floats) -> Floats:
    if left_out is None:
        return total / REPLICATES
    return np.asarray(np.maximum(total - tally[left_out], 0) / (REPLICATES - 1))


def _ray_shares(enclosure: Enclosure) -> Floats:
    """Returns each node's share of the rays: a third each by area, by zone and by known power."""
    areas = enclosure.node_areas
    emissive = areas * enclosure.optics.absorption.mean(axis=0)
    powers = STEFAN_BOLTZMANN * emissive * np.nan_to_num(enclosure.held_k)[enclosure.node_zone] ** 4
    for part in enclosure.surfaces:
        entry, nodes = part.entry, np.concatenate(part.sides)
        heat_w = (entry.heat or 0.0) + (entry.heat_flux or 0.0) * part.areas.sum()
        if heat_w > 0 and emissive[nodes].any():
            powers[nodes] += heat_w * emissive[nodes] / emissive[nodes].sum()
        powers[part.zones] += (entry.emits or 0.0) * part.areas / part.areas.sum()
    # Rays from a perfect mirror are needed only for the gas and for its incident flux.
    weights = np.where(enclosure.optics.extinction.any(axis=0) | bool(enclosure.gases), 1, 0.05)
    measures = weights * areas, weights * np.sign(areas), powers
    shares = [each / each.sum() for each in measures if each.any()]
    return np.asarray(np.mean(shares, axis=0))


def _surface_bundles(tracer: FactorTracer, rays: int) -> tuple[list[RayBundle], Floats]:
    """Returns a bundle for each side of each surface, and each node's ray density."""
    enclosure = tracer.enclosure
    areas, shares, bundles = enclosure.node_areas, _ray_shares(enclosure), list[RayBundle]()
    density = np.zeros(enclosure.node_count)
    for part in enclosure.surfaces:
        area = float(part.areas.sum())
        least = _MIN_RAYS_A_CELL * REPLICATES * area / part.areas.min()
        for side, nodes in enumerate(part.sides):
            row = int(nodes[0]) if len(nodes) == 1 else transport.BY_CELL
            launch = transport.Launch(row, side, area, is_point=False)
            count = max(shares[nodes].sum() * rays, least)
            bundles.append(tracer.bundle(part.surface.geometry, launch, count, len(bundles)))
            density[nodes] = 1 / bundles[-1].launch.weight
    density[enclosure.gas_zones] = areas.sum() / (areas[areas > 0] / density[areas > 0]).sum()
    return bundles, density


def trace_factors(
    tracer: FactorTracer, rays: int, sampling: Sampling, pool: ThreadPoolExecutor
) -> TracedFactors:
    """Traces about `rays` rays from the surfaces in each medium. A leak raises `InputError`."""
    enclosure, nodes = tracer.enclosure, tracer.enclosure.node_count
    bundles, density = _surface_bundles(tracer, rays)
    packets = REPLICATES * sum(bundle.packets for bundle in bundles)
    exchanges = np.zeros((len(tracer.media), REPLICATES, nodes, nodes), np.float32)
    gas_count = enclosure.zone_count - enclosure.gas_zones.start
    contact = np.zeros((REPLICATES, nodes, gas_count), np.float32)
    sums = np.zeros((len(tracer.media), REPLICATES, nodes, transport.SUM_COLUMNS))

    def trace(medium: int, shares: tuple[float, float], replicate: int) -> Floats:
        tally = tracer.new_tally(nodes)
        tracer.follow(tracer.media[medium], bundles, replicate, tally, shares)
        exchanges[medium, replicate] += tally.exchange
        sums[medium, replicate] += tally.sums
        if medium == 0:  # the first segment of a ray is the same in every medium
            contact[replicate] += tally.contact
        return tally.escapes

    steps, leak = math.ceil(packets / _PACKETS_BETWEEN_REPORTS), 0.0
    for step in range(steps):
        leak = 0.0
        for medium in range(len(tracer.media)):
            job = partial(trace, medium, (step / steps, (step + 1) / steps))
            escapes = np.vstack(list(pool.map(job, range(REPLICATES))))
            lost = check_closed(enclosure, tracer.packed, sums[medium].sum(axis=0), escapes)
            leak = max(leak, lost)
            sampling.progress("Tracing factors", (step + (medium + 1) / len(tracer.media)) / steps)
    sums[0, :, enclosure.gas_zones, transport.OPEN] *= tracer.packed.size
    total = packets * t.PACKET * len(tracer.media)
    return TracedFactors(tracer, exchanges, contact, sums[0], density, total, leak)
