"""Compiled code that splits a ray's straight path at the boundaries of the gas zones."""

import numpy as np

from heatbench.core import Floats
from heatbench.core.compiling import inner
from heatbench.radiative_design.zonal.enclosure import BOX, CYLINDER, FILL

# The columns of a region. COUNTS are its cell counts, and INNER is its inner radius.
ORIGIN, TO_LOCAL, FORM, COUNTS, FIRST_ZONE, INNER = 0, 3, 12, 13, 16, 17
NO_GAS = -1

Triple = tuple[float, float, float]


def max_cuts(regions: Floats) -> int:
    """Returns an upper bound on the number of boundaries along one path, with its two ends."""
    return int(2 * (regions[:, COUNTS:FIRST_ZONE] + 1).sum()) + 2


@inner
def _turned(regions: Floats, region: int, x: float, y: float, z: float) -> Triple:
    at = TO_LOCAL
    return (
        regions[region, at] * x + regions[region, at + 1] * y + regions[region, at + 2] * z,
        regions[region, at + 3] * x + regions[region, at + 4] * y + regions[region, at + 5] * z,
        regions[region, at + 6] * x + regions[region, at + 7] * y + regions[region, at + 8] * z,
    )


@inner
def _local(
    regions: Floats, region: int, start: Triple, direction: Triple, distance: float
) -> Triple:
    x = start[0] + distance * direction[0] - regions[region, ORIGIN]
    y = start[1] + distance * direction[1] - regions[region, ORIGIN + 1]
    z = start[2] + distance * direction[2] - regions[region, ORIGIN + 2]
    return _turned(regions, region, x, y, z)


@inner
def _cell(share: float, count: float) -> float:
    cell = np.floor(share * count)
    return 0.0 if cell < 0 else count - 1 if cell >= count else cell


@inner
def zone_at(regions: Floats, start: Triple, direction: Triple, distance: float) -> int:
    """Returns the gas zone at a distance along a ray, or NO_GAS. Later regions take priority."""
    region = len(regions)
    while region:
        region -= 1
        x, y, z = _local(regions, region, start, direction, distance)
        form, hollow = regions[region, FORM], regions[region, INNER]
        if form == CYLINDER:
            turn = np.arctan2(-y, -x) / (2 * np.pi) if regions[region, COUNTS + 1] > 1 else 0.0
            x, y = (np.sqrt(x * x + y * y) - hollow) / (1 - hollow), turn + 0.5
        elif form > BOX:
            x, y, z = (np.sqrt(x * x + y * y + z * z) - hollow) / (1 - hollow), 0.5, 0.5
        if (form == FILL) | ((abs(x - 0.5) <= 0.5) & (abs(y - 0.5) <= 0.5) & (abs(z - 0.5) <= 0.5)):
            second, third = regions[region, COUNTS + 1], regions[region, COUNTS + 2]
            cell = (_cell(x, regions[region, COUNTS]) * second + _cell(y, second)) * third
            return int(regions[region, FIRST_ZONE] + cell + _cell(z, third))
    return NO_GAS


@inner
def _insert(cuts: Floats, count: int, distance: float) -> int:
    """Inserts a distance in order, if it is between the first and the last. NaN is ignored."""
    if not cuts[0] < distance < cuts[count - 1]:
        return count
    place = count
    while cuts[place - 1] > distance:
        cuts[place] = cuts[place - 1]
        place -= 1
    cuts[place] = distance
    return count + 1


@inner
def split_path(
    regions: Floats, start: Triple, direction: Triple, length: float, cuts: Floats
) -> int:
    """Fills `cuts` with the rising distances of boundaries from 0 to `length`, and counts them."""
    cuts[0], cuts[1] = 0.0, length
    count = int(np.intp(2))  # a bare 2 would have `_insert` compiled once more
    for region in range(len(regions)):
        form, hollow = regions[region, FORM], regions[region, INNER]
        at = _local(regions, region, start, direction, 0.0)
        step = _turned(regions, region, direction[0], direction[1], direction[2])
        for axis in range(0 if form <= BOX else 2 if form == CYLINDER else 3, 3):
            cells, ends = regions[region, COUNTS + axis], int(form != FILL)
            for plane in range(1 - ends, int(cells) + ends):
                count = _insert(cuts, count, (plane / cells - at[axis]) / step[axis])
        if form <= BOX:
            continue
        z, dz = (0.0, 0.0) if form == CYLINDER else (at[2], step[2])
        speed = step[0] * step[0] + step[1] * step[1] + dz * dz
        nearest = -(at[0] * step[0] + at[1] * step[1] + z * dz) / speed
        miss = at[0] * at[0] + at[1] * at[1] + z * z - nearest * nearest * speed
        shells, sectors = regions[region, COUNTS], regions[region, COUNTS + 1]
        for shell in range(int(shells) + 1):
            radius = hollow + (1 - hollow) * shell / shells
            if radius * radius > miss:
                half = np.sqrt((radius * radius - miss) / speed)
                count = _insert(cuts, _insert(cuts, count, nearest - half), nearest + half)
        for sector in range(int(sectors) if sectors > 1 else 0):
            angle = 2 * np.pi * sector / sectors
            sine, cosine = np.sin(angle), np.cos(angle)
            distance = (at[0] * sine - at[1] * cosine) / (step[1] * cosine - step[0] * sine)
            count = _insert(cuts, count, distance)
    return count
