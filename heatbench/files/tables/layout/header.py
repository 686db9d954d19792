"""Combines the rows above the data into one label for each column."""

from collections.abc import Callable, Sequence
from itertools import zip_longest

from heatbench.files.tables.cells import is_value
from heatbench.files.tables.labels import (
    Label,
    bare_spelling,
    split_label,
    with_unit,
)
from heatbench.files.tables.layout.search import (
    LOGGER_MARKS,
    UNITS_TAG,
    Layout,
    is_comment,
    is_statistics_row,
    is_unit,
    is_units_row,
    uncommented,
)
from heatbench.files.tables.layout.titles import refuse_units_in_titles
from heatbench.files.tables.raw import Row
from heatbench.files.tables.time import time_rank


def read_header(
    rows: Sequence[Row], layout: Layout, place: Callable[[int], str]
) -> tuple[list[Label], list[int]]:
    """Returns the labels, and the numbers of the lines above the data that were not used."""
    above = dict(enumerate(rows[: layout.first_data]))
    labels: list[Label] = []
    if layout.header is not None:
        line, names = above.pop(layout.header)
        labels = [split_label(cell) for cell in uncommented(names)]
        if is_units_row(names):
            labels = [Label(cell, bare_spelling(cell)) for cell in names]
        width = len(rows[layout.first_data][1])
        # Rows below the header come first: they stand nearer to the numbers.
        for index in sorted(above, key=lambda index: index < (layout.header or 0)):
            line, row = above[index]
            below, adjacent = index > layout.header, index == layout.header - 1
            if is_comment(row) and not is_units_row(uncommented(row)):
                continue
            row = uncommented(row)
            tagged = UNITS_TAG.fullmatch(row[0]) and sum(map(bool, row)) >= width
            # Above the header, "Sample, A" is a setting: only a row of nothing but units counts.
            only_units = (
                adjacent and sum(map(bool, row)) > 1 and all(map(is_unit, filter(None, row)))
            )
            if is_units_row(row) and (below or tagged or only_units):
                labels = _with_units(labels, row, place(line))
            elif is_statistics_row(row) or any(map(is_value, row[:1])):
                continue
            elif below and any(row[1:]):
                labels = _with_lower_row(labels, row, width, place(line))
            elif adjacent and any(row[layout.anchor + 1 :]) and not any(map(is_value, row)):
                merged = _with_upper_row(labels, row, layout.anchor)
                if merged == labels:
                    continue
                labels = merged
            else:
                continue
            del above[index]
    refuse_units_in_titles(list(above.values()), labels, rows[layout.first_data][1], place)
    while labels and labels[-1] == Label():
        labels.pop()
    return labels, [line for line, _ in above.values()]


def _with_units(labels: list[Label], row: list[str], place: str) -> list[Label]:
    cells = ["" if UNITS_TAG.fullmatch(cell) or cell in LOGGER_MARKS else cell for cell in row]
    return [
        with_unit(label or Label(), cell or "", place) for label, cell in zip_longest(labels, cells)
    ]


def _with_lower_row(labels: list[Label], row: list[str], width: int, place: str) -> list[Label]:
    lower = _padded([split_label(cell) for cell in row], len(labels))
    upper = _padded(labels, len(lower))
    pairs = list(zip(upper, lower, strict=True))
    if _are_distinct([top for top, bottom in pairs[:width] if bottom.name]):
        # The names are complete, so a single word under one is a unit that is not known.
        return [
            with_unit(top, bottom.spelling or _lone_word(top, bottom), place)
            for top, bottom in pairs
        ]
    return _stacked(_spread(upper, lower), lower)


def _lone_word(top: Label, bottom: Label) -> str:
    return "" if top.spelling or " " in bottom.name else bottom.name


def _with_upper_row(labels: list[Label], row: list[str], anchor: int) -> list[Label]:
    upper = _padded([split_label(cell) for cell in row], len(labels))[: len(labels)]
    # A title often stands over the time column, and is no group's name.
    upper[: anchor + 1] = [each if time_rank(each) else Label() for each in upper[: anchor + 1]]
    return _stacked(_spread(upper, labels), labels)


def _spread(upper: list[Label], lower: list[Label]) -> list[Label]:
    """A merged cell is saved in its first column only."""
    spread: list[Label] = []
    for top, bottom in zip(upper, lower, strict=True):
        spans = spread and top == Label() and bottom.name and not time_rank(spread[-1])
        spread.append(spread[-1] if spans else top)
    return spread


def _stacked(upper: list[Label], lower: list[Label]) -> list[Label]:
    """Groups over columns: the lower names serve if they tell the columns apart."""
    pairs = list(zip(upper, lower, strict=True))
    lower_serves = _are_distinct([bottom for bottom in lower if bottom.name])
    upper_serves = _are_distinct([top for top, bottom in pairs if top.name and bottom.name])
    labels = []
    for top, bottom in pairs:
        if lower_serves:
            name = bottom.name or top.name
        elif upper_serves and not time_rank(bottom):
            name = top.name or bottom.name
        else:
            name = bottom.name if time_rank(bottom) else f"{top.name} {bottom.name}".strip()
        inherited = top.spelling if top.unit or not bottom.name else ""
        labels.append(Label(name, bottom.spelling or inherited))
    return labels


def _padded(labels: list[Label], length: int) -> list[Label]:
    return labels + [Label()] * (length - len(labels))


def _are_distinct(labels: list[Label]) -> bool:
    names = [label.name for label in labels]
    return all(names) and len(set(names)) == len(names)
