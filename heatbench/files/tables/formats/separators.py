"""Detects the separator of a text file, and splits lines at blanks."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from heatbench.core import find_unit
from heatbench.files.tables.cells import is_timestamp, is_value, without_comment_mark
from heatbench.files.tables.layout import BLANKS, is_units_row

_SEPARATORS_BY_PRIORITY = ("\t", ";", "|", ",", BLANKS)
_TOKEN = re.compile(r'"([^"]*)"|([^ \t]+)')
_HEADING_TOKEN = re.compile(r'"([^"]*)"|((?:\[[^\]]*\]|\([^)]*\)|[^ \t])+)')
_LETTERS_OF_COLUMNS = ("A", "А", "D", "F")  # taken as units only in brackets
_LINES_SCORED = 60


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
    cells = [cell.strip() for cell in _cells(line, separator)]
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
        return len(split_heading(filled[start - 1], width)) == width
    return shapes != {header} and sum(header) == width


def _filled_cells(line: str) -> tuple[bool, ...]:
    return tuple(bool(cell.strip()) for cell in line.rstrip().split("\t"))


def split_at_blanks(line: str) -> list[str]:
    """Splits a row of data at blanks. A date with its time stays one cell."""
    if '"' in line:
        cells = [quoted or bare for quoted, bare in _TOKEN.findall(line)]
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


def usual_width(lines: Sequence[str]) -> int:
    """Returns the most frequent number of cells in rows of blank-separated data."""
    rows = (split_at_blanks(line) for line in lines)
    widths = Counter(len(row) for row in rows if row and is_value(row[0]))
    return max(widths, key=widths.__getitem__, default=0)


def split_heading(line: str, width: int) -> list[str]:
    """Splits a line of headings, which may contain blanks, into `width` cells if it can."""
    ways = list(_ways_to_split(line.strip()))
    return next((way for way in ways if len(way) == width), ways[0])


def _ways_to_split(line: str) -> Iterator[list[str]]:
    tokens = [quoted or bare for quoted, bare in _HEADING_TOKEN.findall(line)]
    if tokens and all(token[:1] in "[(" or find_unit(token) for token in tokens):
        yield tokens
    bracketed = _with_units_joined(tokens, loosely=False)
    yield bracketed
    yield [cell.strip('"') for cell in re.split(r" *\t[ \t]*| {2,}", line)]
    # A date and the time after it are one cell in the rows below.
    if len(bracketed) > 2 and bracketed[0].casefold().startswith(("date", "дата")):
        yield [f"{bracketed[0]} {bracketed[1]}", *bracketed[2:]]
    yield _with_units_joined(tokens, loosely=True)
    if tokens and is_units_row(tokens):
        yield tokens


def _with_units_joined(tokens: list[str], loosely: bool) -> list[str]:
    cells = tokens[:1]
    for token in tokens[1:]:
        belongs = token[:1] in ("[", "(") or cells[-1].endswith(",")
        is_unit = find_unit(token) is not None and token.upper() not in _LETTERS_OF_COLUMNS
        if belongs or (loosely and (token.rstrip(",").isdecimal() or is_unit)):
            cells[-1] += f" {token}"
        else:
            cells.append(token)
    return cells
