"""However a table is saved, it reads as what it holds."""

import csv
import io
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from heatbench.files import InputError, long_text
from heatbench.files.tables import read_table, store
from tests.properties.seeded import seeded

one_of = st.sampled_from
NAMES = ["T1", "Зона 2", "front face", "Поток", "q3"]
UNITS = {"°C": "degC", "K": "K", "кВт/м2": "kW/m2", "mV": "mV", "%": "%"}
DATES = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"]


@st.composite
def tables(draw):
    names = draw(st.lists(one_of(NAMES), min_size=1, max_size=3, unique=True))
    steps = draw(st.lists(st.integers(1, 40_000), min_size=1, max_size=5))
    hundredths = st.none() | st.integers(-(10**7), 10**7)
    columns = {
        name: (
            draw(one_of(list(UNITS))),
            [draw(st.integers(-999, 999)), *(draw(hundredths) for _ in steps)],
        )
        for name in names
    }
    return [0, *accumulate(steps)], columns


@st.composite
def saved(draw, times, columns):
    separator = draw(one_of(",;\t|"))
    mark, group = draw(one_of([(".", ""), (",", ""), (",", "\xa0"), (".", ","), (".", "'")]))
    heading = draw(one_of(["{} [{}]", "{} ({})", "{}, {}", None]))
    dates, gap = draw(one_of([None, None, *DATES])), draw(one_of(["", "NaN", "#N/A"]))
    start = datetime(2024, 3, 25, 23, 30)

    def number(value):
        text = "" if value is None else f"{value / 100:_.2f}"
        return text.replace(".", mark).replace("_", group) or gap

    clock = [(start + timedelta(seconds=t)).strftime(dates) if dates else t for t in times]
    time_column = draw(one_of(["time", "TIME", "Время"])), "" if dates else "s", clock
    written = [(name, unit, map(number, values)) for name, (unit, values) in columns.items()]
    written.insert(draw(st.integers(0, len(written))), time_column)
    names, units, cells = zip(*written, strict=True)
    if heading:
        rows = [[heading.format(n, u) if u else n for n, u in zip(names, units, strict=True)]]
    else:
        rows = [names, units]
    for row in zip(*cells, strict=True):
        rows += [row, *draw(one_of([[], [], [[]], [[""] * len(row)]]))]
    text = io.StringIO()
    quoting, end = (
        draw(one_of([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        draw(one_of(["\n", "\r\n", "\r"])),
    )
    title = draw(one_of([[], [["Опыт с образцом"], []], [["# logged by the bench"]]]))
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end).writerows(
        title + rows
    )
    return text.getvalue().encode(draw(one_of(["utf-8", "utf-8-sig", "utf-16", "cp1251"])))


@seeded(150)
@given(tables(), st.data(), one_of([1 << 19, 1 << 19, 16, 17]), one_of([10**8, 0]))
def test_every_form_gives_the_same_table(tmp_path, monkeypatch, table, data, piece_bytes, held):
    times, columns = table
    monkeypatch.setattr(long_text, "_PIECE_BYTES", piece_bytes)
    monkeypatch.setattr(store, "_MAX_TEXT_BYTES_IN_MEMORY", held)
    (tmp_path / "a.csv").write_bytes(data.draw(saved(times, columns)))
    read = read_table(tmp_path / "a.csv")
    assert read.time.tolist() == times
    assert [(c.name, c.unit_text) for c in read.columns] == [
        (name, UNITS[unit]) for name, (unit, _) in columns.items()
    ]
    for name, (_, values) in columns.items():
        np.testing.assert_array_equal(read.column(name).values, np.array(values, float) / 100)


@seeded(100)
@given(st.lists(st.integers(0, 9_999_999), min_size=2, max_size=4), one_of(",."), st.booleans())
def test_a_mark_that_could_be_either_is_never_misread(tmp_path, values, mark, marks_thousands):
    if marks_thousands:
        cells, meant = [f"{each:_}".replace("_", mark) for each in values], values
    else:
        cells, meant = (
            [f"{v / 1000:.3f}".replace(".", mark) for v in values],
            np.divide(values, 1000),
        )
    # With no decimal comma in the file, a point is a decimal one by convention.
    other = "0,5" if mark == "." else "1"
    rows = "".join(f"{row};{cell};{other}\n" for row, cell in enumerate(cells))
    (tmp_path / "a.csv").write_text(f"time;a;b\n{rows}")
    try:
        read = read_table(tmp_path / "a.csv").column("a").values.tolist()
    except InputError as error:
        read = error.cause
    assert read == list(meant) or "could mark decimals or thousands" in read
