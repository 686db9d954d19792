"""Detects a last line that a logger was stopped in the middle of."""

import re
from collections.abc import Iterator

from heatbench.files.long_text import LongText
from heatbench.files.tables.layout import BLANKS

_ROWS_COMPARED = 20


def complete_blocks(
    text: LongText, separator: str, notes: list[str]
) -> Iterator[tuple[range, str]]:
    """Yields blocks of whole lines, each with the numbers of its lines.

    A last line that has no line end and is shorter than the others is left out, with a note. Its
    last number may have lost digits: 20 for 205.3.
    """
    number, before = 1, list[str]()
    for block in text.blocks():
        if block.endswith("\n"):
            first, number = number, number + block.count("\n")
            yield range(first, number), block
            before = (before + block.rsplit("\n", _ROWS_COMPARED + 1)[:-1])[-_ROWS_COMPARED:]
        elif _is_truncated(block, before, separator):
            notes.append(f"The last line ({number}) is cut short and is left out: {block[:60]!r}.")
        elif block:
            yield range(number, number + 1), f"{block}\n"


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
