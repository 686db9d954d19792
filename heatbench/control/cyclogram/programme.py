"""A cyclogram once it is checked against a bench: plain numbers in base units.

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
    """What a zone follows."""

    OFF = "off"
    TEMPERATURE = "temperature"
    FLUX = "flux"
    POWER = "power"
    MANUAL = "manual"


KIND_OF_MODE = {Mode.TEMPERATURE: Kind.TEMPERATURE, Mode.FLUX: Kind.FLUX, Mode.POWER: Kind.FRACTION}


class Switching(NamedTuple):
    """An auxiliary is switched, so long after its stage began."""

    time: float
    auxiliary: str
    is_on: bool


class Profile(Model):
    """Setpoints of every zone against time, linear between rows. Two rows of one time step."""

    stage: Literal["profile"] = "profile"
    modes: tuple[Mode, ...]
    times: tuple[float, ...]
    rows: tuple[tuple[float, ...], ...]
    switchings: tuple[Switching, ...] = ()
    free_cooling: tuple[float, ...] = ()
    """The times at which free cooling begins and ends, in turn. The last need not end."""


class Target(Model):
    mode: Mode
    value: float


class Ramp(Model):
    """To `targets` in `duration`, or with the farthest zone at `rate`.

    With no targets it is a hold, and with no duration a step.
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
    """How far from its setpoint a zone may be."""
    direction: Literal["below", "above", "both"]
    """On which side of the setpoint that counts."""
    limit: Annotated[Duration, Positive]
    """The most that it may stretch one segment. Past it the run is aborted."""


class Pulse(Model):
    """A wiring pulse: bursts that grow until a thermometer has moved by `rise`."""

    zone: str
    power: Annotated[Share, Positive]
    seconds: Annotated[Duration, Positive]
    """Of the longest burst."""
    rise: Annotated[TemperatureDifference, Positive]


class Programme(Model):
    zones: tuple[str, ...]
    stages: tuple[Stage, ...]
    order: tuple[int, ...]
    """The stages as they are run, with repeats written out."""
    holdback: Holdback | None = None
    planned: tuple[float, ...]
    """For each entry of `order`, the time that is known beforehand."""
    is_open_ended: bool = False
    """Whether waits, or ramps from a measured value, add to `planned_s`."""
    starts_at: float = 0.0
    """The place in the cyclogram at which a resumed run takes it up."""
    pulse: Pulse | None = None
    """It sets its zone's power in place of the stages, and ends the programme."""

    @model_validator(mode="after")
    def _check_fits_together(self) -> Self:
        """A stored one may be damaged."""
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
        zones = tuple(bench.zones)
        return cls(zones=zones, stages=(profile,), order=(0,), planned=profile.times[-1:])

    @property
    def planned_s(self) -> float:
        return self.starts_at + sum(self.planned)

    @property
    def has_free_cooling(self) -> bool:
        return any(stage.free_cooling for stage in self.stages)

    @property
    def awaited_channels(self) -> set[str]:
        return {name for stage in self.stages if isinstance(stage, Wait) for name in stage.channels}

    @property
    def switched_auxiliaries(self) -> set[str]:
        stages = [stage for stage in self.stages if not isinstance(stage, Wait)]
        return {switching.auxiliary for stage in stages for switching in stage.switchings}

    def modes_of(self, zone: str) -> set[Mode]:
        """Everything that the zone follows at some time."""
        index = self.zones.index(zone)
        profiles = [stage.modes[index] for stage in self.stages if isinstance(stage, Profile)]
        ramps = [stage.targets.get(zone) for stage in self.stages if isinstance(stage, Ramp)]
        return {*profiles, *(target.mode for target in ramps if target)}

    def extremes_of(self, zone: str) -> dict[Mode, tuple[float, float]]:
        """The least and the most that the zone is asked for, of each thing that it follows."""
        index = self.zones.index(zone)
        asked: dict[Mode, list[float]] = {}
        for stage in self.stages:
            if isinstance(stage, Profile):
                asked.setdefault(stage.modes[index], []).extend(row[index] for row in stage.rows)
            elif isinstance(stage, Ramp) and (target := stage.targets.get(zone)):
                asked.setdefault(target.mode, []).append(target.value)
        return {mode: (min(values), max(values)) for mode, values in asked.items()}


def unheated_programme(bench: Bench, duration: float) -> Programme:
    """Zero power throughout, with the interlocks watching."""
    stages = (Ramp(duration=duration),)
    return Programme(zones=tuple(bench.zones), stages=stages, order=(0,), planned=(duration,))
