"""Positions on a shell, as files write them: two face coordinates, or a point in space."""

import math
from functools import lru_cache

import numpy as np

from heatbench.core import Floats, InputError, Kind, format_quantity, parse_quantity
from heatbench.files import within_a_turn
from heatbench.thermal.shell.shapes import Coordinate, Patch, Shape

_ROUNDING = 1e-9
_ON_THE_BODY = 0.0025
"""A point may miss a shell by this share of its size, because of rounding and flat facets."""


@lru_cache(maxsize=65536)
def locate(
    shape: Shape, name: str, thickness: float, written: tuple[str | float, ...]
) -> tuple[Floats, float]:
    """Returns the point on the heated face and the depth below it, in m. `name` is for errors."""
    if len(written) == 2 and isinstance(shape, Patch):
        values = [_value_of(*pair, name) for pair in zip(written, shape.coordinates, strict=True)]
        return shape.place(*np.array(values))[0], 0.0
    if len(written) != 3:
        pair = ", ".join(each.name for each in shape.coordinates)
        forms = f"[{pair}], or a point [x, y, z]" if pair else "a point [x, y, z]"
        raise InputError(f"a position on a {name} is {forms}")
    point = np.array([parse_quantity(each, Kind.LENGTH) for each in written])
    foot, normal = shape.nearest(point)
    depth = min(max(float((foot - point) @ normal), 0.0), thickness)
    miss = float(np.linalg.norm(foot - depth * normal - point))
    if miss > _ON_THE_BODY * _size_of(shape):
        given, nearest = (
            ", ".join(format_quantity(round(value, 7), Kind.LENGTH) for value in each)
            for each in (point, foot)
        )
        raise InputError(
            f"the point [{given}] is {format_quantity(miss, Kind.LENGTH)} outside the {name}",
            mend=f"The nearest point of the heated face is [{nearest}].",
        )
    return foot, depth


def _value_of(written: str | float, coordinate: Coordinate, name: str) -> float:
    kind, end = coordinate.kind, coordinate.end
    value = within_a_turn(written) if kind is Kind.ANGLE else parse_quantity(written, kind)
    if end > math.pi and coordinate.name == "angle" and value < -_ROUNDING:
        value += math.tau
    if not -_ROUNDING <= value / end <= 1 + _ROUNDING:
        given, last = (format_quantity(each, kind) for each in (value, end))
        raise InputError(
            f"{given} is outside the {name}, whose {coordinate.name} spans 0 to {last}"
        )
    return min(max(value, 0.0), end)


@lru_cache(maxsize=16)
def _size_of(shape: Shape) -> float:
    cells = (4, 8) if shape.coordinates else (0,)
    return shape.mesh(cells, np.array(shape.fibre)).size
