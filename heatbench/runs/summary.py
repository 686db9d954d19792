"""A log in a few figures, for the terminal, for --json and for the report."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatbench.runs.model import Ending, Log, Outcome, Source
from heatbench.runs.tracking import ZoneResult, verdict_text

_OUTCOME_WORDS = {
    Outcome.INTERRUPTED: "interrupted (the recording has no end: it was killed, or still goes on)",
    Outcome.IMPORTED: "imported (the log does not say how the test ended)",
}


@dataclass(frozen=True)
class ColumnSummary:
    """Of the numbers present, in the column's own unit."""

    unit: str
    count: int
    min: float
    max: float


def summarise_columns(log: Log) -> dict[str, ColumnSummary]:
    numeric = [series for series in log.header.series if not series.labels]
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
    """The place in the cyclogram at which one of our own runs ended."""
    places = (chunk.columns["programme_time"][-1] for chunk in log.chunks(["programme_time"]))
    return round(float(max(places, default=0.0)), 6)


def outcome_text(ending: Ending) -> str:
    """The outcome with its time and cause."""
    text = _OUTCOME_WORDS.get(ending.outcome, str(ending.outcome))
    if ending.outcome is Outcome.INTERRUPTED and ending.cause:
        text = str(ending.outcome)
    if ending.tripped_at_s is not None:
        after = "" if ending.outcome is Outcome.TRIPPED else " after a trip"
        text += f"{after} at {ending.tripped_at_s:.10g} s"
    return f"{text}: {ending.cause}" if ending.cause else text


def run_facts(log: Log) -> list[tuple[str, str]]:
    """Labelled facts, of which those that do not apply are left out."""
    header, ending = log.header, log.ending
    facts = [
        ("Source", header.source if header.source is not Source.IMPORT else ""),
        ("Started", header.started),
        ("Programme", _seconds(ending.duration_s, "")),
        ("Held", _seconds(ending.held_s, ", by the operator")),
        ("Holdback", _seconds(ending.holdback_s, ", by which it stretched the cycle")),
        ("Logged", f"{log.extent.duration:.10g} s in {log.extent.rows} rows"),
        ("Settings", ", ".join(f"{key} {value}" for key, value in header.settings.items())),
        ("Software", header.software if header.source is not Source.IMPORT else ""),
    ]
    return [(label, str(text)) for label, text in facts if text]


def zone_table(
    zones: Mapping[str, ZoneResult], outcome: Outcome
) -> tuple[list[str], list[list[str]]]:
    """A header and one row a zone."""
    with_flux = any(zone.has_followed_flux for zone in zones.values())
    header = ["Zone", "Peak error", "RMS error", "Band", "Saturated", "Hottest", "Peak power"]
    rows = []
    for name, zone in zones.items():
        row = [
            name,
            _figure(zone.peak_error_k, "{:.2f} K"),
            _figure(zone.rms_error_k, "{:.2f} K"),
            f"±{zone.tolerance_k:g} K",
            f"{zone.saturated_s:.0f} s, up to {zone.saturated_excess_k:+.1f} K"
            if zone.saturated_s
            else "–",
            _figure(zone.peak_temperature_c, "{:.1f} °C"),
            _figure(zone.peak_power_percent, "{:.0f} %"),
        ]
        if with_flux:
            row.append(_figure(zone.peak_flux_error_w_m2, "{:.2f} kW/m²", 1e-3))
            row.append(_figure(zone.flux_tolerance_w_m2, "±{:g} kW/m²", 1e-3))
        rows.append([*row, verdict_text(zone, outcome)])
    return [*header, *(["Peak flux error", "Flux band"] if with_flux else []), "Verdict"], rows


def _seconds(value: float | None, remark: str) -> str:
    return f"{value:.10g} s{remark}" if value else ""


def _figure(value: float | None, pattern: str, scale: float = 1.0) -> str:
    return "–" if value is None else pattern.format(value * scale)
