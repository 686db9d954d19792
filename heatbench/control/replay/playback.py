"""Plays an imported log unchanged, when there is no bench for it."""

from collections.abc import Callable, Mapping

from heatbench.control.pace import Pace
from heatbench.runs import Log


async def play_back(
    log: Log, speed: float | None, observe: Callable[[float, Mapping[str, float]], None]
) -> int:
    """Passes each row to `observe` at its time, and returns the number of rows."""
    pace, count = Pace(speed), 0
    for time, columns in log.chunks():
        for moment, *values in zip(time.tolist(), *columns.values(), strict=True):
            await pace.until(moment)
            observe(moment, dict(zip(columns, values, strict=True)))
            count += 1
    return count
