"""Presents the result of a replay as tables and as an HTML page."""

from collections.abc import Mapping
from pathlib import Path

from heatbench.control.replay.against_twin import ChannelComparison
from heatbench.control.replay.rerun import Replay
from heatbench.core import Kind, display_unit, pretty_symbol
from heatbench.report import Line, Page, Panel, Style, Summary, TextTable, Thinner, trend_figure
from heatbench.runs import Log, Outcome, add_events, add_specimen, marks_of, outcome_text

_DIFFERENCE_UNITS = {Kind.TEMPERATURE: "K", Kind.FLUX: "kW/m²"}


def power_table(replay: Replay) -> tuple[list[str], list[list[str]]]:
    """Returns the header and rows of each zone's peak power and its difference from the log."""
    rows = [
        [
            name,
            f"{100 * zone.peak_power:.1f} %",
            "none logged" if zone.max_difference is None else f"{100 * zone.max_difference:.3g} %",
        ]
        for name, zone in replay.zones.items()
    ]
    return ["Zone", "Peak power", "Largest difference from the log"], rows


def twin_table(twin: Mapping[str, ChannelComparison]) -> tuple[list[str], list[list[str]]]:
    """Returns the header and rows of each channel's RMS and peak difference from the twin."""
    rows = [
        [name]
        + [
            f"{value / display_unit(channel.kind).scale:.2f} {_DIFFERENCE_UNITS[channel.kind]}"
            for value in (channel.rms_difference, channel.peak_difference)
        ]
        for name, channel in twin.items()
    ]
    return ["Channel", "Twin − measured, RMS", "Peak"], rows


def replay_summary(
    log: Log, replay: Replay, twin: Mapping[str, ChannelComparison] | None
) -> Summary:
    """Summarises a replay: whether its outputs equal the logged ones, and how the twin compares."""
    facts = [("As logged", outcome_text(log.ending)), ("Replayed", outcome_text(replay.ending))]
    headline, tables = "", [TextTable("", *power_table(replay))]
    if replay.differs:
        headline = (
            f"The outputs differ from the log, first at {replay.first_difference_at_s:g} s."
            f" It was written by {log.header.software}."
        )
    elif replay.must_be_identical:
        same = "equal up to rounding" if replay.max_output_difference else "bit-identical"
        headline, tables = f"All {replay.outputs_compared} outputs are {same}.", []
    if twin is not None:
        tables.append(TextTable("", *twin_table(twin)))
    return Summary(headline, facts, tables, has_failed=replay.differs)


def write_replay_report(
    log: Log,
    replay: Replay,
    twin: Mapping[str, ChannelComparison] | None,
    path: Path,
    overwrite: bool = False,
) -> None:
    """Writes an HTML page with the replayed powers, the twin's comparison and the events."""
    page = Page(log.header.title, "REPLAY")
    abnormal = replay.ending.outcome is not Outcome.COMPLETED
    page.add_banner(f"In the replay: {outcome_text(replay.ending)}", abnormal)
    facts = [("File", Path(log.place).name), ("As logged", outcome_text(log.ending))]
    page.add_summary(replay_summary(log, replay, twin)._replace(facts=facts))
    page.add_heading("Commanded power")
    page.add_table(*power_table(replay))
    if not replay.must_be_identical:
        page.add_remark(
            "The readings are the logged ones whatever is commanded, so the loops are open: an"
            " integral drifts where the real specimen would have responded."
        )
    zones = replay.zones.items()
    panels = [
        Panel("In the replay", "%", [_line(name, zone.replayed, 100) for name, zone in zones]),
        Panel("As logged", "%", [_line(name, zone.logged, 100) for name, zone in zones]),
    ]
    page.add_figure(trend_figure(panels, marks_of(replay.events)))
    if twin is not None:
        page.add_heading("The twin, driven by the logged powers")
        page.add_figure(
            trend_figure([p for kind in _DIFFERENCE_UNITS for p in _panels(twin, kind)])
        )
        page.add_table(*twin_table(twin))
    add_specimen(page, log)
    add_events(page, replay.events)
    page.save(path, overwrite)


def _line(name: str, series: Thinner, scale: float, style: Style = "plain") -> Line:
    time, values = series.points()
    return Line(name, time, values * scale, "twin" if style == "pale" else "", style)


def _panels(twin: Mapping[str, ChannelComparison], kind: Kind) -> list[Panel]:
    unit = display_unit(kind)
    scale = 1 / unit.scale
    channels = [(name, channel) for name, channel in twin.items() if channel.kind is kind]
    both = [_line(name, channel.measured, scale) for name, channel in channels]
    both += [_line(name, channel.modelled, scale, "pale") for name, channel in channels]
    differences = [_line(name, channel.difference, scale) for name, channel in channels]
    return [
        Panel(f"{kind.capitalize()}: measured, and twin (pale)", pretty_symbol(unit.symbol), both),
        Panel("Twin minus measured", _DIFFERENCE_UNITS[kind], differences),
    ]
