"""The output of `check`.

It repeats the bench and the cyclogram, so that a misreading is visible.
"""

from dataclasses import asdict

from heatbench.bench import Bench, Zone
from heatbench.control import Cyclogram, Preflight, Programme
from heatbench.control.cyclogram import KIND_OF_MODE
from heatbench.control.feed_forward import Forecast
from heatbench.core import Kind, format_quantity
from heatbench.messages import coded

_Table = tuple[list[str], list[list[str]]]
_MOST_SOAK_BACK_LINES = 3


def bench_headline(bench: Bench) -> str:
    """Returns the bench's name, rated power and control rate in one line."""
    power_kw = sum(zone.lamps.rated_power for zone in bench.zones.values()) / 1e3
    twin = "with a twin" if bench.specimen else "with no specimen to simulate"
    return f"{bench.name}, {power_kw:g} kW of lamps, {bench.rate:g} Hz, {twin}"


def zone_table(bench: Bench) -> _Table:
    """Returns a header, and a row of settings for each zone."""
    rows = [
        [
            name,
            zone.sensor,
            zone.backup or "–",
            zone.flux_gauge or "–",
            f"{zone.lamps.count} × {zone.lamps.power / 1e3:g} kW",
            zone.regulator.firing,
            _gains_text(zone),
            format_quantity(zone.max_power, Kind.FRACTION),
        ]
        for name, zone in bench.zones.items()
    ]
    header = ["Zone", "Sensor", "Backup", "Gauge", "Lamps", "Firing", "kp, ti, td", "Power limit"]
    return header, rows


def _gains_text(zone: Zone) -> str:
    if zone.gain_schedule:
        return f"scheduled at {len(zone.gain_schedule)} temperatures"
    gains = zone.gains
    return f"{100 * gains.kp:g} %/K, {gains.ti:g} s, {gains.td:g} s" if gains else "none yet"


def channel_table(bench: Bench) -> _Table:
    """Returns a header, and a row with the sensor and limits of each channel."""
    rows = []
    for name, channel in bench.channels.items():
        limit = bench.limit_of(name)
        trips = "–" if limit is None else format_quantity(limit, channel.kind)
        period = f"{channel.sample_period:g} s" if channel.sample_period else "–"
        rows.append([name, channel.sensor.title, channel.range_text, trips, period])
    header = ["Channel", "Sensor", "Valid range", "Trip limit", "Sample period"]
    if any(channel.sample_period for channel in bench.channels.values()):
        return header, rows
    return header[:-1], [row[:-1] for row in rows]


def programme_headline(programme: Programme) -> str:
    """Returns the programme's duration and features in one line."""
    text = f"{'at least ' if programme.is_open_ended else ''}{programme.planned_s:.10g} s"
    if len(programme.order) > 1:
        text += f" in {len(programme.order)} segments"
    if programme.has_free_cooling:
        text += ", with free cooling"
    if holdback := programme.holdback:
        text += f", with holdback {holdback.direction} {holdback.band:g} K"
        text += f" for up to {holdback.limit:g} s per segment"
    return text


def setpoint_table(programme: Programme) -> _Table:
    """Returns a header, and the range of each kind of setpoint in each zone."""
    rows = [
        [zone, mode, *(format_quantity(value, KIND_OF_MODE[mode]) for value in extremes)]
        for zone in programme.zones
        for mode, extremes in programme.extremes_of(zone).items()
    ]
    return ["Zone", "Follows", "Minimum", "Maximum"], rows


def as_json(bench: Bench, cyclogram: Cyclogram | None, found: Preflight) -> dict[str, object]:
    """Returns the JSON keys of the bench, the cyclogram, the warnings and the forecast."""
    result: dict[str, object] = {"valid": True, "bench": bench.model_dump(mode="json")}
    if cyclogram is not None:
        programme = cyclogram.programme
        result |= {
            "duration_s": programme.planned_s,
            "open_ended": programme.is_open_ended,
            "setpoints": {zone: programme.extremes_of(zone) for zone in programme.zones},
            "notes": cyclogram.notes,
        }
    result |= {
        "can_follow": None if found.forecast is None else not found.warnings,
        "warnings": found.warnings,
        "warning_codes": [coded(each) for each in found.warnings],
        "obstacles": found.obstacles,
        "obstacle_codes": [coded(each) for each in found.obstacles],
        "oscillations": [each._asdict() for each in found.oscillations],
    }
    return result | ({"forecast": asdict(found.forecast)} if found.forecast else {})


def preflight_lines(found: Preflight) -> list[str]:
    """Returns the lines on blocked starts and unstable loops."""
    lines = []
    for heading, warnings in (
        ("A run would NOT START:", found.obstacles),
        ("These loops would OSCILLATE:", found.oscillation_warnings),
    ):
        lines += [heading, *(f"  - {each}" for each in warnings)] if warnings else []
    return lines


def forecast_lines(forecast: Forecast | None, found: Preflight | None = None) -> list[str]:
    """Returns the lines of the forecast, without the obstacles in `found`."""
    if forecast is None:
        return ["The bench file has no 'specimen', so nothing can be predicted."]
    hottest = forecast.hottest
    where = [
        hottest.position,
        f"{1e3 * hottest.depth_m:.3g} mm deep" if hottest.depth_m else "on the face",
    ]
    zone = max(forecast.peak_power, key=forecast.peak_power.__getitem__)
    delays = (forecast.waits_s, "waiting"), (forecast.holdback_s, "holdback")
    parts = " and ".join(f"{seconds:.0f} s is {what}" for seconds, what in delays if seconds >= 0.5)
    stretched = f", of which {parts}" if parts else ""
    warnings = [each for each in forecast.warnings if not (found and each in found.obstacles)]
    verdict = "On the twin, the bench follows the cyclogram."
    if warnings:
        verdict = "On the twin, the bench CANNOT follow the cyclogram:"
    elif found and found.warnings:
        verdict = "Apart from that, the bench follows the cyclogram on the twin."
    return [
        verdict,
        *(f"  - {warning}" for warning in warnings),
        f"Duration       {forecast.duration_s:.0f} s{stretched}",
        f"Peak load      {forecast.peak_load_w / 1e3:.1f} kW at {forecast.peak_load_at_s:.0f} s",
        f"Highest power  {100 * forecast.peak_power[zone]:.0f} % in {zone}",
        f"Energy         {forecast.energy_kwh:.3g} kWh",
        f"Hottest point  {hottest.temperature_c:.1f} °C at {hottest.at_s:.0f} s,"
        f" {', '.join(filter(None, where))};"
        f" {hottest.above_readings_k:.1f} K above any reading",
        *_soak_back_lines(forecast),
        *_char_lines(forecast),
        *(["Times are from the start of the run, with waits and holdback."] if parts else []),
        *forecast.caveats,
    ]


def _char_lines(forecast: Forecast) -> list[str]:
    if (char := forecast.char) is None:
        return []
    return [
        f"Mass loss      {char.mass_loss_kg_m2:.3f} kg/m² after cooling,"
        f" {100 * (1 - char.mass_fraction):.1f} % of the charring material",
        f"Char depth     {1e3 * char.char_depth_m:.1f} mm;"
        f" pyrolysis reaches {1e3 * char.pyrolysis_depth_m:.1f} mm",
    ]


def _soak_back_lines(forecast: Forecast) -> list[str]:
    rising = [each for each in forecast.soak_back if each.quantity is Kind.TEMPERATURE]
    rising.sort(key=lambda each: each.at_end - each.peak)
    return [
        f"{'' if number else 'Soak-back':15}{each.channel} rises after the end, from"
        f" {each.at_end:.1f} to {each.peak:.1f} °C at {each.peak_at_s:.0f} s"
        for number, each in enumerate(rising[:_MOST_SOAK_BACK_LINES])
    ]
