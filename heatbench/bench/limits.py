"""The limits, protection settings, permissives (interlocks) and alarms of a bench file."""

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
    """The limits and timeouts that stop a run."""

    temperature: Temperature
    """The highest temperature for each thermometer in the specimen without its own limit."""
    flux: Annotated[Flux, Positive] | None = None
    """The highest flux for each gauge without its own limit. The default is its range's top."""
    delay: Annotated[Duration, Field(le=10)] = 0.2
    """How long a limit must be exceeded before the run trips. This ignores single outliers."""
    sensor_loss: Annotated[Duration, Field(le=10)] = 0.5
    """How long a zone keeps its last power while its control reading is invalid."""
    hold: Annotated[Duration, Positive] = 600.0
    """A hold that lasts longer than this aborts the run."""
    manual: Annotated[Duration, Positive] = 30.0
    """Manual mode times out after this time."""
    start: Duration = 10.0
    """How long an unattended start waits for the permissives."""


class Protection(Model):
    """The thresholds that detect heater and sensor faults. Powers are shares of full power."""

    response: bool = True
    """Whether lamp failure and a stuck regulator are detected. If off, only limits apply."""
    tolerance: Annotated[Share, Positive] = 0.25
    """The allowed error of the twin's gains. A larger value also detects faults later."""
    floor: Annotated[Share, Positive] = 0.04
    """The power error that is always allowed. For missing heat, a quarter of it is allowed."""
    jump: Annotated[Share, Positive] = 0.08
    """A sudden change of the delivered heat raises an alarm from twice this share of that heat."""
    flame: Annotated[Flux, Field(ge=0)] = 25e3
    """The heat flux that a flame may add in air, once the surface is above 200 to 250 °C."""
    divergence: Annotated[TemperatureDifference, Positive] = 0.8
    """The allowed drift between a sensor and its backup, in addition to noise and lag."""
    spike: Annotated[TemperatureDifference, Positive] = 2.0
    """The smallest change between two samples that counts as an outlier."""


class Cooling(Model):
    """How long logging continues after the heat is off: until every zone has cooled."""

    below: Temperature = 50.0
    """A zone has cooled when it is below this temperature."""
    at_least: Duration = 5.0
    """The shortest time that is logged."""
    at_most: Duration = 600.0
    """The longest time that is logged."""


QuantityText = str | float
"""A quantity as written in the file. Its unit depends on the channel."""


class Band(NamedTuple):
    """A condition on a reading: it is between `low` and `high`, or outside if `is_outside`."""

    low: float
    high: float
    is_outside: bool
    text: str

    def holds(self, value: float, margin: float = 0.0) -> bool:
        """Returns whether a value meets the condition, widened by `margin`. NaN never does."""
        if self.is_outside:
            return value < self.low + margin or value > self.high - margin
        return self.low - margin <= value <= self.high + margin


class Condition(Model):
    """A condition on one channel's reading."""

    channel: str
    """The name of the channel that is checked."""
    above: QuantityText | None = None
    """True while the reading is above this, in the channel's units."""
    below: QuantityText | None = None
    """True while the reading is below this, in the channel's units."""
    outside: tuple[QuantityText, QuantityText] | None = None
    """True while the reading is outside [low, high]."""
    state: bool | None = None
    """The state, `on` or `off`, in which a switch makes the condition true."""

    @model_validator(mode="after")
    def _check_one_condition(self) -> Self:
        has_bound = self.above is not None or self.below is not None
        if has_bound + (self.outside is not None) + (self.state is not None) != 1:
            mend = "Give 'above' and/or 'below', or 'outside', or for a switch 'state: on'."
            raise InputError("exactly one condition is needed", mend=mend)
        return self

    def band(self, kind: Kind) -> Band:
        """Returns the condition in base units, for a channel that measures `kind`."""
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
    """An interlock: a condition that must be true for a run to start and to continue."""

    during: Literal["trip", "alarm"] = "trip"
    """The action if it becomes false during a run. Use `alarm` for room conditions."""
    delay: Annotated[Duration, Field(le=600)] | None = None
    """How long it may be false. The default is 0 for a switch, and otherwise `limits.delay`."""
    with_auxiliary: str | None = None
    """It applies only while this auxiliary is on, to prove that the auxiliary works."""


class Alarm(Condition):
    """An alarm that is active while its condition is true. It never stops a run."""

    deadband: QuantityText = 0.0
    """The hysteresis: how far the reading must return before the alarm clears."""
    delay: Duration = 1.0
    """How long the condition must be true before the alarm is raised."""

    def margin(self, kind: Kind) -> float:
        """Returns the deadband in base units, for a channel that measures `kind`."""
        kind = Kind.TEMPERATURE_DIFFERENCE if kind is Kind.TEMPERATURE else kind
        with pinned_on("deadband"):
            return abs(parse_quantity(self.deadband, kind))


class DeviationAlarm(Model):
    """An alarm for a zone that is far from its setpoint. It never stops a run."""

    enabled: bool = True
    """Whether the alarm is used. `deviation_alarm: off` is short for `enabled: off`."""
    band: Annotated[TemperatureDifference, Positive] | None = None
    """The allowed temperature error. The default is 4 tolerances, or 1 at full power."""
    flux_band: Annotated[Flux, Positive] | None = None
    """The allowed flux error. The default is as for `band`, with the flux tolerance."""
    delay: Annotated[Duration, Positive] = 10.0
    """How long a zone must be outside the band to raise the alarm, and inside to clear it."""

    @model_validator(mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.of(bool)))
    def _from_on_or_off(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, bool | str) else given


class Auxiliary(Model):
    """An on/off output such as the nitrogen purge or the fume extraction."""

    initially: bool = False
    """Whether it is on before the start. It must be, if a permissive depends on it."""
