"""Handles the jump of one hour at the start and the end of summer time."""

from datetime import datetime, timedelta

import numpy as np

from heatbench.core import Floats

_HOUR_S = 3600
_SUNDAY = 6
_MONTHS = (3, 4, 9, 10, 11)
_LAST_HOUR = 3
_LONGEST_STEP_S = 1800


def correct_summer_time(seconds: Floats, started: datetime) -> tuple[Floats, list[str]]:
    """Returns the elapsed time in s, and notes.

    A repeated hour is counted twice. A missing hour could be a pause, so it only gets a note.
    """
    steps = np.diff(seconds)
    usual_s = float(np.quantile(np.abs(steps), 0.5, method="lower")) if len(steps) else 0.0
    if started.tzinfo is not None or usual_s > _LONGEST_STEP_S:
        return seconds, []
    elapsed, notes = seconds.copy(), []
    for row in np.flatnonzero(np.abs(np.abs(steps - usual_s) - _HOUR_S) <= 1 + usual_s / 2):
        if not 0 <= seconds[row] < (datetime.max - started).total_seconds() - 1:
            break  # out of order, or no date
        before = started + timedelta(seconds=float(seconds[row]))
        if before.weekday() != _SUNDAY or before.month not in _MONTHS or before.hour > _LAST_HOUR:
            continue
        after = f"after {before:%Y-%m-%d %H:%M}"
        if steps[row] < 0:
            elapsed[row + 1 :] += _HOUR_S
            notes.append(f"The clock goes back an hour {after}: taken as the end of summer time.")
        else:
            notes.append(
                f"The clock skips an hour {after}: taken as a pause."
                " If summer time began then, all later times are an hour late."
            )
    return elapsed, notes
