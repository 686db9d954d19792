"""The keys of a YAML cyclogram. Quantities stay as text until they are checked against a bench."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from heatbench.control.cyclogram.programme import Holdback
from heatbench.control.cyclogram.setpoints import COMMANDED_KINDS
from heatbench.core import InputError
from heatbench.files import (
    Duration,
    Forms,
    KeyedError,
    Model,
    Positive,
    Schema,
    Takes,
    TemperatureDifference,
)

EVERY_ZONE = "all"


@Takes(
    lambda f: f.either(
        f.quantity(*COMMANDED_KINDS), f.by_name(f.quantity(*COMMANDED_KINDS)) | {"minProperties": 1}
    )
)
def _by_zone(given: Any) -> Any:
    return given if isinstance(given, dict) else {EVERY_ZONE: given}


@Takes(Forms.one_or_more)
def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


AnyQuantity = Annotated[Any, Takes(lambda f: f.either(f.any_quantity(), f.nothing()))]
Targets = Annotated[dict[str, Any], BeforeValidator(_by_zone), Field(min_length=1)]


class RampSegment(Model):
    """A linear change of the setpoints."""

    to: Targets
    """The target: a temperature, flux or power, or one for each zone, with `all` for the rest."""
    time: Annotated[Duration, Positive] | None = None
    """The duration of the ramp."""
    rate: AnyQuantity = None
    """Instead of `time`: the rate of the zone that changes most, such as 5 K/min."""

    @model_validator(mode="after")
    def _time_or_rate(self) -> Self:
        if (self.time is None) == (self.rate is None):
            raise InputError("a ramp takes either 'time' or 'rate'")
        return self


class WaitSegment(Model):
    """A wait with constant setpoints, until a condition is met."""

    channel: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    """The channels to check. The default is every zone's control reading."""
    above: AnyQuantity = None
    """Every reading must be above this."""
    below: AnyQuantity = None
    """Every reading must be below this."""
    within: Annotated[TemperatureDifference, Positive] | None = None
    """Every zone must be this near its setpoint."""
    lasting: Duration = 1.0
    """How long the condition must be true."""
    limit: Annotated[Duration, Positive]
    """After this long, the run is aborted."""

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if self.above is None and self.below is None and self.within is None:
            raise InputError("there is nothing to wait for", mend="Give above, below or within.")
        if self.within is not None and self.channel:
            cause = "'within' compares the zones with their setpoints, so it takes no channel"
            raise KeyedError(("within",), cause)
        if self.lasting >= self.limit:
            raise KeyedError(("limit",), "the limit must be longer than 'lasting'")
        return self


class RepeatSegment(Model):
    """Segments that are run several times."""

    times: int = Field(ge=1)
    """How many times the segments are run in all."""
    segments: tuple["Segment", ...] = Field(min_length=1)
    """The segments to repeat."""


def _with_either_spelling(f: Forms) -> Schema:
    kinds = f.inner["properties"]
    return f.inner | {"properties": kinds | {"wait-until": kinds["wait_until"]}, "minProperties": 1}


class Segment(Model):
    """One segment: a ramp, hold, step, wait, repeat, table or switch."""

    ramp: RampSegment | None = None
    """Changes the setpoints linearly."""
    hold: Annotated[Duration, Positive] | None = None
    """Keeps the setpoints for this long (a soak)."""
    step: Targets | None = None
    """Jumps to a temperature, flux or power; or to one for each zone."""
    wait_until: WaitSegment | None = None
    """Keeps the setpoints until a condition is met."""
    repeat: RepeatSegment | None = None
    """Runs some segments several times."""
    table: str | None = None
    """The file of a table to follow, relative to this one."""
    switch: Annotated[dict[str, bool], Field(min_length=1)] | None = None
    """Turns auxiliaries on or off."""
    free_cooling: bool = False
    """Add it to another key, to allow a zone to be above its setpoint in this segment."""

    @model_validator(mode="before")
    @classmethod
    @Takes(_with_either_spelling)
    def _either_spelling(cls, given: Any) -> Any:
        if isinstance(given, dict) and "wait_until" not in given:
            return {"wait_until" if key == "wait-until" else key: v for key, v in given.items()}
        return given

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        kinds = [key for key in type(self).model_fields if key != "free_cooling"]
        if sum(getattr(self, kind) is not None for kind in kinds) != 1:
            mend = "Start each segment with its own dash."
            raise InputError(f"a segment is exactly one of: {', '.join(kinds)}", mend=mend)
        if self.free_cooling and (self.step or self.switch):
            cause = "a step or a switch takes no time, so it cannot be free cooling"
            raise KeyedError(("free_cooling",), cause, "Mark the hold or the wait after it.")
        return self


class SegmentFile(Model):
    """A cyclogram as a list of segments."""

    name: str = ""
    """A title for the reader. The program does not use it."""
    holdback: Holdback | None = None
    """Stops the programme's clock while a zone is far from its setpoint."""
    segments: tuple[Segment, ...] = Field(min_length=1)
    """The segments, in the order in which they are run."""
