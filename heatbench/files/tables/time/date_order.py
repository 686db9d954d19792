"""Decides whether the day or the month comes first in a column of dates."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple

from heatbench.core import InputError, option
from heatbench.files.tables.timestamps import WrittenDate

_NEARLY_A_YEAR_DAYS = 360


class Calendar(NamedTuple):
    """The calendar date for each written date."""

    dates: dict[WrittenDate, date]
    certain: bool
    """False if all rows share one date that reads two ways. Elapsed time is right regardless."""


def resolve_dates(
    first_rows: Mapping[WrittenDate, int],
    heading: str,
    stated: str | None,
    place: Callable[[int], str],
) -> Calendar:
    """Returns the calendar dates. `first_rows` gives the first row of each written date."""
    order = stated or _order_in(heading)
    readings = []
    failures = []
    for each in [order] if order else ["dmy", "mdy"]:
        dates = {day: found for day in first_rows if (found := _date(day, each))}
        if len(dates) == len(first_rows):
            readings.append(dates)
        else:
            failures.append(next(day for day in first_rows if day not in dates))
    if not readings:
        row = max(first_rows[day] for day in failures)
        cause = "there is no such date" + (f" in the order {order}" if order else "")
        raise InputError(cause, place(row), f"Correct it, or check {option('date_order')}.")
    dates, other = readings[0], readings[-1]
    if _span_days(dates) > _NEARLY_A_YEAR_DAYS and any(day.short_year for day in dates):
        cause = "the dates have two-digit years, and the year may stand first or last"
        raise InputError(cause, place(0), "Write the year in full.")
    # No country writes month.day.year, but a program may: then the other reading is the shorter.
    dotted = all(day.mark in ("", ".") for day in dates)
    if dates == other or (dotted and _span_days(dates) <= _span_days(other)):
        return Calendar(dates, True)
    if len(dates) == 1:
        return Calendar(dates, False)
    day = next(day for day in dates if dates[day] != other[day])
    cause = f"the date could be {dates[day].isoformat()} or {other[day].isoformat()}"
    mend = f"Give {option('date_order', 'dmy')} or {option('date_order', 'mdy')}."
    raise InputError(cause, place(first_rows[day]), mend)


def _order_in(heading: str) -> str | None:
    if re.search(r"\b(?:dd?|дд)[-./](?:mm?|мм)[-./]", heading, re.IGNORECASE):
        return "dmy"
    return "mdy" if re.search(r"\bmm?[-./]dd?[-./]", heading, re.IGNORECASE) else None


def _date(day: WrittenDate, order: str) -> date | None:
    try:
        if day.mark and order == "mdy":
            return date(day.year, day.first, day.second)
        return date(day.year, day.second, day.first)
    except ValueError:
        return None


def _span_days(dates: Mapping[WrittenDate, date]) -> int:
    return (max(dates.values()) - min(dates.values())).days
