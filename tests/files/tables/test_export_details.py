"""Details of real exports: garbled units, padded signs, vectors, messages and unclear times."""

import pytest
from numpy.testing import assert_array_equal


def contents(table):
    return {column.name: column.values.tolist() for column in table.columns}


@pytest.mark.parametrize(
    ("written", "symbol"),
    [
        *((each, "degC") for each in ("›C", ">C", "癈", "ßC", "ﾟC", "C°")),
        *((each, "degF") for each in ("¡F", "掳F", "癋", "F°")),
    ],
)
def test_a_garbled_degree_sign_keeps_its_scale(read, written, symbol):
    table = read(f"##Temp./{written};Time/min\n70;0\n71;0.5\n")
    assert table.column("Temp.").unit.symbol == symbol


def test_padded_signs_and_fortran_exponents(read):
    table = read("Time,A,B\n0,-  2.5,1.5D+02\n1,+  0.5,2.5D-01\n")
    assert contents(table) == {"A": [-2.5, 0.5], "B": [150, 0.25]}


@pytest.mark.parametrize("blank", ["   ", "\t"])
def test_a_vector_gives_a_column_for_each_component(read, blank):
    text = "# Time|U|(f_x f_y)|max(T)\n1|(1 2e-1)|(3 -4)|300\n2|(5 6)|(7 8)|310\n"
    assert contents(read(text.replace("|", blank))) == {
        "U(1)": [1, 5],
        "U(2)": [0.2, 6],
        "f_x": [3, 7],
        "f_y": [-4, 8],
        "max(T)": [300, 310],
    }


def test_a_list_of_columns_needs_only_their_numbers(read):
    table = read("# 1: Step\n# 2: Time (min)\n# 3: Front face (K)\n0 0 300\n1 0.5 310\n2 1 320\n")
    assert_array_equal(table.time, [0, 30, 60])
    assert table.column("Front face").unit.symbol == "K"


def test_messages_under_the_data_are_a_footer(read):
    data = "".join(f"2024/03/25 09:00:0{n}\t{300 + n}\t{n}\n" for n in range(3))
    messages = "Message Data\n2024/03/25 09:00:01\tlamps on\tKey\n"
    table = read(f"Time\tA\tB\n{data}{messages}")
    assert contents(table) == {"A": [300, 301, 302], "B": [0, 1, 2]}
    assert "Skipped as not data: lines 5, 6." in table.notes


def test_dotted_dates_with_the_month_first_and_a_long_pause(read, refusal):
    text = "Time,T\n03.05.24 23:30:00,1\n03.06.24 00:30:00,2\n11.10.24 00:30:00,3\n"
    assert "date_order='mdy'" in refusal(text)
    assert_array_equal(read(text, date_order="mdy").time, [0, 3600, 3600 + 249 * 86400])


def test_the_time_of_the_minimum_is_not_the_time(read):
    rows = "".join(f"09:00:0{2 * n},21,09:00:0{2 * n}.{3 * n + 1},20\n" for n in range(3))
    assert_array_equal(read(f"Start Time,Sample,Min Time,Min\n{rows}").time, [0, 2, 4])


def test_a_constant_first_column_is_not_the_time(read, refusal):
    text = "101,0,21.5\n101,5,22\n101,10,23\n"
    assert "does not rise" in refusal(text)
    assert_array_equal(read(text, time_column=2).time, [0, 5, 10])


def test_a_count_of_pulses_is_not_in_seconds(read):
    table = read("Time [c],P1[c]\n0,4\n1,5\n")
    assert not table.is_time_unit_assumed
    assert (table.column("P1").unit, table.column("P1").unit_text) == (None, "c")


def test_a_unit_before_a_comma_leaves_no_blank(read):
    table = read('% Time (s),"Temperature (K), Point: 1"\n0,300\n1,301\n')
    assert table.column("Temperature, Point: 1").unit.symbol == "K"


def test_vectors_need_no_header(read):
    table = read("0.5 (1 2)\n1.5 (3 4)\n")
    assert contents(table) == {"column 2(1)": [1, 3], "column 2(2)": [2, 4]}


def test_a_recorder_with_a_tag_on_one_channel_only(read):
    data = "".join(f"2024/03/25 09:00:0{n}\t1\t2\t3\n" for n in range(3))
    table = read(f"Ch\tCH1\tCH2\tCH3\nTag\t\tBack\t\nUnit\tK\tK\tK\n{data}")
    assert list(contents(table)) == ["CH1", "Back", "CH3"]
