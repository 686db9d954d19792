"""The result summary, number formats, figures and offline HTML page that all reports use."""

# mypy: implicit-reexport
from heatbench.report.body_figure import DRAWING_SCRIPTS, BodyDrawing, BodyFigure, BodyMarker
from heatbench.report.curves import Curve, curve_figure, share_figure
from heatbench.report.number_formats import (
    decimals_for,
    format_column,
    format_duration,
    format_interval,
    format_with_error,
)
from heatbench.report.page import Page
from heatbench.report.summary import Summary, TextTable
from heatbench.report.thinning import Thinner, thinned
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
    shading,
    trend_figure,
)
