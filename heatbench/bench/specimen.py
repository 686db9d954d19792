"""The specimen and its surroundings in the bench file: what the twin is built from."""

import math
from collections.abc import Collection, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.bench.channels import Position
from heatbench.core import Floats, InputError, Kind, is_keyword
from heatbench.files import (
    Flux,
    KeyedError,
    Model,
    Positive,
    Pressure,
    Share,
    Takes,
    Temperature,
    in_units,
    inline_or_file,
    pinned_on,
)
from heatbench.thermal import STANDARD_PRESSURE, Body, Face, FaceLosses, NaturalConvection

_FilmCoefficient = Annotated[float, in_units(Kind.FILM_COEFFICIENT), Field(ge=0)]


class Losses(FaceLosses):
    """How a face gives off heat. With nothing given it is insulated."""

    ambient: Temperature = 20.0
    """The temperature of the surroundings."""
    convection_with: dict[str, _FilmCoefficient] = Field(default_factory=dict)
    """The film coefficient while an auxiliary, such as a purge, is on. The largest applies."""


class HeatedFace(Losses):
    absorptivity: Annotated[Share, Positive]
    """The share of the lamps' light that is absorbed."""
    emissivity: Share


class BackFace(Losses):
    zones: tuple[str, ...] = ()
    """Those whose lamps light this face, and not the front."""
    absorptivity: Annotated[Share, Positive] | None = None
    """For the light of those lamps."""

    @model_validator(mode="after")
    def _check_lit(self) -> Self:
        if self.zones and self.absorptivity is None:
            raise KeyedError(("zones",), "a face that lamps light needs its 'absorptivity'")
        if self.absorptivity and not self.zones:
            cause = "no lamps light this face"
            raise KeyedError(("absorptivity",), cause, "Name their zones in 'zones'.")
        return self


class FluxMatrix(Model):
    """The flux that each zone alone, at full power, casts on its face. Linear between points."""

    at: tuple[Position, ...] = ()
    """Rising positions along the face: lengths on a plate, angles on a ring."""
    zones: dict[str, tuple[Annotated[Flux, Field(ge=0)], ...]]
    """For each zone, a flux at each position, or one that is uniform."""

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


_Factor = Annotated[float, in_units(Kind.FRACTION), Field(gt=0, le=10)]


class Calibration(Model):
    """Factors on the twin, which `learn` fits to a run."""

    gains: dict[str, _Factor] = Field(default_factory=dict)
    """On each zone's flux."""
    front_losses: _Factor = 1.0
    """On what the heated face gives off."""
    back_losses: _Factor = 1.0
    """On what the back gives off."""


class Specimen(Model):
    body: Body
    """Its shape and layers."""
    initial_temperature: Temperature = 20.0
    """At the start of a simulation."""
    atmosphere: Literal["air", "nitrogen", "vacuum"] = "air"
    """In vacuum there is no convection."""
    pressure: Annotated[Pressure, Positive] = STANDARD_PRESSURE
    """Of the gas, for natural convection."""
    front: HeatedFace
    """The heated face."""
    back: BackFace = BackFace()
    """The face opposite, or `insulated`."""
    flux_matrix: FluxMatrix
    """Each zone's incident flux at full power, or a file that holds it."""
    calibration: Calibration = Calibration()
    """Factors on the twin, which `learn` fits."""

    @field_validator("back", mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.words("insulated")))
    def _insulated(cls, given: Any) -> Any:
        if isinstance(given, Losses):
            return dict(given)
        return {} if is_keyword(given, "insulated") else given

    @field_validator("flux_matrix", mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.file()))
    def _from_file(cls, given: object, info: ValidationInfo) -> object:
        return inline_or_file(given, info, FluxMatrix)

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        with pinned_on("flux_matrix", "at"):
            if np.any(np.diff(self._matrix_positions()) <= 0):
                raise InputError("the positions must rise")
        return self

    def _matrix_positions(self) -> Floats:
        return np.array(self.body.read_positions(self.flux_matrix.at))

    def x_of(self, at: Position | None) -> float:
        """The distance along the heated face of a position that the bench file gives."""
        return self.body.x_at(at)

    def incident_flux(self, zone: str, x: Floats) -> Floats:
        """What `zone` alone, at full power, casts at each x."""
        return self._flux_of([zone], x)

    def _flux_of(self, zones: Sequence[str], x: Floats) -> Floats:
        points, gains = self._matrix_positions(), self.calibration.gains
        rows = (np.multiply(self.flux_matrix.zones[zone], gains.get(zone, 1.0)) for zone in zones)
        row = sum(rows, np.zeros(1))
        if len(row) == 1:
            return np.full(len(x), row[0])
        if self.body.position_kind is not Kind.ANGLE:
            return np.interp(x, points, row)
        radius = self.body.radius or 0.0
        is_closed = math.isclose(self.body.extent, 2 * math.pi * radius)
        return np.interp(x / radius, points, row, period=2 * math.pi if is_closed else None)

    def lights_back(self, zone: str) -> bool:
        return zone in self.back.zones

    def absorptivity_for(self, zone: str) -> float:
        """Of the face that this zone lights."""
        return (self.lights_back(zone) and self.back.absorptivity) or self.front.absorptivity

    def full_flux(self, zones: Sequence[str], x: Floats) -> Floats:
        """What all lamps together cast at each x, on the face of the zone that goes with that x."""
        on_back = np.array([self.lights_back(zone) for zone in zones])
        total = np.zeros(len(x))
        for is_back in np.unique(on_back):
            lit = [zone for zone in self.flux_matrix.zones if self.lights_back(zone) == is_back]
            total += self._flux_of(lit, x) * (on_back == is_back)
        return total

    def crossing_time(self, zone: str, depth: float | None) -> float:
        """About how long heat takes from the face that this zone lights to a depth."""
        from_front = self.body.diffusion_time_to(depth or 0.0)
        if not self.lights_back(zone):
            return from_front
        return (math.sqrt(self.body.diffusion_time) - math.sqrt(from_front)) ** 2

    def face(self, losses: Losses, scale: float = 1.0, switched_on: Collection[str] = ()) -> Face:
        """The solver's boundary for a face, with its losses multiplied by `scale`.

        `switched_on` names the auxiliaries that are on.
        """
        convection: float | NaturalConvection = losses.convection * scale
        if forced := [film for name, film in losses.convection_with.items() if name in switched_on]:
            convection = max(forced) * scale
        elif self.atmosphere == "vacuum":
            convection = 0.0
        elif flow := losses.natural_convection:
            convection = NaturalConvection(
                self.atmosphere, flow.length, flow.orientation, self.pressure, scale
            )
        return Face(
            emissivity=min(losses.emissivity * scale, 1.0),
            convection=convection,
            ambient=losses.ambient,
        )
