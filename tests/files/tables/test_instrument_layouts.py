"""One measurement in the layouts of many instruments: Front in K and Back in °F, 2 s apart."""

from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heatbench.files import Kind, find_unit

FRONT, BACK = [300.5, 340.25, 402], [70.5, 88, 151]


def rows(form, numbers=range(3)):
    """{n} counts from 1, {s} is in seconds, {m} in minutes, and {c} is a clock."""
    return "".join(
        form.format(n=n + 1, s=2 * n, m=n / 30, c=f"09:00:0{2 * n}", a=FRONT[n], b=BACK[n]) + "\n"
        for n in numbers
    )


CHANNEL_TABLE = "Channel,Function,Range,Delay Time (s),Gain,Offset\n" + "".join(
    f"{channel},Temp,Auto,0.002,1,0\n" for channel in range(101, 121)
)
SCANS = "Scan,Time,Front (K),Back (F)\n" + rows("{n},3/25/2024 {c}:125,{a},{b}")
NAMES = "Time [s],Front [K],Back [°F]\n"
PLAIN = NAMES + rows("{s},{a},{b}")
STEP = "[step]\nRamp 10 °C/min\nTime\tFront\tBack\nmin\tK\t°F\n"
LAYOUTS = {
    "rates above": "min,K,F,kg/s,g/m2/s,m/s\nTime,Front,Back,a,b,c\n" + rows("{m},{a},{b},{n},1,2"),
    "rates below": "Time,Front,Back,a,b,c\nmin,K,F,kg/s,g/m2/s,m/s\n" + rows("{m},{a},{b},{n},1,2"),
    "mostly unheard-of units": "Time,Front,Back,a,b,c,d\nmin,K,F,Gal,NTU,phon,Bq\n"
    + rows("{m},{a},{b},1,2,3,4"),
    "unheard-of units above": "min,K,F,Gal,NTU,phon,Bq\nTime,Front,Back,a,b,c,d\n"
    + rows("{m},{a},{b},1,2,3,4"),
    "units above two rows": "min,K,F\nx,TC1,TC2\nTime,Front,Back\n" + rows("{m},{a},{b}"),
    "constants above the units": "Time,Front,Back\n,1.5,2.5\ns,K,F\n" + rows("{s},{a},{b}"),
    "a list of variables": 'VARIABLES = "Time (s)" "Front (K)" "Back (F)"\nZONE T="a", I=3, J=1\n'
    + rows("{s} {a} {b}"),
    "units after a slash": "##Front/K;Time/min;Back/°F;DSC/(mW/mg)\n" + rows("{a};{m};{b};1"),
    "a garbled degree sign": NAMES.replace("°", "Â°") + rows("{s},{a},{b}"),
    "a channel table": CHANNEL_TABLE + "Scan Control:,Start:,Now\n" + SCANS,
    "events above": "Type,Event,Time\n1,start,0\n2,stop,4\n" + PLAIN,
    "a stamp for each channel": CHANNEL_TABLE
    + "Scan,101 (Time stamp),Front (K),102 (Time stamp),Back (F)\n"
    + rows("{n},3/25/2024 {c}:125,{a},3/25/2024 {c}:925,{b}"),
    "seconds for each channel": "Scan,101 (Seconds),Front (K),102 (Seconds),Back (F)\n"
    + rows("{n},{s},{a},{s}.8,{b}"),
    "days before the clock": "Elapsed,Front (K),Back (F)\n" + rows("00:{c}:000,{a},{b}"),
    "time again among the units": "Number,Date&Time,ms,Front,Back,Alarm1,Alarm2,Out\n"
    "NO.,Time,ms,K,degF,A1234,A1234,A12\n" + rows("{n},2024/03/25 {c},0,+ {a},+ {b},LL,LL,L"),
    "four header rows": '"TOA5","Rig","CR1000","1","os"\nTIMESTAMP,RECORD,Front,Peak,Back\n'
    "TS,RN,K,,Deg F\n,,Min,TMn,Smp\n" + rows("2024-03-25 {c},{n},{a},2024-03-25 08:00:00,{b}"),
    "keyed rows": "Time Correction\tNone\nCh\t0001\t0002\nTag\tFront\tBack\nUnit\tK\t^F\n"
    "Kind\tMin\tMax\nSampling Data\n" + rows("2024/03/25 {c}\t{a}\t{b}"),
    "keyed rows over a short header": "Start Time,,2024/03/25,09:00:00,0.0\n,,Ch.,CH1,CH2\n"
    ",,Tag,Front,Back\n,,Unit,K,°F\nDate,Time,sec\n" + rows("2024/03/25,{c},0.500,{a},{b}"),
    "a keyed row of units above": "Unit,K,°F\nRange,1,1\nTime,Front,Back\n" + rows("{s},{a},{b}"),
    "calibration rows": "Names,Time,Front,Back\nChan Gain,,1,1\nOffset,0,0,0\nUnits,sec,K,F\n"
    "Before,,290,60\n" + rows("{n},{s},{a},{b}"),
    "constants under the time": NAMES + "Gain,1,1\nOffset,0,0\n" + rows("{s},{a},{b}"),
    "channel details under the units": "Zeit 1;Front;Back\ns;K;°F\n"
    + ";".join(["25.03.24 09:00:00"] * 3)
    + "\nCH 1;CH 2;CH 3\n"
    + rows("{s};{a};{b}"),
    "settings beside the data": "General,,time (s),Front (K),Back (F)\n"
    + rows("Standard,ISO,{s},{a},{b}", [0])
    + rows("Flux,50,{s},{a},{b}", [1])
    + rows("Operator,AB,{s},{a},{b}", [2])
    + "Mass,50,,,\n",
    "a list of signals": "Size\t5.0\tmg\nSig1\tTime (min)\nSig2\tFront (K)\nSig3\tBack (°F)\n"
    "Time\t09:00\nStartOfData\n-3.000\t1\t0\n"
    + rows("{m}\t{a}\t{b}", [0, 1])
    + "-1.000\t2\t0\n"
    + rows("{m}\t{a}\t{b}", [2]),
    "a list of columns": "# Column 1: t [s]\n# Column 2: Front [K]\n# Column 3: Back [°F]\n"
    + rows("{s} {a} {b}"),
    "steps with headers": STEP
    + rows("{m}\t{a}\t{b}", [0])
    + STEP.replace("Ramp 10", "Cool 5")
    + rows("{m}\t{a}\t{b}", [1, 2]),
    "numbered steps and a long footer": "1) Hold\n\tTime (s)\tFront (K)\tBack (F)\n"
    + rows("\t{s}\t{a}\t{b}", [0, 1])
    + "2) Heat to 600\n"
    + rows("\t{s}\t{a}\t{b}", [2])
    + "\tCALIBRATION:\nVersion\t13.3\nStandard\tIndium\t156.6\n\t50.0\n",
    "a step title between blanks": "t Front Back\n[s] [K] [°F]\n"
    + rows("{s} {a} {b}", [0])
    + "2) Heat up\n"
    + rows("{s} {a} {b}", [1, 2]),
    "results after blanks": "   Index       t   Front    Back\n             [s]     [K]    [°F]\n"
    + rows("{n:8}{s:8}{a:8}{b:8}")
    + "Results:\n  Step -12.5 %\n  -0.25 mg\n  25.0 600.0\n",
    "a counter without a name": "        Time  -  Front  /  Back\n           s         K       °F\n"
    + rows("10{n}{s:9}{a:10}{b:9}"),
    "names that end at their units": "Molar mass : N/A\nIndex Run time (s) Front (K) Back (°F)\n"
    + rows("{n} {s} {a} {b}"),
    "names in brackets": '"report"\n"Time Step" "Front etc.."\n'
    '("Time Step" "Front [K]" "Back [F]" "flow-time")\n' + rows("{n} {a} {b} {s}"),
    "zeros after the header": "Zeit\tFront\tBack\r\n\0Sekunden\t( K )\t( °F )\r\n\0"
    + rows("{s}\t{a}\t{b}"),
    "epoch seconds without a name": '"","Front (K)","Back (F)"\n' + rows("171135720{s},{a},{b}"),
    "epoch milliseconds": "timestamp,Front (K),Back (F)\n" + rows("171135720{s}000,{a},{b}"),
    "a counter called time": "Time,Front (K),Back (F),Time (min)\n" + rows("{n},{a},{b},{m}"),
    "dashes": "timestamp;Front;Back\n;K;degF\n" + rows("2024-03-25-09-00-0{s};{a};{b}"),
    "date parts": "Year,Month,Day,Hour,Minute,Second,Front (K),Back (F)\n"
    + rows("2024,3,25,9,0,{s},{a},{b}"),
    "units before the values": "Date/Time,Unit,Front,Back (F)\n" + rows("25.03.2024 {c},K,{a},{b}"),
    "newest first": "Time,Front (K),Back (F)\n" + rows("2024-03-25 {c},{a},{b}", [2, 1, 0]),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_the_same_measurement(read, text):
    table = read(text)
    assert table.time == pytest.approx([0, 2, 4])
    found = [
        (table.column(name).unit_text, table.column(name).values.tolist())
        for name in ("Front", "Back")
    ]
    assert found == [("K", FRONT), ("degF", BACK)]


def test_unknown_units_stay_as_text(read):
    assert [each.unit_text for each in read(LAYOUTS["rates below"]).columns[2:]] == [
        "kg/s",
        "g/m2/s",
        "m/s",
    ]


@pytest.mark.parametrize(
    ("heading", "name", "unit_text"),
    [
        ("Purge smL/min", "Purge", "smL/min"),
        ("Draught m/s", "Draught", "m/s"),
        ("Load kg/m", "Load", "kg/m"),
        ("Mass(corr.)/%", "Mass(corr.)", "%"),
        ("Mass/mg", "Mass", "mg"),
        ("Flow(purge)/(ml/min)", "Flow(purge)", "ml/min"),
        ("101 (°C)", "101", "degC"),
        ("Water temp (in)", "Water temp (in)", ""),
        ("Depth (in)", "Depth", "in"),
        ("Coupler (S/N: 1)", "Coupler (S/N: 1)", ""),
    ],
)
def test_headings(read, heading, name, unit_text):
    (column,) = read(f"time;{heading}\n0;1\n").columns
    assert (column.name, column.unit_text) == (name, unit_text)


@pytest.mark.parametrize(
    ("spelling", "kind", "in_base"),
    [  # NIST Special Publication 811, appendix B.8
        ("in", Kind.LENGTH, 0.0254),
        ("psi", Kind.PRESSURE, 6.894757e3),
        ("lbf/ft2", Kind.PRESSURE, 47.88026),
        ("Torr", Kind.PRESSURE, 133.3224),
        ("BTU/(ft² s)", Kind.FLUX, 1.135653e4),
        ("Btu/ft^2-sec", Kind.FLUX, 1.135653e4),
        ("Btu/hr-ft2", Kind.FLUX, 3.154591),
        ("cal/(cm2 s)", Kind.FLUX, 4.184e4),
        ("kW·m⁻²", Kind.FLUX, 1000),
        ("Btu/(h ft2 °F)", Kind.FILM_COEFFICIENT, 5.678263),
        ("Btu in/(h ft2 °F)", Kind.CONDUCTIVITY, 0.1442279),
        ("Btu/(lb °F)", Kind.SPECIFIC_HEAT, 4186.8),
        ("lb/ft3", Kind.DENSITY, 16.01846),
        ("°R", Kind.TEMPERATURE, 1 / 1.8 - 273.15),
    ],
)
def test_us_and_compound_units(spelling, kind, in_base):
    unit = find_unit(spelling)
    assert (unit.kind, unit.to_base(1.0)) == (kind, pytest.approx(in_base, rel=1e-6))
    assert find_unit(unit.symbol) == unit


@pytest.mark.parametrize("spelling", ["kg/s", "J/m3", "J/(m/s)", "psig", "m/s", "kW/m"])
def test_other_quantities_are_not_converted(spelling):
    assert find_unit(spelling) is None


@pytest.mark.parametrize("setting", ["Density : N/A", "Sample,A", "Type,K", "Gas,Flow (mV)"])
def test_a_setting_gives_no_unit(read, setting):
    table = read(f"{setting}\nTime,a,b\n0,1,2\n1,1,2\n")
    assert [(each.name, each.unit_text) for each in table.columns] == [("a", ""), ("b", "")]


def test_names_that_go_on_in_a_second_row(read):
    table = read("Time\tSample\tProgram\n\tWeight\tTemperature\n0\t1\t2\n")
    assert [(each.name, each.unit_text) for each in table.columns] == [
        ("Sample Weight", ""),
        ("Program Temperature", ""),
    ]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Fractional Seconds", (".25", ".75")), ("sec", ("0.250", "0.750")), ("us", (250000, 750000))],
)
def test_a_fraction_of_a_second_in_its_own_column(read, heading, cells):
    lines = (f"03/25/2024,09:00:00,{cell},1\n" for cell in cells)
    table = read(f"Date,Time,{heading},a\n" + "".join(lines))
    assert (table.time.tolist(), [each.name for each in table.columns]) == ([0, 0.5], ["a"])
    assert table.started == datetime(2024, 3, 25, 9, 0, 0, 250_000)


@pytest.mark.parametrize(
    ("stamps", "started"),
    [
        (["21.03.14 23:30", "21.03.15 00:00", "21.03.15 00:30"], datetime(2021, 3, 14, 23, 30)),
        (["14.03.21 23:30", "15.03.21 00:00", "15.03.21 00:30"], datetime(2021, 3, 14, 23, 30)),
        (["3/4/2021 23:30", "3/5/2021 00:00", "3/5/2021 00:30"], datetime(2021, 3, 4, 23, 30)),
        (["4/3/2021 23:30", "5/3/2021 00:00", "5/3/2021 00:30"], datetime(2021, 3, 4, 23, 30)),
        (["11:30:00 dop.", "12:00:00 odp.", "12:30:00 odp."], None),
        (
            ["2021/3/4 下午 11:30", "2021/3/5 上午 12:00", "2021/3/5 上午 12:30"],
            datetime(2021, 3, 4, 23, 30),
        ),
    ],
)
def test_the_order_of_a_date_shows_in_a_continuous_log(read, stamps, started):
    table = read("time,a\n" + "".join(f"{stamp},1\n" for stamp in stamps))
    assert (table.time.tolist(), table.started) == ([0, 1800, 3600], started)


@pytest.mark.parametrize("short", ["0,1,0,4\n1,2,1,5\n2,3,,\n", "0,4,0,1\n1,5,1,2\n,,2,3\n"])
def test_time_columns_of_unequal_length(read, short):
    table = read("Time_a,a,Time_b,b\n" + short)
    assert table.time.tolist() == [0, 1, 2]
    assert_array_equal(
        sorted(each.values.tolist() for each in table.columns), [[1, 2, 3], [4, 5, np.nan]]
    )


def test_channels_with_times_of_their_own_keep_them(read):
    table = read("Time - A1,A1,Time - B1,B1\n0,1,0,4\n10,2,5,5\n,,10,6\n")
    assert table.time.tolist() == [0, 5, 10]
    assert_array_equal([each.values for each in table.columns], [[1, np.nan, 2], [4, 5, 6]])


def test_channels_that_take_turns_in_one_column(read):
    table = read("Time,Reading,Unit,Channel\n0,300,K,101\n1,5,mV,102\n2,301,K,101\n3,6,mV,102\n")
    assert [(each.name, each.unit_text) for each in table.columns] == [("101", "K"), ("102", "mV")]
    assert_array_equal(table.column("102").values, [np.nan, 5, np.nan, 6])


@pytest.mark.parametrize(
    ("start", "named"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"MDF     4.10", "MDF"),
        (b'"TOB1","Rig"\r\n', "Campbell"),
        (b"Header\r\n\x01\x02\xff\xfe\x81", "This binary .gbd format is not read"),
    ],
)
def test_a_format_that_is_not_read_is_named(refusal, start, named):
    message = refusal(start + bytes(range(256)), "log.gbd")
    assert named in message
    assert "UTF-8" not in message
