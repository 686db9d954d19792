import io
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from numpy.testing import assert_array_equal

CYCLOGRAM = [["time [s]", "T1 [K]"], [0, 300], [60, 1.234]]


def workbook(rows=None, hidden=(), **sheets):
    """A cell is a value, or a value and its number format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row, cells in enumerate(content, 1):
            for column, cell in enumerate(cells, 1):
                value, code = cell if isinstance(cell, tuple) else (cell, None)
                if value is not None:
                    written = sheet.cell(row, column, value)
                    written.number_format = code or written.number_format
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def written(fill):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        fill(book.add_worksheet("Лист1"))
    return saved.getvalue()


def test_merged_titles_an_offset_table_and_numbers_as_text(read):
    def fill(sheet):
        sheet.merge_range("B2:D2", "Циклограмма нагрева")
        sheet.merge_range("B4:B5", "Время, мин")
        sheet.merge_range("C4:D4", "Температура, К")
        sheet.write_row("C5", ["Зона 1", "Зона 2"])
        sheet.write_row("B6", [0, "293,5", 1.234])
        sheet.write_row("B8", ["1,5", " 400 ", "1 000", None, "выдержка"])

    table = read(written(fill))
    assert table.time.tolist() == [0, 90]
    assert [(each.name, each.unit_text, each.values.tolist()) for each in table.columns] == [
        ("Зона 1", "K", [293.5, 400]),
        ("Зона 2", "K", [1.234, 1000]),
    ]
    assert table.place(1).endswith("sheet 'Лист1', row 8")


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        ([time(0), time(0, 1, 30, 500000)], [0, 90.5]),
        ([timedelta(0), timedelta(hours=25, seconds=1)], [0, 90001]),
        ([(0, "h:mm:ss"), (1, "h:mm:ss"), (1.5, "h:mm:ss")], [0, 86400, 129600]),
        ([(0, "h:mm"), (1 / 16, "h:mm")], [0, 5400]),
        ([datetime(2024, 2, 1, 23, 59), date(2024, 2, 2)], [0, 60]),
    ],
)
def test_time_cells(read, cells, seconds):
    assert read(workbook([["time", "a"], *([cell, 1] for cell in cells)])).time.tolist() == seconds


def test_minutes_that_the_spreadsheet_took_for_hours(read, refusal):
    def typed(code):
        return workbook([["time [mm:ss]", "a"], [(0, code), 1], [(5 / 1440, code), 2]])

    assert "row 3, column 'time': the heading says minutes" in refusal(typed("h:mm"))
    assert read(typed("mm:ss")).time.tolist() == [0, 300]


@pytest.mark.parametrize(
    ("heading", "cell", "value", "symbol"),
    [
        ("P [%]", (0.5, "0%"), 50, "%"),
        ("P [%]", (0.07, "0.0%"), 7, "%"),
        ("P", (0.5, "0.00%"), 50, "%"),
        ("P [1]", (0.5, "0%"), 0.5, "1"),
        ("P [%]", 0.5, 0.5, "%"),
        ("P [%]", (0.5, '0.0"%"'), 0.5, "%"),
        ("P", (300, '0" K"'), 300, "K"),
    ],
)
def test_a_number_means_what_its_format_shows(read, heading, cell, value, symbol):
    (column,) = read(workbook([[], [None, "time", heading], [None, 0, cell]])).columns
    assert (column.values[0], column.unit_text) == (value, symbol)


def test_formulas(read, refusal):
    def with_result(result):
        def fill(sheet):
            sheet.write_column("A1", ["time", 0, 1])
            sheet.write_column("B1", ["a", 20])
            sheet.write_formula("B3", "=B2*2", None, result)

        return written(fill)

    unsaved = "row 3, column 'a': the formula was saved without its value"
    assert read(with_result(40)).columns[0].values.tolist() == [20, 40]
    assert unsaved in refusal(with_result(0))
    assert unsaved in refusal(workbook([["time", "a"], [0, 20], [1, "=B2*2"]]))
    assert "without its value" in refusal(workbook([["time", "a", "b"], [0, 20, "=B2"]]))
    assert "without its value" in refusal(workbook([["time", "a"], [0, 20], ["=A2+1", "=B2"]]))


def test_a_point_is_open_to_doubt_only_in_a_text_cell(read, refusal):
    book = workbook([["time", "a", "b"], [0, "293,15", 950], [1, "1.250", 1.234]])
    assert "row 3, column 'a': the point in '1.250'" in refusal(book)
    assert [each.values[1] for each in read(book, decimal=",").columns] == [1250, 1.234]


def test_error_cells_are_marked_gaps(read):
    (column,) = read(workbook([["time", "a"], [0, "#DIV/0!"], [1, None], [2, 5]])).columns
    assert_array_equal(column.values, [np.nan, np.nan, 5])
    assert list(column.fault_rows) == [0]


def test_a_number_turned_into_a_date_is_refused(refusal):
    rows = [["time", "a"], [0, 20], [1, date(2024, 5, 20)]]
    assert "row 3, column 'a': '2024-05-20' is not a number" in refusal(workbook(rows))


def test_the_one_sheet_with_a_table_is_read(read):
    book = workbook(cover=[["Frame", 7]], empty=[], old=CYCLOGRAM, new=CYCLOGRAM, hidden=["old"])
    assert read(book).place(0).endswith("sheet 'new', row 2")


def test_several_tables_need_a_choice(read, refusal):
    book = workbook(one=[["time", "a"], [0, "2O"], [1, 2]], two=CYCLOGRAM)
    assert "several sheets hold data: 'one', 'two'. Choose one with `sheet`" in refusal(book)
    assert read(book, sheet="Two").time.tolist() == read(book, sheet="2").time.tolist() == [0, 60]
    assert "Did you mean 'two'" in refusal(book, sheet="twoo")


def test_an_exported_run_continues_over_sheets(read):
    sheets = {
        "data": CYCLOGRAM,
        "data 2": [CYCLOGRAM[0], [120, 500]],
        "events": [["time [s]", "event"], [0, "start"]],
        "about": [["version", 1]],
    }
    table = read(workbook(**sheets))
    assert table.time.tolist() == [0, 60, 120]
    assert table.column("T1").values.tolist() == [300, 1.234, 500]
    assert table.place(2).endswith("sheet 'data 2', row 2")


def ods(power):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def text(words):
        paragraph = f"<text:p>{words}</text:p>"
        return f'<table:table-cell office:value-type="string">{paragraph}</table:table-cell>'

    def number(value, kind="float"):
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"/>'

    rows = row(text("time"), text("P [%]")) + row(number(5), number(*power))
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{rows}</table:table>')
    return saved.getvalue()


def test_other_formats_are_refused_where_percent_is_in_doubt(read, refusal):
    assert read(ods([50])).column("P").values.tolist() == [50]
    assert "0.5 % or 50 %" in refusal(ods([0.5, "percentage"]))
