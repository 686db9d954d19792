import csv
from collections import defaultdict

import numpy as np
import pytest

from heatbench.sensors import parse_sensor

THERMOCOUPLES = ["B", "E", "J", "K", "N", "R", "S", "T", "XK", "A-1"]
TABLE_NAMES = {"L": "XK", "Pt100_385": "Pt100", "100P_391": "100П", "100M_428": "100М"}


@pytest.mark.parametrize(
    ("file", "half_digit", "count"),
    [
        ("nist_its90_table.csv", 0.0005, 12026),
        ("gost_8585_table.csv", 0.0005, 23),
        ("rtd_table.csv", 0.005, 25),
    ],
)
def test_every_table_point_is_met_and_converts_back(check_data, file, half_digit, count):
    tables = defaultdict(list)
    with (check_data / "sensor-tables" / file).open() as lines:
        for name, temperature, signal in list(csv.reader(lines))[1:]:
            tables[TABLE_NAMES.get(name, name)].append((float(temperature), float(signal)))
    assert sum(map(len, tables.values())) == count
    for name, rows in tables.items():
        sensor = parse_sensor(name)
        temperatures, signals = np.array(rows).T
        assert np.abs(sensor.signal(temperatures) - signals).max() <= half_digit, name
        single_valued = signals[signals > 0] if name == "B" else signals
        assert (
            np.abs(sensor.signal(sensor.value(single_valued)) - single_valued).max() <= half_digit
        )


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("B", {300: 0.431, 1000: 4.834, 1820: 13.820}),
        ("E", {-200: -8.825, 100: 6.319, 1000: 76.373}),
        ("J", {-210: -8.095, 100: 5.269, 1200: 69.553}),
        ("K", {-200: -5.891, 100: 4.096, 500: 20.644, 1372: 54.886}),
        ("N", {-200: -3.990, 600: 20.613, 1300: 47.513}),
        ("R", {250: 1.923, 1200: 13.228, 1768.1: 21.103}),
        ("S", {250: 1.874, 1200: 11.951, 1700: 17.947}),
        ("T", {-200: -5.603, 400: 20.872}),
        ("XK", {-200: -9.488, 0: 0, 100: 6.862, 800: 66.466}),
        ("A-1", {0: 0, 1000: 16.128, 2500: 33.640}),
    ],
)
def test_standard_emf(name, table):
    assert parse_sensor(name).signal(list(table)) == pytest.approx(list(table.values()), abs=5e-4)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("Pt100", {-200: 18.52, 100: 138.51, 850: 390.48}),
        ("Pt1000", {0: 1000, 200: 1758.56}),
        ("100П", {-200: 17.24, 100: 139.11, 500: 283.85}),
        ("100М", {-180: 20.53, 100: 142.80}),
        ("50М", {100: 71.40}),
        ("Cu100", {-50: 78.70, 100: 142.60}),
    ],
)
def test_standard_resistance(name, table):
    assert parse_sensor(name).signal(list(table)) == pytest.approx(list(table.values()), abs=5e-3)


@pytest.mark.parametrize("name", [*THERMOCOUPLES, "Pt100", "100П", "50М", "Cu100"])
def test_the_inverse_undoes_the_forward(name):
    sensor = parse_sensor(name)
    temperatures = np.linspace(*sensor.span, 50_001)
    assert np.abs(sensor.value(sensor.signal(temperatures)) - temperatures).max() < 1e-5


def test_outside_the_curve_is_nan_and_the_shape_is_kept():
    sensor = parse_sensor("K")
    values = sensor.value([[54.887, -6.459, np.nan], [np.inf, 54.886, -6.458]])
    assert np.isnan(values).tolist() == [[True, True, True], [True, False, False]]
    assert values[1, 2] == -270
    assert np.isnan(sensor.signal([-270.1, 1372.1, np.nan, -np.inf])).all()
    assert sensor.value(4.096).shape == ()


def test_type_b_has_no_value_where_it_has_two():
    sensor = parse_sensor("B")
    assert np.isnan(sensor.value(sensor.signal([0, 10, 21, 42]))).all()
    assert sensor.value(sensor.signal(43)) == pytest.approx(43)


def test_the_cold_junction_is_compensated_in_voltage():
    sensor = parse_sensor({"type": "K", "cold_junction": "298.15 K"})
    assert sensor.value(4.096) == pytest.approx(124.31, abs=0.005)  # not 125
    assert sensor.signal(100) == pytest.approx(4.096 - 1.000, abs=0.001)


@pytest.mark.parametrize("name", THERMOCOUPLES[1:])
@pytest.mark.parametrize("junction", [0, 0.5, 25])
def test_no_emf_means_the_temperature_of_the_junction(name, junction):
    sensor = parse_sensor({"type": name, "cold_junction": junction})
    assert sensor.value(0) == pytest.approx(junction, abs=1e-6)


def test_a_certificate_in_millivolts_is_met():
    sensor = parse_sensor({"type": "K", "points": [["20.7 mV", 500], ["4.12 mV", 100]]})
    assert sensor.value([0, 4.12, 20.7]) == pytest.approx([0, 100, 500], abs=1e-6)
    assert sensor.signal(1000) == pytest.approx(41.276 + (20.7 - 20.644), abs=0.001)


def test_corrections_are_added_to_what_the_standard_curve_reads():
    corrections = [["100", "-1.5 K"], ["500", "2 K"]]
    sensor = parse_sensor({"type": "K", "corrections": corrections})
    assert sensor.value([4.096, 20.644]) == pytest.approx([98.5, 502], abs=0.013)
    in_a_room = parse_sensor({"type": "K", "corrections": corrections, "cold_junction": 25})
    assert in_a_room.value(0) == pytest.approx(25, abs=1e-6)


def test_tsp_018_takes_its_certificate():
    sensor = parse_sensor({"type": "ТСП-018", "r0": "50 ohm", "curve": "pt391"})
    assert sensor.value(177.04 / 2) == pytest.approx(200, abs=0.014)
    assert sensor.span == (-200, 300)


def test_own_coefficients():
    sensor = parse_sensor({"type": "rtd", "r0": 46, "a": 4e-3, "b": -6e-7, "c": -4e-12})
    expected = [46 * (1 - 0.4 - 0.006 - 0.0008), 46 * (1 + 0.4 - 0.006)]
    assert sensor.signal([-100, 100]) == pytest.approx(expected)


def test_a_table_reaches_below_the_standard_curves_and_leads_are_taken_off():
    points = [["0.4 ohm", -260], ["17.2 ohm", "73.15 K"], ["100 ohm", 0]]
    sensor = parse_sensor({"type": "TSP-018", "points": points, "lead_resistance": "600 mohm"})
    assert sensor.span == (-260, 0)
    assert sensor.value([1.0, 9.4, 100.6]) == pytest.approx([-260, -230, 0], abs=1e-9)
