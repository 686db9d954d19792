import numpy as np
import openpyxl
import pytest

from heatbench.bench import load_bench
from heatbench.control import Mode, Programme, State, load_cyclogram
from heatbench.control.cyclogram import outline_of
from heatbench.files import InputError
from tests.support import RING, Loop, plate, programme_of, write

ZONES = [f"zone{n}" for n in range(1, 7)]


@pytest.fixture(scope="module")
def ring():
    return load_bench(RING).model


def six(header="zone{} [degC]", numbers=range(1, 7)):
    values = ",".join(str(100 + n) for n in numbers)
    return f"time [s],{','.join(header.format(n) for n in numbers)}\n0,{values}\n10,{values}\n"


@pytest.mark.parametrize(
    ("heading", "cell", "mode", "value"),
    [
        ("T [K]", "373.15", Mode.TEMPERATURE, 100),
        ("T", "100", Mode.TEMPERATURE, 100),
        ("Поток, кВт/м²", "12,5", Mode.FLUX, 12500),
        ("power [%]", "40", Mode.POWER, 0.4),
        ("power (kW)", "1", Mode.POWER, 0.25),
    ],
)
def test_the_unit_says_what_is_commanded(tmp_path, heading, cell, mode, value):
    programme = programme_of(tmp_path, plate(), f"Время, мин;{heading}\n0;{cell}\n2;{cell}\n")
    assert programme.extremes_of("zone1") == {mode: pytest.approx((value, value))}
    assert programme.planned_s == 120


@pytest.mark.parametrize("header", ["zone{} [degC]", "Zone {} (°C)", "Зона {} [°С]"])
def test_columns_find_their_zones_by_name_not_by_order(tmp_path, ring, header):
    programme = programme_of(tmp_path, ring, six(header, [6, 5, 4, 3, 2, 1]))
    assert programme.stages[0].rows[0] == (101, 102, 103, 104, 105, 106)


def test_one_column_commands_every_zone(tmp_path, ring):
    assert programme_of(tmp_path, ring, "time,T\n0,20\n9,50\n").stages[0].rows[1] == (50,) * 6


def test_columns_can_be_chosen_by_hand(tmp_path, ring):
    path = write(tmp_path / "log.csv", "time,a [K],b [%],c\n5,300,10,1\n9,400,20,2\n")
    cyclogram = load_cyclogram(path, ring, ["a", "zone6=b"])
    assert cyclogram.programme.stages[0].rows[1] == pytest.approx((126.85,) * 5 + (0.2,))
    assert cyclogram.programme.planned_s == 4
    assert any("whose time is 5 s" in note for note in cyclogram.notes)


def test_a_zone_that_is_not_chosen_for_keeps_its_own_column(tmp_path, ring):
    header = ",".join(f"Zone {number}" for number in range(1, 6))
    path = write(tmp_path / "c.csv", f"time,{header},odd\n0,21,22,23,24,25,26\n9,1,2,3,4,5,6\n")
    programme = load_cyclogram(path, ring, ["zone6=odd"]).programme
    assert programme.stages[0].rows[0] == (21, 22, 23, 24, 25, 26)


def test_a_name_in_the_other_alphabet_is_pointed_out(tmp_path):
    path = write(tmp_path / "c.csv", "time,Т1,Т2\n0,20,20\n9,30,30\n")
    with pytest.raises(InputError, match=r"'Т1'\? One has Cyrillic letters"):
        load_cyclogram(path, plate(), ["T1"])


def test_a_spreadsheet_is_kept_as_text(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Цикл"], ["Время, мин", "Т, °C"], [0, 20], [1, 80]):
        book.active.append(row)
    book.save(tmp_path / "cycle.xlsx")
    text = load_cyclogram(tmp_path / "cycle.xlsx", plate()).text
    assert text == "time [s],Т [degC]\n0.0,20.0\n60.0,80.0\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,T\n0,20\n10,30\n5,40\n", "line 4"),
        ("time,T\n0,20\n10,300\n20,40\n", r"line 3, column 'T': .*300 °C, is above the limit"),
        ("time,T\n0,20\n10,280\n", "is at the limit"),
        ("time,T [K]\n0,20\n10,200\n", "line 2.*below what T1 can read"),
        ("time,q [kW/m2]\n0,0\n10,99\n", "above the limit of q1"),
        ("time,q [kW/m2]\n0,-1\n10,9\n", "negative"),
        ("time,P [%]\n0,0\n10,101\n", "above its power limit"),
        ("time,load [1]\n0,0\n10,1\n", "is not a unit of a setpoint"),
        ("time,U [V]\n0,0\n10,1\n", "is not a unit of a setpoint"),
        ("time,T\n0,20\n5,\n10,30\n", "line 3, column 'T': there is no setpoint"),
        ("time,T\n0,20\n", "two different times"),
        ("time,T\n0,20\n5,20\n5,30\n5,40\n", "line 5: this is the third row"),
        ("time,T,zone2\n0,20,off\n9,30,off\n", "'zone2' holds words"),
        ("time,zone9\n0,20\n9,30\n", "'zone9' names no zone"),
        ("time,Power\n0,20\n9,30\n", "suggests that it is not a temperature"),
        (six(numbers=range(1, 6)), "no column for zone6"),
        (six(numbers=[1]), "no column for zone2, zone3"),
        (six(numbers=range(1, 8)), "'zone7' names no zone"),
        (six("T{}"), r"`columns=\['ZONE=COLUMN'\]`"),
        ("segments: [{ramp: {to: 300, time: 9}}]", "line 1.*above the limit"),
        ("segments:\n- step: {zone1: 50}\n- hold: 5", "no segment commands zone2"),
        ("segments:\n- step: {zone9: 50}", "line 2.*no zone 'zone9'"),
        ("segments:\n- step: 50", "takes no time"),
        ("segments:\n- ramp: {to: 50}", "either 'time' or 'rate'"),
        ("segments:\n- ramp: {to: 50, rate: 0}", "never end"),
        ("segments:\n- ramp: {to: 50 %, rate: 1 K/s}", "not a unit of rate of power"),
        ("segments:\n- {step: 50, hold: 5}", "exactly one of"),
        ("segments:\n- wait_until: {above: 50}", "'limit' is missing"),
        ("segments:\n- wait-until: {channel: T0, above: 5, limit: 9}", "no channel 'T0'"),
        ("segments:\n- wait_until: {above: 50, below: 40, limit: 9}", "must be less than 'below'"),
        ("segments:\n- repeat: {times: 999999999999, segments: [{hold: 1}]}", "more than 100,000"),
    ],
    ids=lambda value: value[-28:],
)
def test_what_must_not_run_is_refused_with_its_place(tmp_path, ring, text, message):
    with pytest.raises(InputError, match=message):
        programme_of(tmp_path, ring, text)


def test_flux_needs_a_gauge(tmp_path):
    with pytest.raises(InputError, match="no flux_gauge"):
        programme_of(tmp_path, plate({"zones.zone1.flux_gauge": None}), "t,q [W/m2]\n0,1\n1,1\n")


def test_a_table_is_linear_between_rows_and_steps_at_a_repeated_time(tmp_path):
    loop = Loop(tmp_path, "time,T\n0,20\n4,40\n4,30\n6,30\n")
    assert loop.finish().duration_s == 6
    assert loop.series("setpoint")[[0, 10, 39, 40, 59]] == pytest.approx([20, 25, 39.5, 30, 30])


def test_segments_run_in_order_with_their_repeats(tmp_path):
    write(tmp_path / "tail.csv", "time,T\n0,25\n2,29\n")
    text = """
    segments:
      - step: 20
      - repeat:
          times: 2
          segments:
            - ramp: {to: 30, rate: 120 K/min}
            - hold: 1.05 s
            - ramp: {to: 293.15 K, time: 0.95}
      - table: tail.csv
    """
    loop = Loop(tmp_path, text)
    assert loop.finish().duration_s == loop.controller.programme.planned_s == 16
    times = [0, 5, 6.05, 7, 12, 13.05, 14 - 1e-9, 14, 16]
    expected = np.interp(np.arange(160) / 10, times, [20, 30, 30, 20, 30, 30, 20, 25, 29])
    assert loop.series("setpoint")[:160] == pytest.approx(expected)
    programme = loop.controller.programme
    assert Programme.model_validate_json(programme.model_dump_json()) == programme


def test_a_ramp_to_another_quantity_starts_from_what_is_measured(tmp_path):
    text = "segments: [{step: 50 %}, {hold: 10}, {ramp: {to: 100, time: 20}}]"
    loop = Loop(tmp_path, text)
    loop.finish()
    assert loop.series("setpoint")[100] == pytest.approx(loop.series("temperature")[100])
    assert loop.series("power")[100] == pytest.approx(0.5)


def test_a_wait_ends_when_its_condition_has_lasted(tmp_path):
    text = "segments: [{step: 50 %}, {wait_until: {above: 100, lasting: 2, limit: 60}}]"
    loop = Loop(tmp_path, text)
    ending = loop.finish()
    crossed = np.argmax(loop.series("temperature") > 100) / 10
    assert (ending.outcome, ending.duration_s) == ("completed", pytest.approx(crossed + 2))


@pytest.mark.parametrize("reading", [150, np.nan])
def test_a_wait_in_vain_aborts_and_a_bad_reading_meets_no_condition(tmp_path, reading):
    text = "segments: [{step: 5 %}, {wait_until: {channel: spare, below: 100, limit: 8}}]"
    loop = Loop(tmp_path, text, {"channels.spare": {"sensor": "Pt100", "reads": 150}})
    loop.forced["spare"] = reading
    assert loop.run(7.9).state is State.RUNNING
    ending = loop.finish()
    assert (ending.outcome, ending.duration_s) == ("aborted", 8)
    assert "spare below 100 °C" in ending.cause


def test_the_outline_draws_each_segment_in_what_it_follows(tmp_path):
    segments = """
    segments:
      - ramp: {to: 80 degC, rate: 2 K/s}
      - wait_until: {within: 1 K, lasting: 5 s, limit: 100 s}
      - step: 30 kW/m2
      - hold: 10 s
      - ramp: {to: 50 degC, time: 15 s}
    """
    outline = outline_of(programme_of(tmp_path, plate(), segments), start_c=20)
    assert outline.time.tolist() == [0, 30, 30, 35, 35, 35, 35, 45, 45, 60]
    assert outline.place.tolist() == [0, 1, 1, 2, 2, 2, 3, 4, 4, 5]
    none = [np.nan]
    temperatures, fluxes = (outline.setpoints[mode][:, 0] for mode in (Mode.TEMPERATURE, Mode.FLUX))
    np.testing.assert_array_equal(temperatures, [20, 80, 80, 80, *4 * none, 80, 50])
    np.testing.assert_array_equal(fluxes, [*4 * none, 0, 3e4, 3e4, 3e4, *2 * none])
