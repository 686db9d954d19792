import math

import pytest

from heatbench.files import InputError, Kind, find_unit, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("20 mm", Kind.LENGTH, 0.02),
        ("70 kW/m2", Kind.FLUX, 70e3),
        ("70 кВт/м²", Kind.FLUX, 70e3),
        ("7 W/cm^2", Kind.FLUX, 70e3),
        ("290 K", Kind.TEMPERATURE, 16.85),
        ("212 °F", Kind.TEMPERATURE, 100),
        ("−40 °С", Kind.TEMPERATURE, -40),
        ("25", Kind.TEMPERATURE, 25),
        ("2.5 K", Kind.TEMPERATURE_DIFFERENCE, 2.5),
        ("30 deg", Kind.ANGLE, math.pi / 6),
        ("0,7", Kind.FRACTION, 0.7),
        ("15%", Kind.FRACTION, 0.15),
        ("1e3", Kind.POWER, 1000),
        ("1:30:00", Kind.TIME, 5400),
        ("2 мин", Kind.TIME, 120),
        ("3 K/min", Kind.TEMPERATURE_RATE, 0.05),
        ("760 Torr", Kind.PRESSURE, 101325),
        ("8 W/(m²·K)", Kind.FILM_COEFFICIENT, 8),
        ("2 KW", Kind.POWER, 2000),
    ],
)
def test_a_quantity_comes_to_its_base_unit(text, kind, expected):
    assert parse_quantity(text, kind) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("value", "kind", "cause"),
    [
        ("20 kg", Kind.LENGTH, "not a unit of length"),
        ("1,000", Kind.POWER, "decimals or thousands"),
        ("1 mw", Kind.POWER, "not a unit of power"),
        ("-5 K", Kind.TEMPERATURE, "below absolute zero"),
        ("1e999", Kind.TIME, "not a finite number"),
        (math.nan, Kind.TIME, "not a finite number"),
        ("hot", Kind.TEMPERATURE, "a number is needed"),
        (True, Kind.TIME, "a number is needed"),
        ("1:30", Kind.TIME, "not a unit of time"),
    ],
)
def test_a_doubtful_quantity_is_refused(value, kind, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(value, kind)


def test_letter_case_counts_only_where_it_must():
    assert find_unit("mW").scale == 1e-3
    assert find_unit("MW").scale == 1e6
    assert find_unit("с").kind is Kind.TIME
    assert find_unit("С").kind is Kind.TEMPERATURE
    assert find_unit("С", Kind.TIME).kind is Kind.TIME
