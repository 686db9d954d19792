"""Wanted loads in the scene file."""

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
from heatbench.radiative_design.shapes import FULL_TURN
from heatbench.radiative_design.surface_file import Coordinate

Wanted = Annotated[Flux, Positive]


class EntryLaw(Model):
    """A capsule's load over the angle from its plane of symmetry: at 0°, 135° and 90°."""

    windward: Wanted
    """At 0°."""
    leeward: Wanted
    """At 135°."""
    side: Wanted
    """At 90°."""

    def at(self, angle: Floats) -> Floats:
        angle = _folded(angle)
        windward = (self.windward - self.side) * np.cos(angle)
        leeward = (self.leeward - self.side) * np.cos(2 * angle - 1.5 * np.pi)
        return self.side + np.where(angle <= np.pi / 2, windward, leeward)


def _wanted_forms(f: Forms) -> Schema:
    points = f.pairs(f.quantity(Kind.ANGLE, Kind.LENGTH), f.of(Wanted))
    return f.either(f.of(Wanted), points, f.of(EntryLaw))


class Target(Model):
    along: Literal["angle", "x", "y", "z"] = "angle"
    """What the positions are."""
    flux: Any = None
    """One flux, [position, flux] pairs, or a capsule's {windward, leeward, side}."""
    mean: Wanted | None = None
    """Instead of `flux`: only the surface's mean is judged."""
    by: Literal["sector", "cell"] | None = None
    """What is judged: the means of 5° sectors, or single cells."""
    measure: Literal["incident", "absorbed"] = "incident"
    """Which flux is meant."""
    tolerance: Annotated[Share, Positive] = 0.1
    """How far the flux may be from the wanted one."""
    hot_tolerance: Annotated[Share, Positive] | None = None
    """The same where it is hottest."""

    @field_validator("flux", mode="before")
    @classmethod
    @Takes(_wanted_forms)
    def _read_flux(cls, given: object, info: ValidationInfo) -> object:
        if isinstance(given, dict):
            return EntryLaw.model_validate(given)
        if not isinstance(given, list | tuple):
            return TypeAdapter(Wanted).validate_python(given)
        by_angle = info.data.get("along") == "angle"
        pairs = (
            tuple[tuple[Turn, Wanted], ...] if by_angle else tuple[tuple[Coordinate, Wanted], ...]
        )
        points: tuple[tuple[float, float], ...] = TypeAdapter(pairs).validate_python(given)
        if len(points) < 2 or (np.diff(np.array(points)[:, 0]) <= 0).any():
            raise InputError("two or more points are needed, at rising positions")
        return points

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.flux is None) == (self.mean is None):
            raise InputError("a target needs either 'flux' or 'mean'")
        if self.along != "angle" and (isinstance(self.flux, EntryLaw) or self.by == "sector"):
            raise KeyedError(("along",), "this target goes by the angle", "Remove this key.")
        return self

    @property
    def is_even(self) -> bool:
        return not isinstance(self.flux, EntryLaw | tuple)

    @property
    def peak(self) -> float:
        if isinstance(self.flux, EntryLaw):
            return max(self.flux.windward, self.flux.leeward, self.flux.side)
        return float(self.mean or self.flux if self.is_even else max(q for _, q in self.flux))

    def position_of(self, points: Floats) -> Floats:
        """Angles are round z from x, within 0 and a full turn."""
        if self.along == "angle":
            return np.arctan2(points[..., 1], points[..., 0]) % FULL_TURN
        return points[..., "xyz".index(self.along)]

    def read_position(self, given: object) -> float:
        if self.along == "angle":
            return within_a_turn(given) % FULL_TURN
        return parse_quantity(given, Kind.LENGTH)

    def wanted_at(self, position: Floats) -> Floats:
        if isinstance(self.flux, EntryLaw):
            return self.flux.at(position)
        if not isinstance(self.flux, tuple):
            return np.full(position.shape, self.mean or self.flux)
        known, fluxes = np.array(self.flux).T
        if self.along != "angle":
            return np.asarray(np.interp(position, known, fluxes))
        if known[0] >= 0 and known[-1] <= np.pi + 1e-9:  # half a turn stands for both halves
            return np.asarray(np.interp(_folded(position), known, fluxes))
        position = known[0] + (position - known[0]) % FULL_TURN
        closed = np.append(known, known[0] + FULL_TURN), np.append(fluxes, fluxes[0])
        return np.asarray(np.interp(position, *closed))


def _folded(angle: Floats) -> Floats:
    return np.abs((angle + np.pi) % FULL_TURN - np.pi)
