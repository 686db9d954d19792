"""A zone in the bench file: its sensors, lamps, regulator and loop."""

import math
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from heatbench.core import InputError, Kind, parse_any_quantity
from heatbench.files import (
    Duration,
    Flux,
    KeyedError,
    Model,
    Number,
    Positive,
    Share,
    Takes,
    Temperature,
    TemperatureDifference,
    in_units,
)

Firing = Literal["phase-angle", "burst", "voltage", "power"]

LIGHT_EXPONENT = 4.7
"""A tungsten filament's light goes as its temperature to this."""
COLD_FILAMENT = 0.11
"""Room temperature, over a filament's temperature at full voltage."""
USUAL_DEAD_TIME_S = 0.2
LEAST_POWER_FOR_LAG = 0.005

_SIGNAL_KINDS = (Kind.VOLTAGE, Kind.CURRENT, Kind.FRACTION)


class Lamps(Model):
    count: int = Field(ge=1)
    """In the whole zone."""
    power: Annotated[float, in_units(Kind.POWER), Positive] = 1000.0
    """Of one lamp at full voltage."""
    exponent: Annotated[Number, Field(ge=1, le=2)] = 1.55
    """Power goes as the voltage to this exponent, since a hot filament resists more."""
    filament: Literal["physical", "fixed"] = "physical"
    """A physical filament is slower at low power. With `filament_lag` the default is `fixed`."""
    filament_lag: Duration = 0.3
    """The time constant of the light: always if fixed, and at full power if physical."""
    glow_share: Share = 0.08
    """The share of the light that the quartz absorbs and gives off again, slowly."""
    glow_lag: Duration = 30.0
    """The time constant of the quartz."""

    @model_validator(mode="before")
    @classmethod
    def _a_stated_lag_is_fixed(cls, given: Any) -> Any:
        is_stated = isinstance(given, dict) and "filament_lag" in given
        return {"filament": "fixed"} | given if is_stated else given

    @property
    def rated_power(self) -> float:
        return self.count * self.power

    @property
    def lag_varies(self) -> bool:
        return self.filament == "physical" and self.filament_lag > 0

    def lag_at(self, power: float) -> float:
        """The time constant of the light for small changes about a share of full power.

        Below 0.5 % it is that at 0.5 %, since any change that matters there is a large one.
        """
        if self.filament == "fixed":
            return self.filament_lag
        return self.filament_lag * math.pow(max(power, LEAST_POWER_FOR_LAG), 1 / LIGHT_EXPONENT - 1)

    def power_at_lag(self, lag_s: float) -> float:
        """The inverse of `lag_at`, for a physical filament."""
        return math.pow(self.filament_lag / lag_s, LIGHT_EXPONENT / (LIGHT_EXPONENT - 1))

    def fixed_at(self, power: float) -> Self:
        """These lamps, if they always had the lag that they have at this power."""
        return self.model_copy(update={"filament": "fixed", "filament_lag": self.lag_at(power)})


class SignalRange(Model):
    """A regulator's input from off to full, written as `[0 V, 10 V]` or `[4 mA, 20 mA]`."""

    off: Number = 0.0
    """The signal for no power."""
    full: Number = 10.0
    """The signal for full power."""
    unit: str = "V"
    """Of both: V, mA or %."""

    @model_validator(mode="wrap")
    @classmethod
    @Takes(lambda f: f.also(f.row(f.quantity(*_SIGNAL_KINDS), f.quantity(*_SIGNAL_KINDS))))
    def _from_pair(cls, given: Any, validate: Any) -> Any:
        if not isinstance(given, list | tuple):
            return validate(given)
        if len(given) != 2:
            raise InputError("two signals are needed, off and full", mend="Such as [0 V, 10 V].")
        (off, off_unit), (full, unit) = (parse_any_quantity(end, _SIGNAL_KINDS) for end in given)
        if off_unit.kind is not unit.kind and off != 0:
            raise InputError("the two ends are in different units", mend="Such as [4 mA, 20 mA].")
        ends = {"off": round(unit.from_base(off), 12), "full": round(unit.from_base(full), 12)}
        return validate(ends | {"unit": unit.symbol})

    @model_validator(mode="after")
    def _check(self) -> Self:
        parse_any_quantity(f"1 {self.unit}", _SIGNAL_KINDS)
        if not 0 <= self.off < self.full:
            raise InputError(
                "the signal must rise from off to full",
                mend="A regulator that heats at low signal would heat when its wire breaks.",
            )
        return self


class Regulator(Model):
    firing: Firing = "phase-angle"
    """What the input sets: the conduction angle, the share of mains cycles, RMS volts or power."""
    input: SignalRange = SignalRange()
    """The signals for off and full, such as [4 mA, 20 mA]."""
    dead_time: Annotated[Duration, Field(le=10)] = 0.0
    """From a command to the change of voltage. Without it, tuning allows for 0.1 to 0.5 s."""
    dead_band: Annotated[Share, Field(le=0.5)] = 0.0
    """The share of the input range, from off, in which it gives no power yet."""

    @property
    def likely_dead_time(self) -> float:
        """No real regulator answers at once, so 0 means that the dead time is not known."""
        return self.dead_time or USUAL_DEAD_TIME_S


class Feedback(Model):
    """The regulator's own measurement of what the lamps take: RMS current, or electrical power."""

    channel: str
    """It measures a current, a power, or a share of full power."""
    full: str | float | None = None
    """What it reads at full power. A current needs it; for a power it is the lamps' rating."""


class Gains(Model):
    """power = kp (error + ∫error dt / ti − td d(reading)/dt). A `ti` of 0 means no integral."""

    SLOWDOWN_EXPONENTS: ClassVar[tuple[float, float]] = 0.5, 1.5
    """Where the filament is r times slower than at `low_power`, kp and ki fall as r to these."""

    kp: Annotated[float, in_units(Kind.TEMPERATURE_GAIN), Positive, Field(le=10)]
    """The share of full power for a unit of error."""
    ti: Duration
    """The integral time; 0 for none."""
    td: Duration = 0.0
    """The derivative time."""
    derivative_filter: Annotated[Number, Field(ge=1)] = 8.0
    """The derivative is smoothed over td divided by this."""
    low_power: Share = 0.0
    """Below this share of full power, the loop slows down as a physical filament does."""


class FluxGains(Gains):
    SLOWDOWN_EXPONENTS: ClassVar[tuple[float, float]] = 0.0, 1.0

    kp: Annotated[float, in_units(Kind.FLUX_GAIN), Positive, Field(le=0.01)]


class ScheduledGains(Gains):
    at: Temperature
    """The setpoint for which these are the gains."""


class Zone(Model):
    sensor: str
    """The channel of the control thermometer."""
    backup: str | None = None
    """A second thermometer's channel, which takes over if the first fails."""
    flux_gauge: str | None = None
    """The channel by which it follows an incident flux."""
    feedback: Feedback | None = None
    """The lamps' current or power, by which protection checks the heater."""
    lamps: Lamps
    """How many, and how they respond."""
    regulator: Regulator = Regulator()
    """What feeds the lamps."""
    gains: Gains | None = None
    """Of the temperature loop. A run needs them, and `heatbench tune` finds them."""
    gain_schedule: tuple[ScheduledGains, ...] = ()
    """Replaces `gains`, by the setpoint: linear between its temperatures, constant beyond."""
    flux_gains: FluxGains | None = None
    """Of the flux loop. The default comes from the lamps' flux and lags."""
    max_power: Annotated[Share, Positive] = 1.0
    """The most that it is ever given, as a share of full power."""
    slew: Annotated[float, in_units(Kind.FRACTION_RATE), Positive] = 1.0
    """How fast its power may change."""
    soft_start: Duration = 2.0
    """Cold filaments take ten times their rated current, so power is let up over this time."""
    tolerance: Annotated[TemperatureDifference, Positive] = 2.5
    """How closely it has to follow a temperature."""
    flux_tolerance: Annotated[Flux, Positive] = 2000.0
    """How closely it has to follow a flux."""

    @model_validator(mode="after")
    def _check_schedule(self) -> Self:
        if any(a.at >= b.at for a, b in pairwise(self.gain_schedule)):
            raise KeyedError(("gain_schedule",), "the temperatures must rise")
        return self

    @property
    def has_gains(self) -> bool:
        return self.gains is not None or bool(self.gain_schedule)

    @property
    def thermometers(self) -> tuple[str, ...]:
        return (self.sensor,) if self.backup is None else (self.sensor, self.backup)
