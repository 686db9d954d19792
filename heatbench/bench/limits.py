"""When a run must stop, and how it ends."""

import math
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from heatbench.core import InputError, Kind, parse_quantity
from heatbench.files import (
    Duration,
    Flux,
    KeyedError,
    Model,
    Positive,
    Share,
    Takes,
    Temperature,
    TemperatureDifference,
    pinned_on,
)
from heatbench.messages import message


class Limits(Model):
    temperature: Temperature
    """For every thermometer in the specimen that has no limit of its own."""
    flux: Annotated[Flux, Positive] | None = None
    """For every flux gauge that has no limit of its own. The default is the top of its range."""
    delay: Annotated[Duration, Field(le=10)] = 0.2
    """How long a limit must be passed before it trips, so that one wild sample does not."""
    sensor_loss: Annotated[Duration, Field(le=10)] = 0.5
    """How long a zone keeps its last power while its control reading is bad."""
    hold: Annotated[Duration, Positive] = 600.0
    """After this long, a hold aborts the run."""
    manual: Annotated[Duration, Positive] = 30.0
    """After this long, manual power expires."""
    start: Duration = 10.0
    """How long an unattended start waits for the permissives."""


class Protection(Model):
    """The heater check and the specimen check. Powers are shares of full power."""

    response: bool = True
    """Off, nothing tells dead or stuck lamps from healthy ones but the limits."""
    tolerance: Annotated[Share, Positive] = 0.25
    """How wrong the twin's gains may be without an alarm. A larger value also trips later."""
    floor: Annotated[Share, Positive] = 0.04
    """What is let pass whatever the power. A quarter of it applies to heat that is missing."""
    jump: Annotated[Share, Positive] = 0.08
    """A sudden change of the delivered heat raises an alarm from twice this share of that heat."""
    flame: Annotated[Flux, Field(ge=0)] = 25e3
    """The heat that a flame may add in air, once the surface is above 200 to 250 °C."""
    divergence: Annotated[TemperatureDifference, Positive] = 0.8
    """How far a sensor and its backup may move apart, on top of their noise and their lag."""
    spike: Annotated[TemperatureDifference, Positive] = 2.0
    """The least jump from one sample to the next that is taken for a wild sample."""


class Cooling(Model):
    """Logging goes on with the heat off until every zone is `below`, within these times."""

    below: Temperature = 50.0
    """The temperature at which a zone has cooled."""
    at_least: Duration = 5.0
    """The shortest time that is logged."""
    at_most: Duration = 600.0
    """The longest time that is logged."""


Written = str | float
"""A quantity as it was written. Its unit depends on the channel."""


class Band(NamedTuple):
    """True between `low` and `high`, or if `is_outside` everywhere else. Never true of NaN."""

    low: float
    high: float
    is_outside: bool
    text: str

    def holds(self, value: float, margin: float = 0.0) -> bool:
        """A margin widens the values of which it is true."""
        if self.is_outside:
            return value < self.low + margin or value > self.high - margin
        return self.low - margin <= value <= self.high + margin


class Condition(Model):
    channel: str
    """The one whose reading is judged."""
    above: Written | None = None
    """True while the reading is above this, in the channel's units."""
    below: Written | None = None
    """True while the reading is below this, in the channel's units."""
    outside: tuple[Written, Written] | None = None
    """True while the reading is outside [low, high]."""
    state: bool | None = None
    """For a switch: `on` or `off`."""

    @model_validator(mode="after")
    def _is_one_condition(self) -> Self:
        has_bound = self.above is not None or self.below is not None
        if has_bound + (self.outside is not None) + (self.state is not None) != 1:
            mend = "Give 'above' and/or 'below', or 'outside', or for a switch 'state: on'."
            raise InputError("exactly one condition is needed", mend=mend)
        return self

    def band(self, kind: Kind) -> Band:
        """The condition in numbers, for a channel that measures `kind`."""
        if (self.state is not None) != (kind is Kind.SWITCH):
            raise KeyedError((), "a switch takes 'state: on' or 'off', and only a switch does")
        if self.state is not None:
            low, high = (0.5, math.inf) if self.state else (-math.inf, 0.5)
            text = message("is_switched", state="on" if self.state else "off")
            return Band(low, high, False, text)
        ends = self.outside or (self.above, self.below)
        with pinned_on():
            low, high = (
                unbounded if end is None else parse_quantity(end, kind)
                for end, unbounded in zip(ends, (-math.inf, math.inf), strict=True)
            )
        if low >= high:
            raise KeyedError((), "the lower end must come first, or be the one in 'above'")
        if math.isinf(high):
            text = message("is_above", low=low, quantity=kind)
        elif math.isinf(low):
            text = message("is_below", high=high, quantity=kind)
        else:
            code = "is_outside" if self.outside else "is_within"
            text = message(code, low=low, high=high, quantity=kind)
        return Band(low, high, self.outside is not None, text)


class Permissive(Condition):
    """What must be true for a run to start, and to go on."""

    during: Literal["trip", "alarm"] = "trip"
    """What its loss does once the run has started. Room conditions only alarm."""
    delay: Annotated[Duration, Field(le=600)] | None = None
    """How long it may be lost first. By default none for a switch, else the limits' delay."""
    with_auxiliary: str | None = None
    """It applies only while this auxiliary is on, as a proof that it works."""


class Alarm(Condition):
    """Raised while its condition is true. It never stops a run."""

    deadband: Written = 0.0
    """How far the reading must come back before the alarm clears."""
    delay: Duration = 1.0
    """How long the condition must last first."""

    def margin(self, kind: Kind) -> float:
        kind = Kind.TEMPERATURE_DIFFERENCE if kind is Kind.TEMPERATURE else kind
        with pinned_on("deadband"):
            return abs(parse_quantity(self.deadband, kind))


class DeviationAlarm(Model):
    """Raised while a zone is far from its setpoint. It never stops a run."""

    enabled: bool = True
    """`deviation_alarm: off` is short for `enabled: off`."""
    band: Annotated[TemperatureDifference, Positive] | None = None
    """How far off a temperature may be. By default 4 times the tolerance, or once at full power."""
    flux_band: Annotated[Flux, Positive] | None = None
    """The same for a flux, with the zone's flux tolerance."""
    delay: Annotated[Duration, Positive] = 10.0
    """How long a zone must be outside the band first, and back before the alarm clears."""

    @model_validator(mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.of(bool)))
    def _from_a_switch(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, bool | str) else given


class Auxiliary(Model):
    """An on/off output such as the nitrogen purge or the fume extraction."""

    initially: bool = False
    """Whether it is on from before the start, as it must be if a permissive depends on it."""
