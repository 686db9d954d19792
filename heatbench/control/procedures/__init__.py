"""Procedures that prepare a bench: the wiring pulse, the step test (autotune) and learning."""

from heatbench.control.procedures.learning import (
    Lesson,
    check_fit_to_learn_from,
    learn_feed_forward,
)

__all__ = ["Lesson", "check_fit_to_learn_from", "learn_feed_forward"]
