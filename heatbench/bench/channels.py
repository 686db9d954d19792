"""A channel in the bench file: its sensor, its limits, and how the twin plays it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.core import InputError, Kind, format_quantity, parse_quantity
from heatbench.files import (
    Duration,
    Forms,
    KeyedError,
    Length,
    Model,
    Number,
    Positive,
    Schema,
    Takes,
)
from heatbench.sensors import SensorSpec

LONGEST_SAMPLE_PERIOD_S = 5.0

Position = str | float
"""A length or an angle as it was written. Which one it must be depends on the specimen."""


def _with_any_unit(f: Forms) -> Schema:
    is_range = any("items" in each for each in f.inner.get("anyOf", []))
    value = f.any_quantity()
    return f.either(f.row(value, value) if is_range else value, f.nothing())


class Expansion(Model):
    """The twin moves a displacement gauge by the specimen's thermal expansion."""

    coefficient: Number
    """Of linear expansion, per kelvin."""
    over: Annotated[Length, Positive]
    """The length that expands."""


class Channel(Model):
    sensor: SensorSpec
    """A name such as Pt100 or switch, or a block with its `type` and calibration."""
    range: tuple[float, float] | None = None
    """Outside it a reading is bad. The default is the sensor's own span."""
    limit: float | None = None
    """A reading above it trips the run."""
    at: Position | None = None
    """Along the face: a length on a plate, an angle on a ring."""
    depth: Annotated[Length, Field(ge=0)] | None = None
    """Below the heated face."""
    meter: Literal["front", "back"] | None = None
    """A flux meter on that face reads what is conducted through it, towards the back."""
    reads: float | None = None
    """What the twin gives for a channel that is not on the specimen."""
    follows: str | None = None
    """An auxiliary: the twin gives `reads` only while that is on, and zero otherwise."""
    expansion: Expansion | None = None
    """For the twin: what moves a displacement gauge."""
    lag: Duration = 0.0
    """The sensor's time constant. Protection relies on it too."""
    sample_period: Annotated[Duration, Positive, Field(le=LONGEST_SAMPLE_PERIOD_S)] | None = None
    """How often its converter delivers a new value, if that is less often than the loop runs."""
    noise: Annotated[float, Field(ge=0)] = 0.0
    """For the twin: a standard deviation, in the reading's unit."""
    resolution: Annotated[float, Field(ge=0)] = 0.0
    """One count of the converter, in the signal's base unit."""

    @field_validator("range", "limit", "reads", "noise", "resolution", mode="before")
    @classmethod
    @Takes(_with_any_unit)
    def _in_the_sensor_s_units(cls, given: Any, info: ValidationInfo) -> Any:
        sensor = info.data.get("sensor")
        if given is None or sensor is None:  # a bad sensor has its own message
            return None if info.field_name in ("range", "limit", "reads") else 0.0
        if info.field_name == "range":
            if not isinstance(given, list | tuple) or len(given) != 2:
                raise InputError("a range is two values, the least and the most")
            return [parse_quantity(end, sensor.kind) for end in given]
        kind = sensor.signal_unit.kind if info.field_name == "resolution" else sensor.kind
        if kind is Kind.TEMPERATURE and info.field_name in ("noise", "resolution"):
            kind = Kind.TEMPERATURE_DIFFERENCE
        return parse_quantity(given, kind)

    @model_validator(mode="after")
    def _check(self) -> Self:
        low, high = self.valid_range
        if low >= high:
            raise KeyedError(("range",), "the range must rise from its first value to its second")
        if self.limit is not None and not low < self.limit <= high:
            cause = f"the limit is outside the channel's range, {self.range_text}"
            raise KeyedError(("limit",), cause)
        if self.expansion is not None and self.kind is not Kind.LENGTH:
            raise KeyedError(("expansion",), "only a displacement gauge sees expansion")
        if self.meter is not None and self.kind is not Kind.FLUX:
            raise KeyedError(("meter",), f"a flux meter measures heat flux, not {self.kind}")
        return self

    @property
    def kind(self) -> Kind:
        return self.sensor.kind

    @property
    def valid_range(self) -> tuple[float, float]:
        return self.range or self.sensor.span

    @property
    def range_text(self) -> str:
        return " to ".join(format_quantity(end, self.kind) for end in self.valid_range)

    @property
    def is_in_specimen(self) -> bool:
        """A thermometer with a place."""
        return self.kind is Kind.TEMPERATURE and (self.at is not None or self.depth is not None)
