"""Writes a run's report as one HTML file that opens offline."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from heatbench.core import Floats, Kind, find_unit, pretty_symbol
from heatbench.files import check_free
from heatbench.report import Line, Mark, Page, Panel, Span, Thinner, trend_figure
from heatbench.runs.flux_steps import FLUX_SETTLING_S, SHORTEST_PULSE_S
from heatbench.runs.model import FREE_COOLING, Event, Log, Role, Series, Source
from heatbench.runs.specimen_view import add_specimen
from heatbench.runs.summary import run_summary, summarise_columns
from heatbench.runs.tracking import results_of, trackers_for
from heatbench.runs.zone_result import W_PER_KW, Verdict, ZoneResult

ABNORMAL_EVENTS = frozenset({"trip", "abort", "alarm", "sensor", "refused", "guardian", "forecast"})
"""The kinds of event that are highlighted."""

_MARKED = {"trip", "abort", "alarm", "hold", "resume", "manual", "holdback", "note", "end", "spike"}
_ALWAYS_LISTED = {"trip", "abort", "end", "finish", "guardian", "note"}
_MOST_LISTED = 2000
_MOST_LISTING_CHARACTERS = 300_000
_PLOTTED_ROLES = set(Role) - {Role.RAW, Role.QUALITY, Role.STATUS, Role.SIGNAL, Role.MODE, Role.RUN}

_Points = Mapping[str, tuple[Floats, Floats]]


def write_report(log: Log, path: Path | str, overwrite: bool = False) -> None:
    """Writes the HTML report of a log: its summary, plots, events and input files."""
    check_free(Path(path), overwrite, [Path(log.place)])
    header = log.header
    zones, points = _judge_and_thin(log)
    marks = marks_of(log.events())
    badge = "IMPORTED" if header.source is Source.IMPORT else header.source.upper()
    page = Page(header.title, badge)
    summary = run_summary(log, log.ending, zones)
    facts = [*summary.facts, ("File", Path(log.place).name)]
    page.add_summary(summary._replace(facts=facts, notes=header.notes))
    if zones:
        page.add_heading("Result")
        page.add_text_table(*summary.tables)
        _explain_verdicts(page, zones)
        page.add_heading("Zones")
        page.add_remark("Click a name in the legend to hide it, double-click to see it alone.")
        page.add_figure(trend_figure(_zone_panels(log, points), marks, _free_cooling(points)))
    add_specimen(page, log)
    page.add_heading("Channels")
    page.add_figure(trend_figure(_channel_panels(header.series, points), marks))
    _add_channel_table(page, log)
    add_events(page, log.events())
    listings = [header.attachments[r] for r in ("bench", "cyclogram") if r in header.attachments]
    if listings:
        page.add_heading("Files")
    for name, text in listings:
        shown = text[:_MOST_LISTING_CHARACTERS]
        page.add_listing(name if shown == text else f"{name} (truncated)", shown)
    page.save(Path(path), overwrite)


def marks_of(events: Iterable[Event]) -> list[Mark]:
    """Returns a mark on the time axis for each event of a kind that plots show."""
    marked = (event for event in events if event.kind in _MARKED)
    return [Mark(event.time, event.kind, event.kind in ABNORMAL_EVENTS) for event in marked]


def is_listed(event: Event, count: int) -> bool:
    """Returns whether to list an event that has `count` events before it.

    The first 2000 are listed. After them, only notes and the events that end a run are.
    """
    return count < _MOST_LISTED or event.kind in _ALWAYS_LISTED


def add_events(page: Page, events: Iterable[Event]) -> None:
    """Adds the table of events to a page, if there are any."""
    listed, omitted = [], 0
    for count, event in enumerate(events):
        if is_listed(event, count):
            listed.append(event)
        else:
            omitted += 1
    if not listed:
        return
    page.add_heading("Events")
    page.add_table(
        ["Time, s", "Kind", "Zone or channel", "Event"],
        [[f"{event.time:.10g}", event.kind, event.owner, event.text] for event in listed],
        abnormal={row for row, event in enumerate(listed) if event.kind in ABNORMAL_EVENTS},
    )
    if omitted:
        page.add_remark(f"{omitted} more events are not shown. An XLSX export lists them all.")


def _explain_verdicts(page: Page, zones: Mapping[str, ZoneResult]) -> None:
    remark = (
        "The error is the 1 s mean of the control reading minus the setpoint. Its peak and RMS"
        " cover the whole programme. A zone has followed if the programme ran to its end, and the"
        " error was measured and within the band all the time."
    )
    if any(zone.free_cooling_s for zone in zones.values()):
        remark += " In free cooling, which is shaded below, a zone may be above its setpoint."
    page.add_remark(remark)
    remark = "The verdict is more lenient: it leaves out the time spent too hot at zero power."
    if any(zone.has_followed_flux for zone in zones.values()):
        remark += (
            f" It also leaves out the {FLUX_SETTLING_S:g} s after a step in the flux setpoint. In a"
            f" shorter pulse of {SHORTEST_PULSE_S:g} s or more, the flux must make half the step."
        )
    page.add_remark(remark + _exceptions(zones))


def _exceptions(zones: Mapping[str, ZoneResult]) -> str:
    passed = {name: zone for name, zone in zones.items() if zone.verdict is Verdict.WITHIN}
    exceptions = {
        "being too hot at zero power": [n for n, z in passed.items() if z.is_too_hot],
        "too much flux at zero power": [n for n, z in passed.items() if z.has_too_much_flux],
        "flux that was not judged": [n for n, z in passed.items() if z.has_much_unjudged],
    }
    parts = [f"{what}: {', '.join(names)}" for what, names in exceptions.items() if names]
    return f" Here it is within tolerance except for {'; '.join(parts)}." if parts else ""


def _judge_and_thin(log: Log) -> tuple[dict[str, ZoneResult], _Points]:
    names = [series.name for series in log.header.series if series.role in _PLOTTED_ROLES]
    thinners: dict[str, Thinner] = defaultdict(lambda: Thinner(log.extent.rows))
    trackers = trackers_for(log)
    for chunk in log.chunks(names):
        for name, values in chunk.columns.items():
            thinners[name].add(chunk.time, np.asarray(values, float))
        for zone, tracker in trackers.items():
            errors = tracker.add(chunk)
            thinners[f"{zone}.error.all_k"].add(chunk.time, errors.all_k)
            thinners[f"{zone}.error.all_flux"].add(chunk.time, errors.all_flux)
    points = {name: thinner.points() for name, thinner in thinners.items()}
    return results_of(log, trackers), defaultdict(lambda: (np.empty(0), np.empty(0)), points)


def _free_cooling(points: _Points) -> list[Span]:
    time, marks = points[FREE_COOLING.name]
    edges = np.flatnonzero(np.diff(marks == 1, prepend=False, append=False))
    ends = time[np.minimum(edges, len(time) - 1)].reshape(-1, 2).tolist()
    return [Span(start, end, "free cooling") for start, end in ends]


def _zone_panels(log: Log, points: _Points) -> list[Panel]:
    zones = log.header.zones

    def measured(role: Role) -> list[Line]:
        return [Line(zone, *points[role.of(zone)]) for zone in zones]

    def setpoints(role: Role) -> list[Line]:
        return [Line(zone, *points[role.of(zone)], "setpoint", "pale") for zone in zones]

    def errors(part: str, what: str, unit: float) -> list[Line]:
        found = {zone: points[f"{zone}.error.{part}"] for zone in zones}
        return [Line(zone, time, error / unit, what) for zone, (time, error) in found.items()]

    planned = [Line(z, *points[Role.FEED_FORWARD.of(z)], "feed-forward", "pale") for z in zones]
    planned = planned if "feed_forward" in log.header.attachments else []
    power_title = "Power, and feed-forward (pale)" if planned else "Power"
    temperatures = measured(Role.TEMPERATURE) + setpoints(Role.SETPOINT)
    flux_errors = errors("all_flux", "flux error", W_PER_KW)
    bands_k = sorted({band.tolerance_k for band in zones.values()})
    flux_bands = sorted({band.flux_tolerance / W_PER_KW for band in zones.values()})
    return [
        Panel("Measurement, and setpoint (pale)", "°C", temperatures),
        Panel("Error with its band", "K", errors("all_k", "error", 1.0), bands_k),
        Panel(power_title, "%", measured(Role.POWER) + planned),
        Panel("Incident flux", "kW/m²", measured(Role.FLUX) + setpoints(Role.FLUX_SETPOINT)),
        Panel("Flux error with its band", "kW/m²", flux_errors, flux_bands),
    ]


def _channel_panels(all_series: Sequence[Series], points: _Points) -> list[Panel]:
    by_unit: dict[str, list[Line]] = defaultdict(list)
    for series in all_series:
        if series.role is Role.VALUE:
            by_unit[series.unit].append(Line(series.name, *points[series.name]))
    panels = []
    for symbol, lines in by_unit.items():
        unit = find_unit(symbol)
        title = unit.kind.capitalize() if unit else f"In {symbol}" if symbol else "No unit given"
        values = np.concatenate([line.values for line in lines])
        values = values[np.isfinite(values)]
        is_vacuum = unit is not None and unit.kind is Kind.PRESSURE and len(values) > 0
        logarithmic = is_vacuum and bool(0 < values.min() < values.max() / 100)
        panels.append(Panel(title, pretty_symbol(symbol), lines, logarithmic=logarithmic))
    return panels


def _add_channel_table(page: Page, log: Log) -> None:
    columns = summarise_columns(log)
    rows = []
    for series in log.header.series:
        if series.role is Role.VALUE:
            column = columns[series.name]
            extremes = [f"{x:.5g}" if column.count else "–" for x in (column.min, column.max)]
            missing = log.extent.rows - column.count
            rows.append([series.name, pretty_symbol(series.unit), *extremes, str(missing)])
    page.add_table(["Channel", "Unit", "Minimum", "Maximum", "Bad or missing readings"], rows)
