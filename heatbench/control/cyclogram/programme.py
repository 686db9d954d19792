"""The programme: a cyclogram that has been checked against a bench, as numbers in base units.

A run file stores this form, so a replay needs neither the cyclogram's files nor their reader.
"""

from enum import StrEnum
from functools import reduce
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from heatbench.bench import Bench
from heatbench.core import Kind
from heatbench.files import Duration, Model, Positive, Share, TemperatureDifference
from heatbench.messages import Message, as_message, message


class Mode(StrEnum):
    """The quantity that controls a zone's power."""

    OFF = "off"
    TEMPERATURE = "temperature"
    FLUX = "flux"
    POWER = "power"
    MANUAL = "manual"


KIND_OF_MODE = {Mode.TEMPERATURE: Kind.TEMPERATURE, Mode.FLUX: Kind.FLUX, Mode.POWER: Kind.FRACTION}


class Switching(NamedTuple):
    """Switches an auxiliary at `time`, in seconds from the start of its stage."""

    time: float
    auxiliary: str
    is_on: bool


class Profile(Model):
    """Every zone's setpoints against time, linear between rows.

    Two rows at one time make a step.
    """

    stage: Literal["profile"] = "profile"
    modes: tuple[Mode, ...]
    times: tuple[float, ...]
    rows: tuple[tuple[float, ...], ...]
    switchings: tuple[Switching, ...] = ()
    free_cooling: tuple[float, ...] = ()
    """The times at which free cooling begins and ends, in turn. The last need not end."""


class Target(Model):
    """The value at which a ramp ends: in °C, W/m² or a share of full power, by `mode`."""

    mode: Mode
    value: float


class Ramp(Model):
    """Moves the setpoints to `targets` in `duration`, or at `rate` for the zone that moves most.

    With no targets it is a soak, and with no duration it is a step.
    """

    stage: Literal["ramp"] = "ramp"
    targets: dict[str, Target] = Field(default_factory=dict)
    duration: float = 0.0
    rate: float | None = None
    switchings: tuple[Switching, ...] = ()
    free_cooling: bool = False


class Wait(Model):
    """Keeps the setpoints until a condition has been true for `lasting`."""

    stage: Literal["wait"] = "wait"
    channels: tuple[str, ...] = ()
    """With none, the condition is on every zone's control reading."""
    above: float | None = None
    below: float | None = None
    within: float | None = None
    lasting: float
    limit: float
    text: str
    free_cooling: bool = False

    def condition(self, bench: Bench) -> Message:
        """Returns the wait's condition as a message."""
        kind = bench.channels[self.channels[0]].kind if self.channels else Kind.TEMPERATURE
        parts = []
        if self.above is not None:
            parts.append(message("is_above", low=self.above, quantity=kind))
        if self.below is not None:
            parts.append(message("is_below", high=self.below, quantity=kind))
        if self.within is not None:
            parts.append(message("is_near_setpoint", band_k=self.within))
        if not parts:
            return as_message(self.text)
        condition = reduce(lambda first, second: message("both", first=first, second=second), parts)
        if self.channels:
            return message("channels_are", channels=self.channels, condition=condition)
        return message("zones_are", condition=condition)


Stage = Annotated[Profile | Ramp | Wait, Field(discriminator="stage")]


def _is_for(stage: Stage, zones: tuple[str, ...]) -> bool:
    if isinstance(stage, Profile):
        widths = {len(stage.modes), *map(len, stage.rows)}
        return widths == {len(zones)} and 0 < len(stage.times) == len(stage.rows)
    return isinstance(stage, Wait) or stage.targets.keys() <= set(zones)


class Holdback(Model):
    """Stops the programme's clock while a zone is more than `band` from its setpoint."""

    band: Annotated[TemperatureDifference, Positive]
    """The largest allowed distance of a zone from its setpoint."""
    direction: Literal["below", "above", "both"]
    """The side of the setpoint on which the band applies."""
    limit: Annotated[Duration, Positive]
    """The longest holdback in one segment. After it, the run is aborted."""


class Pulse(Model):
    """A wiring pulse: bursts that grow until a thermometer has moved by `rise`."""

    zone: str
    power: Annotated[Share, Positive]
    seconds: Annotated[Duration, Positive]
    """The length of the longest burst."""
    rise: Annotated[TemperatureDifference, Positive]


class Programme(Model):
    """The stages of a run for all zones of a bench. Times are in seconds."""

    zones: tuple[str, ...]
    stages: tuple[Stage, ...]
    order: tuple[int, ...]
    """The numbers of the stages in the order of the run, with repeats written out."""
    holdback: Holdback | None = None
    planned: tuple[float, ...]
    """The duration of each entry of `order`, as far as it is known in advance."""
    is_open_ended: bool = False
    """Whether waits, or ramps from a measured value, add to `planned_s`."""
    starts_at: float = 0.0
    """The time in the cyclogram from which a resumed run continues."""
    pulse: Pulse | None = None
    """A wiring pulse sets its zone's power instead of the stages, and ends the programme."""

    @model_validator(mode="after")
    def _check_fits_together(self) -> Self:
        """Refuses a stored programme that is damaged."""
        fits = (
            0 < len(self.order) == len(self.planned)
            and 0 <= min(self.order) <= max(self.order) < len(self.stages)
            and all(_is_for(stage, self.zones) for stage in self.stages)
            and (self.pulse is None or self.pulse.zone in self.zones)
        )
        if not fits:
            raise ValueError("its zones, stages and order do not fit together")
        return self

    @classmethod
    def of_profile(cls, bench: Bench, profile: Profile) -> Self:
        """Returns a programme with this profile as its only stage."""
        zones = tuple(bench.zones)
        return cls(zones=zones, stages=(profile,), order=(0,), planned=profile.times[-1:])

    @property
    def planned_s(self) -> float:
        """The duration that is known in advance, in seconds."""
        return self.starts_at + sum(self.planned)

    @property
    def has_free_cooling(self) -> bool:
        """Whether any stage is marked as free cooling."""
        return any(stage.free_cooling for stage in self.stages)

    @property
    def awaited_channels(self) -> set[str]:
        """The names of the channels that any wait depends on."""
        return {name for stage in self.stages if isinstance(stage, Wait) for name in stage.channels}

    @property
    def switched_auxiliaries(self) -> set[str]:
        """The names of the auxiliaries that any stage switches."""
        stages = [stage for stage in self.stages if not isinstance(stage, Wait)]
        return {switching.auxiliary for stage in stages for switching in stage.switchings}

    def modes_of(self, zone: str) -> set[Mode]:
        """Returns every mode that the zone is in at some time."""
        index = self.zones.index(zone)
        profiles = [stage.modes[index] for stage in self.stages if isinstance(stage, Profile)]
        ramps = [stage.targets.get(zone) for stage in self.stages if isinstance(stage, Ramp)]
        return {*profiles, *(target.mode for target in ramps if target)}

    def extremes_of(self, zone: str) -> dict[Mode, tuple[float, float]]:
        """Returns the zone's lowest and highest setpoint in each of its modes."""
        index = self.zones.index(zone)
        asked: dict[Mode, list[float]] = {}
        for stage in self.stages:
            if isinstance(stage, Profile):
                asked.setdefault(stage.modes[index], []).extend(row[index] for row in stage.rows)
            elif isinstance(stage, Ramp) and (target := stage.targets.get(zone)):
                asked.setdefault(target.mode, []).append(target.value)
        return {mode: (min(values), max(values)) for mode, values in asked.items()}


def unheated_programme(bench: Bench, duration: float) -> Programme:
    """Returns a programme of zero power for `duration` seconds. The interlocks stay active."""
    stages = (Ramp(duration=duration),)
    return Programme(zones=tuple(bench.zones), stages=stages, order=(0,), planned=(duration,))
