"""Thermocouples: the standard types, a certificate's deviations, and the cold junction."""

from functools import cache
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from heatbench.core import (
    Floats,
    InputError,
    Kind,
    find_unit,
    format_quantity,
    parse_quantity,
    split_quantity,
)
from heatbench.files import KeyedError, Takes
from heatbench.messages import message
from heatbench.sensors.blocks import MILLIVOLT, Block, Points, base_unit, calibration, column
from heatbench.sensors.curves import Interval, ThermometerCurve
from heatbench.sensors.piecewise import Polyline
from heatbench.sensors.sensor import Sensor, covers
from heatbench.sensors.thermocouple_types import TYPE_K_EXPONENTIAL, TYPES

_CELSIUS = base_unit(Kind.TEMPERATURE)

_LETTERS = {each.names.split()[0]: letter for letter, each in TYPES.items()}
_TITLES = {"XA": "XA (type K)", "XK": "XK (GOST type L)"}

_ROUNDING_MV = 0.0005
# Type B dips below 0 mV up to here, so that each of those signals has two temperatures.
_TYPE_B_SINGLE_VALUED_C = 42.133
# Inputs drive a broken thermocouple to a rail, such as −25 or 75 mV.
_INSIDE_RAILS_MV = (-20.0, 70.0)
_PAST_CURVE_MV = 1.5
_COLDEST_JUNCTION_C = -200.0
_HOTTEST_JUNCTION_C = 125.0
_JUNCTION_BELOW_CURVE_K = 10.0
_ROOM_C = 25.0
_MAX_DEVIATION_K = 50.0
_NEAR_K = 5.0
_PLAUSIBLE_SLOPES = (0.1, 10.0)  # as multiples of the standard's


def standard_emf_mv(letter: str, temperatures: Floats) -> Floats:
    """Returns a type's reference emf in mV at temperatures in °C, relative to 0 °C."""
    pieces = TYPES[letter].polynomials
    piece_of = np.searchsorted(list(pieces)[:-1], temperatures)
    emf = np.empty(temperatures.shape)
    for piece, coefficients in enumerate(pieces.values()):
        chosen = piece_of == piece
        here = temperatures[chosen]
        part = np.polyval(coefficients[::-1], here)
        if TYPES[letter].is_gost:
            # These fits miss 0 mV at 0 °C by up to 0.7 µV, which is taken out within ±1 °C.
            part -= coefficients[0] * (1 - np.abs(here)).clip(min=0)
        if letter == "K" and piece == 1:
            height, sharpness, centre = TYPE_K_EXPONENTIAL
            part += height * np.exp(sharpness * (here - centre) ** 2)
        emf[chosen] = part
    return emf


def junction_limits(letter: str) -> Interval:
    """Returns a cold junction's allowed range in °C. B and A-1 are extended below 0 °C."""
    lowest = TYPES[letter].lowest_c or -_JUNCTION_BELOW_CURVE_K
    return max(lowest, _COLDEST_JUNCTION_C), _HOTTEST_JUNCTION_C


class ThermocoupleCurve(ThermometerCurve):
    """A standard curve, plus a deviation in mV as a function of the standard emf."""

    def __init__(self, letter: str, deviation: Polyline | None = None) -> None:
        self.letter = letter
        self._deviation = deviation
        corners = [_TYPE_B_SINGLE_VALUED_C if letter == "B" else TYPES[letter].lowest_c]
        corners += TYPES[letter].polynomials
        if TYPES[letter].is_gost:
            corners += [each for each in (-1.0, 1.0) if each > corners[0]]
        if deviation is not None:
            bends = _standard_curve(letter).value(deviation.x)
            corners += [each for each in bends if np.abs(each - np.array(corners)).min() > 1e-6]
        super().__init__(self._emf_mv, np.unique(corners), _ROUNDING_MV)
        self.domain = TYPES[letter].lowest_c, self.span[1]

    @property
    def junction_gain(self) -> float:
        """The ratio of this thermocouple's emf to the standard's, from 0 to 25 °C."""
        if self._deviation is None:
            return 1.0
        ends = np.array([0.0, _ROOM_C])
        return float(np.diff(self._emf_mv(ends))[0] / standard_emf_mv(self.letter, ends)[1])

    def junction_emf_mv(self, temperature: float) -> float:
        """Returns the emf in mV of a cold junction at this temperature in °C."""
        return self.junction_gain * float(standard_emf_mv(self.letter, np.array([temperature]))[0])

    def accepted_signals(self, values: Interval) -> Interval:
        """Returns the accepted emfs in mV, without the ambiguous range of type B."""
        low, high = super().accepted_signals(values)
        if self.letter == "B":
            low = max(low, float(self.signal_table.y[0]))
        return low, high

    def _emf_mv(self, temperatures: Floats) -> Floats:
        emf = standard_emf_mv(self.letter, temperatures)
        if self._deviation is not None:
            emf += np.interp(emf, self._deviation.x, self._deviation.y)
        return emf


@cache
def _standard_curve(letter: str) -> ThermocoupleCurve:
    return ThermocoupleCurve(letter)


class WrittenTemperature(float):
    """A temperature with its original text, which may also be a channel's name."""

    spelling: str


@Takes(lambda f: f.either(f.text(), f.nothing()))
def _temperature_or_channel(given: object) -> float | str | None:
    if given is None:
        return None
    if isinstance(given, str) and given.strip() and not _is_temperature(given):
        return given.strip()
    if isinstance(given, list | dict):
        raise InputError("a temperature or the name of a channel is needed here")
    temperature = parse_quantity(given, Kind.TEMPERATURE)
    if isinstance(given, str):
        temperature = WrittenTemperature(temperature)
        temperature.spelling = given.strip()
    return temperature


def _is_temperature(text: str) -> bool:
    try:
        spelling = split_quantity(text)[1]
    except InputError:
        return False
    return not spelling or find_unit(spelling, Kind.TEMPERATURE) is not None


def _as_stored(junction: float | str | None) -> float | str | None:
    return float(junction) if isinstance(junction, float) else junction


_ColdJunction = Annotated[
    float | str | None, PlainValidator(_temperature_or_channel), PlainSerializer(_as_stored)
]


class ThermocoupleBlock(Block):
    """A thermocouple of a standard type, with an optional calibration."""

    NAMES = Block.named(*(each.names for each in TYPES.values()))

    cold_junction: _ColdJunction = None
    """The terminals' temperature, or the channel that measures it."""
    points: Points = ()
    """[emf, true temperature] points from a certificate, with the cold junction at 0 °C."""
    corrections: Points = ()
    """[temperature read, kelvins to add] points, instead of `points`."""

    @property
    def letter(self) -> str:
        """The standard's letter for the type, such as K for XA."""
        return _LETTERS[self.type]

    def sensor(self) -> Sensor:
        """Returns the thermocouple, compensated for a constant cold junction."""
        title = message("thermocouple", type=_TITLES.get(self.type, f"type {self.type}"))
        curve = _standard_curve(self.letter)
        if self.points or self.corrections:
            title = message("calibrated_sensor", sensor=title)
            curve = ThermocoupleCurve(self.letter, self._deviation(curve))
        junction_mv = curve.junction_emf_mv(self._constant_junction_c())
        highest_mv = curve.accepted_signals(curve.span)[1] + max(-junction_mv, 0) + _PAST_CURVE_MV
        intact = _INSIDE_RAILS_MV[0], max(_INSIDE_RAILS_MV[1], highest_mv)
        return Sensor(title, Kind.TEMPERATURE, MILLIVOLT, self, curve, intact, junction_mv)

    def _constant_junction_c(self) -> float:
        if not isinstance(self.cold_junction, float):
            return 0.0
        low, high = junction_limits(self.letter)
        if not low <= self.cold_junction <= high:
            raise KeyedError(
                ("cold_junction",),
                f"a cold junction at {self.cold_junction:g} °C is outside {low:g} to {high:g} °C",
                "Give the temperature of the terminals; a bare number is in °C, and never names"
                " a channel.",
            )
        return self.cold_junction

    def _deviation(self, standard: ThermocoupleCurve) -> Polyline:
        key, emf_mv, temperatures = self._certified_points(standard)
        _check_in_span(temperatures, standard, key)
        indicated = standard.signal_table.inverse()(emf_mv)
        for row in np.flatnonzero(np.abs(indicated - temperatures) > _MAX_DEVIATION_K):
            cause = f"this point is more than {_MAX_DEVIATION_K:g} K off the standard curve"
            raise KeyedError((key, int(row)), cause, "Check the type and the units.")
        if not (np.abs(temperatures) < _NEAR_K).any():
            # With both junctions at 0 °C no thermocouple gives an emf, whatever its wire.
            emf_mv, temperatures = np.append(emf_mv, 0.0), np.append(temperatures, 0.0)
        standard_mv = standard.signal(temperatures)
        if len(emf_mv) > 1:
            slopes, _ = calibration(emf_mv, standard_mv, key).lines()
            if not covers(_PLAUSIBLE_SLOPES, slopes).all():
                cause = "between these points the emf does not rise as this type's does"
                raise KeyedError((key,), cause, "Check them against the certificate.")
        order = np.argsort(standard_mv)
        return Polyline(standard_mv[order], (emf_mv - standard_mv)[order])

    def _certified_points(self, standard: ThermocoupleCurve) -> tuple[str, Floats, Floats]:
        """The key that holds them, each emf, and each true temperature."""
        if self.points and self.corrections:
            raise KeyedError(("corrections",), "there are points as well", "Keep one of the two.")
        if self.points:
            emf_mv = column(self.points, 0, MILLIVOLT, "points")
            return "points", emf_mv, column(self.points, 1, _CELSIUS, "points")
        read = column(self.corrections, 0, _CELSIUS, "corrections")
        to_add = column(self.corrections, 1, base_unit(Kind.TEMPERATURE_DIFFERENCE), "corrections")
        _check_in_span(read, standard, "corrections")
        return "corrections", standard.signal(read), read + to_add


def _check_in_span(temperatures: Floats, standard: ThermocoupleCurve, key: str) -> None:
    low, high = standard.span
    # Within a few kelvin past an end the polynomial still serves to place a point.
    outside = ~covers(
        (low if standard.letter == "B" else low - _NEAR_K, high + _NEAR_K), temperatures
    )
    for row in np.flatnonzero(outside):
        temperature = format_quantity(temperatures[row], Kind.TEMPERATURE)
        cause = f"{temperature} is outside this type's {low:g} to {high:g} °C"
        raise KeyedError((key, int(row)), cause)
