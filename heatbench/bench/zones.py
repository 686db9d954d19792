"""The model of a zone in the bench file: its sensors, lamps, regulator and PID gains."""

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
"""The light of a tungsten filament is proportional to its temperature to this power."""
COLD_FILAMENT = 0.11
"""The ratio of room temperature to a filament's temperature at full voltage."""
_DEFAULT_DEAD_TIME_S = 0.2
LEAST_POWER_FOR_LAG = 0.005

_SIGNAL_KINDS = (Kind.VOLTAGE, Kind.CURRENT, Kind.FRACTION)


class Lamps(Model):
    """The lamps of one zone."""

    count: int = Field(ge=1)
    """The number of lamps in the whole zone."""
    power: Annotated[float, in_units(Kind.POWER), Positive] = 1000.0
    """The power of one lamp at full voltage."""
    exponent: Annotated[Number, Field(ge=1, le=2)] = 1.55
    """Power is proportional to voltage to this exponent, since resistance rises with heat."""
    filament: Literal["physical", "fixed"] = "physical"
    """A physical filament is slower at low power. With `filament_lag` the default is `fixed`."""
    filament_lag: Duration = 0.3
    """The time constant of the light: always if fixed, and at full power if physical."""
    glow_share: Share = 0.08
    """The share of the light that the quartz absorbs and slowly emits again."""
    glow_lag: Duration = 30.0
    """The time constant of the quartz."""

    @model_validator(mode="before")
    @classmethod
    def _default_to_fixed_lag(cls, given: Any) -> Any:
        is_stated = isinstance(given, dict) and "filament_lag" in given
        return {"filament": "fixed"} | given if is_stated else given

    @property
    def rated_power(self) -> float:
        """The power of all the zone's lamps at full voltage, in W."""
        return self.count * self.power

    @property
    def lag_varies(self) -> bool:
        """Whether the filament's time constant depends on the power."""
        return self.filament == "physical" and self.filament_lag > 0

    def lag_at(self, power: float) -> float:
        """Returns the small-signal time constant of the light, in s, at a share of full power.

        Below 0.5 % it is that at 0.5 %, since any change that matters there is a large one.
        """
        if self.filament == "fixed":
            return self.filament_lag
        return self.filament_lag * math.pow(max(power, LEAST_POWER_FOR_LAG), 1 / LIGHT_EXPONENT - 1)

    def power_at_lag(self, lag_s: float) -> float:
        """Returns the share of full power at which a physical filament has this lag."""
        return math.pow(self.filament_lag / lag_s, LIGHT_EXPONENT / (LIGHT_EXPONENT - 1))

    def fixed_at(self, power: float) -> Self:
        """Returns these lamps with their lag fixed at its value for this power."""
        return self.model_copy(update={"filament": "fixed", "filament_lag": self.lag_at(power)})


class SignalRange(Model):
    """A regulator's input from off to full, written as `[0 V, 10 V]` or `[4 mA, 20 mA]`."""

    off: Number = 0.0
    """The signal for no power."""
    full: Number = 10.0
    """The signal for full power."""
    unit: str = "V"
    """The unit of both signals: V, mA or %."""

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
    """The thyristor power regulator of one zone."""

    firing: Firing = "phase-angle"
    """What the input sets: the conduction angle, the share of mains cycles, RMS volts or power."""
    input: SignalRange = SignalRange()
    """The signals for off and full, such as [4 mA, 20 mA]."""
    dead_time: Annotated[Duration, Field(le=10)] = 0.0
    """The delay from a command to the voltage. If 0, tuning allows for 0.1 to 0.5 s."""
    dead_band: Annotated[Share, Field(le=0.5)] = 0.0
    """The lowest share of the input range, in which the regulator gives no power."""

    @property
    def likely_dead_time(self) -> float:
        """The dead time in seconds, or a typical value if the file gives none."""
        return self.dead_time or _DEFAULT_DEAD_TIME_S


class Feedback(Model):
    """The regulator's measurement of the lamps' RMS current or electrical power."""

    channel: str
    """The channel that measures a current, a power, or a share of full power."""
    full: str | float | None = None
    """The reading at full power. A current needs it. For a power, the default is the rating."""


class Gains(Model):
    """PID gains: power = kp (error + ∫error dt / ti − td d(reading)/dt)."""

    SLOWDOWN_EXPONENTS: ClassVar[tuple[float, float]] = 0.5, 1.5
    """With a filament r times slower than at `low_power`, kp and ki fall by r to these."""

    kp: Annotated[float, in_units(Kind.TEMPERATURE_GAIN), Positive, Field(le=10)]
    """The proportional gain, as a share of full power per unit of error."""
    ti: Duration
    """The integral time. Zero means no integral action."""
    td: Duration = 0.0
    """The derivative time."""
    derivative_filter: Annotated[Number, Field(ge=1)] = 8.0
    """The time constant of the derivative's filter is td divided by this number."""
    low_power: Share = 0.0
    """Below this share of full power, the gains fall as the filament becomes slower."""


class FluxGains(Gains):
    """PID gains for a zone that follows a flux."""

    SLOWDOWN_EXPONENTS: ClassVar[tuple[float, float]] = 0.0, 1.0

    kp: Annotated[float, in_units(Kind.FLUX_GAIN), Positive, Field(le=0.01)]


class ScheduledGains(Gains):
    """The PID gains at one setpoint of a gain schedule."""

    at: Temperature
    """The setpoint at which these gains apply."""


class Zone(Model):
    """A group of lamps on one regulator, with its sensors and its control loop."""

    sensor: str
    """The channel of the control thermometer."""
    backup: str | None = None
    """A second thermometer's channel, which takes over if the first fails."""
    flux_gauge: str | None = None
    """The channel of the gauge that is used to follow an incident flux."""
    feedback: Feedback | None = None
    """The lamps' current or power, by which protection checks the heater."""
    lamps: Lamps
    """The number of lamps and their dynamics."""
    regulator: Regulator = Regulator()
    """The power regulator that feeds the lamps."""
    gains: Gains | None = None
    """The PID gains of the temperature loop. A run needs them; `heatbench tune` finds them."""
    gain_schedule: tuple[ScheduledGains, ...] = ()
    """Gains by setpoint, instead of `gains`: linear between entries, constant beyond."""
    flux_gains: FluxGains | None = None
    """The PID gains of the flux loop. The default comes from the lamps' flux and lags."""
    max_power: Annotated[Share, Positive] = 1.0
    """The highest power that the zone is given, as a share of full power."""
    slew: Annotated[float, in_units(Kind.FRACTION_RATE), Positive] = 1.0
    """The highest rate of change of the zone's power."""
    soft_start: Duration = 2.0
    """The time over which power rises at first. Cold filaments draw ten times the current."""
    tolerance: Annotated[TemperatureDifference, Positive] = 2.5
    """The allowed error when the zone follows a temperature."""
    flux_tolerance: Annotated[Flux, Positive] = 2000.0
    """The allowed error when the zone follows a flux."""

    @model_validator(mode="after")
    def _check_schedule(self) -> Self:
        if any(a.at >= b.at for a, b in pairwise(self.gain_schedule)):
            raise KeyedError(("gain_schedule",), "the temperatures must rise")
        return self

    @property
    def has_gains(self) -> bool:
        """Whether the temperature loop has fixed or scheduled gains."""
        return self.gains is not None or bool(self.gain_schedule)

    @property
    def thermometers(self) -> tuple[str, ...]:
        """The channel names of the control sensor and of its backup, if there is one."""
        return (self.sensor,) if self.backup is None else (self.sensor, self.backup)
