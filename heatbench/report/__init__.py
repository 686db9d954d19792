"""The offline HTML page that every report is made of."""

from heatbench.report.curves import Curve, curve_figure, share_figure
from heatbench.report.page import Page, TextTable
from heatbench.report.thinning import Thinner
from heatbench.report.trends import (
    FONT,
    GRID,
    PALETTE,
    Figure,
    Line,
    Mark,
    Panel,
    Span,
    Style,
    numbers,
    plain,
    trend_figure,
)

__all__ = [
    "FONT",
    "GRID",
    "PALETTE",
    "Curve",
    "Figure",
    "Line",
    "Mark",
    "Page",
    "Panel",
    "Span",
    "Style",
    "TextTable",
    "Thinner",
    "curve_figure",
    "numbers",
    "plain",
    "share_figure",
    "trend_figure",
]
