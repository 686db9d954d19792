"""Blocks of plain rows go through pyarrow, and must read exactly as they do row by row."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heatbench.files import InputError, long_text
from heatbench.files.tables import store
from heatbench.files.tables.formats.plain_rows import PlainRows
from heatbench.files.tables.layout import body
from heatbench.runs import open_log

ROWS, START = 400, datetime(2024, 3, 25, 23, 58)
FORMS = {
    "commas": ("time,a,b", "{n},{n}.25,-1e-3"),
    "decimal commas": ("time;a;b", "{n};{n},25;1,234"),
    "blanks": ("time a b", "  {n}   {n}.25 7"),
    "stamps and words": ("time\ta\tb\tstate\t", '{stamp}\t{n}.25\t7\t"on"\t'),
}
CELLS = [
    "",
    "NaN",
    "inf",
    "OPEN",
    "9.9e37",
    "-9999",
    "1 234",
    "1.234,5",
    "0x10",
    "2O",
    "5 K",
    "+.5",
]
LINES = ["", "# 1,2,3", "Second heating", "{header}", "300", "Max,1,2", "5,1,2,3,4,5,6"]


@pytest.fixture
def blocks_parsed(monkeypatch):
    monkeypatch.setattr(long_text, "_PIECE_BYTES", 500)
    monkeypatch.setattr(body, "_ROWS_SEARCHED", 20)
    parsed, parse = [], PlainRows.parse
    monkeypatch.setattr(
        PlainRows, "parse", lambda *given: parsed.append(parse(*given)) or parsed[-1]
    )
    return parsed


def lines_of(header, form):
    return [header] + [form.format(n=n, stamp=START + timedelta(seconds=n)) for n in range(ROWS)]


@pytest.mark.parametrize(("header", "form"), FORMS.values(), ids=FORMS)
def test_plain_rows(read, blocks_parsed, header, form):
    table = read("\r\n".join(lines_of(header, form)) + "\r\n")
    assert_array_equal([table.time, table.column("a").values - 0.25], [np.arange(ROWS)] * 2)
    assert list(table.lines) == list(range(2, ROWS + 2))
    assert len(blocks_parsed) > 5
    assert all(blocks_parsed)


@pytest.mark.parametrize(("header", "form"), FORMS.values(), ids=FORMS)
def test_an_unusual_row_reads_the_same_either_way(read, blocks_parsed, monkeypatch, header, form):
    def outcome(text):
        try:
            table = read(text)
        except InputError as error:
            return str(error)
        columns = [(c.name, repr(c.values.tolist()), list(c.fault_rows)) for c in table.columns]
        return table.time.tolist(), columns, table.texts, table.notes, list(table.lines)

    lines = lines_of(header, form)
    odd = [lines[301].replace("300.25", cell).replace("300,25", cell) for cell in CELLS]
    odd += [line.format(header=header) for line in LINES]
    texts = ["\n".join([*lines[:301], line, *lines[302:], ""]) for line in odd]
    fast = list(map(outcome, texts))
    monkeypatch.setattr(PlainRows, "parse", lambda *_: None)
    assert fast == list(map(outcome, texts))


def test_a_large_log_is_read_from_a_temporary_file(tmp_path, blocks_parsed, monkeypatch):
    monkeypatch.setattr(store, "_MAX_TEXT_BYTES_IN_MEMORY", 0)
    monkeypatch.setattr("heatbench.runs.table_log._CHUNK_CELLS", 210)
    (tmp_path / "a.csv").write_text("\n".join([*lines_of(*FORMS["commas"]), ""]))
    with open_log(tmp_path / "a.csv") as log:
        parts = [chunk.columns["a"] for chunk in log.chunks()]
    assert len(parts) == 6
    assert_array_equal(np.concatenate(parts), np.arange(ROWS) + 0.25)
