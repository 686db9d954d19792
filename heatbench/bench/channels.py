"""The model of a channel in the bench file: its sensor, its limits, and its place in the twin."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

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


@Takes(lambda f: f.inner)
def _parse_position(given: object) -> object:
    parts = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(it, str | int | float) and not isinstance(it, bool) for it in parts):
        raise InputError("a position is one value, a pair [a, b], or a point [x, y, z]")
    return given


Position = Annotated[str | float | tuple[str | float, ...], BeforeValidator(_parse_position)]
"""One or two face coordinates, or a point in space, as written. The shape gives their meaning."""


def _with_any_unit(f: Forms) -> Schema:
    is_range = any("items" in each for each in f.inner.get("anyOf", []))
    value = f.any_quantity()
    return f.either(f.row(value, value) if is_range else value, f.nothing())


class Expansion(Model):
    """The thermal expansion that a displacement gauge measures in the twin."""

    coefficient: Number
    """The coefficient of linear expansion, in 1/K."""
    over: Annotated[Length, Positive]
    """The length that expands."""


class Channel(Model):
    """One measured quantity, with its sensor and its limits."""

    sensor: SensorSpec
    """A name such as Pt100 or switch, or a block with its `type` and calibration."""
    range: tuple[float, float] | None = None
    """A reading outside this range is invalid. The default is the sensor's own span."""
    limit: float | None = None
    """A reading above it trips the run."""
    at: Position | None = None
    """The position: a length on a plate, an angle on a ring, or [a, b] or [x, y, z] on a shell."""
    depth: Annotated[Length, Field(ge=0)] | None = None
    """The depth below the heated face. The default is 0, or the depth of the point `at`."""
    meter: Literal["front", "back"] | None = None
    """The face of a flux meter, which reads the flux conducted through it towards the back."""
    reads: float | None = None
    """The twin's constant value for a channel that is not on the specimen."""
    follows: str | None = None
    """The name of an auxiliary. The twin gives `reads` while it is on, and zero otherwise."""
    expansion: Expansion | None = None
    """The expansion that moves this displacement gauge in the twin."""
    lag: Duration = 0.0
    """The sensor's time constant. The twin and the protection both use it."""
    sample_period: Annotated[Duration, Positive, Field(le=LONGEST_SAMPLE_PERIOD_S)] | None = None
    """The time between new values from its converter, if longer than the loop's period."""
    noise: Annotated[float, Field(ge=0)] = 0.0
    """The standard deviation of the twin's noise, in the reading's unit."""
    resolution: Annotated[float, Field(ge=0)] = 0.0
    """The size of one count of the converter, in the signal's base unit."""

    @field_validator("range", "limit", "reads", "noise", "resolution", mode="before")
    @classmethod
    @Takes(_with_any_unit)
    def _parse_in_sensor_units(cls, given: Any, info: ValidationInfo) -> Any:
        sensor = info.data.get("sensor")
        if given is None or sensor is None:  # a bad sensor has its own message
            return None if info.field_name in ("range", "limit", "reads") else 0.0
        if info.field_name == "range":
            if not isinstance(given, list | tuple) or len(given) != 2:
                raise InputError("a range is two values, the lowest and the highest")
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
            raise KeyedError(("expansion",), "only a displacement gauge can have 'expansion'")
        if self.meter is not None and self.kind is not Kind.FLUX:
            raise KeyedError(("meter",), f"a flux meter measures heat flux, not {self.kind}")
        return self

    @property
    def kind(self) -> Kind:
        """The physical quantity that the channel measures."""
        return self.sensor.kind

    @property
    def valid_range(self) -> tuple[float, float]:
        """The lowest and highest valid reading, in base units."""
        return self.range or self.sensor.span

    @property
    def range_text(self) -> str:
        """The valid range as text with units, for messages."""
        return " to ".join(format_quantity(end, self.kind) for end in self.valid_range)

    @property
    def is_in_specimen(self) -> bool:
        """Whether the channel is a thermometer with a position in the specimen."""
        return self.kind is Kind.TEMPERATURE and (self.at is not None or self.depth is not None)
