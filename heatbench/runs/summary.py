"""Summarises a log for the terminal, the JSON output and the report."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatbench.report import Summary, TextTable
from heatbench.runs.model import Ending, Log, Outcome, Source
from heatbench.runs.zone_result import W_PER_KW, ZoneResult, verdict_text

_MOST_NAMED_ZONES = 6
_OUTCOME_TEXTS = {
    Outcome.INTERRUPTED: "interrupted (the program was killed, or is still recording)",
    Outcome.IMPORTED: "imported (the log does not say how the test ended)",
}


@dataclass(frozen=True)
class ColumnSummary:
    """The count, minimum and maximum of a column's valid numbers, in the column's unit."""

    unit: str
    count: int
    min: float
    max: float


def summarise_columns(log: Log) -> dict[str, ColumnSummary]:
    """Returns the summary of each numeric column, by its name."""
    numeric = log.header.numeric_series
    counts = np.zeros(len(numeric), int)
    lows, highs = np.full(len(numeric), np.nan), np.full(len(numeric), np.nan)
    for chunk in log.chunks([series.name for series in numeric]):
        values = np.array(list(chunk.columns.values())).reshape(len(numeric), len(chunk.time))
        counts += np.count_nonzero(~np.isnan(values), axis=1)
        lows = np.fmin(lows, np.fmin.reduce(values, axis=1))
        highs = np.fmax(highs, np.fmax.reduce(values, axis=1))
    return {
        series.name: ColumnSummary(series.unit, int(count), float(low), float(high))
        for series, count, low, high in zip(numeric, counts, lows, highs, strict=True)
    }


def programme_reached(log: Log) -> float:
    """Returns the time in the cyclogram, in s, at which a heatbench run ended."""
    places = (chunk.columns["programme_time"][-1] for chunk in log.chunks(["programme_time"]))
    return round(float(max(places, default=0.0)), 6)


def outcome_text(ending: Ending) -> str:
    """Returns the outcome as text, with its time and cause."""
    text = _OUTCOME_TEXTS.get(ending.outcome, str(ending.outcome))
    if ending.outcome is Outcome.INTERRUPTED and ending.cause:
        text = str(ending.outcome)
    if ending.tripped_at_s is not None:
        after = "" if ending.outcome is Outcome.TRIPPED else " after a trip"
        text += f"{after} at {ending.tripped_at_s:.10g} s"
    return f"{text}: {ending.cause}" if ending.cause else text


def run_summary(log: Log, ending: Ending, zones: Mapping[str, ZoneResult]) -> Summary:
    """Summarises a run: its outcome, its facts, and how well each zone followed the cyclogram."""
    text = outcome_text(ending)
    headline = text[0].upper() + text[1:]
    has_failed = ending.outcome not in (Outcome.COMPLETED, Outcome.IMPORTED)
    failed = {row: name for row, name in enumerate(zones) if zones[name].followed is False}
    if ending.outcome is Outcome.COMPLETED and failed:
        headline += f", but {', '.join(failed.values())} did not follow the cyclogram"
        has_failed = True
    elif ending.outcome is Outcome.COMPLETED and any(zone.followed for zone in zones.values()):
        headline += ", and the cyclogram was followed"
    table = TextTable("", *zone_table(zones, ending.outcome), list(failed))
    facts = [*_following_facts(zones), *run_facts(log)]
    return Summary(headline, facts, [table], has_failed=has_failed)


def run_facts(log: Log) -> list[tuple[str, str]]:
    """Returns a log's facts as pairs of a label and a text. Empty ones are left out."""
    header, ending = log.header, log.ending
    facts = [
        ("Source", header.source if header.source is not Source.IMPORT else ""),
        ("Started", header.started),
        ("Programme", _seconds(ending.duration_s, "")),
        ("Held", _seconds(ending.held_s, ", by the operator")),
        ("Holdback", _seconds(ending.holdback_s, ", added to the cycle")),
        ("Logged", f"{log.extent.duration:.10g} s in {log.extent.rows} rows"),
        ("Settings", ", ".join(f"{key} {value}" for key, value in header.settings.items())),
        ("Software", header.software if header.source is not Source.IMPORT else ""),
    ]
    return [(label, str(text)) for label, text in facts if text]


def _following_facts(zones: Mapping[str, ZoneResult]) -> list[tuple[str, str]]:
    """States whether the cyclogram was followed, and how much free cooling allowed."""
    facts = [("Followed", _following_text(zones))] if zones else []
    if seconds := max((zone.free_cooling_s for zone in zones.values()), default=0.0):
        excesses = (
            (max(zone.free_cooling_excess_k for zone in zones.values()), "K"),
            (max(zone.free_cooling_excess_w_m2 for zone in zones.values()) / W_PER_KW, "kW/m²"),
        )
        text = f"{seconds:.0f} s, as marked in the cyclogram"
        if sizes := " and ".join(f"{size:.1f} {unit}" for size, unit in excesses if size):
            text += f": up to {sizes} above the setpoint, which is allowed there"
        facts.append(("Free cooling", text))
    return facts


def _following_text(zones: Mapping[str, ZoneResult]) -> str:
    """Returns "yes", or "NO" with the reasons."""
    answers = {zone.followed for zone in zones.values()}
    if False in answers:
        reasons = [
            f"{name} {text}" for name, zone in zones.items() if (text := _failure_reason(zone))
        ]
        if len(reasons) > _MOST_NAMED_ZONES:
            reasons[_MOST_NAMED_ZONES:] = [f"{len(reasons) - _MOST_NAMED_ZONES} more in the table"]
        return f"NO: {'; '.join(reasons) or 'the programme did not run to its end'}"
    if True not in answers:
        return "not judged: the cyclogram commands only power"
    which = "every zone with a setpoint" if None in answers else "every zone"
    is_marked = any(zone.free_cooling_s for zone in zones.values())
    when = "outside free cooling" if is_marked else "throughout"
    return f"yes: {which} stayed in its band {when}"


def _failure_reason(zone: ZoneResult) -> str:
    def off(error: float, unit: str, time: float | None) -> str:
        side = "above" if error > 0 else "below"
        return f"was {abs(error):.1f} {unit} {side} its setpoint at {time or 0:.0f} s"

    parts = []
    if zone.deviation_k and zone.left_its_band:
        parts.append(off(zone.deviation_k, "K", zone.deviation_at_s))
    if zone.flux_deviation_w_m2 and zone.left_its_flux_band:
        parts.append(off(zone.flux_deviation_w_m2 / W_PER_KW, "kW/m²", zone.flux_deviation_at_s))
    if zone.has_a_gap:
        parts.append(f"had no valid reading for {zone.unmeasured_s:.1f} s")
    return " and ".join(parts)


def zone_table(
    zones: Mapping[str, ZoneResult], outcome: Outcome
) -> tuple[list[str], list[list[str]]]:
    """Returns a header and a row for each zone. The errors cover the whole programme."""
    with_flux = any(zone.has_followed_flux for zone in zones.values())
    header = ["Zone", "Followed", "Peak error", "RMS error", "Band"]
    header += ["Peak flux error", "Flux band"] if with_flux else []
    rows = []
    for name, zone in zones.items():
        row = [
            name,
            {True: "yes", False: "NO", None: "–"}[zone.followed],
            _formatted(zone.peak_error_all_k, "{:.2f} K"),
            _formatted(zone.rms_error_all_k, "{:.2f} K"),
            f"±{zone.tolerance_k:g} K",
        ]
        if with_flux:
            row.append(_formatted(zone.peak_flux_error_all_w_m2, "{:.2f} kW/m²", 1 / W_PER_KW))
            row.append(_formatted(zone.flux_tolerance_w_m2, "±{:g} kW/m²", 1 / W_PER_KW))
        row.append(_formatted(zone.peak_temperature_c, "{:.1f} °C"))
        row.append(_formatted(zone.peak_power_percent, "{:.0f} %"))
        rows.append([*row, verdict_text(zone, outcome)])
    return [*header, "Hottest", "Peak power", "Verdict"], rows


def _seconds(value: float | None, remark: str) -> str:
    return f"{value:.10g} s{remark}" if value else ""


def _formatted(value: float | None, pattern: str, scale: float = 1.0) -> str:
    return "–" if value is None else pattern.format(value * scale)
