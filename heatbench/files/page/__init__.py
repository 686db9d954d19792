"""The offline HTML page that every report is made of."""

from heatbench.files.page.curves import Curve, curve_figure, share_figure
from heatbench.files.page.page import Page, TextTable
from heatbench.files.page.thinning import Thinner
from heatbench.files.page.trends import (
    PALETTE,
    Figure,
    Line,
    Mark,
    Panel,
    Span,
    Style,
    plain,
    trend_figure,
)

__all__ = [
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
    "plain",
    "share_figure",
    "trend_figure",
]
