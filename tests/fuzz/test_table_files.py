"""Tables in every format that is read."""

import io
import zipfile
from datetime import datetime, time

import nptdms
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from heatbench.control import load_cyclogram
from heatbench.files import long_text
from heatbench.files.tables import load_layout, read_table
from heatbench.files.tables.layout import body
from tests.files.tables.test_instrument_layouts import LAYOUTS
from tests.files.tables.test_large_text import FORMS, lines_of
from tests.files.tables.test_matlab import mat
from tests.files.tables.test_stated_layout import ODD_TEXT
from tests.fuzz.mutations import damaged_bytes, damaged_text, fuzz
from tests.support import plate

TEXTS = [
    'time [s],T1 [degC],note\n0,20.5,"a, b"\n1,21.5,\n2,NaN,end\n',
    "Опыт 5\nВремя, мин;Т1, К;Поток\n0;293,15;0%\n1,5;1 500,5;35%\nИтого;1;2\n",
    "Date\tTime\tT1\n\t\tK\n25.03.2024\t23:59:59\t1\n26.03.2024\t00:00:01\t2\n",
    "# t [h]   T 1 [K]\n0   1e2\n1.5   -2\n",
    "stamp,a,unit\n2024-03-25T14:30:05+03:00,1,mV\n2024-03-25T14:30:06.5+03:00,2,mV\n",
    "sep=;\ntime [m:ss];a\n0:00;1\n1:30.5;2\n",
    "time [d],time [h],a\n0,0,1\n1,24,2\n",
    "Timestamp,a\n3/25/2024 2:30 PM,1\n3/25/2024 2:31 PM,2\n",
]
HEAD = "LabVIEW Measurement|\nWriter_Version|2\nSeparator|Tab\n***End_of_Header***|\n|\n"
SEGMENT = (
    "Channels|2|\nDate|2024/03/05|2024/03/05|2024/03/05\nTime|10:00:0#|10:00:0#|10:00:0#\n"
    "Y_Unit_Label|K|K|K\nX_Unit_Label|s|h|s\nX0|0|0|0\nDelta_X|0.5|0.25|1\n***End_of_Header***|\n"
)
LVMS = [
    (HEAD + "".join(SEGMENT.replace("#", s) + rows for s in seconds)).replace("|", "\t")
    for rows, seconds in (
        ("X_Value|a|b|Comment\n0|1|2|on\\2C\n1|3|4\n", "05"),
        ("X_Value|a|b|Comment\n|1|2\n|3|4\n", "0"),
        ("X_Value|a|X_Value|b\n0|1|0|2\n1|3|2|4\n", "0"),
    )
]


@pytest.fixture
def parse(tmp_path):
    def call(content):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path)
        assert np.isfinite(table.time).all()
        assert (table.time[1:] >= table.time[:-1]).all()
        assert {len(each.values) for each in table.columns} == {len(table.time)}
        assert not any(np.isinf(each.values).any() for each in table.columns)

    return call


def test_text(parse):
    fuzz(parse, TEXTS, damaged_text, 800)


def test_encodings(parse):
    samples = [
        TEXTS[1].encode(each) for each in ("utf-8", "cp1251", "utf-16", "utf-16-be", "utf-32")
    ]
    fuzz(parse, samples, damaged_bytes, 200)


def test_lvm(parse):
    fuzz(parse, LVMS, damaged_text, 600)


def test_cyclogram_tables(tmp_path):
    bench, path = plate({"auxiliaries.purge": {}}), tmp_path / "cyclogram.csv"

    def parse(text):
        path.write_bytes(text.encode())
        assert 0 < load_cyclogram(path, bench).programme.planned_s < np.inf

    samples = ["t [h],zone1 [K],purge\n0,300,0\n1,400,1\n1,350,\n", "t;P [kW]\n0;1\n9;2,5\n"]
    fuzz(parse, samples, damaged_text, 300)


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return packed.getvalue()


def test_xlsx(parse):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time", "power", "T", "day"])
    for minute in range(3):
        book.active.append([time(0, minute), 0.5, "#N/A" if minute else 20, datetime(2024, 3, 5)])
        book.active.cell(minute + 2, 2).number_format = "0%"
    book.active["C2"].number_format = '0.0" K"'
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    parts = ["xl/worksheets/sheet1.xml"] * 4 + ["xl/styles.xml", "xl/workbook.xml"]

    def damage(_, chance):
        name = chance.choice(parts)
        return zipped(members | {name: damaged_text(members[name], chance)})

    fuzz(parse, [zipped(members)], damage, 250)
    fuzz(parse, [saved.getvalue()], damaged_bytes, 50)


def test_tdms(parse):
    saved, timing = io.BytesIO(), {"wf_increment": 0.5, "wf_start_offset": 0.0, "unit_string": "K"}
    with nptdms.TdmsWriter(saved) as writer:
        for _ in range(2):
            writer.write_segment(
                [nptdms.ChannelObject("log", name, np.arange(3.0), timing) for name in "ab"]
            )
    fuzz(parse, [saved.getvalue()], damaged_bytes, 150)


def test_parquet(parse):
    saved = io.BytesIO()
    pq.write_table(pa.table({"time": [0.0, 1], "a": [1, 2], "note": ["x", "y"]}), saved)
    fuzz(parse, [saved.getvalue()], damaged_bytes, 150)


def test_instrument_layouts(parse):
    fuzz(parse, list(LAYOUTS.values()), damaged_text, 800)


def test_plain_rows(parse, monkeypatch):
    monkeypatch.setattr(long_text, "_PIECE_BYTES", 100)
    monkeypatch.setattr(body, "_ROWS_SEARCHED", 5)
    samples = ["\n".join([*lines_of(*form)[:30], ""]) for form in FORMS.values()]
    fuzz(parse, samples, damaged_text, 300)


def test_matlab(parse):
    signal = {
        "values": np.arange(3, dtype="i2"),
        "label": "T1",
        "cells": np.array([1, "a"], object),
    }
    samples = [mat(packed, t=np.arange(3.0), signal=signal) for packed in (False, False, True)]
    fuzz(parse, samples, damaged_bytes, 600)


def test_layout_files(tmp_path):
    (tmp_path / "table").write_text(ODD_TEXT)

    def parse(text):
        (tmp_path / "layout").write_bytes(text.encode())
        read_table(tmp_path / "table", load_layout(tmp_path / "layout"))

    sample = (
        "separator: '~'\nnames_row: 2\nunits_row: 4\nfirst_row: 6\nlast_row: -2\n"
        "skip_rows: 7,20-30\n"
        "missing: [Hi, -1]\ncolumn_units: {q: Btu/ft2-s, '*': K}\n"
    )
    fuzz(parse, [sample + "time_column: 1\n", sample + "sample_period: 2 s\n"], damaged_text, 400)
