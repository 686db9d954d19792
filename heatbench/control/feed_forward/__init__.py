"""Feed-forward: the twin inverted along a programme, and what that foretells."""

from heatbench.control.feed_forward.forecast import Forecast, forecast_of
from heatbench.control.feed_forward.from_plan import feed_forward_of
from heatbench.control.feed_forward.learning import (
    Lesson,
    check_fit_to_learn_from,
    learn_feed_forward,
)
from heatbench.control.feed_forward.permits import Permits
from heatbench.control.feed_forward.plan import Plan
from heatbench.control.feed_forward.planner import plan_programme
from heatbench.control.feed_forward.stretches import Stretch
from heatbench.control.feed_forward.table import FeedForward, FeedForwardPlayer, load_feed_forward

__all__ = [
    "FeedForward",
    "FeedForwardPlayer",
    "Forecast",
    "Lesson",
    "Permits",
    "Plan",
    "Stretch",
    "check_fit_to_learn_from",
    "feed_forward_of",
    "forecast_of",
    "learn_feed_forward",
    "load_feed_forward",
    "plan_programme",
]
