"""The model of the specimen and its surroundings in the bench file, which defines the twin."""

import math
from collections.abc import Collection, Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.bench.channels import Channel, Position
from heatbench.bench.flux_matrix import FluxMatrix
from heatbench.core import Floats, Kind, format_quantity, is_keyword
from heatbench.files import (
    KeyedError,
    Length,
    Model,
    Positive,
    Pressure,
    Share,
    Takes,
    Temperature,
    below,
    in_units,
    inline_or_file,
)
from heatbench.thermal import (
    ROUNDING,
    STANDARD_PRESSURE,
    Body,
    Face,
    FaceLosses,
    Layer,
    NaturalConvection,
    Side,
)

HOT_START_S = 300.0
"""A specimen that starts hot is taken to have reacted at that temperature for this time."""

_HIGHEST_VACUUM_PA = 1000.0
_LEAST_ABSORPTIVITY = 0.01
_FilmCoefficient = Annotated[float, in_units(Kind.FILM_COEFFICIENT), Field(ge=0)]


class Losses(FaceLosses):
    """The heat losses of a face. Without any key, the face is insulated."""

    ambient: Temperature = 20.0
    """The temperature of the surroundings."""
    convection_with: dict[str, _FilmCoefficient] = Field(default_factory=dict)
    """The film coefficient while an auxiliary, such as a purge, is on. The largest applies."""

    @property
    def has_losses(self) -> bool:
        """Whether the face loses heat with all auxiliaries off."""
        return bool(self.emissivity or self.convection or self.natural_convection)


class HeatedFace(Losses):
    """The front face, which the lamps heat."""

    absorptivity: Annotated[Share, Positive]
    """The share of the lamps' light that is absorbed."""
    emissivity: Share


class BackFace(Losses):
    """The back face, which may have lamps of its own."""

    zones: tuple[str, ...] = ()
    """The zones whose lamps heat this face instead of the front."""
    absorptivity: Annotated[Share, Positive] | None = None
    """The share of those lamps' light that is absorbed."""

    @model_validator(mode="after")
    def _check_lit(self) -> Self:
        if self.zones and self.absorptivity is None:
            raise KeyedError(("zones",), "a face that lamps heat needs its 'absorptivity'")
        if self.absorptivity and not self.zones:
            cause = "no lamps heat this face"
            raise KeyedError(("absorptivity",), cause, "Name their zones in 'zones'.")
        return self


_FaceT = TypeVar("_FaceT", HeatedFace, BackFace)


def _charred(face: _FaceT, layer: Layer) -> _FaceT:
    """Returns the face with the optical properties of the char of the layer that forms it."""
    if layer.charring is None:
        return face
    optics = layer.charring.char.model_dump(include={"emissivity", "absorptivity"})
    changes = {key: it for key, it in optics.items() if it is not None and getattr(face, key)}
    if "absorptivity" in changes:
        changes["absorptivity"] = max(changes["absorptivity"], _LEAST_ABSORPTIVITY)
    return face.model_copy(update=changes)


_Factor = Annotated[float, in_units(Kind.FRACTION), Field(gt=0, le=10)]


class Calibration(Model):
    """Correction factors for the twin, which `learn` fits to a run."""

    gains: dict[str, _Factor] = Field(default_factory=dict)
    """The factor on each zone's flux."""
    front_losses: _Factor = 1.0
    """The factor on the heat losses of the front face."""
    back_losses: _Factor = 1.0
    """The factor on the heat losses of the back face and of the edges."""


class Specimen(Model):
    """The specimen, its surroundings, and the flux that the lamps put on it."""

    body: Body
    """The specimen's shape and layers."""
    initial_temperature: Temperature = 20.0
    """The specimen's temperature at the start of a simulation."""
    char_depth: Annotated[Length, Field(ge=0)] = 0.0
    """The depth to which an earlier run has charred the specimen."""
    atmosphere: Literal["air", "nitrogen", "vacuum"] = "air"
    """The gas around the specimen. In vacuum there is no convection."""
    pressure: Annotated[Pressure, Positive] = STANDARD_PRESSURE
    """The gas pressure, which affects natural convection and the conductivity of porous layers."""
    front: HeatedFace
    """The heated face."""
    back: BackFace = BackFace()
    """The opposite face, or `insulated`."""
    edges: Losses = Losses()
    """The rim of a shell or the free ends of a plate or ring, or `insulated`."""
    flux_matrix: FluxMatrix
    """Each zone's incident flux at full power, or a file that holds it."""
    calibration: Calibration = Calibration()
    """Correction factors for the twin, which `learn` fits to a run."""

    @field_validator("back", "edges", mode="before")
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

    @field_validator("flux_matrix")
    @classmethod
    def _for_body(cls, matrix: FluxMatrix, info: ValidationInfo) -> FluxMatrix:
        return matrix.for_body(info.data["body"]) if "body" in info.data else matrix

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        with below("flux_matrix"):
            self.flux_matrix.check_positions(self.body)
        return self

    @model_validator(mode="after")
    def _check_edges(self) -> Self:
        if (self.edges.has_losses or self.edges.convection_with) and not self.edge_sides:
            raise KeyedError(("edges",), f"this {self.body.shape} has no free edge", "Remove it.")
        return self

    @property
    def edge_sides(self) -> tuple[Side, ...]:
        """The solver's faces that `edges` describes. A plane of symmetry is not one of them."""
        body = self.body
        if body.is_shell:
            return ("edges",) if len(body.surface.rim) else ()
        if not body.extent or body.periodic:
            return ()
        if not body.mirrored:
            return "left", "right"
        return () if math.isclose(body.span or 0.0, math.pi, rel_tol=ROUNDING) else ("right",)

    @model_validator(mode="after")
    def _check_material_state(self) -> Self:
        if self.char_depth and not self.body.chars:
            raise KeyedError(("char_depth",), "no layer of the body has 'charring'", "Remove it.")
        if self.char_depth > self.body.thickness * (1 + ROUNDING):
            thickness = format_quantity(self.body.thickness, Kind.LENGTH)
            raise KeyedError(("char_depth",), f"the specimen is {thickness} thick")
        is_ignored = self.pressure not in (self.pore_pressure, STANDARD_PRESSURE)
        if is_ignored and self.body.depends_on_pressure:
            cause = f"a vacuum has a pressure of at most {_HIGHEST_VACUUM_PA:g} Pa"
            raise KeyedError(("pressure",), cause, "Remove it, or name the gas in 'atmosphere'.")
        return self

    @property
    def pore_pressure(self) -> float:
        """The pressure in Pa that sets the conductivity. In vacuum it is 0 unless one is stated."""
        is_unstated = self.atmosphere == "vacuum" and self.pressure > _HIGHEST_VACUUM_PA
        return 0.0 if is_unstated else self.pressure

    @property
    def body_at_pressure(self) -> Body:
        """The body, with every conductivity fixed at the bench's pressure."""
        body = self.body
        return body.at_pressure(self.pore_pressure) if body.depends_on_pressure else body

    def is_charred_at(self, temperature: float) -> bool:
        """Returns whether the uppermost charring layer is mostly char after a start at °C."""
        for layer, top in zip(self.body.layers, self.body.layer_edges, strict=False):
            if layer.charring:
                progress = layer.charring.progress_after(np.array(temperature), HOT_START_S)
                degree = np.average(progress, weights=layer.density_losses)
                return bool(degree > 0.5 or self.char_depth > top)
        return False

    def as_inert(self, charred: bool) -> Self:
        """Returns a specimen that does not react: all virgin material, or all char."""
        if not self.body.chars:
            return self
        layers = self.body.layers
        inert = tuple(layer.as_inert(charred) for layer in layers)
        changes = {"body": self.body.model_copy(update={"layers": inert}), "char_depth": 0.0}
        if charred:
            changes["front"] = _charred(self.front, layers[0])
            changes["back"] = _charred(self.back, layers[-1])
        return self.model_copy(update=changes)

    def x_of(self, at: Position | None) -> float | Floats:
        """Returns the distance along the heated face in m, or on a shell the point (x, y, z)."""
        return self.body.position_at(at)

    def depth_of(self, channel: Channel) -> float:
        """Returns a channel's depth in m: its `depth`, or else that of its point in space."""
        return self.body.depth_at(channel.at) if channel.depth is None else channel.depth

    def incident_flux(self, zone: str, x: Floats) -> Floats:
        """Returns the flux from one zone at full power, in W/m², at each x in m."""
        return self._flux_of([zone], x)

    def _flux_of(self, zones: Sequence[str], x: Floats) -> Floats:
        gains = self.calibration.gains
        rows = (np.multiply(self.flux_matrix.zones[zone], gains.get(zone, 1.0)) for zone in zones)
        return self.flux_matrix.interpolate(sum(rows, np.zeros(1)), self.body, x)

    def lights_back(self, zone: str) -> bool:
        """Returns whether this zone's lamps heat the back face."""
        return zone in self.back.zones

    def absorptivity_for(self, zone: str) -> float:
        """Returns the absorptivity of the face that this zone heats."""
        return (self.lights_back(zone) and self.back.absorptivity) or self.front.absorptivity

    def full_flux(self, zones: Sequence[str], x: Floats) -> Floats:
        """Returns the flux from all lamps, in W/m², at each x on the face of its zone."""
        on_back = np.array([self.lights_back(zone) for zone in zones])
        total = np.zeros(len(x))
        for is_back in np.unique(on_back):
            lit = [zone for zone in self.flux_matrix.zones if self.lights_back(zone) == is_back]
            total += self._flux_of(lit, x) * (on_back == is_back)
        return total

    def crossing_time(self, zone: str, depth: float | None) -> float:
        """Returns the diffusion time, in s, from this zone's face to a depth in m."""
        body = self.body_at_pressure
        from_front = body.diffusion_time_to(depth or 0.0)
        if not self.lights_back(zone):
            return from_front
        return (math.sqrt(body.diffusion_time) - math.sqrt(from_front)) ** 2

    def face(self, losses: Losses, scale: float = 1.0, switched_on: Collection[str] = ()) -> Face:
        """Returns the solver's boundary condition for a face, with its losses times `scale`.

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
            absorptivity=losses.absorptivity if isinstance(losses, HeatedFace | BackFace) else None,
            emissivity_factor=min(scale, 1 / losses.emissivity) if losses.emissivity else 1.0,
        )
