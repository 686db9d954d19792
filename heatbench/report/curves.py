"""Draws curves with uncertainty bands, and stacked bars of shares, as Plotly figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatbench.core import Bools, Floats
from heatbench.report.trends import FONT, GRID, PALETTE, Figure, numbers, plain

_MOST_MARKED_POINTS = 40
_BAR_PIXELS = 26
_LEAST_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class Curve:
    """A named curve y(x), with an optional band of ± `half_width`."""

    name: str
    x: Floats
    y: Floats
    half_width: Floats | None = None
    doubtful: Bools | None = None
    """Marks the points that are drawn as crosses."""


def curve_figure(
    curves: Sequence[Curve], x_title: str, y_title: str, logarithmic: bool = False
) -> Figure:
    """Draws curves on one pair of axes. With `logarithmic`, the y axis is logarithmic."""
    data: list[dict[str, Any]] = []
    for number, curve in enumerate(curves):
        colour, is_marked = PALETTE[number % len(PALETTE)], len(curve.x) <= _MOST_MARKED_POINTS
        shared = {"type": "scatter", "legendgroup": str(number), "name": plain(curve.name)}
        doubtful = np.zeros(len(curve.x), bool) if curve.doubtful is None else curve.doubtful
        line: dict[str, Any] = shared | {
            "x": numbers(curve.x, 9),
            "y": numbers(curve.y, 6),
            "mode": "lines+markers" if is_marked else "lines",
            "line": {"color": colour, "width": 1.6},
            "marker": {"size": 8, "symbol": ["x" if each else "circle" for each in doubtful]},
        }
        if (width := curve.half_width) is not None and np.isfinite(width).all():
            outline = np.concatenate([curve.y + width, (curve.y - width)[::-1]])
            data.append(
                shared
                | {"x": numbers(np.concatenate([curve.x, curve.x[::-1]]), 9), "mode": "lines"}
                | {"y": numbers(outline, 6), "fill": "toself", "fillcolor": colour, "opacity": 0.18}
                | {"line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
            )
            if is_marked:
                line["error_y"] = {"array": numbers(width, 3), "thickness": 1, "color": colour}
        data.append(line)
    layout = _layout(340, x_title)
    scale = "log" if logarithmic else "linear"
    layout["yaxis"] = {"title": {"text": plain(y_title)}, "gridcolor": GRID, "type": scale}
    layout["yaxis"]["zerolinecolor"] = GRID
    return {"data": data, "layout": layout}


def share_figure(rows: Mapping[str, Mapping[str, float]], title: str) -> Figure:
    """Draws a stacked bar for each row's shares of 1. Parts under 0.5 % are left out."""
    parts = dict.fromkeys(p for row in rows.values() for p in row if row[p] > _LEAST_SHARE)
    data = [
        {"type": "bar", "orientation": "h", "name": plain(part), "y": list(map(plain, rows))}
        | {"x": numbers(100 * np.array([row.get(part, 0.0) for row in rows.values()]), 3)}
        | {"marker": {"color": PALETTE[number % len(PALETTE)]}, "texttemplate": plain(part)}
        | {"textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
        for number, part in enumerate(parts)
    ]
    layout = _layout(_BAR_PIXELS * max(len(rows), len(parts)) + 80, title)
    layout["yaxis"] = {"autorange": "reversed", "automargin": True, "ticklabelstandoff": 6}
    layout |= {"barmode": "stack", "uniformtext": {"mode": "hide", "minsize": 11}}
    layout["legend"]["traceorder"] = "normal"
    return {"data": data, "layout": layout}


def _layout(height: int, x_title: str) -> Figure:
    return {
        "height": height,
        "margin": {"l": 70, "r": 10, "t": 20, "b": 50},
        "font": FONT,
        "showlegend": True,
        "legend": {"tracegroupgap": 0},
        "xaxis": {"title": {"text": plain(x_title)}, "gridcolor": GRID, "zeroline": False},
    }
