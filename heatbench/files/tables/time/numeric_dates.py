"""Recognises dates and times of day that are written as plain numbers, such as 143005."""

import re
from datetime import date, timedelta

import numpy as np

from heatbench.core import InputError
from heatbench.files.tables.cells import Cells
from heatbench.files.tables.labels import Label
from heatbench.files.tables.raw import RawColumn, RawTable
from heatbench.files.tables.time.axis import give_unit
from heatbench.files.tables.time.headings import LIKELY, time_rank, time_spelling

_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_DATE = r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])"
_CLOCK = r"([01][0-9]|2[0-3])([0-5][0-9])([0-5][0-9](?:[.,][0-9]+)?)"
_HHMMSS_HEADING = re.compile(r"[\s\[(,_]*(?:hh?mmss|чч?ммсс)[\])]?", re.IGNORECASE)
_DATE_PARTS = ("year yr", "month mon", "day", "hour hr", "minute min", "second sec")


def expand_numeric_dates(raw: RawTable) -> None:
    """Rewrites such columns as timestamps, and refuses one that could also be seconds."""
    if not any(time_rank(column.label) >= LIKELY for column in raw.columns):
        _join_date_parts(raw)
    for column in raw.columns:
        if not isinstance(cells := column.cells, Cells):
            continue
        if column.name.casefold() in ("date", "дата"):
            _expand_day_numbers(column, cells)
            _rewrite(column, _DATE, r"\1-\2-\3")
        if time_rank(column.label) >= LIKELY and not column.label.unit:
            _rewrite(column, _DATE + _CLOCK, r"\1-\2-\3 \4:\5:\6")
            _expand_hhmmss(raw, column)


def _expand_day_numbers(column: RawColumn, cells: Cells) -> None:
    """A date column that lost its format in a spreadsheet holds 45356 for 2024-03-05."""
    days = set(cells) - {""}
    if all(re.fullmatch(r"[3-6][0-9]{4}", day) for day in days):
        dates = {day: str(_SPREADSHEET_DAY_ZERO + timedelta(int(day))) for day in days}
        column.cells = Cells.of(dates.get(cell, "") for cell in cells)


def _rewrite(column: RawColumn, pattern: str, form: str) -> None:
    cells, whole = column.cells, re.compile(pattern)
    if isinstance(cells, Cells) and all(map(whole.fullmatch, filter(None, cells))):
        column.cells = Cells.of(whole.sub(form, cell) for cell in cells)


def _expand_hhmmss(raw: RawTable, column: RawColumn) -> None:
    """143005 for 14:30:05. A spreadsheet drops its leading zeros."""
    cells, label = column.cells, column.label
    assert isinstance(cells, Cells)
    is_stated = _HHMMSS_HEADING.search(f"{label.name} {label.spelling}")
    if not is_stated and (time_spelling(label) or not re.match("[0-9]{5}", cells.first())):
        return
    clocks = []
    for cell in cells:
        padded = re.sub("^[0-9]+", lambda digits: digits[0].zfill(6), cell)
        if (clock := re.fullmatch(_CLOCK, padded.replace(",", "."))) is None:
            return
        clocks.append(clock.groups())
    if is_stated:
        column.cells = Cells.of(map(":".join, clocks))
        column.label = Label(_HHMMSS_HEADING.sub("", label.name))
        return
    parts = np.array(clocks, float)
    as_clock, as_count = np.diff(parts @ [3600, 60, 1]), np.diff(parts @ [10_000, 100, 1])
    is_steadier = len(as_clock) > 1 and np.ptp(as_clock) < np.ptp(as_count) - 1
    if is_steadier or any(each.name.casefold() in ("date", "дата") for each in raw.columns):
        raise InputError(
            f"{cells.first()} could be seconds, or the time of day {':'.join(clocks[0])}",
            raw.place(0, column),
            give_unit(column, "s", "hhmmss"),
        )


def _join_date_parts(raw: RawTable) -> None:
    """Replaces columns named Year, Month, Day, Hour, Minute and Second by one of timestamps."""
    named = {column.name.casefold().removesuffix("s"): column for column in raw.columns}
    found = [next(filter(None, map(named.get, names.split())), None) for names in _DATE_PARTS]
    has_date = all(found[:3])
    parts = [each for each in found[0 if has_date else 3 :] if each]
    cells = [each.cells for each in parts if isinstance(each.cells, Cells)]
    if all(found[3:5]) and (has_date or found[5]) and len(cells) == len(parts):
        form = "{}-{}-{} " * has_date + "{}:{:0>2}" + ":{:0>2}" * bool(found[5])
        parts[0].cells = Cells.of(form.format(*row) for row in zip(*cells, strict=True))
        parts[0].label = Label("date and time")
        raw.columns = [each for each in raw.columns if each not in parts[1:]]
