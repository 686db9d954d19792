"""A run's report: one offline HTML file."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from heatbench.files import Floats, Kind, check_free, find_unit, pretty_symbol
from heatbench.files.page import Line, Page, Panel, Thinner, trend_figure
from heatbench.runs.event_list import add_events, marks_of
from heatbench.runs.flux_steps import FLUX_SETTLING_S, SHORTEST_PULSE_S
from heatbench.runs.model import Log, Outcome, Role, Series, Source
from heatbench.runs.summary import outcome_text, run_facts, summarise_columns, zone_table
from heatbench.runs.tracking import Errors, Verdict, ZoneResult, trackers_for

_MOST_LISTING_CHARACTERS = 300_000
_PLOTTED_ROLES = {
    Role.VALUE,
    Role.SETPOINT,
    Role.TEMPERATURE,
    Role.POWER,
    Role.FEED_FORWARD,
    Role.FLUX,
    Role.FLUX_SETPOINT,
}

_Points = Mapping[str, tuple[Floats, Floats]]


def write_report(log: Log, path: Path | str, overwrite: bool = False) -> None:
    check_free(Path(path), overwrite, [Path(log.place)])
    header = log.header
    zones, points = _judge_and_thin(log)
    marks = marks_of(log.events())
    badge = "IMPORTED" if header.source is Source.IMPORT else header.source.upper()
    page = Page(header.title, badge)
    page.add_banner(*_headline(log, zones))
    page.add_facts([("File", Path(log.place).name), *run_facts(log)])
    for note in header.notes:
        page.add_remark(note)
    if zones:
        _add_verdicts(page, zones, log.ending.outcome)
        page.add_heading("Zones")
        page.add_remark("Click a name in the legend to hide it, double-click to see it alone.")
        page.add_figure(trend_figure(_zone_panels(log, points), marks))
    page.add_heading("Channels")
    page.add_figure(trend_figure(_channel_panels(header.series, points), marks))
    _add_channel_table(page, log)
    add_events(page, log.events())
    listings = [header.attachments[r] for r in ("bench", "cyclogram") if r in header.attachments]
    if listings:
        page.add_heading("Files")
    for name, text in listings:
        cut = len(text) > _MOST_LISTING_CHARACTERS
        page.add_listing(
            name + (" (its beginning)" if cut else ""), text[:_MOST_LISTING_CHARACTERS]
        )
    page.save(Path(path), overwrite)


def _headline(log: Log, zones: Mapping[str, ZoneResult]) -> tuple[str, bool]:
    text = outcome_text(log.ending)
    text = text[0].upper() + text[1:]
    if log.ending.outcome is not Outcome.COMPLETED:
        return text, log.ending.outcome is not Outcome.IMPORTED
    failed = [name for name, zone in zones.items() if zone.verdict is Verdict.OUT]
    if failed:
        return f"{text}, but out of tolerance: {', '.join(failed)}", True
    exceptions = {
        "being too hot at zero power": [n for n, z in zones.items() if z.is_too_hot],
        "too much flux at zero power": [n for n, z in zones.items() if z.has_too_much_flux],
        "flux that was not judged": [n for n, z in zones.items() if z.has_much_unjudged],
    }
    if said := [f"{what}: {', '.join(names)}" for what, names in exceptions.items() if names]:
        is_judged = any(zone.verdict is Verdict.WITHIN for zone in zones.values())
        lead = "within tolerance but for" if is_judged else "with"
        return f"{text}, {lead} {'; '.join(said)}", True
    if all(zone.verdict is Verdict.WITHIN for zone in zones.values()):
        return f"{text}, every zone within tolerance", False
    return text, False


def _add_verdicts(page: Page, zones: Mapping[str, ZoneResult], outcome: Outcome) -> None:
    page.add_heading("Verdict")
    failed = [row for row, zone in enumerate(zones.values()) if zone.verdict is Verdict.OUT]
    page.add_table(*zone_table(zones, outcome), abnormal=failed)
    remark = (
        "The error is the 1 s mean of the control reading minus the setpoint. Time spent too hot"
        " at zero power is left out, and counted as saturated."
    )
    if any(zone.has_followed_flux for zone in zones.values()):
        remark += (
            f" Flux is judged alike, but not for {FLUX_SETTLING_S:g} s after its setpoint jumps."
            f" A shorter pulse, from {SHORTEST_PULSE_S:g} s on, must get halfway."
        )
    page.add_remark(remark)


def _error_name(zone: str, part: str) -> str:
    return f"{zone}.error.{part}"


def _judge_and_thin(log: Log) -> tuple[dict[str, ZoneResult], _Points]:
    names = [series.name for series in log.header.series if series.role in _PLOTTED_ROLES]
    thinners: dict[str, Thinner] = defaultdict(lambda: Thinner(log.extent.rows))
    trackers = trackers_for(log)
    for chunk in log.chunks(names):
        for name, values in chunk.columns.items():
            thinners[name].add(chunk.time, values)
        for zone, tracker in trackers.items():
            for part, values in zip(Errors._fields, tracker.add(chunk), strict=True):
                thinners[_error_name(zone, part)].add(chunk.time, values)
    points = {name: thinner.points() for name, thinner in thinners.items()}
    zones = {zone: tracker.result() for zone, tracker in trackers.items()}
    return zones, defaultdict(lambda: (np.empty(0), np.empty(0)), points)


def _zone_panels(log: Log, points: _Points) -> list[Panel]:
    zones = log.header.zones

    def measured(role: Role) -> list[Line]:
        return [Line(zone, *points[role.of(zone)]) for zone in zones]

    def wanted(role: Role) -> list[Line]:
        return [Line(zone, *points[role.of(zone)], "setpoint", "pale") for zone in zones]

    planned = [Line(z, *points[Role.FEED_FORWARD.of(z)], "feed-forward", "pale") for z in zones]
    planned = planned if "feed_forward" in log.header.attachments else []
    judged = [Line(z, *points[_error_name(z, "judged_k")], "error") for z in zones]
    saturated = [
        Line(z, *points[_error_name(z, "saturated_k")], "saturated", "dotted") for z in zones
    ]
    flux_errors = []
    for zone in zones:
        time, error = points[_error_name(zone, "flux")]
        flux_errors.append(Line(zone, time, error / 1e3, "flux error"))
        time, excess = points[_error_name(zone, "saturated_flux")]
        flux_errors.append(Line(zone, time, excess / 1e3, "saturated", "dotted"))
    return [
        Panel(
            "Measurement, and setpoint (pale)",
            "°C",
            measured(Role.TEMPERATURE) + wanted(Role.SETPOINT),
        ),
        Panel(
            "Error with its band; dotted where too hot at zero power",
            "K",
            judged + saturated,
            sorted({band.tolerance_k for band in zones.values()}),
        ),
        Panel(
            "Power" + (", and feed-forward (pale)" if planned else ""),
            "%",
            measured(Role.POWER) + planned,
        ),
        Panel("Incident flux", "kW/m²", measured(Role.FLUX) + wanted(Role.FLUX_SETPOINT)),
        Panel(
            "Flux error with its band; dotted where too high at zero power",
            "kW/m²",
            flux_errors,
            sorted({band.flux_tolerance / 1e3 for band in zones.values()}),
        ),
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
    page.add_table(["Channel", "Unit", "Least", "Most", "Bad or missing readings"], rows)
