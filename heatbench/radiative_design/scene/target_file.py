"""The flux targets of the scene file."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import TypeAdapter, ValidationInfo, field_validator, model_validator

from heatbench.core import Floats, InputError, Kind, parse_quantity
from heatbench.files import (
    Flux,
    Forms,
    KeyedError,
    Model,
    Positive,
    Schema,
    Share,
    Takes,
    Turn,
    within_a_turn,
)
from heatbench.radiative_design.scene.cfd import FluxTable
from heatbench.radiative_design.scene.shapes import FULL_TURN
from heatbench.radiative_design.scene.surface_file import Coordinate, Size

PositiveFlux = Annotated[Flux, Positive]


class EntryLaw(Model):
    """The flux on a re-entry capsule against the angle from its plane of symmetry."""

    windward: PositiveFlux
    """The flux at 0°."""
    leeward: PositiveFlux
    """The flux at 135°."""
    side: PositiveFlux
    """The flux at 90°."""

    def at(self, angle: Floats) -> Floats:
        """Returns the flux in W/m² at each angle ω in rad.

        It is side + (windward − side) cos ω up to 90°, and side + (leeward − side) cos(2ω − 270°)
        beyond.
        """
        angle = _folded(angle)
        windward = (self.windward - self.side) * np.cos(angle)
        leeward = (self.leeward - self.side) * np.cos(2 * angle - 1.5 * np.pi)
        return self.side + np.where(angle <= np.pi / 2, windward, leeward)


def _wanted_forms(f: Forms) -> Schema:
    points = f.pairs(f.quantity(Kind.ANGLE, Kind.LENGTH), f.of(PositiveFlux))
    return f.either(f.of(PositiveFlux), points, f.of(EntryLaw), f.of(FluxTable))


class Target(Model):
    """The wanted flux on one surface, and its tolerance."""

    along: Literal["angle", "x", "y", "z"] = "angle"
    """The coordinate along which the flux varies."""
    flux: Any = None
    """One flux, [position, flux] pairs, a capsule's {windward, leeward, side}, or a {table}."""
    mean: PositiveFlux | None = None
    """The wanted mean over the surface, instead of `flux`."""
    by: Literal["sector", "cell"] | None = None
    """What must be within the tolerance: the mean of each 5° sector, or each cell."""
    measure: Literal["incident", "absorbed"] = "incident"
    """Whether the incident or the absorbed flux is meant."""
    tolerance: Annotated[Share, Positive] = 0.1
    """The allowed relative error of the flux."""
    hot_tolerance: Annotated[Share, Positive] | None = None
    """The allowed relative error in the hottest part of the surface."""
    cell_size: Size | None = None
    """For a mesh: its triangles are halved until no edge is longer than this."""

    @field_validator("flux", mode="before")
    @classmethod
    @Takes(_wanted_forms)
    def _read_flux(cls, given: object, info: ValidationInfo) -> object:
        if isinstance(given, dict) and given.keys() & FluxTable.model_fields.keys():
            return FluxTable.model_validate(given, context=info.context)
        if isinstance(given, dict):
            return EntryLaw.model_validate(given)
        if not isinstance(given, list | tuple):
            return TypeAdapter(PositiveFlux).validate_python(given)
        by_angle = info.data.get("along") == "angle"
        position: Any = Turn if by_angle else Coordinate
        pairs = tuple[tuple[position, PositiveFlux], ...]
        points: tuple[tuple[float, float], ...] = TypeAdapter(pairs).validate_python(given)
        if len(points) < 2 or (np.diff(np.array(points)[:, 0]) <= 0).any():
            raise InputError("two or more points are needed, at rising positions")
        return points

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.flux is None) == (self.mean is None):
            raise InputError("a target needs either 'flux' or 'mean'")
        if self.along != "angle" and (isinstance(self.flux, EntryLaw) or self.by == "sector"):
            raise KeyedError(
                ("along",), "this target can vary only with the angle", "Remove this key."
            )
        return self

    @property
    def table(self) -> FluxTable | None:
        """The CFD table, if the flux comes from one. `Scene.loads` then holds its values."""
        return self.flux if isinstance(self.flux, FluxTable) else None

    @property
    def is_even(self) -> bool:
        """Whether the wanted flux is the same everywhere."""
        return not isinstance(self.flux, EntryLaw | FluxTable | tuple)

    @property
    def peak(self) -> float:
        """The highest wanted flux, in W/m², of a target without a table."""
        if isinstance(self.flux, EntryLaw):
            return max(self.flux.windward, self.flux.leeward, self.flux.side)
        return float(self.mean or self.flux if self.is_even else max(q for _, q in self.flux))

    def position_of(self, points: Floats) -> Floats:
        """Returns the `along` coordinate of points: in m, or in rad from 0 to 2π around z."""
        if self.along == "angle":
            return np.arctan2(points[..., 1], points[..., 0]) % FULL_TURN
        return points[..., "xyz".index(self.along)]

    def read_position(self, given: object) -> float:
        """Parses a position along the target, and returns it in m or rad."""
        if self.along == "angle":
            return within_a_turn(given) % FULL_TURN
        return parse_quantity(given, Kind.LENGTH)

    def wanted_at(self, position: Floats) -> Floats:
        """Returns the wanted flux in W/m² at each position, in m or rad."""
        if isinstance(self.flux, EntryLaw):
            return self.flux.at(position)
        if not isinstance(self.flux, tuple):
            return np.full(position.shape, self.mean or self.flux)
        known, fluxes = np.array(self.flux).T
        if self.along != "angle":
            return np.asarray(np.interp(position, known, fluxes))
        if known[0] >= 0 and known[-1] <= np.pi + 1e-9:  # a half turn is mirrored
            return np.asarray(np.interp(_folded(position), known, fluxes))
        position = known[0] + (position - known[0]) % FULL_TURN
        closed = np.append(known, known[0] + FULL_TURN), np.append(fluxes, fluxes[0])
        return np.asarray(np.interp(position, *closed))


def _folded(angle: Floats) -> Floats:
    return np.abs((angle + np.pi) % FULL_TURN - np.pi)
