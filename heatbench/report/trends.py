"""Draws panels of lines over one shared time axis, as a Plotly figure."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from heatbench.core import Floats

# The first eight suit the common colour-vision deficiencies. Red is kept for the abnormal.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7a5195", "#8c6d31", "#444444")
_MORE_COLOURS = (
    "#003f5c",
    "#bcbd22",
    "#17becf",
    "#a6611a",
    "#66a61e",
    "#e7298a",
    "#8da0cb",
    "#999",
)
PALETTE = _COLOURS + _MORE_COLOURS
_ABNORMAL = "#b3261e"
GRID = "#e6e8ea"
FONT = {"family": "system-ui, Segoe UI, sans-serif", "size": 13}
_PANEL_PIXELS = 230
_GAP_PIXELS = 34
_MOST_MARKS = 40
_LEAST_LABEL_GAP = 0.012

Figure: TypeAlias = dict[str, Any]
"""A Plotly figure, or a part of one."""
Style = Literal["plain", "pale", "dotted"]
"""A pale line is broad, so that it shows behind a plain one that follows it closely."""


@dataclass(frozen=True, eq=False)
class Line:
    """Values against time in s. Lines of one `group` share a colour and a legend entry."""

    group: str
    time: Floats
    values: Floats
    what: str = ""
    style: Style = "plain"


@dataclass(frozen=True)
class Panel:
    """One plot of a trend figure, with its own y axis."""

    title: str
    unit: str
    lines: Sequence[Line]
    bands: Sequence[float] = ()
    """The half-widths of tolerance bands around zero."""
    logarithmic: bool = False


@dataclass(frozen=True)
class Mark:
    """A labelled vertical line at a time in s."""

    time: float
    text: str
    abnormal: bool = False


@dataclass(frozen=True)
class Span:
    """An interval of time, in s, that is shaded in every panel."""

    start: float
    end: float
    text: str


def trend_figure(
    panels: Sequence[Panel], marks: Sequence[Mark] = (), spans: Sequence[Span] = ()
) -> Figure:
    """Draws the panels one above another. A panel with no finite value is left out."""
    panels = [p for p in panels if any(np.isfinite(line.values).any() for line in p.lines)]
    times = [line.time for panel in panels for line in panel.lines if len(line.time)]
    first = min((float(time[0]) for time in times), default=0.0)
    last = max((float(time[-1]) for time in times), default=0.0)
    time_unit, seconds = ("h", 3600.0) if last - first > 4 * 3600 else ("s", 1.0)
    height = max(len(panels), 1) * (_PANEL_PIXELS + _GAP_PIXELS)
    layout: dict[str, Any] = {
        "height": height + 60,
        "margin": {"l": 70, "r": 10, "t": 10, "b": 50},
        "font": FONT,
        "hovermode": "closest",
        "showlegend": True,
        "legend": {"tracegroupgap": 0, "y": 1 - _GAP_PIXELS / height},
        "xaxis": {
            "title": {"text": f"Time, {time_unit}"},
            "anchor": _axis("y", len(panels) - 1),
            "gridcolor": GRID,
            "range": [first / seconds, last / seconds] if last > first else None,
            "zeroline": False,
            "showspikes": True,
            "spikemode": "across",
            "spikethickness": 1,
        },
        "shapes": [],
        "annotations": [],
    }
    groups: list[str] = []
    data = []
    for number, panel in enumerate(panels):
        top = 1 - (number * (_PANEL_PIXELS + _GAP_PIXELS) + _GAP_PIXELS) / height
        _lay_out_panel(layout, panel, number, [max(top - _PANEL_PIXELS / height, 0), top])
        for line in panel.lines:
            if np.isfinite(line.values).any():
                trace = _trace(line, panel.unit, groups, seconds)
                data.append(trace | {"yaxis": _axis("y", number)})
    _lay_out_marks(layout, marks, seconds, last - first, 1 - _GAP_PIXELS / height)
    _lay_out_spans(layout, spans, seconds, 1 - _GAP_PIXELS / height)
    return {"data": data, "layout": layout}


def _axis(prefix: str, number: int) -> str:
    return prefix if number <= 0 else f"{prefix}{number + 1}"


def plain(text: str) -> str:
    """Escapes text for Plotly, which interprets some HTML tags and %{…} templates."""
    return html.escape(text, quote=False).replace("%{", "&#37;{")


def numbers(values: Floats, digits: int) -> list[float | None]:
    """Rounds values to significant digits for a figure. One that is not finite gives None."""
    return [float(f"{v:.{digits}g}") if math.isfinite(v) else None for v in values.tolist()]


def shading(start: float, end: float, colour: str) -> Figure:
    """Returns a shape that shades the whole height of a plot, between two values of x."""
    extent = {"xref": "x", "x0": float(start), "x1": float(end), "yref": "paper", "y0": 0, "y1": 1}
    return {"type": "rect", "layer": "below", "fillcolor": colour, "line": {"width": 0}} | extent


def _trace(line: Line, unit: str, groups: list[str], seconds: float) -> dict[str, Any]:
    is_new = line.group not in groups
    if is_new:
        groups.append(line.group)
    known = np.isfinite(line.values)
    is_scattered = not (known[1:] & known[:-1]).any()
    return {
        "type": "scatter",
        "mode": "markers" if is_scattered else "lines",
        "x": numbers(line.time / seconds, 9),
        "y": numbers(line.values, 6),
        "name": plain(line.group),
        "legendgroup": str(groups.index(line.group)),
        "showlegend": is_new,
        "line": {
            "color": PALETTE[groups.index(line.group) % len(PALETTE)],
            "width": 6 if line.style == "pale" else 1.1,
            "dash": "dot" if line.style == "dotted" else "solid",
        },
        "opacity": 0.25 if line.style == "pale" else 1,
        "meta": [plain(f"{line.group} {line.what}"), plain(unit)],
        "hovertemplate": "%{meta[0]}<br>%{y} %{meta[1]} at %{x}<extra></extra>",
    }


def _lay_out_panel(layout: dict[str, Any], panel: Panel, number: int, domain: list[float]) -> None:
    axis: dict[str, Any] = {
        "domain": domain,
        "title": {"text": plain(panel.unit)},
        "type": "log" if panel.logarithmic else "linear",
        "gridcolor": GRID,
        "zerolinecolor": "#c4c8cc",
        "exponentformat": "power",
    }
    layout[_axis("yaxis", number)] = axis
    layout["annotations"].append(
        {"text": f"<b>{plain(panel.title)}</b>", "showarrow": False}
        | {"xref": "paper", "x": 0, "xanchor": "left"}
        | {"yref": "paper", "y": domain[1], "yanchor": "bottom"}
    )
    for band in panel.bands:
        across = shading(0, 1, "rgba(110,120,130,0.12)") | {"xref": "paper"}
        layout["shapes"].append(across | {"yref": _axis("y", number), "y0": -band, "y1": band})
    if panel.bands:
        axis["autorangeoptions"] = {"include": [-1.25 * max(panel.bands), 1.25 * max(panel.bands)]}


def _lay_out_spans(
    layout: dict[str, Any], spans: Sequence[Span], seconds: float, top: float
) -> None:
    """Shades the spans, and labels the first one."""
    for number, span in enumerate(spans):
        label = {"text": plain(span.text), "textposition": "top center", "font": {"size": 11}}
        shape = shading(span.start / seconds, span.end / seconds, "rgba(86,180,233,0.14)")
        layout["shapes"].append(shape | {"y1": top} | ({} if number else {"label": label}))


def _lay_out_marks(
    layout: dict[str, Any], marks: Sequence[Mark], seconds: float, span: float, top: float
) -> None:
    """Draws the marks. Where labels would collide, those of abnormal marks take priority."""
    labelled: list[float] = []
    for mark in sorted(marks, key=lambda mark: not mark.abnormal)[:_MOST_MARKS]:
        colour, x = _ABNORMAL if mark.abnormal else "#6b7177", mark.time / seconds
        layout["shapes"].append(
            {"type": "line", "line": {"color": colour, "width": 1, "dash": "dot"}}
            | {"xref": "x", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": top}
        )
        if all(abs(mark.time - other) > _LEAST_LABEL_GAP * span for other in labelled):
            labelled.append(mark.time)
            layout["annotations"].append(
                {"text": plain(mark.text), "showarrow": False, "textangle": -90}
                | {"font": {"size": 11, "color": colour}, "xref": "x", "x": x, "xanchor": "right"}
                | {"yref": "paper", "y": top, "yanchor": "top"}
            )
