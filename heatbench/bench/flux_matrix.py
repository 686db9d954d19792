"""The flux matrix of the bench file, and its interpolation over the heated face."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self, cast

import numpy as np
from pydantic import Field, field_validator, model_validator

from heatbench.bench.channels import Position
from heatbench.core import Floats, InputError, Kind
from heatbench.estimation import scattered_weights
from heatbench.files import Flux, KeyedError, Model, Takes, in_units, pinned_on
from heatbench.thermal import Body, Surface
from heatbench.thermal.shell import Shape, locate

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NOTABLE_SPREAD = 0.03
"""A warning is given if a mean across the width loses more than this share of a zone's peak."""


class ZoneFluxes(Model):
    """The incident flux from each zone alone at full power. It is linear between positions."""

    at: tuple[Position, ...] = ()
    """Rising lengths on a plate or angles on a ring. On a shell, each is [a, b] or [x, y, z]."""
    zones: dict[str, tuple[Annotated[Flux, Field(ge=0)], ...]]
    """For each zone, the flux at each position, or one value for a uniform flux."""
    spread: Annotated[float, in_units(Kind.FRACTION), Field(ge=0)] = 0.0
    """For a mean across the width: the most that the flux differs from it, over a zone's peak."""

    @field_validator("zones", mode="before")
    @classmethod
    @Takes(lambda f: f.by_name(f.either(f.of(Flux), f.inner["additionalProperties"])))
    def _one_value_is_uniform(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {z: row if isinstance(row, list | tuple) else [row] for z, row in given.items()}

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        for zone, row in self.zones.items():
            if len(row) not in (1, len(self.at)) or not row:
                cause = f"there are {len(row)} values for the {len(self.at)} positions in 'at'"
                raise KeyedError(("zones", zone), cause)
        return self


class FluxMatrix(ZoneFluxes):
    """The incident flux from each zone alone at full power. It is linear between positions."""

    across_width: ZoneFluxes | None = None
    """The mean across the width, which a slab, a plate or a ring uses in place of the matrix."""

    def for_body(self, body: Body) -> "FluxMatrix":
        """Returns only the part of the matrix that this body uses."""
        if self.across_width is None:
            return self
        used = self if body.is_shell else self.across_width
        return FluxMatrix(at=used.at, zones=used.zones, spread=used.spread)

    def check_positions(self, body: Body) -> None:
        """Raises an error, keyed within this block, if the positions do not suit the body."""
        with pinned_on("at"):
            for index, at in enumerate(self.at):
                if body.is_shell or isinstance(at, tuple):
                    with pinned_on(index):
                        body.position_at(at)
            if not body.is_shell and np.any(np.diff(self._along(body)) <= 0):
                raise InputError("the positions must rise")

    def interpolate(self, row: Floats, body: Body, x: Floats) -> Floats:
        """Returns the values at each x in m, from one value for each position or one for all."""
        if len(row) == 1:
            return np.full(len(x), row[0])
        if body.is_shell:
            known = _Known(body.geometry, body.shape, body.thickness, self.at)
            return np.asarray(_weights(known, body.surface, np.asarray(x, float).tobytes()) @ row)
        if body.position_kind is not Kind.ANGLE:
            return np.interp(x, self._along(body), row)
        radius = body.radius or 0.0
        is_closed = math.isclose(body.extent, 2 * math.pi * radius)
        period = 2 * math.pi if is_closed else None
        return np.interp(x / radius, self._along(body), row, period=period)

    def _along(self, body: Body) -> Floats:
        return np.array(body.read_positions(cast(tuple[str | float, ...], self.at)))


class _Known(NamedTuple):
    """The positions of a flux matrix on a shell, in a form that can be the key of a cache."""

    geometry: Shape
    shape: str
    thickness: float
    at: tuple[Any, ...]


@lru_cache(maxsize=8)
def _points_and_normals(known: _Known) -> tuple[Floats, Floats]:
    points = np.array([locate(*known[:3], at)[0] for at in known.at])
    return points, _normals(known.geometry, points)


def _normals(geometry: Shape, points: Floats) -> Floats:
    return np.array([geometry.nearest(point)[1] for point in points]).reshape(-1, 3)


@lru_cache(maxsize=256)
def _weights(known: _Known, mesh: Surface, wanted: bytes) -> "csr_array":
    """Cached, since every twin and every linear model asks for the same points."""
    points, x = _points_and_normals(known), np.frombuffer(wanted).reshape(-1, 3)
    is_mesh = np.array_equal(x, mesh.points)
    return scattered_weights(
        points[0],
        x,
        normals=mesh.normals if is_mesh else _normals(known.geometry, x),
        areas=mesh.areas if is_mesh else None,
        known_normals=points[1],
    )
