"""Traces an enclosure's direct factors, in independent replicates, and finds its leaks."""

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
from heatbench.radiative_design.layout import Source
from heatbench.radiative_design.meshes import Mesh
from heatbench.radiative_design.packing import Packed
from heatbench.radiative_design.shapes import Shape
from heatbench.radiative_design.tracer import Sampling, extent_of
from heatbench.radiative_design.zonal import lines
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.leaks import check_closed
from heatbench.thermal import STEFAN_BOLTZMANN

REPLICATES = 16
_PACKETS_BETWEEN_REPORTS = 1 << 13
_LEAST_RAYS_A_CELL = 4
"""In each replicate."""


class Beam(NamedTuple):
    """The rays of one side of a surface, or of one point, in each replicate."""

    emitter: t.Emitter
    launch: lines.Launch
    packets: int
    keys: t.Words


class LineTracer:
    def __init__(self, enclosure: Enclosure, seed: int) -> None:
        surfaces = [part.surface for part in enclosure.surfaces]
        self.enclosure, self.packed = enclosure, Packed(surfaces, extent_of(surfaces))
        self._seed, self._sobol = seed, sobol_table()
        cell_nodes = np.full((self.packed.cell_count, 2), lines.NO_NODE, np.int32)
        for part in enclosure.surfaces:
            for side, nodes in enumerate(part.sides):
                cell_nodes[self.packed.cells[part.name], side] = nodes
        optics = enclosure.optics
        tables = np.stack([optics.stops, optics.mirrors, optics.passes], axis=-1)
        tables[:, enclosure.gas_zones] *= self.packed.size
        distinct, band_rooms = np.unique(tables.round(14), axis=0, return_inverse=True)
        self.band_rooms: list[int] = band_rooms.ravel().tolist()
        """Bands that differ only in what is absorbed and what is diffused share one trace."""
        regions, first_gas = self._regions(), enclosure.gas_zones.start
        self.rooms = [lines.Room(cell_nodes, it.copy(), regions, first_gas) for it in distinct]

    def _regions(self) -> Floats:
        rows = []
        for gas in self.enclosure.gases:
            form, origin, axes, hollow = gas.region
            frame = *self.packed.scaled(origin), *np.linalg.inv(axes / self.packed.size).ravel()
            rows.append([*frame, form, *gas.entry.cells, gas.zones[0], hollow])
        return np.array(rows, dtype=float).reshape(-1, 18)

    def beam(
        self, geometry: tuple[Shape, ...] | Mesh, launch: lines.Launch, rays: float, number: int
    ) -> Beam:
        """`launch.weight` is that of all the rays together, and `number` tells beams apart."""
        # A tube's own way of emitting leaves no normal behind.
        emitter = self.packed.emitter(Source(geometry, np.ones(1)))._replace(is_tube_row=False)
        packets = max(round(rays / (REPLICATES * t.PACKET)), 1)
        seeds = np.random.SeedSequence([self._seed, launch.is_point, number])
        keys = seeds.generate_state(REPLICATES, np.uint64)
        launch = launch._replace(weight=launch.weight / (packets * t.PACKET))
        return Beam(emitter, launch, packets, keys)  # type: ignore[arg-type]

    def new_tally(self, rows: int) -> lines.Tally:
        nodes, gas = self.enclosure.node_count, self.enclosure.gas_zones
        sums, strays = np.zeros((max(rows, nodes), lines.SUM_COLUMNS)), np.zeros((t.PACKET, 6))
        contact = np.zeros((rows, gas.stop - gas.start))
        return lines.Tally(np.zeros((rows, nodes)), contact, sums, strays)

    def follow(
        self,
        room: lines.Room,
        beams: Sequence[Beam],
        replicate: int,
        tally: lines.Tally,
        shares: tuple[float, float] = (0.0, 1.0),
    ) -> None:
        """Adds the packets between these shares of each beam to the tally."""
        scratch = t.new_scratch(), t.new_scratch(), lines.new_loads(room.regions)
        for beam in beams:
            first, last = (math.ceil(share * beam.packets) for share in shares)
            source = self.packed.world, room, beam.emitter, beam.launch
            numbers = self._sobol, beam.keys[replicate], first, last
            if not lines.follow_lines(*source, *scratch, *numbers, tally):
                cause = (
                    f"light is trapped: it still goes on after {lines.MOST_BOUNCES:,} mirrorings"
                )
                mend = "Give the mirrors some absorptivity, or a 'specular' share under 1."
                raise self.enclosure.error(("surfaces",), cause, mend)


class Counts(NamedTuple):
    """The mean tallies of some replicates."""

    exchanges: Iterator[Floats]
    """For each of the tracer's rooms, [from node, to node]."""
    contact: Floats
    sums: Floats


@dataclass(frozen=True, eq=False)
class Survey:
    tracer: LineTracer
    exchanges: t.Singles
    """[room, replicate, from node, to node]"""
    contact: t.Singles
    sums: Floats
    ray_density: Floats
    """Of each node, by area. A gas has the mean of the walls."""
    rays: int
    leak: float
    """The greatest share of a surface's rays that was lost."""

    def counts(self) -> Iterator[Counts]:
        """Of all replicates, and then of all but each one in turn."""
        tallies: list[Floats | t.Singles] = [self.contact, self.sums, *self.exchanges]
        totals = [each.sum(axis=0, dtype=float) for each in tallies]
        for left_out in (None, *range(REPLICATES)):
            means = map(partial(_mean, left_out), tallies, totals)
            contact, sums = next(means), next(means)
            yield Counts(means, contact, sums)


def _mean(left_out: int | None, tally: Floats | t.Singles, total: Floats) -> Floats:
    if left_out is None:
        return total / REPLICATES
    return np.asarray(np.maximum(total - tally[left_out], 0) / (REPLICATES - 1))


def _ray_shares(enclosure: Enclosure) -> Floats:
    """Of each node: a third each by area, by zone, and by the power that it is known to emit."""
    areas = enclosure.node_areas
    emissive = areas * enclosure.optics.absorbs.mean(axis=0)
    powers = STEFAN_BOLTZMANN * emissive * np.nan_to_num(enclosure.held_k)[enclosure.node_zone] ** 4
    for part in enclosure.surfaces:
        entry, nodes = part.entry, np.concatenate(part.sides)
        heat_w = (entry.heat or 0.0) + (entry.heat_flux or 0.0) * part.areas.sum()
        if heat_w > 0 and emissive[nodes].any():
            powers[nodes] += heat_w * emissive[nodes] / emissive[nodes].sum()
        powers[part.zones] += (entry.emits or 0.0) * part.areas / part.areas.sum()
    # A perfect mirror's own rays serve only the gas, and to tell what falls on it.
    worth = np.where(enclosure.optics.stops.any(axis=0) | bool(enclosure.gases), 1, 0.05)
    measures = worth * areas, worth * np.sign(areas), powers
    shares = [each / each.sum() for each in measures if each.any()]
    return np.asarray(np.mean(shares, axis=0))


def _wall_beams(tracer: LineTracer, rays: int) -> tuple[list[Beam], Floats]:
    """And the density of each node's rays."""
    enclosure = tracer.enclosure
    areas, shares, beams = enclosure.node_areas, _ray_shares(enclosure), list[Beam]()
    density = np.zeros(enclosure.node_count)
    for part in enclosure.surfaces:
        area = float(part.areas.sum())
        least = _LEAST_RAYS_A_CELL * REPLICATES * area / part.areas.min()
        for side, nodes in enumerate(part.sides):
            row = int(nodes[0]) if len(nodes) == 1 else lines.BY_CELL
            launch, count = (
                lines.Launch(row, side, area, False),
                max(shares[nodes].sum() * rays, least),
            )
            beams.append(tracer.beam(part.surface.geometry, launch, count, len(beams)))
            density[nodes] = 1 / beams[-1].launch.weight
    density[enclosure.gas_zones] = areas.sum() / (areas[areas > 0] / density[areas > 0]).sum()
    return beams, density


def survey(tracer: LineTracer, rays: int, sampling: Sampling, pool: ThreadPoolExecutor) -> Survey:
    enclosure, nodes = tracer.enclosure, tracer.enclosure.node_count
    beams, density = _wall_beams(tracer, rays)
    packets = REPLICATES * sum(beam.packets for beam in beams)
    exchanges = np.zeros((len(tracer.rooms), REPLICATES, nodes, nodes), np.float32)
    gas_count = enclosure.zone_count - enclosure.gas_zones.start
    contact = np.zeros((REPLICATES, nodes, gas_count), np.float32)
    sums = np.zeros((len(tracer.rooms), REPLICATES, nodes, lines.SUM_COLUMNS))

    def trace(room: int, shares: tuple[float, float], replicate: int) -> Floats:
        tally = tracer.new_tally(nodes)
        tracer.follow(tracer.rooms[room], beams, replicate, tally, shares)
        exchanges[room, replicate] += tally.exchange
        sums[room, replicate] += tally.sums
        if room == 0:  # first flights are the same in every room
            contact[replicate] += tally.contact
        return tally.strays

    steps, leak = math.ceil(packets / _PACKETS_BETWEEN_REPORTS), 0.0
    for step in range(steps):
        leak = 0.0
        for room in range(len(tracer.rooms)):
            job = partial(trace, room, (step / steps, (step + 1) / steps))
            strays = np.vstack(list(pool.map(job, range(REPLICATES))))
            lost = check_closed(enclosure, tracer.packed, sums[room].sum(axis=0), strays)
            leak = max(leak, lost)
            sampling.progress("Tracing factors", (step + (room + 1) / len(tracer.rooms)) / steps)
    sums[0, :, enclosure.gas_zones, lines.OPEN] *= tracer.packed.size
    total = packets * t.PACKET * len(tracer.rooms)
    return Survey(tracer, exchanges, contact, sums[0], density, total, leak)
