import math

import openpyxl
import pyarrow as pa
import pytest

from heatbench.runs.export import workbook


@pytest.mark.parametrize(("rows", "lengths"), [(0, [0]), (5, [5]), (10, [5, 5]), (11, [5, 5, 1])])
def test_every_cell_comes_back_however_the_pieces_and_sheets_fall(
    tmp_path, monkeypatch, rows, lengths
):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 6)
    monkeypatch.setattr(workbook, "_CELLS_AT_ONCE", 9)
    numbers = [1e-300, None, math.inf, -1 / 3, 1e22, 0.0, *range(5)][:rows]
    words = ["=1+1", "a<b & c>d", "Тень", "</t>", *"abcdefg"][:rows]
    times = [float(n) for n in range(rows)]
    table = pa.table([times, pa.array(numbers, pa.float64()), words], names=list("tnw"))
    parts = [table.slice(0, 4), table.slice(4)]
    workbook.write_workbook(tmp_path / "a.xlsx", list("tnw"), rows, parts, {})
    sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx")]
    assert [(sheet[0], len(sheet) - 1) for sheet in sheets] == [(tuple("tnw"), n) for n in lengths]
    finite = [None if each == math.inf else each for each in numbers]
    read = [row for sheet in sheets for row in sheet[1:]]
    assert read == list(zip(times, finite, words, strict=True))
