"""Detects the separator of a text file, and splits lines at blanks."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from heatbench.files.tables.cells import VECTOR, is_timestamp, is_value, without_comment_mark
from heatbench.files.tables.labels import looks_like_unit
from heatbench.files.tables.layout import BLANKS, is_unit, is_units_row

_SEPARATORS_BY_PRIORITY = ("\t", ";", "|", ",", BLANKS)
_TOKEN = re.compile(r'"([^"]*)"|([^ \t]+)')
_VECTOR_OR_TOKEN = re.compile(rf"{VECTOR.pattern}|[^ \t]+")
_HEADING_TOKEN = re.compile(r'"([^"]*)"|((?:\[[^\]]*\]|\([^)]*\)|[^ \t])+)')
_LETTERS_OF_COLUMNS = ("A", "А", "D", "F")  # taken as units only in brackets
_QUOTED_LIST = re.compile(r'\s*(?:\((".*")\)|(?i:variables) *= *(".*"))\s*')  # Fluent and Tecplot
_JOINING_SIGNS = "-/|"
_LINES_SCORED = _CELLS_SCORED = 60


def find_separator(lines: Sequence[str]) -> str:
    """Returns the separator that splits the most lines into valid values."""
    numeric = [line for line in lines if re.search(r"\d", line)]
    sample = [line for line in numeric if without_comment_mark(line.lstrip(";")) is None]
    sample = sample[-_LINES_SCORED:]
    scores = {each: sum(_score(line, each) for line in sample) for each in _SEPARATORS_BY_PRIORITY}
    best = max(scores.values())
    if not best:
        return next(
            (each for each in _SEPARATORS_BY_PRIORITY if any(each in s for s in lines)), ","
        )
    separator = next(each for each in scores if 2 * scores[each] > best)
    if separator == "," and scores[BLANKS] > scores[","]:
        return BLANKS
    return BLANKS if separator == "\t" and _tabs_only_align(lines) else separator


def _cells(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return split_at_blanks(line)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _score(line: str, separator: str) -> float:
    cells = [cell.strip() for cell in _cells(line, separator)[:_CELLS_SCORED]]
    values = sum(map(is_value, cells))
    if len(cells) < 2 or not values:
        return 0
    for cell in cells:
        pieces = re.split(r"[\t;|, ]+", cell)
        # Cut at commas, "0,5 200,3" would leave "5 200", which passes for a number.
        is_cut = separator == "," and re.fullmatch(r"\d+ \d+", cell) and not is_timestamp(cell)
        whole = is_value(cell) and not is_cut
        if not whole and len(pieces) > 1 and all(is_value(each) or not each for each in pieces[:2]):
            return 0
    return 1 if values > 1 else 0.1


def _tabs_only_align(lines: Sequence[str]) -> bool:
    """Returns whether every row is full, and tabs and spaces only line up the columns."""
    filled = [line for line in lines if line.strip()]
    start = next((i for i, line in enumerate(filled) if is_value(line.split()[0])), 0)
    rows = filled[start:]
    width, *other_widths = {len(split_at_blanks(line)) for line in rows}
    if other_widths:
        return False
    shapes = set(map(_filled_cells, rows))
    if any(sum(shape) < width for shape in shapes):
        return not any(re.search(r"\t.*\d \d{3}\b|[^\W\deE]", line) for line in rows)
    if not start or filled[start - 1].startswith("\t"):
        return False
    header = _filled_cells(filled[start - 1])
    if len(header) == 1:
        return len(split_heading(filled[start - 1], [(0, 0)] * width)) == width
    return shapes != {header} and sum(header) == width


def _filled_cells(line: str) -> tuple[bool, ...]:
    return tuple(bool(cell.strip()) for cell in line.rstrip().split("\t"))


def split_at_blanks(line: str) -> list[str]:
    """Splits a row of data at blanks. A vector, or a date with its time, stays one cell."""
    if '"' in line:
        cells = [quoted or bare for quoted, bare in _TOKEN.findall(line)]
    elif "(" in line:
        cells = _VECTOR_OR_TOKEN.findall(line)
    else:
        cells = [cell for cell in line.replace("\t", " ").split(" ") if cell]
    if ":" not in line and "%" not in line:
        return cells
    joined = cells[:1]
    for cell in cells[1:]:
        both = f"{joined[-1]} {cell}"
        is_rest = ":" in cell or (":" in joined[-1] and cell.isalpha())
        if cell == "%" or (is_rest and is_timestamp(both)):
            joined[-1] = both
        else:
            joined.append(cell)
    return joined


def column_spans(lines: Sequence[str]) -> list[tuple[int, int]]:
    """Returns where each cell begins and ends in a typical row of blank-separated data."""
    rows = [(line, row) for line in lines if (row := split_at_blanks(line)) and is_value(row[0])]
    widths = Counter(len(row) for _, row in rows)
    width = max(widths, key=lambda count: count * widths[count], default=0)
    line, row = next(((line, row) for line, row in rows if len(row) == width), ("", []))
    spans = [(0, 0)]
    for cell in row:
        start = max(line.find(cell, spans[-1][1]), spans[-1][1])
        spans.append((start, start + len(cell)))
    return spans[1:]


def split_heading(line: str, spans: Sequence[tuple[int, int]]) -> list[str]:
    """Splits a line of headings, which may contain blanks, into a cell for each span if it can."""
    if match := _QUOTED_LIST.fullmatch(line):
        return re.findall(r'"([^"]*)"', match[1] or match[2])
    ways = list(_ways_to_split(line.strip()))
    fitting = (way for way in ways if len(way) == len(spans) and not set(way) & set(_JOINING_SIGNS))
    return (
        next(fitting, None)
        or _by_position(line, spans)
        or next((way for way in ways if len(way) == len(spans)), ways[0])
    )


def _by_position(line: str, spans: Sequence[tuple[int, int]]) -> list[str] | None:
    """Gives each heading to the column under it, if the other columns have only blanks above."""
    text = re.sub(rf"(?<= )[{_JOINING_SIGNS}](?= )", " ", line)
    cells = [""] * len(spans)
    headings = list(re.finditer(r"\S+(?: \S+)*", text))
    if not 1 < len(headings) <= len(spans) or "\t" in line:
        return None
    for heading in headings:
        column = min(range(len(spans)), key=lambda j: abs(sum(spans[j]) - sum(heading.span())))
        if any(cells[column:]):
            return None
        cells[column] = heading[0].strip('"')
    is_covered = (
        text[slice(*span)].strip() for span, cell in zip(spans, cells, strict=True) if not cell
    )
    return None if any(is_covered) else cells


def _ways_to_split(line: str) -> Iterator[list[str]]:
    tokens = [quoted or bare for quoted, bare in _HEADING_TOKEN.findall(line)]
    if tokens and all(is_unit(token) for token in tokens):
        yield tokens
    bracketed = _with_units_joined(tokens, loosely=False)
    yield bracketed
    yield [cell.strip('"') for cell in re.split(r" *\t[ \t]*| {2,}", line)]
    # A date and the time after it are one cell in the rows below.
    if len(bracketed) > 2 and bracketed[0].casefold().startswith(("date", "дата")):
        yield [f"{bracketed[0]} {bracketed[1]}", *bracketed[2:]]
    yield _with_units_joined(tokens, loosely=True)
    # Names of several words end at their units. A row counter before them has none.
    ended = re.split(r"(?<=[)\]]) +", line)
    yield ended
    yield [*ended[0].split(" ", 1), *ended[1:]]
    if tokens and is_units_row(tokens):
        yield tokens


def _with_units_joined(tokens: list[str], loosely: bool) -> list[str]:
    cells = tokens[:1]
    for token in tokens[1:]:
        belongs = token[:1] in ("[", "(") or cells[-1].endswith(",")
        is_its_unit = looks_like_unit(token) and token.upper() not in _LETTERS_OF_COLUMNS
        if belongs or (loosely and (token.rstrip(",").isdecimal() or is_its_unit)):
            cells[-1] += f" {token}"
        else:
            cells.append(token)
    return cells
