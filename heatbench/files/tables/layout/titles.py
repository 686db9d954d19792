"""Detects units that stand in a title instead of a heading."""

import re
from collections.abc import Sequence

from heatbench.core import InputError, Kind, find_unit, option
from heatbench.files.tables.cells import is_value
from heatbench.files.tables.raw import RawColumn, RawTable
from heatbench.files.tables.table import Column
from heatbench.files.tables.time import give_unit

_OF_VALUES = re.compile(
    r"(?:temp|темпер|unit|единиц)\D*?(?:[,(\[:=] ?| in | в )"
    r"((?:°|deg ?)?[KКF]\b(?!/)|fahrenheit|kelvins?|кельвин\w*)"
    r"|(?:flux|поток|unit|единиц)\D*?([kкM]?(?:W|Вт)/[cс]?[mм][2²])"
    r"|(?:power|мощност|unit|единиц)\D*?(%)",
    re.IGNORECASE,
)
_OF_TIME = re.compile(
    r"(?:time|врем)\D*?\b(min|minutes|мин|минут\w*|h|hours|ч|час(?:ах|ы)?|ms|мс)\b(?![:/])",
    re.IGNORECASE,
)


_HEATING_RATE = re.compile(r"\d ?\S?[CK]/min")
_SHORTEST_ANALYSER_STEP_S = 0.05  # thermal analysers do not record faster


def refuse_units_in_titles(
    raw: RawTable, columns: Sequence[Column], time: RawColumn | None, step: float
) -> None:
    """Raises `InputError` if a title such as "Temperature, K" stands over columns without units.

    They would be taken as seconds and °C. `time` is the time column, if it has no unit, and
    `step` is its usual step.
    """
    kinds = {column.unit.kind for column in columns if column.unit} - {Kind.TIME}
    is_bare = not all(column.unit_text for column in columns)
    for place, row in raw.titles:
        if time and 0 < step < _SHORTEST_ANALYSER_STEP_S and _HEATING_RATE.search(" ".join(row)):
            cause = "the time has no unit, and its steps and this heating rate suggest minutes"
            raise InputError(cause, place, give_unit(time, "min", "s"))
        if any(map(is_value, row)):
            continue
        for pattern, target in ((_OF_VALUES, is_bare and "*"), (_OF_TIME, time and time.name)):
            match = target and (pattern.search(" ".join(row)) or pattern.search(", ".join(row)))
            if not match or re.match(r"\W* *[:=] *[-+]?\d", match.string[match.end() :]):
                continue
            spelling = next(filter(None, match.groups()))
            is_temperature = find_unit(spelling, Kind.TEMPERATURE)
            if (
                pattern is _OF_TIME
                or not kinds
                or (is_temperature and Kind.TEMPERATURE not in kinds)
            ):
                mend = (
                    f"Give {option('column_units', {target: spelling})} if it is the unit of the"
                    f" data, or {option('units_row', 0)} if it is not."
                )
                cause = f"the unit {spelling!r} stands above the table, but not in a heading"
                raise InputError(cause, place, mend)
