"""Reads XLSX, XLS, XLSB and ODS workbooks."""

import re
from array import array
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import zip_longest
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from heatbench.core import InputError, option
from heatbench.files.tables.cells import CELL_BOUNDARY, Cells, is_value
from heatbench.files.tables.formats.sheet_choice import find_sheet, only_sheet
from heatbench.files.tables.formats.workbook_size import check_sheet, check_workbook
from heatbench.files.tables.formats.xlsx_details import SheetDetails, read_details
from heatbench.files.tables.layout import Body, Origin, excluded_rows, find_layout, first_rows
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import RawTable, Row, reading
from heatbench.files.tables.store import ExpectedSize

_EXPORTED_DATA = re.compile(r"data(?: \d+)?")
_EXPORTED_OTHERS = ("events", "about")
_ISO_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_DAY_ZERO = datetime(1899, 12, 31)


def read_workbook(path: Path, options: TableOptions) -> RawTable:
    """Returns the headings and cells of the chosen sheet, or of the only sheet with a table."""
    source = str(path)
    with reading(source, "workbook"), path.open("rb") as stream:
        check_workbook(path)
        try:
            book = CalamineWorkbook.from_filelike(stream)
        except PasswordError:
            raise InputError("the workbook has a password", source, "Save it without.") from None
        with book:
            names = _sheets_to_read(book, path, options)
            raw = _read_sheet(book, names[0], path, options)
            for name in names[1:]:
                _extend(raw, _read_sheet(book, name, path, options))
            if options.sheet is None and len(book.sheet_names) > len(names):
                raw.notes.insert(
                    0, f"Sheet {names[0]!r} is read; {option('sheet')} chooses another."
                )
    return raw


def sheet_lines(path: Path, name: str) -> Iterator[str]:
    """Yields the rows of a sheet as lines of text, for a message."""
    with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
        for _, row in _rows(book, name, SheetDetails()):
            yield re.sub(r"(\d{3})e-3\b", r".\1", " | ".join(row).rstrip(" |"))


def _sheets_to_read(book: CalamineWorkbook, path: Path, options: TableOptions) -> list[str]:
    source = str(path)
    if options.sheet is not None:
        return [find_sheet(str(options.sheet), book.sheet_names, "sheet", source)]
    names = [
        each.name
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible
    ]
    # An exported run: its data go on from sheet to sheet where one sheet cannot hold them.
    data = [name for name in names if _EXPORTED_DATA.fullmatch(name)]
    in_sequence = data == ["data", *(f"data {n}" for n in range(2, len(data) + 1))]
    others = set(names) - set(data)
    if in_sequence and others and others <= set(_EXPORTED_OTHERS):
        return data
    if len(names) == 1:
        return names
    timed, untimed = [], []
    for name in names:
        check_sheet(path, name)
        top = first_rows(_rows(book, name, SheetDetails()), options)
        layout = find_layout(top, options)
        if layout and layout.has_time:
            timed.append(name)
        elif layout and sum(sum(map(is_value, row)) > 1 for _, row in top) > 1:
            untimed.append(name)
    # A table that comes first may be the one meant, though its time column is not recognised.
    first_timed = names.index(timed[0]) if timed else len(names)
    earlier = [name for name in untimed if names.index(name) < first_timed]
    return [only_sheet(earlier + timed, "sheet", source)]


def _read_sheet(book: CalamineWorkbook, name: str, path: Path, options: TableOptions) -> RawTable:
    check_sheet(path, name)
    details = read_details(path, name)
    all_rows = partial(_rows, book, name, details or SheetDetails())
    excluded = excluded_rows(options, lambda: (line for line, row in all_rows() if any(row)))
    rows = (row for row in all_rows() if not any(row[0] in each for each in excluded))
    body = Body(first_rows(rows, options), Origin(str(path), sheet=name), options, ExpectedSize())
    body.read(rows)
    raw = body.table()
    raw.sheets = ((0, name),)
    raw.hides_percent = details is None
    for column in raw.columns:
        column.typed_as_hours = details is None or column.number - 1 in details.hour_columns
    return raw


def _extend(raw: RawTable, more: RawTable) -> None:
    name = more.sheets[0][1]
    if [each.label for each in raw.columns] != [each.label for each in more.columns]:
        cause = f"sheet {name!r} does not have the columns of the sheet before it"
        raise InputError(cause, raw.source, f"Choose one with {option('sheet')}.")
    raw.sheets += ((len(raw.lines or ()), name),)
    raw.lines = array("q", [*(raw.lines or ()), *(more.lines or ())])
    raw.notes += more.notes
    for column, continued in zip(raw.columns, more.columns, strict=True):
        assert isinstance(column.cells, Cells)
        assert isinstance(continued.cells, Cells)
        column.cells = Cells([*column.cells.blocks, *continued.cells.blocks])


def _rows(book: CalamineWorkbook, name: str, details: SheetDetails) -> Iterator[Row]:
    sheet = book.get_sheet_by_name(name)
    if sheet.start is None:
        return
    margin = sheet.start[1]  # calamine gives the empty rows above, but not the columns at left
    # It also ends at the last value, before any rows of formulas that have none.
    unsaved = range(max(details.texts, default=-1) + 1)
    for index, (values, _) in enumerate(zip_longest(sheet.iter_rows(), unsaved)):
        row = [""] * margin + [_text(value) for value in values or ()]
        for column, shown in details.formats.get(index, {}).items():
            if isinstance(value := values[column - margin], int | float):
                row[column] = f"{_number_text(format(value * shown.scale, '.15g'))} {shown.suffix}"
        for column, text in details.texts.get(index, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        yield index + 1, row


def _number_text(text: str) -> str:
    """Writes 1.234 as 1234e-3, so that its point is not taken for a thousands mark."""
    return f"{text.replace('.', '')}e-3" if text[-4:-3] == "." and "e" not in text else text


def _text(value: object) -> str:
    """Returns a cell as text, so that the rules for text files apply to workbooks too."""
    if isinstance(value, float):
        return _number_text(repr(value).removesuffix(".0"))
    if isinstance(value, str) and (match := _ISO_DURATION.fullmatch(value)):
        return ":".join(match.groups())  # so calamine gives an ODS time of 24 h or more
    if isinstance(value, date):
        stamp = value if isinstance(value, datetime) else datetime.combine(value, time())
        if stamp.year > 1900:
            return value.isoformat()
        value = stamp - _DAY_ZERO  # a time of 24 h or more, in a format made for less
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value < timedelta() else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).replace(CELL_BOUNDARY, "")
