"""Checks setpoints against a bench's limits, for both tables and segments."""

from heatbench.bench import Bench
from heatbench.control.cyclogram.programme import KIND_OF_MODE, Mode
from heatbench.core import Kind, format_quantity

COMMANDED_KINDS = (Kind.TEMPERATURE, Kind.FLUX, Kind.FRACTION, Kind.POWER)
MODE_OF_KIND = {kind: mode for mode, kind in KIND_OF_MODE.items()} | {Kind.POWER: Mode.POWER}


def setpoint_scale(bench: Bench, zone: str, kind: Kind) -> float:
    """Returns the factor that turns watts into a share of the lamps' rating, or else 1."""
    return 1 / bench.zones[zone].lamps.rated_power if kind is Kind.POWER else 1.0


def mode_fault(bench: Bench, zone: str, mode: Mode) -> str | None:
    """Returns the reason why the zone cannot use this mode, or None."""
    if mode is Mode.FLUX and bench.zones[zone].flux_gauge is None:
        return f"{zone} has no flux_gauge, so it cannot follow a flux"
    return None


def setpoint_fault(bench: Bench, zone: str, mode: Mode, value: float) -> str | None:
    """Returns the reason why the zone must not get this setpoint, or None."""
    described = bench.zones[zone]
    asked = f"the setpoint of {zone}, {format_quantity(value, KIND_OF_MODE[mode])},"
    if mode is not Mode.TEMPERATURE and value < 0:
        return f"{asked} is negative"
    if mode is Mode.POWER:
        most = format_quantity(described.max_power, Kind.FRACTION)
        is_over = value > described.max_power * (1 + 1e-9)
        return f"{asked} is above its power limit of {most}" if is_over else None
    gauge = (described.flux_gauge,) if described.flux_gauge else ()
    for name in described.thermometers if mode is Mode.TEMPERATURE else gauge:
        channel, limit = bench.channels[name], bench.limit_of(name)
        if limit is not None and value >= limit:
            relation = "above" if value > limit else "at"
            most = format_quantity(limit, channel.kind)
            return f"{asked} is {relation} the limit of {name}, {most}"
        if value < channel.valid_range[0]:
            return f"{asked} is below what {name} can read, {channel.range_text}"
    return None
