"""Feed-forward: the powers that make the twin follow a programme, and the forecast of a run."""

# mypy: implicit-reexport
from heatbench.control.feed_forward.forecast import Forecast, forecast_of
from heatbench.control.feed_forward.from_plan import feed_forward_of
from heatbench.control.feed_forward.linear_model import MODEL_STEPS
from heatbench.control.feed_forward.move_solver import HORIZON, MOVES, MoveSolver
from heatbench.control.feed_forward.permissive_forecast import PermissiveForecast
from heatbench.control.feed_forward.plan import Plan
from heatbench.control.feed_forward.planner import plan_programme, step_for
from heatbench.control.feed_forward.table import (
    HOLDING,
    POWER,
    FeedForward,
    FeedForwardPlayer,
    load_feed_forward,
)
