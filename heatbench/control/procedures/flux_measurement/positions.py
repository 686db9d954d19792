"""Turns positions on any body into points in space, between which distances can be measured."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from heatbench.bench import Specimen
from heatbench.core import Floats, Kind
from heatbench.thermal import Body, Place

_CELLS_ALONG = 72
_ENOUGH_ALONG, _ENOUGH_ON_A_SHELL = 24, 200


def in_space(body: Body, positions: Floats) -> Floats:
    """Returns the points [point, xyz] in m of the solver's positions."""
    if body.is_shell:
        return positions
    if body.position_kind is Kind.ANGLE:
        radius = body.radius or 0.0
        along, across = radius * np.cos(positions / radius), radius * np.sin(positions / radius)
    else:
        along, across = 0 * positions, positions
    return np.column_stack([along, np.abs(across) if body.mirrored else across, 0 * positions])


def face_of(body: Body) -> tuple[Floats, Floats]:
    """Returns positions that cover the heated face, and the share of the face that each has."""
    if body.is_shell:
        return body.surface.points, body.surface.areas / body.surface.areas.sum()
    count = 4 * _CELLS_ALONG if body.extent else 1
    return (np.arange(count) + 0.5) / count * body.extent, np.full(count, 1 / count)


def matrix_places(specimen: Specimen, needs_detail: bool) -> tuple[Sequence[Place], Floats]:
    """Returns the places of the corrected matrix as a file writes them, and their positions.

    They are those of the old matrix, unless it has too few to hold a corrected shape.
    """
    body, old = specimen.body, specimen.flux_matrix.at
    if body.is_shell:
        if len(old) >= min(_ENOUGH_ON_A_SHELL, len(body.surface.points)) or not needs_detail:
            return old, np.array([body.position_at(at) for at in old]).reshape(-1, 3)
        return body.surface.points.round(7).tolist(), body.surface.points
    is_ring, scale = body.position_kind is Kind.ANGLE, body.radius or 1.0
    positions = np.array(body.read_positions(cast(tuple[str | float, ...], old))) * scale
    if len(old) >= _ENOUGH_ALONG or not needs_detail:
        return old, positions
    if is_ring:
        positions = np.mod(positions, math.tau * scale)
    grid = np.linspace(0, body.extent, _CELLS_ALONG + 1)[: -1 if body.periodic else None]
    kept = positions[(positions >= 0) & (positions < body.extent)]
    per_m, unit = (math.degrees(1 / scale), "deg") if is_ring else (1000.0, "mm")
    numbers = np.unique((np.concatenate([grid, kept]) * per_m).round(4))
    return [f"{number:.10g} {unit}" for number in numbers], numbers / per_m
