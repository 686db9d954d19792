"""A study's faces: their losses, and loads that are numbers, tables or columns of the log."""

from functools import partial
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, PlainValidator, model_validator

from heatbench.analysis.identification.study.body import (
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
from heatbench.thermal import STANDARD_PRESSURE, Face, NaturalConvection, losses, parse_pairs

Course: TypeAlias = float | str | tuple[tuple[float, float], ...]
"""A number, a column's name, or [time, value] pairs."""

_STARTS = {"absorptivity": 0.7, "emissivity": 0.7, "convection": 10.0}


def _course_forms(f: Forms, kind: Kind) -> Schema:
    return f.either(f.text(), f.pairs(f.quantity(Kind.TIME), f.quantity(kind)))


def _parse_course(given: object, kind: Kind) -> Course:
    if isinstance(given, list | tuple):
        return parse_pairs(given, Kind.TIME, partial(parse_quantity, kind=kind), may_jump=True)
    if isinstance(given, str) and given.strip() and not _is_quantity(given, kind):
        return given.strip()
    return parse_quantity(given, kind)


def _is_quantity(text: str, kind: Kind) -> bool:
    """A column may be named 1A, 2_top or 3 top. `20 kW` is a quantity, if of the wrong kind."""
    try:
        unit = split_quantity(text)[1]
    except InputError:
        return text.strip()[0].isdigit() and "," in text
    if not unit or find_unit(unit, kind) or "/" in unit:
        return True
    return " " in text.strip() and (find_unit(unit) is not None or unit[0].isdigit())


@Takes(partial(_course_forms, kind=Kind.TEMPERATURE))
def _parse_temperatures(given: object) -> Course:
    return _parse_course(given, Kind.TEMPERATURE)


TemperatureCourse = Annotated[Course, PlainValidator(_parse_temperatures)]


class Gauge(Model):
    at: str | float
    """Along the face: a length on a plate, an angle on a ring."""
    lag: Duration = 0.0
    """Its first-order time constant."""

    @model_validator(mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.any_quantity()))
    def _position_alone(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Gauge) else {"at": given}


class Gauges(Model):
    gauges: Annotated[dict[str, Gauge], Field(min_length=1)]


class FindFlux(Model):
    find: Literal["history"] = "history"
    """The flux against time is the unknown."""
    every: Annotated[Duration, Positive] | None = None
    """The time between its values."""
    at: tuple[str | float, ...] | None = None
    """Where along the face it is found. The default is wherever there is a sensor."""


def _flux_forms(f: Forms) -> Schema:
    gauges = f.by_name(f.of(Gauge)) | {"minProperties": 1}
    found = f.of(FindFlux) | {"required": ["find"]}
    return f.either(_course_forms(f, Kind.FLUX), f.list_of(f.text()), gauges, found)


@Takes(_flux_forms)
def _parse_flux(given: object) -> Course | Gauges | FindFlux:
    if is_keyword(given, "find"):
        return FindFlux()
    if isinstance(given, dict) and "find" in given:
        return FindFlux.model_validate(given)
    if isinstance(given, dict):
        return Gauges.model_validate({"gauges": given})
    return _parse_course(given, Kind.FLUX)


class NaturalFlow(losses.NaturalFlow):
    gas: Literal["air", "nitrogen"] = "air"
    """What is round the specimen."""
    pressure: Annotated[Pressure, Positive] = STANDARD_PRESSURE
    """Of the gas."""


class StudyFace(losses.FaceLosses):
    """With nothing given it is insulated."""

    natural_convection: NaturalFlow | None = None
    """Instead of `convection`: a coefficient that follows the temperature."""
    ambient: TemperatureCourse = 20.0
    """A temperature, a column's name, or [time, temperature] pairs."""
    temperature: TemperatureCourse | None = None
    """What the face is held at, in the forms of `ambient`. It then takes no other key."""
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
            cause = f"a face that follows a temperature takes no {others[0]!r}"
            raise KeyedError((others[0],), cause, "Remove one of the two.")
        return self

    @property
    def solver_face(self) -> Face:
        """Its temperatures are stand-ins, which the courses replace."""
        if self.temperature is not None:
            return Face(temperature=0.0)
        if flow := self.natural_convection:
            natural = NaturalConvection(flow.gas, flow.length, flow.orientation, flow.pressure)
            return Face(self.emissivity, natural)
        return Face(self.emissivity, self.convection)


class FrontFace(StudyFace):
    incident_flux: Annotated[Course | Gauges | FindFlux, PlainValidator(_parse_flux)] | None = None
    """A flux, a column's name, [time, flux] pairs, gauges with their places, or `find`."""
    absorptivity: Annotated[Share, Positive] | None = None
    """The share of the incident flux that is absorbed."""
    flux_shape: NamedPath | None = None
    """A bench file, whose flux matrix gives the flux between the gauges."""

    @model_validator(mode="after")
    def _check_flux(self) -> Self:
        if self.incident_flux is not None and self.absorptivity is None:
            mend = "Add it: 1 if the flux is the absorbed one."
            raise InputError("a face with an incident flux needs its 'absorptivity'", mend=mend)
        if self.incident_flux is None and self.absorptivity is not None:
            raise InputError("the key 'incident_flux' is missing", mend="Add it.")
        if self.finds_flux and "absorptivity" in self.unknowns:
            cause = "the flux and the absorptivity cannot both be found: only their product acts"
            raise KeyedError(("absorptivity",), cause, "Give one of them.")
        if self.flux_shape and not isinstance(self.incident_flux, Gauges):
            raise KeyedError(("flux_shape",), "a shape needs a flux that is given by gauges")
        return self

    @property
    def finds_flux(self) -> bool:
        return isinstance(self.incident_flux, FindFlux)

    @property
    def places(self) -> dict[Keys, str | float]:
        """The positions that the flux names, by their keys below it."""
        flux = self.incident_flux
        if isinstance(flux, Gauges):
            return {(name,): gauge.at for name, gauge in flux.gauges.items()}
        if isinstance(flux, FindFlux):
            return {("at", index): at for index, at in enumerate(flux.at or ())}
        return {}
