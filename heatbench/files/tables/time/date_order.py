"""Decides whether the day or the month comes first in a column of dates."""

import re
from collections.abc import Callable, Mapping
from datetime import MAXYEAR, MINYEAR, date
from itertools import pairwise
from typing import NamedTuple

from heatbench.core import InputError, option
from heatbench.files.tables.timestamps import WrittenDate

_NEARLY_A_YEAR_DAYS = 360
Dates = dict[WrittenDate, date]


class Calendar(NamedTuple):
    """The calendar date for each written date."""

    dates: Dates
    certain: bool
    """False if all rows share one date that reads two ways. Elapsed time is right regardless."""
    year_may_be_first: bool = False


def resolve_dates(
    first_rows: Mapping[WrittenDate, int],
    order: str | None,
    place: Callable[[int], str],
    is_continuous: Callable[[Dates], bool],
) -> Calendar:
    """Returns the calendar dates. `first_rows` gives the first row of each written date.

    Without an `order`, the only one in which the log has no jump of weeks is taken.
    """
    has_short_years = any(day.short_year for day in first_rows)
    readings, failures = {}, []
    for each in [order] if order else ["dmy", "mdy", "ymd"][: 2 + has_short_years]:
        dates = {day: found for day in first_rows if (found := _date(day, each))}
        if len(dates) == len(first_rows):
            readings[each] = dates
        else:
            failures.append(next(day for day in first_rows if day not in dates))
    if not readings:
        row = max(first_rows[day] for day in failures)
        cause = "there is no such date" + (f" in the order {order}" if order else "")
        raise InputError(cause, place(row), f"Correct it, or check {option('date_order')}.")
    continuous = [dates for dates in readings.values() if len(dates) > 1 and is_continuous(dates)]
    if continuous and all(dates == continuous[0] for dates in continuous):
        return Calendar(continuous[0], True)
    year_first = readings.pop("ymd", None) if len(readings) > 1 else None
    dates, other = next(iter(readings.values())), next(reversed(readings.values()))
    if year_first and _span_days(dates) > _NEARLY_A_YEAR_DAYS:
        cause = "the dates have two-digit years, and the year may stand first or last"
        choices = " or ".join(option("date_order", each) for each in ["ymd", *readings])
        raise InputError(cause, place(0), f"Give {choices}.")
    # No country writes month.day.year, but a program may. Then the other reading is the shorter,
    # or has more days that follow one another.
    dotted = all(day.mark in ("", ".") for day in dates)
    is_likelier = _span_days(dates) <= _span_days(other) and _nights(dates) >= _nights(other)
    if dates == other or (dotted and is_likelier):
        return Calendar(dates, True, year_first is not None)
    if len(dates) == 1:
        return Calendar(dates, False)
    day = next(day for day in dates if dates[day] != other[day])
    cause = f"the date could be {dates[day].isoformat()} or {other[day].isoformat()}"
    mend = f"Give {option('date_order', 'dmy')} or {option('date_order', 'mdy')}."
    raise InputError(cause, place(first_rows[day]), mend)


def order_in(heading: str) -> str | None:
    """Returns the order of dates that a heading such as `Date (dd/mm/yy)` states, or None."""
    match = re.search(r"\b(?:(dd?|дд)[-./][mм]|(mm?[-./]d)|(?:yy|гг)[-./][mм])", heading, re.I)
    return match and ("dmy" if match[1] else "mdy" if match[2] else "ymd")


def _date(day: WrittenDate, order: str) -> date | None:
    if not MINYEAR < day.year < MAXYEAR:  # a time of day could carry it out of range
        return None
    try:
        if day.mark and order == "ymd":
            return date(2000 + day.first, day.second, day.year % 100) if day.short_year else None
        if day.mark and order == "mdy":
            return date(day.year, day.first, day.second)
        return date(day.year, day.second, day.first)
    except ValueError:
        return None


def _nights(dates: Dates) -> int:
    return sum((later - day).days == 1 for day, later in pairwise(dates.values()))


def _span_days(dates: Mapping[WrittenDate, date]) -> int:
    return (max(dates.values()) - min(dates.values())).days
