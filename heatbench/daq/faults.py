"""Faults that can be injected into a simulated bench."""

import logging
from enum import StrEnum
from typing import NamedTuple

from heatbench.bench import Bench
from heatbench.core import InputError, Kind, errors_at, option, parse_quantity, suggest


class FaultKind(StrEnum):
    """The kinds of fault, with the names that users type."""

    OPEN_SENSOR = "open-sensor"
    FROZEN_SENSOR = "frozen-sensor"
    DETACHED_SENSOR = "detached-sensor"
    REVERSED_SENSOR = "reversed-sensor"
    SPIKE = "spike"
    DEAD_LAMPS = "dead-lamps"
    STUCK_ON = "stuck-on"
    LINK_LOST = "link-lost"
    ESTOP = "estop"
    COOLANT_LOST = "coolant-lost"
    PERMISSIVE = "permissive"


LAMP_FAULTS = (FaultKind.DEAD_LAMPS, FaultKind.STUCK_ON)

_PERMISSIVE_NAMES = {FaultKind.ESTOP: "estop", FaultKind.COOLANT_LOST: "coolant"}
_PLACEHOLDERS = ("", "-", "*", "all", "any", "bench", "none")

_log = logging.getLogger(__name__)


class Fault(NamedTuple):
    """A fault that begins at `time`, in seconds."""

    kind: FaultKind
    target: str
    """The name of a channel, a zone (for lamp faults) or a permissive."""
    time: float
    share: float = 1.0
    """The share of the lamps that fail, or of full power at which the regulator sticks."""

    def __str__(self) -> str:
        """Returns the fault in the form that `parse_fault` reads."""
        share = f"={100 * self.share:g}%" if self.share != 1 else ""
        return f"{self.kind}{':' if self.target else ''}{self.target}@{self.time:g}{share}"


def parse_fault(text: str, bench: Bench) -> Fault:
    """Parses `KIND:TARGET@SECONDS`, followed by `=SHARE` for a partial lamp fault."""
    with errors_at(option("parse_fault.text", text)):
        return _parse(text, bench)


def _parse(text: str, bench: Bench) -> Fault:
    what, at, rest = text.rpartition("@")
    if not at:
        raise InputError("the fault's time is missing", mend="Write it like dead-lamps:zone1@800.")
    name, _, target = what.partition(":")
    if name not in list(FaultKind):
        raise InputError(f"there is no fault {name!r}", mend=suggest(name, FaultKind))
    kind = FaultKind(name)
    when, equals, share = rest.partition("=")
    time = parse_quantity(when, Kind.TIME)
    if time < 0:
        raise InputError("the fault's time is before the start")
    if kind is FaultKind.LINK_LOST or kind in _PERMISSIVE_NAMES:
        _note_unknown_target(kind, target, bench)
    if kind in _PERMISSIVE_NAMES:
        kind, target = FaultKind.PERMISSIVE, _PERMISSIVE_NAMES[kind]
    fault = Fault(kind, _target(kind, target, bench), time)
    if not equals:
        return fault
    size = parse_quantity(share, Kind.FRACTION)
    if kind not in LAMP_FAULTS or not 0 <= size <= 1:
        raise InputError("only lamp faults take a share, from 0 to 100 %")
    return fault._replace(share=size)


def _note_unknown_target(kind: FaultKind, target: str, bench: Bench) -> None:
    """Only warns, since these faults do not depend on their target."""
    known = {*bench.terminals.outputs, *bench.channels, *bench.devices, *bench.permissives}
    if target not in known and target.casefold() not in _PLACEHOLDERS:
        _log.warning(
            "Note: the bench has no %r. The fault %s needs no target, and affects the whole bench.",
            target,
            kind,
        )


def _target(kind: FaultKind, target: str, bench: Bench) -> str:
    if kind is FaultKind.LINK_LOST:
        return ""
    if kind is FaultKind.PERMISSIVE:
        what, known = "permissive", list(bench.permissives)
    elif kind in LAMP_FAULTS:
        what, known = "zone", list(bench.zones)
    elif target in bench.zones:
        return bench.zones[target].sensor
    else:
        what, known = "zone or channel", [*bench.zones, *bench.channels]
    if target not in known:
        raise InputError(f"the bench has no {what} {target!r}", mend=suggest(target, known))
    return target
