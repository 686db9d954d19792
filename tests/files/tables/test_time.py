"""Finding the time column and reading it."""

from datetime import UTC, datetime

import pytest


def table_of(heading, times):
    return f"{heading};a\n" + "".join(f"{time};1\n" for time in times)


@pytest.mark.parametrize(
    ("heading", "times", "seconds"),
    [
        ("t", [0, 5, 5, 9], [0, 5, 5, 9]),
        ("time [s]", [-5, 10], [-5, 10]),
        ("ВРЕМЯ, С", [0, 2], [0, 2]),
        ("τ, c", [0, 2], [0, 2]),
        ("T [s]", [0, 2], [0, 2]),
        ("time_s", [0, 2], [0, 2]),
        ("t_min", [0, 2], [0, 120]),
        ("t/min", [0, 2], [0, 120]),
        ("TimeMs", [0, 500], [0, 0.5]),
        ("Minutes", [0, 2], [0, 120]),
        ("Elapsed time in hours", [0, 2], [0, 7200]),
        ("Время в минутах", [0, 2], [0, 120]),
        ("Время, мин.", [0, "0,5"], [0, 30]),
        ("Время нагрева (ч)", [0, 1], [0, 3600]),
        ("time", ["0", "30 s", "2 min"], [0, 30, 120]),
        ("time", [1709640000, 1709640000.1], [0, 0.1]),
        ("time", ["0:00:10", "0:01:30,5", "25:00:00"], [10, 90.5, 90000]),
        ("time", ["0", "0:01:30"], [0, 90]),
        ("time", ["0 days 00:00:00", "1 days 00:00:01"], [0, 86401]),
        ("time", ["00:00.0", "12:30.5"], [0, 750.5]),
        ("time [m:ss]", ["0:00", "12:30", "75:00"], [0, 750, 4500]),
        ("Время, мин:сек", ["0:00", "12:30"], [0, 750]),
        ("Время, мин", ["0:00", "12:30"], [0, 750]),
        ("Time (hh:mm)", ["0:00", "12:30"], [0, 45000]),
        ("time", ["14:30:00", "14:30:01.25"], [0, 1.25]),
        ("time", ["23:59:58", "00:00:03"], [0, 5]),
        ("time", ["11:59 AM", "12:01 PM", "1:00 pm"], [0, 120, 3660]),
        ("time", ["11:59:00 PM", "12:01:00 AM"], [0, 120]),
        ("", ["2024-02-28 23:59", "2024-03-01"], [0, 86460]),
        ("when", ["2024-03-31T01:59:00+01:00", "2024-03-31T03:01:00+02:00"], [0, 120]),
        ("time", ["31.12.2023 23:59:59", "01.01.2024 0:00:01"], [0, 2]),
        ("time", ["01.02.2024 23:59:59", "02.02.2024 0:00:01"], [0, 2]),
        ("time", ["1/12/2024 23:59:59", "1/13/2024 00:00:01"], [0, 2]),
        ("time (dd/mm/yyyy hh:mm)", ["01/02/2024 23:59", "02/02/2024 00:01"], [0, 120]),
    ],
)
def test_times(read, heading, times, seconds):
    assert read(table_of(heading, times)).time.tolist() == seconds


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-25T14:30:05.250",
        "2024/03/25 14:30:05:250",
        "25.03.2024 14:30:05,25",
        "25.03.24 14:30:05.25",
        "14:30:05,250 25.03.2024",
        "3/25/2024 2:30:05.25 PM",
        "25-Mar-2024 14:30:05.25",
        "March 25, 2024 14:30:05.25",
        "25 марта 2024 г. 14:30:05.25",
        "20240325T143005.25",
    ],
)
@pytest.mark.parametrize("header", ["time;a\n", ""])
def test_the_start_is_kept(read, header, stamp):
    assert read(f"{header}{stamp};1\n").started == datetime(2024, 3, 25, 14, 30, 5, 250000)


@pytest.mark.parametrize(
    "stamp", ["T12:00:00Z", " 15:00:00 +0300", "T07:00:00-05:00", " 12:00 UTC"]
)
def test_the_zone_is_kept(read, stamp):
    table = read(table_of("time", [f"2024-03-25{stamp}"]))
    assert table.started == datetime(2024, 3, 25, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "Дата;Время;a\n25.03.2024;23:59;1\n26.03.2024;00:01;2\n;00:02;3\n",
        "Date,Time,a\n45376,23:59:00,1\n45377,00:01:00,2\n45377,00:02:00,3\n",
        "Date Time a\n2024-03-25 23:59:00 1\n2024-03-26 00:01:00 2\n2024-03-26 00:02:00 3\n",
        "timestamp a\n2024-03-25 23:59:00 1\n2024-03-26 00:01:00 2\n2024-03-26 00:02:00 3\n",
        "Timestamp,Elapsed [min],a\n"
        "2024-03-25 23:59,0,1\n2024-03-26 00:01,2,2\n2024-03-26 00:02,3,3\n",
    ],
)
def test_time_in_two_columns(read, text):
    table = read(text)
    assert table.time.tolist() == [0, 120, 180]
    assert table.started == datetime(2024, 3, 25, 23, 59)
    assert ([each.name for each in table.columns], table.texts) == (["a"], {})


def test_day_and_month(read, refusal):
    text = table_of("time", ["01/02/2024 12:00", "01/03/2024 12:00"])
    assert "could be 2024-02-01 or 2024-01-02. Give `date_order=" in refusal(text)
    assert read(text, date_order="mdy").time[1] == 86400
    assert read(text, date_order="dmy").time[1] == 29 * 86400


def test_one_ambiguous_date_gives_the_times_but_no_start(read):
    table = read(table_of("time", ["01/02/2024 12:00", "01/02/2024 12:01"]))
    assert (table.time.tolist(), table.started) == ([0, 60], None)
    assert any("date_order" in note for note in table.notes)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("T;t", "t"),
        ("t, °C;τ, с", "τ"),
        ("t, С;Время", "Время"),
        ("t;time", "time"),
        ("№;Время, с", "Время"),
        ("#;time", "time"),
        (";time", "time"),
        ("Hold time [s];time [s]", "time"),
    ],
)
def test_the_time_column_is_found_by_its_heading(read, header, name):
    table = read(f"{header};a\n1;0;7\n2;60;8\n")
    assert (table.time_name, table.time.tolist()) == (name, [0, 60])


def test_assumed_seconds_are_noted(read):
    assert "seconds are assumed" in read(table_of("time", [0])).notes[0]
    assert read(table_of("time [s]", [0])).notes == ()


@pytest.mark.parametrize("wanted", ["x", "X", "x [min]", "2"])
def test_the_option_names_the_time_column(read, wanted):
    table = read("time,x [min],a\n5,0,1\n6,2,1\n", time_column=wanted)
    assert table.time.tolist() == [0, 120]


def test_a_repeated_time_column_must_agree(read, refusal):
    assert [each.name for each in read("t,a,t,b\n0,1,0,2\n9,1,9,2\n").columns] == ["a", "b"]
    assert "columns 1 ('t') and 3 ('t')" in refusal("t,a,t\n0,1,0\n900,1,1800\n")


@pytest.mark.parametrize(
    ("heading", "times", "expected"),
    [
        ("time", [0, 60, 59], "line 4, column 'time': time runs backwards, from 60 s to 59 s"),
        ("time", ["14:00:00", "13:00:00"], "backwards"),
        ("time", ["2024-10-27 02:59", "2024-10-27 02:00"], "backwards"),
        ("time", ["0:00", "12:30"], "line 3, column 'time': '12:30' could be hours and minutes"),
        ("time", ["0:00:30", "90"], "line 3, column 'time': '90' is not a date or a time"),
        ("time", ["0:00:30", "0:61:00"], "line 3"),
        ("time", ["30", "2 min"], "line 2, column 'time': this cell has no unit"),
        ("time", ["2024-02-30 10:00"], "no such date"),
        ("time", ["2024-03-01 10:00Z", "2024-03-01 11:00"], "not written like the first"),
        ("time", ["01.02.2024 23:59", "01.03.2024 00:01"], "date_order"),
        ("time", ["24/03/25 23:59", "24/03/26 00:01"], "two-digit years"),
        ("time", [45376.5, 45376.5007], "a spreadsheet's date"),
        ("time", [170964000000], "too large"),
        ("time", [0, "NaN"], "line 3, column 'time': the row has no time"),
        ("time [m]", [0, 1], "'m' is not a unit for time"),
        ("time_ns", [0, 1], "'ns' is not a unit for time"),
        ("Time (frames)", [0, 1], "'frames' is not a unit for time"),
        ("time [h:mm:ss]", [0, 0.5], "not a unit for time"),
        ("T", [20, 30], "no time column among 'T', 'a'"),
        ("t, °C", [20, 30], "no time column"),
        ("", [0, 1], "no time column"),
        ("Duration [s]", [10, 20], "each step's length"),
        ("Время выдержки, мин", [10, 20], "each step's length"),
    ],
)
def test_refused(refusal, heading, times, expected):
    assert expected in refusal(table_of(heading, times))
