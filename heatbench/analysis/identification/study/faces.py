"""The boundary conditions of a study: heat losses, and loads from numbers, tables or the log."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from heatbench.analysis.identification.study.unknowns import (
    Find,
    check_single,
    take_unknowns,
    with_unknowns,
)
from heatbench.core import InputError, Kind, find_unit, is_keyword, parse_quantity, split_quantity
from heatbench.files import (
    Duration,
    Forms,
    KeyedError,
    Keys,
    Model,
    NamedPath,
    Positive,
    Pressure,
    Schema,
    Share,
    Takes,
)
from heatbench.runs import Role
from heatbench.thermal import STANDARD_PRESSURE, Face, NaturalConvection, losses, parse_pairs

Load: TypeAlias = float | str | tuple[tuple[float, float], ...]
"""A load over time: a constant, the name of a column, or [time, value] pairs."""

Position: TypeAlias = str | float | tuple[str | float, ...]
"""One or two face coordinates, or a point in space, as the file writes them."""

_STARTS = {"absorptivity": 0.7, "emissivity": 0.7, "convection": 10.0}


def _load_forms(f: Forms, kind: Kind) -> Schema:
    return f.either(f.text(), f.pairs(f.quantity(Kind.TIME), f.quantity(kind)))


def _parse_load(given: object, kind: Kind) -> Load:
    if isinstance(given, list | tuple):
        return parse_pairs(given, Kind.TIME, partial(parse_quantity, kind=kind), may_jump=True)
    if isinstance(given, str) and given.strip() and not _is_quantity(given, kind):
        return given.strip()
    return parse_quantity(given, kind)


def _is_quantity(text: str, kind: Kind) -> bool:
    """Tells a quantity such as `20 kW`, of any kind, from a column name such as 1A or 3 top."""
    try:
        unit = split_quantity(text)[1]
    except InputError:
        return text.strip()[0].isdigit() and "," in text
    if not unit or find_unit(unit, kind) or "/" in unit:
        return True
    return " " in text.strip() and (find_unit(unit) is not None or unit[0].isdigit())


@Takes(partial(_load_forms, kind=Kind.TEMPERATURE))
def _parse_temperatures(given: object) -> Load:
    return _parse_load(given, Kind.TEMPERATURE)


TemperatureLoad = Annotated[Load, PlainValidator(_parse_temperatures)]


@Takes(partial(_load_forms, kind=Kind.PRESSURE))
def _parse_pressures(given: object) -> Load:
    load = 0.0 if is_keyword(given, "vacuum") else _parse_load(given, Kind.PRESSURE)
    pairs = load if isinstance(load, tuple) else [] if isinstance(load, str) else [(0.0, load)]
    if any(pressure < 0 for _, pressure in pairs):
        raise InputError("a pressure cannot be negative", mend="Give the absolute pressure.")
    return load


PressureLoad = Annotated[Load, PlainValidator(_parse_pressures)]


class Gauge(Model):
    """A heat flux gauge on the heated face."""

    at: Position
    """A length on a plate, an angle on a ring, or [a, b] or [x, y, z] on a shell."""
    lag: Duration = 0.0
    """The first-order time constant of the gauge."""

    @model_validator(mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.any_quantity(), f.list_of(f.any_quantity())))
    def _position_alone(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Gauge) else {"at": given}


class Gauges(Model):
    """The heat flux gauges, by the names of their columns in the log."""

    gauges: Annotated[dict[str, Gauge], Field(min_length=1)]


class FindFlux(Model):
    """Marks the incident flux as an unknown of the fit."""

    find: Literal["history"] = "history"
    """The flux against time is the unknown."""
    every: Annotated[Duration, Positive] | None = None
    """The time between the values that are found."""
    at: tuple[Position, ...] | None = None
    """The positions along the face at which it is found. The default is those of the sensors."""


@Takes(partial(_load_forms, kind=Kind.FRACTION))
def _parse_factors(given: object) -> Load:
    return _parse_load(given, Kind.FRACTION)


FactorLoad = Annotated[Load, PlainValidator(_parse_factors)]


class MappedFlux(Model):
    """A flux whose shape over the face is fixed, and whose level changes in time."""

    map: NamedPath
    """A table with the columns x, y and flux, and z on a curved body. A plate needs no y."""
    scale: FactorLoad = 1.0
    """The factor on the map: a number, a column's name, or [time, factor] pairs."""


class ZoneFlux(Model):
    """The flux that a bench's flux matrix gives for the power of its zones."""

    matrix: NamedPath
    """A bench file or a run file."""
    powers: dict[str, FactorLoad] | None = None
    """Each zone's power: a share, a column's name or pairs. The default is its column in a run."""

    def power_of(self, zone: str) -> Load:
        """Returns the power of a zone. A zone that `powers` leaves out is off."""
        return Role.POWER.of(zone) if self.powers is None else self.powers.get(zone, 0.0)


IncidentFlux: TypeAlias = Load | Gauges | FindFlux | MappedFlux | ZoneFlux


def _flux_forms(f: Forms) -> Schema:
    gauges = f.by_name(f.of(Gauge)) | {"minProperties": 1}
    found = f.of(FindFlux) | {"required": ["find"]}
    return f.either(
        _load_forms(f, Kind.FLUX),
        f.list_of(f.text()),
        gauges,
        found,
        f.of(MappedFlux),
        f.of(ZoneFlux),
    )


@Takes(_flux_forms)
def _parse_flux(given: object, info: ValidationInfo) -> IncidentFlux:
    if is_keyword(given, "find"):
        return FindFlux()
    if isinstance(given, dict) and "find" in given:
        return FindFlux.model_validate(given)
    if isinstance(given, dict):
        if _names_a_file(given.get("map")):
            return MappedFlux.model_validate(given, context=info.context)
        if _names_a_file(given.get("matrix")):
            return ZoneFlux.model_validate(given, context=info.context)
        return Gauges.model_validate({"gauges": given})
    return _parse_load(given, Kind.FLUX)


def _names_a_file(given: object) -> bool:
    """Tells a file from the position of a gauge that has the same name as the key."""
    return isinstance(given, str) and re.search(r"\.[A-Za-z]\w*$", given) is not None


class NaturalFlow(losses.NaturalFlow):
    """Natural convection from a face to the surrounding gas."""

    gas: Literal["air", "nitrogen"] = "air"
    """The gas around the specimen."""
    pressure: Annotated[Pressure, Positive] | None = None
    """The pressure of the gas. The default is the `pressure` of the study."""


class StudyFace(losses.FaceLosses):
    """The boundary condition of one face. A face without keys is insulated."""

    natural_convection: NaturalFlow | None = None
    """Instead of `convection`: a coefficient that depends on the surface temperature."""
    ambient: TemperatureLoad = 20.0
    """A temperature, a column's name, or [time, temperature] pairs."""
    temperature: TemperatureLoad | None = None
    """A prescribed face temperature, written like `ambient`. The face then takes no other key."""
    unknowns: dict[str, Find] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    @Takes(partial(with_unknowns, keys=_STARTS))
    def _take_unknowns(cls, given: Any) -> Any:
        return take_unknowns(given, _STARTS)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in self.unknowns:
            check_single(self.unknowns, key, getattr(self, key))
        others = sorted(self.model_fields_set - {"temperature", "unknowns"})
        if self.temperature is not None and others:
            cause = f"a face with a prescribed temperature takes no {others[0]!r}"
            raise KeyedError((others[0],), cause, "Remove one of the two.")
        return self

    @property
    def follows_pressure(self) -> bool:
        """Whether the face has natural convection at the pressure of the study."""
        return bool(self.natural_convection and self.natural_convection.pressure is None)

    @property
    def solver_face(self) -> Face:
        """The face for the solver. Its temperatures are placeholders, which the loads replace."""
        if self.temperature is not None:
            return Face(temperature=0.0)
        if flow := self.natural_convection:
            pressure = flow.pressure or STANDARD_PRESSURE
            natural = NaturalConvection(flow.gas, flow.length, flow.orientation, pressure)
            return Face(self.emissivity, natural)
        return Face(self.emissivity, self.convection)


class FrontFace(StudyFace):
    """The heated face: its incident flux and its heat losses."""

    incident_flux: Annotated[IncidentFlux, PlainValidator(_parse_flux)] | None = None
    """A flux, a column's name, [time, flux] pairs, gauges, a `map`, a `matrix`, or `find`."""
    absorptivity: Annotated[Share, Positive] | None = None
    """The share of the incident flux that is absorbed."""
    flux_shape: NamedPath | None = None
    """A bench file, whose flux matrix gives the flux between the gauges."""

    @model_validator(mode="after")
    def _check_flux(self) -> Self:
        if self.incident_flux is not None and self.absorptivity is None:
            mend = "Add it. Write 1 if the flux is the absorbed flux."
            raise InputError("a face with an incident flux needs its 'absorptivity'", mend=mend)
        if self.incident_flux is None and self.absorptivity is not None:
            raise InputError("the key 'incident_flux' is missing", mend="Add it.")
        if self.finds_flux and "absorptivity" in self.unknowns:
            cause = "the flux and the absorptivity cannot both be found, only their product"
            raise KeyedError(("absorptivity",), cause, "Give one of them.")
        if self.flux_shape and not isinstance(self.incident_flux, Gauges):
            raise KeyedError(("flux_shape",), "'flux_shape' needs a flux from gauges")
        return self

    @property
    def finds_flux(self) -> bool:
        """Whether the incident flux is an unknown."""
        return isinstance(self.incident_flux, FindFlux)

    @property
    def files(self) -> list[Path]:
        """The files that give the shape of the flux."""
        named = [getattr(self.incident_flux, key, None) for key in ("map", "matrix")]
        return list(filter(None, [self.flux_shape, *named]))

    @property
    def places(self) -> dict[Keys, Position]:
        """The positions of the gauges or of the unknown flux, by their keys in `incident_flux`."""
        flux = self.incident_flux
        if isinstance(flux, Gauges):
            return {(name,): gauge.at for name, gauge in flux.gauges.items()}
        if isinstance(flux, FindFlux):
            return {("at", index): at for index, at in enumerate(flux.at or ())}
        return {}
