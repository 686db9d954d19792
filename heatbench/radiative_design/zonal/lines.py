"""Direct factors from the tracer's rays, with no diffuse reflection and no scattering. Compiled.

Rays that leave every wall diffusely cross the room evenly in place and direction. So each first
flight also carries what the gas along it emits its way, and measures the gas's volume.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heatbench.core import Floats
from heatbench.core.compiling import inner, threaded_entry
from heatbench.radiative_design.kernel import (
    ONE,
    SOURCES,
    TWO,
    ZERO,
    Singles,
    arrive,
    emit,
    fill_random,
    find_hits,
    mixed,
)
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.kernel import vectors as v
from heatbench.radiative_design.zonal.gas_paths import (
    NO_GAS,
    Triple,
    cut_flight,
    most_cuts,
    zone_at,
)

MOST_BOUNCES = 10_000
NO_NODE = -1
"""The back of a surface with one side."""
BY_CELL = -1
STOPS, MIRRORS, PASSES = range(3)
LAUNCHED, OPEN, ESCAPED, BEHIND, BEHIND_RAYS = range(5)
"""The columns of the sums. OPEN is a gas's volume. BEHIND counts for the surface that is hit."""
SUM_COLUMNS = 5
_MOST_TRAPPED = t.PACKET // 32
_SPENT = 1e-9
_BESIDE = 2e-5
"""How far from a wall the gas that touches it is looked for."""
_GRAZING = np.float32(1e-4)


class Room(NamedTuple):
    cell_nodes: t.Integers
    """[cell, front or back]"""
    optics: Floats
    """[node, STOPS MIRRORS PASSES]. A gas STOPS by its extinction, in the packed scene's units."""
    regions: Floats
    first_gas: int


class Launch(NamedTuple):
    row: int
    """Of the tally, or BY_CELL."""
    side: int
    weight: float
    """The area that a ray stands for."""
    is_point: bool


class Tally(NamedTuple):
    exchange: Floats
    """[row, node]"""
    contact: Floats
    """[row, gas zone]"""
    sums: Floats
    """[node, column]"""
    strays: Floats
    """The start and the direction of some rays that escape."""


class Loads(NamedTuple):
    """What each ray of a packet carries: first its wall's light, then that of each gas zone."""

    rows: t.Integers
    amounts: Floats
    counts: t.Integers
    cuts: Floats


def new_loads(regions: Floats) -> Loads:
    size = (t.PACKET, most_cuts(regions))
    counts = np.zeros(t.PACKET, np.int32)
    return Loads(np.zeros(size, np.int32), np.zeros(size), counts, np.zeros(size[1]))


@inner
def _doubles(rays: Singles, at: int) -> Triple:
    x, y, z = v.get(rays, at)
    return np.float64(x), np.float64(y), np.float64(z)


@inner
def _meet(world: t.World, rays: Singles, i: int) -> tuple[int, int, t.Vector, t.Vector]:
    """The cell that a ray hits, the side, the normal on that side, and the point."""
    way, hit = v.get(rays, t.DX + i), int(rays[t.HIT + i])
    point = v.moved(v.get(rays, t.X + i), way, rays[t.DISTANCE + i])
    cell, normal, point = arrive(world, hit, point)
    facing = ONE if v.dot(way, normal) < ZERO else -ONE
    front = world.shapes[hit, t.FRONT] if hit < len(world.shapes) else ONE
    return cell, int(facing != front), v.scaled(normal, facing), point


@inner
def _sees_a_back(world: t.World, room: Room, rays: Singles, i: int) -> bool:
    if rays[t.HIT + i] < ZERO:
        return False
    cell, side, _, _ = _meet(world, rays, i)
    return room.cell_nodes[cell, side] == NO_NODE  # type: ignore[no-any-return]


@inner
def _load(
    world: t.World, room: Room, launch: Launch, rays: Singles, count: int, loads: Loads
) -> None:
    """Turns the rays round if they are to leave a back, and gives each its wall's light."""
    for i in range(count):
        row, start, normal = launch.row, v.get(rays, t.X + i), v.get(rays, t.NX + i)
        if row == BY_CELL:
            row = room.cell_nodes[arrive(world, int(rays[t.LEFT + i]), start)[0], launch.side]
        if launch.side:
            v.put(rays, t.X + i, v.moved(start, normal, -TWO * rays[t.SPARE + i]))
            v.put(rays, t.NX + i, v.scaled(normal, -ONE))
            v.put(rays, t.DX + i, v.scaled(v.get(rays, t.DX + i), -ONE))
        loads.rows[i, 0], loads.amounts[i, 0], loads.counts[i] = row, launch.weight, 1


@inner
def _unload_covered(
    world: t.World, room: Room, rays: Singles, count: int, probe: t.Scratch, loads: Loads
) -> None:
    """A place under a body that stands on the wall sees that body's back along the wall."""
    is_suspect = False
    for i in range(count):
        is_suspect |= _sees_a_back(world, room, rays, i)
    for quarter in range(4 if is_suspect else 0):
        turn = np.float32((quarter + 0.37) / 4)
        for i in range(count):
            v.put(probe.rays, t.X + i, v.get(rays, t.X + i))
            v.put(probe.rays, t.DX + i, v.diffuse_direction(v.get(rays, t.NX + i), turn, _GRAZING))
            probe.rays[t.LEFT + i] = rays[t.LEFT + i]
        find_hits(world, probe, count)
        for i in range(count):
            if _sees_a_back(world, room, probe.rays, i):
                loads.counts[i] = 0


@inner
def _count_starts(room: Room, rays: Singles, count: int, loads: Loads, tally: Tally) -> None:
    for i in range(count):
        row, weight = loads.rows[i, 0], loads.amounts[i, 0]
        tally.sums[row, LAUNCHED] += weight
        if loads.counts[i]:
            tally.sums[row, OPEN] += weight
            gas = zone_at(room.regions, _doubles(rays, t.X + i), _doubles(rays, t.NX + i), _BESIDE)
            if gas != NO_GAS:
                tally.contact[row, gas - room.first_gas] += weight


@inner
def _cross_gas(room: Room, rays: Singles, i: int, glow: float, loads: Loads, tally: Tally) -> None:
    """`glow` is the ray's weight on a flight that picks up the gas's own light, and else 0."""
    start, way, lane = _doubles(rays, t.X + i), _doubles(rays, t.DX + i), int(rays[t.LANE + i])
    cuts, length = loads.cuts, np.float64(rays[t.DISTANCE + i])
    for cut in range(1, cut_flight(room.regions, start, way, length, cuts)):
        zone = zone_at(room.regions, start, way, (cuts[cut - 1] + cuts[cut]) / 2)
        if zone == NO_GAS:
            continue
        stretch, carried = cuts[cut] - cuts[cut - 1], loads.counts[lane]
        tally.sums[zone, OPEN] += glow * stretch / 4
        depth = room.optics[zone, STOPS] * stretch
        if depth == 0:
            continue
        stopped = -np.expm1(-depth)
        for k in range(carried):
            tally.exchange[loads.rows[lane, k], zone] += loads.amounts[lane, k] * stopped
            loads.amounts[lane, k] *= 1 - stopped
        if glow:
            tally.exchange[zone, zone] += glow * (depth - stopped)
            loads.rows[lane, carried], loads.amounts[lane, carried] = zone, glow * stopped
            loads.counts[lane] += 1


@inner
def _fly(
    world: t.World,
    room: Room,
    rays: Singles,
    count: int,
    glow: float,
    least: float,
    loads: Loads,
    tally: Tally,
) -> int:
    """Tallies each flight, and moves the rays that go on to the front. Gives their number."""
    kept = 0
    for i in range(count):
        lane, hit = int(rays[t.LANE + i]), rays[t.HIT + i]
        if not loads.counts[lane]:
            continue
        if hit < ZERO:
            tally.sums[loads.rows[lane, 0], ESCAPED] += loads.amounts[lane, 0]
            for axis in range(6):
                tally.strays[lane, axis] = rays[t.X + axis * (t.Y - t.X) + i]
            continue
        cell, side, normal, point = _meet(world, rays, i)
        node = room.cell_nodes[cell, side]
        if node == NO_NODE:
            tally.sums[room.cell_nodes[cell, 0], BEHIND] += loads.amounts[lane, 0]
            tally.sums[room.cell_nodes[cell, 0], BEHIND_RAYS] += 1
            continue
        if len(room.regions):
            _cross_gas(room, rays, i, glow, loads, tally)
        carried = 0.0
        for k in range(loads.counts[lane]):
            amount = loads.amounts[lane, k]
            tally.exchange[loads.rows[lane, k], node] += amount * room.optics[node, STOPS]
            carried += amount
        past_mirroring = rays[t.CHOICE + i] - room.optics[node, MIRRORS]
        if past_mirroring >= room.optics[node, PASSES] or carried < least:
            continue
        way = v.get(rays, t.DX + i)
        lift = world.shapes[int(hit), t.OWN_LIFT] if hit < len(world.shapes) else t.LIFT
        if past_mirroring < 0:
            way = v.unit(v.moved(way, normal, -TWO * v.dot(way, normal)))
        v.put(rays, t.X + kept, v.moved(point, normal, lift if past_mirroring < 0 else -lift))
        v.put(rays, t.DX + kept, way)
        rays[t.LEFT + kept], rays[t.LANE + kept] = hit, lane
        kept += 1
    return kept


def _compile(sources_digest: str) -> Callable[..., bool]:
    @threaded_entry
    def follow_lines(
        world: t.World,
        room: Room,
        emitter: t.Emitter,
        launch: Launch,
        scratch: t.Scratch,
        probe: t.Scratch,
        loads: Loads,
        sobol: t.Words,
        key: Any,
        first_packet: int,
        last_packet: int,
        tally: Tally,
    ) -> bool:
        """Adds to `tally`. False if the light is trapped between mirrors."""
        _ = sources_digest
        rays = scratch.rays
        for packet in range(first_packet, last_packet):
            count = int(np.intp(t.PACKET))
            emit(emitter, rays, count, sobol, packet, key)
            _load(world, room, launch, rays, count, loads)
            for bounce in range(MOST_BOUNCES):
                find_hits(world, scratch, count)
                is_from_a_wall = bounce == 0 and not launch.is_point
                if is_from_a_wall:
                    _unload_covered(world, room, rays, count, probe, loads)
                if bounce == 0:
                    _count_starts(room, rays, count, loads, tally)
                fill_random(rays, t.CHOICE, count, mixed(mixed(key, 8 + packet), bounce))
                glow = launch.weight if is_from_a_wall else 0.0
                count = _fly(world, room, rays, count, glow, _SPENT * launch.weight, loads, tally)
                if count == 0:
                    break
            if count > _MOST_TRAPPED:
                return False
        return True

    return follow_lines


_OWN = (Path(__file__).with_name(name).read_bytes() for name in ("gas_paths.py", "gas_file.py"))
follow_lines = _compile(hashlib.sha256(SOURCES + b"".join(_OWN)).hexdigest())
