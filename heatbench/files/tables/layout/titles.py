"""Detects units that stand in a title instead of a heading."""

import re
from collections.abc import Callable

from heatbench.core import InputError, Kind
from heatbench.files.tables.cells import is_timestamp, is_value
from heatbench.files.tables.labels import Label, with_suffix_units
from heatbench.files.tables.raw import Row
from heatbench.files.tables.time import time_rank, time_spelling

_OF_VALUES = re.compile(
    r"(?:temp|темпер|unit|единиц).*?(?:[,(\[:] ?| in | в )(°?[KКF]\b|kelvins?|кельвин\w*)"
    r"|(?:flux|поток|unit|единиц)\D*?([kкM]?(?:W|Вт)/[cс]?[mм][2²])"
    r"|(?:power|мощност|unit|единиц)\D*?(%)",
    re.IGNORECASE,
)
_OF_TIME = re.compile(
    r"(?:time|врем)\D*?\b(min|minutes|мин|минут\w*|h|hours|ч|час(?:ах|ы)?|ms|мс)\b(?![:/])",
    re.IGNORECASE,
)


def refuse_units_in_titles(
    titles: list[Row], labels: list[Label], first_data: list[str], place: Callable[[int], str]
) -> None:
    """Bare columns pass for seconds and °C, which a title such as "Temperature, K" makes wrong."""
    patterns = []
    units = (label.unit for label in with_suffix_units(labels))
    if not any(unit and unit.kind is not Kind.TIME for unit in units):
        patterns.append(_OF_VALUES)
    timed = any(time_rank(label) and time_spelling(label) for label in labels)
    if not timed and not any(map(is_timestamp, first_data)):
        patterns.append(_OF_TIME)
    for line, row in titles:
        if any(map(is_value, row)):
            continue
        title = " ".join(row)
        for match in filter(
            None, (each.search(title) or each.search(", ".join(row)) for each in patterns)
        ):
            raise InputError(
                f"the unit {next(filter(None, match.groups()))!r} stands above the table, "
                "but not in a heading",
                place(line),
                "Put it in the heading of each column concerned: 'time [min]', 'T1 [K]'.",
            )
