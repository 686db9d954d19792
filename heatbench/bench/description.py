"""The model of a whole bench file, and the checks that involve several of its parts."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.bench.channels import Channel
from heatbench.bench.limits import (
    Alarm,
    Auxiliary,
    Cooling,
    DeviationAlarm,
    Limits,
    Permissive,
    Protection,
)
from heatbench.bench.specimen import Specimen
from heatbench.bench.wiring import CONTACTOR, AnyWiring, DevicesFile, Terminals, check_devices
from heatbench.bench.zones import Zone
from heatbench.core import (
    CHANNELS,
    ZONES,
    InputError,
    Kind,
    format_quantity,
    parse_quantity,
    suggest,
)
from heatbench.files import (
    Document,
    KeyedError,
    Model,
    Takes,
    below,
    in_units,
    inline_or_file,
    load_yaml,
    pinned_on,
)
from heatbench.sensors import ChannelBank

RESERVED_NAMES = ("time", "state", "programme_time", "programme_place", CONTACTOR)
"""The run file has series of these names."""

WATCHDOG_WAIVER = "I accept that a lost link can leave the lamps on"

_FACET_ERROR = 0.0025
"""The share of a shell's size by which a point on its face may lie below the flat facets."""
_FORBIDDEN_IN_NAMES = re.compile(r"[.\[\]\x00-\x1f]")


class Bench(Model):
    """The description of a bench: its channels, zones, limits, specimen and devices."""

    name: str
    """The name that is shown in titles."""
    rate: Annotated[float, in_units(Kind.FREQUENCY), Field(ge=0.1, le=1000)] = 10.0
    """The sample rate of the control loop and the log."""
    channels: dict[str, Channel] = Field(min_length=1)
    """Everything that is measured, by name."""
    zones: dict[str, Zone] = Field(min_length=1)
    """Each group of lamps on one regulator, by name."""
    limits: Limits
    """The limits and timeouts that stop a run."""
    cooling: Cooling = Cooling()
    """How long logging continues after the heat is off."""
    protection: Protection = Protection()
    """The thresholds that detect heater and sensor faults."""
    permissives: dict[str, Permissive] = Field(default_factory=dict)
    """The interlocks: conditions that must be true for a run to start and to continue."""
    alarms: dict[str, Alarm] = Field(default_factory=dict)
    """Conditions that are shown to the operator, and never stop a run."""
    deviation_alarm: DeviationAlarm = DeviationAlarm()
    """The alarm for a zone that is far from its setpoint, or `off`."""
    auxiliaries: dict[str, Auxiliary] = Field(default_factory=dict)
    """On/off outputs, such as a purge."""
    specimen: Specimen | None = None
    """The specimen and its surroundings, from which the twin is built."""
    devices: dict[str, AnyWiring] = Field(default_factory=dict)
    """The hardware and its wiring, or a file that holds it."""
    waive_watchdog: str | None = None
    """The sentence that allows a bench to heat without a hardware watchdog."""

    @field_validator("channels", "zones", mode="before")
    @classmethod
    def _check_count(cls, given: object, info: ValidationInfo) -> object:
        limit = CHANNELS if info.field_name == "channels" else ZONES
        limit.check(len(given) if isinstance(given, dict) else 0)
        return given

    @field_validator("devices", mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.file()))
    def _from_file(cls, given: object, info: ValidationInfo) -> object:
        loaded = inline_or_file(given, info, DevicesFile)
        return loaded.root if isinstance(loaded, DevicesFile) else loaded

    @field_validator("auxiliaries", mode="before")
    @classmethod
    @Takes(lambda f: f.by_name(f.either(f.of(Auxiliary), f.nothing())))
    def _allow_empty_blocks(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {name: {} if keys is None else keys for name, keys in given.items()}

    @field_validator("waive_watchdog")
    @classmethod
    def _check_waiver(cls, given: str | None) -> str | None:
        if given is not None and given.rstrip(".") != WATCHDOG_WAIVER:
            raise InputError(f"the waiver must be exactly this sentence: {WATCHDOG_WAIVER}")
        return given

    @property
    def terminals(self) -> Terminals:
        """The inputs and outputs that devices can be wired to."""
        zones = {name: zone.regulator.input for name, zone in self.zones.items()}
        return Terminals(
            {name: channel.sensor.signal_unit for name, channel in self.channels.items()},
            {**zones, **dict.fromkeys([CONTACTOR, *self.auxiliaries])},
        )

    @property
    def zone_thermometers(self) -> set[str]:
        """The names of the control sensors and their backups."""
        return {name for zone in self.zones.values() for name in zone.thermometers}

    @property
    def sensor_indices(self) -> list[int]:
        """The index of each zone's control sensor among the channels."""
        return [self.index_of(zone.sensor) for zone in self.zones.values()]

    def index_of(self, channel: str) -> int:
        """Returns the position of a channel in the bench file's order."""
        return list(self.channels).index(channel)

    def full_feedback(self, zone: str) -> float:
        """Returns a zone's feedback reading at full power, in base units; 1 without one."""
        feedback, rated_power = self.zones[zone].feedback, self.zones[zone].lamps.rated_power
        if feedback is None:
            return 1.0
        kind = self.channels[feedback.channel].kind
        if feedback.full is not None:
            return parse_quantity(feedback.full, kind)
        if kind is Kind.CURRENT:
            raise InputError("a current needs 'full', its value at full power, such as 87 A")
        return rated_power if kind is Kind.POWER else 1.0

    def as_inert(self, charred: bool) -> Self:
        """Returns the bench with a specimen that does not react: all virgin, or all char."""
        if self.specimen is None or not self.specimen.body.chars:
            return self
        return self.model_copy(update={"specimen": self.specimen.as_inert(charred)})

    def inert_states(self, temperature: float) -> list[Self]:
        """Returns the benches on which a linear model at this temperature in °C can be made.

        With a specimen that chars there are two, virgin and charred, and the likely one is first.
        """
        if self.specimen is None or not self.specimen.body.chars:
            return [self]
        is_charred = self.specimen.is_charred_at(temperature)
        return [self.as_inert(is_charred), self.as_inert(not is_charred)]

    def channel_bank(self) -> ChannelBank:
        """Returns a converter from the raw signals of all channels to their readings."""
        channels = self.channels.items()
        return ChannelBank(
            {name: channel.sensor for name, channel in channels},
            {name: channel.range for name, channel in channels if channel.range},
        )

    def limit_of(self, name: str) -> float | None:
        """Returns the reading above which a channel trips the run, in base units, or None."""
        channel = self.channels[name]
        top = channel.valid_range[1]
        if channel.limit is not None:
            return channel.limit
        if channel.kind is Kind.FLUX:
            return min(self.limits.flux or top, top)
        controls = any(name in zone.thermometers for zone in self.zones.values())
        if controls or (channel.is_in_specimen and self.limits.temperature <= top):
            return self.limits.temperature
        return None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names()
        with below("channels"):
            self.channel_bank()
        self._check_zones()
        self._check_conditions()
        with below("devices"):
            check_devices(self.devices, self.terminals)
        if self.specimen is not None:
            self._check_matrix(self.specimen)
            self._check_places(self.specimen)
        return self

    def _check_names(self) -> None:
        for block, names in (
            ("channels", self.channels),
            ("zones", self.zones),
            ("auxiliaries", self.auxiliaries),
        ):
            for name in names:
                if not name or _FORBIDDEN_IN_NAMES.search(name) or name in RESERVED_NAMES:
                    mend = f"A name has no '.' or brackets, and is none of {RESERVED_NAMES}."
                    raise KeyedError((block, name), f"{name!r} cannot be a name", mend)
        for name in self.auxiliaries:
            if name in self.zones or name in self.channels:
                raise KeyedError(("auxiliaries", name), f"a zone or channel is named {name!r} too")

    def _check_conditions(self) -> None:
        for block, conditions in (("permissives", self.permissives), ("alarms", self.alarms)):
            for name, condition in conditions.items():
                with below(block, name):
                    if (channel := self.channels.get(condition.channel)) is None:
                        cause = f"there is no channel {condition.channel!r}"
                        raise KeyedError(
                            ("channel",), cause, suggest(condition.channel, self.channels)
                        )
                    condition.band(channel.kind)
                    if isinstance(condition, Alarm):
                        condition.margin(channel.kind)
        named: dict[tuple[str, ...], str | None] = {
            ("channels", name, "follows"): it.follows for name, it in self.channels.items()
        }
        for side in ("front", "back", "edges") if self.specimen else ():
            for name in getattr(self.specimen, side).convection_with:
                named["specimen", side, "convection_with", name] = name
        for name, permissive in self.permissives.items():
            named["permissives", name, "with_auxiliary"] = permissive.with_auxiliary
        for keys, auxiliary in named.items():
            if auxiliary is not None and auxiliary not in self.auxiliaries:
                mend = suggest(auxiliary, self.auxiliaries)
                raise KeyedError(keys, f"there is no auxiliary {auxiliary!r}", mend)

    def _check_zones(self) -> None:
        controlled_by: dict[str, str] = {}
        for name, zone in self.zones.items():
            for key, channel, kind in (
                ("sensor", zone.sensor, Kind.TEMPERATURE),
                ("backup", zone.backup, Kind.TEMPERATURE),
                ("flux_gauge", zone.flux_gauge, Kind.FLUX),
            ):
                if channel is not None:
                    self._check_zone_channel(("zones", name, key), channel, kind)
            if zone.feedback is not None:
                with below("zones", name, "feedback"):
                    self._check_feedback(name, zone.feedback.channel)
            if zone.backup == zone.sensor:
                raise KeyedError(("zones", name, "backup"), "a sensor cannot be its own backup")
            if (other := controlled_by.setdefault(zone.sensor, name)) != name:
                cause = f"{zone.sensor} is the control sensor of {other} already"
                raise KeyedError(("zones", name, "sensor"), cause, "Give each zone its own.")

    def _check_feedback(self, zone: str, name: str) -> None:
        if name not in self.channels:
            cause = f"there is no channel {name!r}"
            raise KeyedError(("channel",), cause, suggest(name, self.channels))
        if (kind := self.channels[name].kind) not in (Kind.CURRENT, Kind.POWER, Kind.FRACTION):
            raise KeyedError(("channel",), f"{name} measures {kind}, not a current or a power")
        with pinned_on("full"):
            if not 0 < self.full_feedback(zone) <= self.channels[name].valid_range[1]:
                reads = self.channels[name].range_text
                raise InputError(
                    f"the value at full power must be above 0, and {name} reads {reads}"
                )

    def _check_zone_channel(self, keys: tuple[str, ...], name: str, kind: Kind) -> None:
        if name not in self.channels:
            raise KeyedError(keys, f"there is no channel {name!r}", suggest(name, self.channels))
        channel = self.channels[name]
        if channel.kind is not kind:
            raise KeyedError(keys, f"{name} measures {channel.kind}, not {kind}")
        if channel.meter is not None:
            cause = f"{name} reads the heat that is conducted, not the lamps' light"
            raise KeyedError(keys, cause, "Name a gauge that has no 'meter'.")
        limit = self.limit_of(name)
        if limit is not None and limit > channel.valid_range[1]:
            raise KeyedError(
                keys,
                f"{name} reads {channel.range_text}, so it cannot measure the limit of"
                f" {format_quantity(limit, kind)}",
                "Lower the limit, or give the channel one of its own.",
            )

    def _check_matrix(self, specimen: Specimen) -> None:
        keys = ("specimen", "flux_matrix", "zones")
        named: dict[tuple[str, ...], Iterable[str]] = {
            keys: specimen.flux_matrix.zones,
            ("specimen", "calibration", "gains"): specimen.calibration.gains,
            ("specimen", "back", "zones"): specimen.back.zones,
        }
        for above, names in named.items():
            for name in names:
                if name not in self.zones:
                    mend = suggest(name, self.zones)
                    raise KeyedError((*above, name), f"there is no zone {name!r}", mend)
        for name in self.zones:
            if not any(specimen.flux_matrix.zones.get(name, ())):
                raise KeyedError(keys, f"the flux matrix gives no flux for {name}")

    def _check_places(self, specimen: Specimen) -> None:
        needed, slack = self.zone_thermometers, _FACET_ERROR * specimen.body.extent
        for name, channel in self.channels.items():
            if name in needed and not channel.is_in_specimen:
                cause = f"{name} controls a zone, so the twin needs its place"
                raise KeyedError(("channels", name), cause, "Give it 'at' or 'depth'.")
            is_placed = channel.is_in_specimen or channel.kind is Kind.FLUX
            if is_placed and channel.at is None and specimen.body.extent > 0:
                cause = f"the twin needs the place of {name} along the face"
                raise KeyedError(("channels", name), cause, "Give it 'at'.")
            with pinned_on("channels", name, "at"):
                specimen.x_of(channel.at)
            if (channel.depth or 0) > specimen.body.thickness * (1 + 1e-9):
                thickness = format_quantity(specimen.body.thickness, Kind.LENGTH)
                raise KeyedError(("channels", name, "depth"), f"the specimen is {thickness} thick")
            implied = specimen.body.depth_at(channel.at)
            if min(implied, abs(implied - specimen.depth_of(channel))) > slack:
                cause = f"the point 'at' is {format_quantity(implied, Kind.LENGTH)} deep"
                mend = "Remove 'depth', or give the point on the face above the sensor."
                raise KeyedError(("channels", name, "depth"), cause, mend)


def load_bench(path: Path | str, devices: Path | str | None = None) -> Document[Bench]:
    """Reads and checks a bench file. The bench is the result's `model`.

    `devices` names a file whose devices replace the bench file's own.
    """
    document = load_yaml(path, Bench)
    if devices is None:
        return document
    wiring = load_yaml(devices, DevicesFile)
    try:
        check_devices(wiring.model.root, document.model.terminals)
    except KeyedError as error:
        raise InputError(error.cause, wiring.tree.place(error.keys), error.mend) from None
    return replace(document, model=document.model.model_copy(update={"devices": wiring.model.root}))
