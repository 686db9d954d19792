"""Headings, units and numbers."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from heatbench.files import InputError
from heatbench.files.tables import TableOptions


def table_of(cells, heading="a", separator=";"):
    rows = [f'{n}{separator}"{cell}"\n' for n, cell in enumerate(cells)]
    return f'time{separator}"{heading}"\n' + "".join(rows)


@pytest.mark.parametrize(
    ("heading", "name", "symbol"),
    [
        ("T1 [degC]", "T1", "degC"),
        ("T1(K)", "T1", "K"),
        ("Т1, °C", "Т1", "degC"),
        ("Т1, С", "Т1", "degC"),
        ("Температура, с", "Температура", "degC"),
        ("t, °С", "t", "degC"),
        ("q, кВт/м²", "q", "kW/m2"),
        ("k, Вт/(м·К)", "k", "W/mK"),
        ("k (W/(m K))", "k", "W/mK"),
        ("T / K", "T", "K"),
        ("q / kW/m2", "q", "kW/m2"),
        ("q kW/m2", "q", "kW/m2"),
        ("T1 (front) [K]", "T1 (front)", "K"),
        ("T1 [K] front", "T1 front", "K"),
        ("T1 °C", "T1", "degC"),
        ("Temperature in K", "Temperature", "K"),
        ("T1_K", "T1_K", "K"),
        ("TempK", "TempK", "K"),
        ("Temp, °C (S/N 12)", "Temp (S/N 12)", "degC"),
        ("Т, гр. С", "Т", "degC"),
        ("q, кВт/кв.м", "q", "kW/m2"),
        ("temp_c", "temp_c", "degC"),
        ("q_kW_m2", "q_kW_m2", "kW/m2"),
        ("power%", "power", "%"),
        ("zone1.power [%]", "zone1.power", "%"),
        ("'=A1 [K]", "=A1", "K"),
        ("'-x", "-x", None),
        ("Excitation (Trigger)", "Excitation (Trigger)", None),
        ("TC (1)", "TC (1)", None),
        ("TC type K", "TC type K", None),
        ("Dev0/Ai0", "Dev0/Ai0", None),
        ("T_min", "T_min", None),
        ("Zone 1", "Zone 1", None),
        ("Zone \n1 [K]", "Zone 1", "K"),
        ("First  Channel [V]", "First  Channel", "V"),
    ],
)
def test_headings(read, heading, name, symbol):
    (column,) = read(table_of([1, 2], heading)).columns
    assert (column.name, column.unit and column.unit.symbol) == (name, symbol)
    assert column.unit_text == (symbol or "")


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time;a [furlong]", "furlong"),
        ("time;a (g/m2/s)", "g/m2/s"),
        ("time;a (Kelvn)", "Kelvn"),
        ("time;a, ккал/ч", "ккал/ч"),
        ("time;a (°Ré)", "°Ré"),
        ("time;a\ns;psig", "psig"),
        ("time;a\n;psig", "psig"),
    ],
)
def test_an_unknown_unit_does_not_look_like_none(read, header, spelling):
    (column,) = read(f"{header}\n0;1\n").columns
    assert (column.name, column.unit, column.unit_text) == ("a", None, spelling)


def test_lettered_columns_have_no_units(read):
    table = read("time,Zone A,Zone B,Zone C,Zone K\n0,1,2,3,4\n")
    assert [each.name for each in table.columns] == ["Zone A", "Zone B", "Zone C", "Zone K"]
    assert not any(each.unit_text for each in table.columns)


def test_repeated_names_are_told_apart(read):
    table = read("time,T,T,T (2)\n0,1,2,3\n")
    assert {each.name: each.values[0] for each in table.columns} == {"T": 1, "T (3)": 2, "T (2)": 3}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["−5", "+5", "–2.5", "1e3", "1E-2", ".5", "5."], [-5, 5, -2.5, 1000, 0.01, 0.5, 5]),
        (["1 234,5", "1\xa0234", "1\u202f000\u202f000", "1'234.5"], [1234.5, 1234, 1e6, 1234.5]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234E+2", "2,000E+0"], [123.4, 2]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["20.5", "21,5"], [20.5, 21.5]),
    ],
)
def test_numbers(read, cells, values):
    assert read(table_of(cells)).columns[0].values.tolist() == values


@pytest.mark.parametrize(
    ("cells", "with_comma", "with_point"),
    [(["950", "1,234"], 1.234, 1234), (["950", "1.234"], 1234, 1.234)],
)
def test_a_mark_before_three_digits_needs_evidence(read, refusal, cells, with_comma, with_point):
    message = refusal(table_of(cells))
    assert "line 3, column 'a'" in message
    assert "decimal=" in message
    assert read(table_of(cells), decimal=",").columns[0].values[1] == with_comma
    assert read(table_of(cells), decimal=".").columns[0].values[1] == with_point


def test_another_column_may_settle_the_mark_but_a_date_may_not(read, refusal):
    assert read("time;a\n0,5;1,234\n").columns[0].values[0] == 1.234
    assert "decimals or thousands" in refusal("time;a;b\n0;1.234;0,5\n")
    assert "decimals or thousands" in refusal("time;a\n25.03.2024 10:00:00;1,234\n")


@pytest.mark.parametrize(
    "cell",
    [
        "2O",
        "1.2.3",
        "1,23,4",
        "12 34",
        "1_000",
        "~20",
        "20-30",
        "10²",
        "(5)",
        "0x10",
        "20 May 2024",
    ],
)
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_slip_among_numbers_is_an_error(refusal, cell, row):
    cells = ["20", "21", "22"]
    cells[row] = cell
    assert f"line {row + 2}, column 'a': {cell!r} is not a number" in refusal(table_of(cells))


def test_a_stated_decimal_mark_must_fit(refusal):
    assert "line 2" in refusal(table_of(["20.5"]), decimal=",")


def test_a_column_with_a_unit_is_never_taken_for_words(refusal):
    assert "'warm' is not a number" in refusal(table_of(["warm", "hot"], "T [K]"))


@pytest.mark.parametrize(
    "word",
    ["NaN", "#N/A", "#DIV/0!", "#ЗНАЧ!", "OPEN", "---", "-Inf", "обрыв", "+9.9E+37", "1e999"],
)
def test_missing_readings_are_gaps_and_differ_from_empty_cells(read, word):
    (column,) = read(table_of([word, "", "20"])).columns
    assert_array_equal(column.values, [np.nan, np.nan, 20])
    assert list(column.fault_rows) == [0]


@pytest.mark.parametrize("code", ["-9999", "-999.9", "-6999,0", "-99999"])
def test_a_logger_s_code_for_a_fault_is_a_gap(read, code):
    table = read(table_of(["20", code, "-35"]))
    assert_array_equal(table.columns[0].values, [20, np.nan, -35])
    assert any("read as gaps: 1, the first in line 3" in note for note in table.notes)


def test_what_may_be_a_reading_is_not_taken_for_a_code(read):
    among_its_like = read(table_of(["-950", "-999", "-1020"]))
    assert among_its_like.columns[0].values.tolist() == [-950, -999, -1020]
    assert not any("code" in note for note in among_its_like.notes)
    setpoint = read(table_of(["20", "999", "20"]))
    assert setpoint.columns[0].values.tolist() == [20, 999, 20]
    assert any("999 (line 3) is read as a number" in note for note in setpoint.notes)


@pytest.mark.parametrize(
    ("heading", "cells", "values", "symbol"),
    [
        ("a", ["0", "50%", "7,5 %"], [0, 50, 7.5], "%"),
        ("a [%]", ["50%", "30"], [50, 30], "%"),
        ("a [1]", ["50%", "0.3"], [0.5, 0.3], "1"),
        ("a", ["300 K", "310K"], [300, 310], "K"),
    ],
)
def test_units_in_cells(read, heading, cells, values, symbol):
    (column,) = read(table_of(cells, heading)).columns
    assert (column.values.tolist(), column.unit_text) == (values, symbol)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("a", ["50%", "0.3"]), ("a [degC]", ["20", "300 K"]), ("a [K]", ["300", "50%"])],
)
def test_mixed_units_in_a_column_are_refused(refusal, heading, cells):
    assert "line 3, column 'a'" in refusal(table_of(cells, heading))


def test_an_exported_run_reads_back(read):
    table = read(
        "time [s],state,T1 [degC],T1.quality,T2 [degC],T2.quality,zone1.power [%],note\n"
        "0.0,heating,20.125,good,,open,0.0,'=1+1\n"
        '0.1,tripped,,open,,open,12.5,"two\nlines"\n'
    )
    assert [each.name for each in table.columns] == ["T1", "T2", "zone1.power"]
    assert_array_equal(table.column("T1").values, [20.125, np.nan])
    assert np.isnan(table.column("T2").values).all()
    assert table.texts == {
        "state": ["heating", "tripped"],
        "T1.quality": ["good", "open"],
        "T2.quality": ["open", "open"],
        "note": ["=1+1", "two\nlines"],
    }


@pytest.mark.parametrize("options", [{"decimal": ";"}, {"date_order": "ydm"}])
def test_options_are_checked(options):
    with pytest.raises(InputError, match="is not a"):
        TableOptions(**options)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None, database=None)
@given(
    values=st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=5),
    separator=st.sampled_from([",", ";", "\t", " "]),
    mark=st.sampled_from(".,"),
)
def test_any_floats_read_back_exactly(read, values, separator, mark):
    mark = "." if separator == "," else mark
    rows = [f"{n}.5{separator}{value!r}\n".replace(".", mark) for n, value in enumerate(values)]
    assert read(f"time{separator}a\n" + "".join(rows)).columns[0].values.tolist() == values
