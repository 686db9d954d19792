"""Compiled tracing of direct exchange: paths that end at absorption or diffuse scattering.

Rays that leave every wall diffusely cross the enclosure uniformly in position and direction. So the
first segment of each ray also carries the emission of the gas along it, and measures the gas's
volume.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.core.compiling import inner, threaded_entry
from heatbench.radiative_design.kernel import (
    SOURCES,
    emit,
    fill_random,
    find_hits,
    hash_key,
    surface_point,
)
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.kernel import vectors as v
from heatbench.radiative_design.zonal.exchange.gas_paths import (
    NO_GAS,
    Triple,
    max_cuts,
    split_path,
    zone_at,
)

MAX_BOUNCES = 10_000
NO_NODE = -1
"""The node of the back of a one-sided surface."""
BY_CELL = -1
EXTINCTION, SPECULAR, TRANSMISSION = range(3)
LAUNCHED, OPEN, ESCAPED, BEHIND, BEHIND_RAYS = range(5)
"""The columns of the sums. OPEN is a gas's volume. BEHIND counts for the surface that is hit."""
SUM_COLUMNS = 5
_MAX_TRAPPED = t.PACKET // 32
_WEIGHT_CUTOFF = 1e-9
_CONTACT_DISTANCE = 2e-5
"""The distance from a wall at which the gas that touches it is looked up."""
_GRAZING = np.float32(1e-4)


class Medium(NamedTuple):
    """The nodes and optical properties for the bands that share one trace."""

    cell_nodes: t.Integers
    """[cell, front or back]"""
    optics: Floats
    """[node, EXTINCTION SPECULAR TRANSMISSION]. A gas's extinction is per scaled length."""
    regions: Floats
    first_gas: int


class Launch(NamedTuple):
    """The origin and the weight of a bundle of rays."""

    row: int
    """The row of the tally, or BY_CELL for the row of each ray's own cell."""
    side: int
    weight: float
    """The area that one ray represents, in m²."""
    is_point: bool


class Tally(NamedTuple):
    """The sums that the traced rays add to."""

    exchange: Floats
    """[row, node]"""
    contact: Floats
    """[row, gas zone]"""
    sums: Floats
    """[node, column]"""
    escapes: Floats
    """The start and the direction of some rays that escape."""


class Payloads(NamedTuple):
    """The radiation that each ray carries: first its wall's, then that of each gas zone."""

    rows: t.Integers
    amounts: Floats
    counts: t.Integers
    cuts: Floats


def new_payloads(regions: Floats) -> Payloads:
    """Allocates the payloads of one packet of rays."""
    size = (t.PACKET, max_cuts(regions))
    counts = np.zeros(t.PACKET, np.int32)
    return Payloads(np.zeros(size, np.int32), np.zeros(size), counts, np.zeros(size[1]))


@inner
def _doubles(rays: t.Singles, at: int) -> Triple:
    x, y, z = v.get(rays, at)
    return np.float64(x), np.float64(y), np.float64(z)


@inner
def _hit_side(world: t.World, rays: t.Singles, i: int) -> tuple[int, int, t.Vector, t.Vector]:
    """Returns the cell that a ray hits, the side, the normal on that side, and the point."""
    direction, hit = v.get(rays, t.DX + i), int(rays[t.HIT + i])
    point = v.advance(v.get(rays, t.X + i), direction, rays[t.DISTANCE + i])
    cell, normal, point = surface_point(world, hit, point)
    facing = t.ONE if v.dot(direction, normal) < t.ZERO else -t.ONE
    front = world.shapes[hit, t.FRONT] if hit < len(world.shapes) else t.ONE
    return cell, int(facing != front), v.scaled(normal, facing), point


@inner
def _hits_back(world: t.World, medium: Medium, rays: t.Singles, i: int) -> bool:
    if rays[t.HIT + i] < t.ZERO:
        return False
    cell, side, _, _ = _hit_side(world, rays, i)
    return medium.cell_nodes[cell, side] == NO_NODE  # type: ignore[no-any-return]


@inner
def _start_payloads(
    world: t.World, medium: Medium, launch: Launch, rays: t.Singles, count: int, payloads: Payloads
) -> None:
    """Reverses the rays if they leave a back, and gives each its wall's radiation."""
    for i in range(count):
        row, start, normal = launch.row, v.get(rays, t.X + i), v.get(rays, t.NX + i)
        if row == BY_CELL:
            cell = surface_point(world, int(rays[t.LAST_HIT + i]), start)[0]
            row = medium.cell_nodes[cell, launch.side]
        if launch.side:
            v.put(rays, t.X + i, v.advance(start, normal, -t.TWO * rays[t.SPARE + i]))
            v.put(rays, t.NX + i, v.scaled(normal, -t.ONE))
            v.put(rays, t.DX + i, v.scaled(v.get(rays, t.DX + i), -t.ONE))
        payloads.rows[i, 0], payloads.amounts[i, 0], payloads.counts[i] = row, launch.weight, 1


@inner
def _drop_covered(
    world: t.World,
    medium: Medium,
    rays: t.Singles,
    count: int,
    probe: t.Scratch,
    payloads: Payloads,
) -> None:
    """Drops the rays that start under a body. From there, grazing rays hit the body's back."""
    may_be_covered = False
    for i in range(count):
        may_be_covered |= _hits_back(world, medium, rays, i)
    for quarter in range(4 if may_be_covered else 0):
        azimuth = np.float32((quarter + 0.37) / 4)
        for i in range(count):
            v.put(probe.rays, t.X + i, v.get(rays, t.X + i))
            grazing = v.diffuse_direction(v.get(rays, t.NX + i), azimuth, _GRAZING)
            v.put(probe.rays, t.DX + i, grazing)
            probe.rays[t.LAST_HIT + i] = rays[t.LAST_HIT + i]
        find_hits(world, probe, count)
        for i in range(count):
            if _hits_back(world, medium, probe.rays, i):
                payloads.counts[i] = 0


@inner
def _count_starts(
    medium: Medium, rays: t.Singles, count: int, payloads: Payloads, tally: Tally
) -> None:
    for i in range(count):
        row, weight = payloads.rows[i, 0], payloads.amounts[i, 0]
        tally.sums[row, LAUNCHED] += weight
        if payloads.counts[i]:
            tally.sums[row, OPEN] += weight
            start, normal = _doubles(rays, t.X + i), _doubles(rays, t.NX + i)
            gas = zone_at(medium.regions, start, normal, _CONTACT_DISTANCE)
            if gas != NO_GAS:
                tally.contact[row, gas - medium.first_gas] += weight


@inner
def _cross_gas(
    medium: Medium, rays: t.Singles, i: int, gas_weight: float, payloads: Payloads, tally: Tally
) -> None:
    """Attenuates a ray in the gas. `gas_weight` is 0 unless the ray collects gas emission."""
    start, direction = _doubles(rays, t.X + i), _doubles(rays, t.DX + i)
    lane = int(rays[t.LANE + i])
    cuts, length = payloads.cuts, np.float64(rays[t.DISTANCE + i])
    for cut in range(1, split_path(medium.regions, start, direction, length, cuts)):
        zone = zone_at(medium.regions, start, direction, (cuts[cut - 1] + cuts[cut]) / 2)
        if zone == NO_GAS:
            continue
        segment, carried = cuts[cut] - cuts[cut - 1], payloads.counts[lane]
        tally.sums[zone, OPEN] += gas_weight * segment / 4
        depth = medium.optics[zone, EXTINCTION] * segment
        if depth == 0:
            continue
        attenuated = -np.expm1(-depth)
        for k in range(carried):
            tally.exchange[payloads.rows[lane, k], zone] += payloads.amounts[lane, k] * attenuated
            payloads.amounts[lane, k] *= 1 - attenuated
        if gas_weight:
            tally.exchange[zone, zone] += gas_weight * (depth - attenuated)
            payloads.rows[lane, carried] = zone
            payloads.amounts[lane, carried] = gas_weight * attenuated
            payloads.counts[lane] += 1


@inner
def _tally_paths(
    world: t.World,
    medium: Medium,
    rays: t.Singles,
    count: int,
    gas_weight: float,
    min_weight: float,
    payloads: Payloads,
    tally: Tally,
) -> int:
    """Tallies each path, moves the surviving rays to the front, and returns their number."""
    kept = 0
    for i in range(count):
        lane, hit = int(rays[t.LANE + i]), rays[t.HIT + i]
        if not payloads.counts[lane]:
            continue
        if hit < t.ZERO:
            tally.sums[payloads.rows[lane, 0], ESCAPED] += payloads.amounts[lane, 0]
            for axis in range(6):
                tally.escapes[lane, axis] = rays[t.X + axis * (t.Y - t.X) + i]
            continue
        cell, side, normal, point = _hit_side(world, rays, i)
        node = medium.cell_nodes[cell, side]
        if node == NO_NODE:
            tally.sums[medium.cell_nodes[cell, 0], BEHIND] += payloads.amounts[lane, 0]
            tally.sums[medium.cell_nodes[cell, 0], BEHIND_RAYS] += 1
            continue
        if len(medium.regions):
            _cross_gas(medium, rays, i, gas_weight, payloads, tally)
        carried = 0.0
        for k in range(payloads.counts[lane]):
            amount = payloads.amounts[lane, k]
            tally.exchange[payloads.rows[lane, k], node] += amount * medium.optics[node, EXTINCTION]
            carried += amount
        past_mirroring = rays[t.CHOICE + i] - medium.optics[node, SPECULAR]
        if past_mirroring >= medium.optics[node, TRANSMISSION] or carried < min_weight:
            continue
        direction = v.get(rays, t.DX + i)
        offset = world.shapes[int(hit), t.OFFSET] if hit < len(world.shapes) else t.DEFAULT_OFFSET
        if past_mirroring < 0:
            direction = v.unit(v.advance(direction, normal, -t.TWO * v.dot(direction, normal)))
        v.put(rays, t.X + kept, v.advance(point, normal, offset if past_mirroring < 0 else -offset))
        v.put(rays, t.DX + kept, direction)
        rays[t.LAST_HIT + kept], rays[t.LANE + kept] = hit, lane
        kept += 1
    return kept


def _compile(sources_digest: str) -> Callable[..., bool]:
    @threaded_entry
    def trace_exchange(
        world: t.World,
        medium: Medium,
        emitter: t.Emitter,
        launch: Launch,
        scratch: t.Scratch,
        probe: t.Scratch,
        payloads: Payloads,
        sobol: t.Words,
        key: Any,
        first_packet: int,
        last_packet: int,
        tally: Tally,
    ) -> bool:
        """Adds to `tally`. Returns False if the rays are trapped between mirrors."""
        _ = sources_digest
        rays, floor = scratch.rays, _WEIGHT_CUTOFF * launch.weight
        for packet in range(first_packet, last_packet):
            count = int(np.intp(t.PACKET))
            emit(emitter, rays, count, sobol, packet, key)
            _start_payloads(world, medium, launch, rays, count, payloads)
            for bounce in range(MAX_BOUNCES):
                find_hits(world, scratch, count)
                is_from_a_wall = bounce == 0 and not launch.is_point
                if is_from_a_wall:
                    _drop_covered(world, medium, rays, count, probe, payloads)
                if bounce == 0:
                    _count_starts(medium, rays, count, payloads, tally)
                fill_random(rays, t.CHOICE, count, hash_key(hash_key(key, 8 + packet), bounce))
                gas_weight = launch.weight if is_from_a_wall else 0.0
                count = _tally_paths(world, medium, rays, count, gas_weight, floor, payloads, tally)
                if count == 0:
                    break
            if count > _MAX_TRAPPED:
                return False
        return True

    return trace_exchange


_OWN = (
    Path(__file__).with_name("gas_paths.py"),
    Path(__file__).parents[1] / "enclosure/gas_file.py",
)
trace_exchange = _compile(
    hashlib.sha256(SOURCES + b"".join(map(Path.read_bytes, _OWN))).hexdigest()
)
