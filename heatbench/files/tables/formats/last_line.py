"""Detects a last line that a logger was stopped in the middle of."""

import re
from collections import deque
from collections.abc import Iterator

from heatbench.files.tables.layout import BLANKS

_ROWS_COMPARED = 20


def without_truncated_line(lines: Iterator[str], separator: str, notes: list[str]) -> Iterator[str]:
    """Yields the lines, without a last one that has no line end and is shorter than the others.

    Its last number may have lost digits: 20 for 205.3. The note is added after the last line.
    """
    before: deque[str] = deque(maxlen=_ROWS_COMPARED)
    last, number = next(lines, ""), 1
    for line in lines:
        yield last
        before.append(last)
        last, number = line, number + 1
    if _is_truncated(last, list(before), separator):
        notes.append(f"The last line ({number}) is cut short and is left out: {last[:60]!r}.")
    else:
        yield last


def _is_truncated(last: str, before: list[str], separator: str) -> bool:
    if not re.match(r'[\s"]*[-+]?\d', last):
        return False

    def split(line: str) -> list[str]:
        line = re.sub(r'"[^"]*"', "_", line)
        return line.split() if separator == BLANKS else line.split(separator)

    rows = [split(line) for line in before if re.match(r'[\s"]*[-+]?\d', line)]
    cells = split(last)
    if len(rows) < 2:
        return False
    if len(cells) < min(map(len, rows)):
        return True
    if len(rows) < _ROWS_COMPARED or len(cells) != len(rows[-1]):
        return False
    places = {_decimal_places(row[-1]) for row in rows}
    is_number = re.fullmatch(r"\s*[-+\d.,eE]+", cells[-1])
    return bool(is_number) and len(places) == 1 and _decimal_places(cells[-1]) < min(places)


def _decimal_places(cell: str) -> int:
    match = re.search(r"\d[.,](\d+(?:[eE][-+]?\d*)?)\s*$", cell)
    return len(match[1]) if match else 0
