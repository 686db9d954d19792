"""Parses commands as an operator types them: `hold`, `manual zone1 20 %`, `note smoke seen`."""

from heatbench.bench import Bench
from heatbench.core import InputError, Kind, option, parse_quantity, split_quantity, suggest
from heatbench.runs import Command

USAGE = {
    "hold": "hold",
    "resume": "resume",
    "abort": "abort",
    "manual": "manual ZONE [POWER %]",
    "auto": "auto ZONE",
    "switch": "switch AUXILIARY on/off",
    "ack": "ack [ALARM]",
    "note": "note TEXT",
}


def parse_command(text: str, bench: Bench, by: str = "") -> Command:
    """Parses one command, and checks its names against the bench. `by` names its sender."""
    name, _, rest = text.strip().partition(" ")
    name, rest = name.casefold(), rest.strip()
    if name not in USAGE:
        raise InputError(f"there is no command {name!r}", mend=suggest(name, USAGE))
    misuse = InputError(f"the command is written {USAGE[name]!r}")
    if name == "ack":
        return Command(name, rest, by=by)
    if bool(rest) != (USAGE[name] != name):
        raise misuse
    if name == "switch":
        auxiliary, _, state = rest.rpartition(" ")
        if state.casefold() not in ("on", "off"):
            raise misuse
        if auxiliary not in bench.auxiliaries:
            mend = suggest(auxiliary, bench.auxiliaries)
            raise InputError(f"there is no auxiliary {auxiliary!r}", mend=mend)
        return Command(name, auxiliary, float(state.casefold() == "on"), by=by)
    if name not in ("manual", "auto"):
        return Command(name, text=rest, by=by)
    # Longest first, since a zone's name may hold a space.
    zones = sorted(bench.zones, key=len, reverse=True)
    zone = next((zone for zone in zones if f"{rest} ".startswith(f"{zone} ")), None)
    if zone is None:
        word = rest.split()[0]
        raise InputError(f"there is no zone {word!r}", mend=suggest(word, bench.zones))
    power = rest.removeprefix(zone).strip()
    if not power:
        return Command(name, zone, by=by)
    if name == "auto":
        raise misuse
    number, unit = split_quantity(power)
    if number and not unit:
        raise InputError(f"{power} could be a share or a percentage", mend=f"Write {power} %.")
    return Command(name, zone, parse_quantity(power, Kind.FRACTION), by=by)


def parse_timed_command(text: str, bench: Bench) -> tuple[float, Command]:
    """Parses `COMMAND@TIME`, such as `hold@800`, into a time in seconds and a command."""
    command, at, when = text.rpartition("@")
    try:
        if not at:
            raise InputError("its time is missing", mend="Write COMMAND@SECONDS, such as hold@800.")
        time = parse_quantity(when, Kind.TIME)
        if time < 0:
            raise InputError("its time is before the start")
        return time, parse_command(command, bench, by="the script")
    except InputError as error:
        raise InputError(
            error.cause, option("parse_timed_command.text", text), error.mend
        ) from None
