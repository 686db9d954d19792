"""Flux gauges, bridges and transmitters with their own calibration, and direct readings."""

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from heatbench.core import (
    ZERO_CELSIUS_K,
    Bools,
    Floats,
    Kind,
    Unit,
    find_unit,
    pretty_symbol,
    split_quantity,
)
from heatbench.files import KeyedError, Keys, Model, Number
from heatbench.messages import message
from heatbench.sensors.blocks import (
    LARGEST,
    MILLIVOLT,
    Block,
    Pair,
    Points,
    base_unit,
    calibration,
    column,
    interval,
    kind_of,
    unit_among,
    unit_named,
)
from heatbench.sensors.curves import (
    GAUGE_OVERRANGE,
    TABLE_TOLERANCE_K,
    GaugeCurve,
    Interval,
    widened,
)
from heatbench.sensors.piecewise import Function, Polyline, is_monotonic, midpoints, tabulate
from heatbench.sensors.sensor import Sensor

_MEASURABLE = (
    Kind.TEMPERATURE,
    Kind.FLUX,
    Kind.PRESSURE,
    Kind.FRACTION,
    Kind.SWITCH,
    Kind.LENGTH,
    Kind.ANGLE,
    Kind.POWER,
    Kind.VOLTAGE,
    Kind.CURRENT,
    Kind.RESISTANCE,
    Kind.FREQUENCY,
)
_MILLIAMP = unit_named("mA", Kind.CURRENT)
_MILLIVOLT_PER_VOLT = unit_named("mV/V", Kind.BRIDGE_RATIO)
_TRANSMITTER_UNITS = (
    _MILLIAMP,
    base_unit(Kind.VOLTAGE),
    base_unit(Kind.RESISTANCE),
    _MILLIVOLT_PER_VOLT,
)

_TABLE_TOLERANCE_SHARE = 1e-6
_LOG_TABLE_TOLERANCE_SHARE = 1e-5
_LIVE_ZERO_LOOP_MA = (3.8, 20.5)
_INTACT_LOOP_MA = (3.6, 24.0)
_INTACT_SPANS_PAST_ENDS = 2.0
# A signal beyond these was most likely written without its unit.
_MAX_SIGNAL = {MILLIVOLT: 1000.0, _MILLIAMP: 1000.0, _MILLIVOLT_PER_VOLT: 500.0}
_DIRECT_SPANS = {
    Kind.SWITCH: (0.0, 1.0),
    Kind.TEMPERATURE: (-ZERO_CELSIUS_K, 3000.0),
    Kind.FRACTION: (0.0, 1.0),
}
_WIDEST_DIRECT_SPAN = (-1e9, 1e9)


class _GaugeType(NamedTuple):
    title: str
    signal_units: tuple[Unit, ...]
    kinds: tuple[Kind, ...]
    other_names: str = ""


_FOA_036_TITLE = message("named_flux_gauge", type="FOA-036")
_GAUGE_TYPES = {
    "FOA-036": _GaugeType(_FOA_036_TITLE, (MILLIVOLT,), (Kind.FLUX,), "ФОА-036"),
    "flux": _GaugeType("flux gauge", (MILLIVOLT,), (Kind.FLUX,)),
    "bridge": _GaugeType("bridge displacement gauge", (_MILLIVOLT_PER_VOLT,), (Kind.LENGTH,)),
    "linear": _GaugeType("linear transmitter", _TRANSMITTER_UNITS, _MEASURABLE),
    "log": _GaugeType(
        "logarithmic transmitter", _TRANSMITTER_UNITS, (Kind.PRESSURE,), "logarithmic"
    ),
}


class _Calibrated(NamedTuple):
    kind: Kind
    signal_unit: Unit
    signals: Interval
    curve: GaugeCurve


class Polynomial(Model):
    """Value in `unit` = Σ coefficientᵢ · signalⁱ, with the signal in the unit of `signals`."""

    coefficients: Annotated[tuple[Number, ...], Field(min_length=2, max_length=16)]
    """The coefficients, starting with the constant term."""
    signals: Pair
    """The range of signals over which it is valid, in the unit in which it takes them."""
    unit: str
    """The unit of the value that it gives."""


class GaugeBlock(Block):
    """A flux gauge, bridge or transmitter with the calibration from its certificate."""

    NAMES = Block.named(*(f"{name} {each.other_names}" for name, each in _GAUGE_TYPES.items()))

    points: Points = ()
    """Two or more [signal, value] points from the certificate, interpolated linearly."""
    polynomial: Polynomial | None = None
    """A calibration polynomial, instead of `points`."""
    intact: Pair | None = None
    """The signals, as [low, high], outside which the sensor counts as an open circuit."""

    def sensor(self) -> Sensor:
        """Returns the gauge with its calibration curve."""
        family = _GAUGE_TYPES[self.type]
        if self.polynomial is None:
            calibrated = self._from_points(family)
        elif self.points or self.type == "log":
            other = "'points'" if self.points else "type log"
            raise KeyedError(("polynomial",), f"a polynomial does not go with {other}")
        else:
            calibrated = _from_polynomial(self.polynomial, family)
        kind, signal_unit, signals, curve = calibrated
        intact = self._intact_signals(signals, signal_unit)
        return Sensor(family.title, kind, signal_unit, self, curve, intact)

    def _from_points(self, family: _GaugeType) -> _Calibrated:
        if not self.points:
            mend = "Give its points from the certificate, as [[signal, value], [signal, value], …]."
            raise KeyedError((), f"this {family.title} needs its calibration", mend)
        signal_unit = _signal_unit([point[0] for point in self.points], family, ("points",))
        kind = kind_of((point[1] for point in self.points), family.kinds, "values", ("points",))
        signals = column(self.points, 0, signal_unit, "points")
        values = column(self.points, 1, base_unit(kind), "points")
        line = calibration(signals, values, "points")
        ends = float(line.x[0]), float(line.x[-1])
        _check_size(ends, signal_unit, ("points",))
        low, high = widened(ends, GAUGE_OVERRANGE)
        corners = np.array([low, *line.x[1:-1], high])
        if self.type == "log":
            for row in np.flatnonzero(values <= 0):
                raise KeyedError(
                    ("points", int(row)), "values on a logarithmic scale must be above zero"
                )
            function: Function = partial(_exponential, Polyline(line.x, np.log(line.y)))
            with np.errstate(over="ignore"):
                if not is_monotonic(function(corners)):
                    raise KeyedError(("points",), "the curve is too steep at an end")
            table = tabulate(function, corners, _is_close_in_ratio)
        else:
            function, table = line, Polyline(corners, line(corners))
        span = float(values.min()), float(values.max())
        return _Calibrated(
            kind, signal_unit, ends, GaugeCurve(function, table, span, GAUGE_OVERRANGE)
        )

    def _intact_signals(self, signals: Interval, unit: Unit) -> Interval:
        if self.intact is not None:
            low, high = interval(self.intact, unit, ("intact",))
            if low > signals[0] or high < signals[1]:
                cause = (
                    f"it must hold the calibrated {signals[0]:g} to {signals[1]:g} {unit.symbol}"
                )
                raise KeyedError(("intact",), cause)
            return low, high
        least, most = _LIVE_ZERO_LOOP_MA
        if unit == _MILLIAMP and least <= signals[0] and signals[1] <= most:
            return _INTACT_LOOP_MA
        return widened(signals, _INTACT_SPANS_PAST_ENDS)


class DirectBlock(Block):
    """A reading that the input module has already converted."""

    NAMES = Block.named("direct") | {"switch": {"type": "direct", "unit": "bit"}}

    unit: str
    """The unit in which the module gives its readings."""

    def sensor(self) -> Sensor:
        """Returns a sensor that only converts the unit."""
        unit = unit_among(self.unit, _MEASURABLE, ("unit",))
        span = _DIRECT_SPANS.get(unit.kind, _WIDEST_DIRECT_SPAN)
        overrange = 0.0 if unit.kind is Kind.TEMPERATURE else GAUGE_OVERRANGE
        low, high = widened((unit.from_base(span[0]), unit.from_base(span[1])), overrange)
        signals = np.unique([low, 0.0, 1.0, high])  # nodes at 0 and 1 keep the line exact
        curve = GaugeCurve(unit.to_base, Polyline(signals, unit.to_base(signals)), span, overrange)
        title = f"{unit.kind} read directly in {pretty_symbol(unit.symbol)}"
        return Sensor(title, unit.kind, unit, self, curve, (-LARGEST, LARGEST))


def _from_polynomial(polynomial: Polynomial, family: _GaugeType) -> _Calibrated:
    keys = ("polynomial", "signals")
    signal_unit = _signal_unit(list(polynomial.signals), family, keys)
    ends = interval(polynomial.signals, signal_unit, keys)
    written_in = {
        find_unit(split_quantity(each)[1], signal_unit.kind) for each in polynomial.signals
    }
    argument_unit = written_in.pop()
    if argument_unit is None or written_in:
        raise KeyedError(keys, "both need the unit in which the polynomial takes the signal")
    _check_size(ends, signal_unit, keys)
    unit = unit_among(polynomial.unit, family.kinds, ("polynomial", "unit"))
    scale = signal_unit.scale / argument_unit.scale
    function = partial(_polynomial_value, polynomial.coefficients, scale, unit)
    corners = np.array(widened(ends, GAUGE_OVERRANGE))
    with np.errstate(over="ignore", invalid="ignore"):
        samples = function(np.linspace(corners[0], corners[1], 2000))
    if not is_monotonic(samples) or np.abs(samples).max() > LARGEST:
        cause = "the polynomial is flat, not monotonic or too large over these signals"
        raise KeyedError(("polynomial", "coefficients"), cause, "The constant term comes first.")
    low, high = sorted(function(np.array(ends)).tolist())
    tolerance = _TABLE_TOLERANCE_SHARE * (high - low)
    if unit.kind is Kind.TEMPERATURE:
        tolerance = min(tolerance, TABLE_TOLERANCE_K)
    table = tabulate(function, corners, lambda line, y: np.abs(y - midpoints(line.y)) <= tolerance)
    curve = GaugeCurve(function, table, (low, high), GAUGE_OVERRANGE)
    return _Calibrated(unit.kind, signal_unit, ends, curve)


def _signal_unit(signals: list[str], family: _GaugeType, keys: Keys) -> Unit:
    by_kind = {unit.kind: unit for unit in family.signal_units}
    return by_kind[kind_of(signals, list(by_kind), "signals", keys)]


def _check_size(signals: Interval, unit: Unit, keys: Keys) -> None:
    largest = max(signals, key=abs)
    if abs(largest) > _MAX_SIGNAL.get(unit, np.inf):
        cause = f"no such sensor gives {largest:g} {unit.symbol}"
        raise KeyedError(keys, cause, f"A bare number is in {base_unit(unit.kind).symbol}.")


def _exponential(logarithm: Polyline, signals: Floats) -> Floats:
    return np.exp(logarithm(signals))


def _is_close_in_ratio(line: Polyline, values: Floats) -> Bools:
    return np.abs(values - midpoints(line.y)) <= _LOG_TABLE_TOLERANCE_SHARE * values


def _polynomial_value(
    coefficients: tuple[float, ...], scale: float, unit: Unit, signals: Floats
) -> Floats:
    return unit.to_base(np.asarray(np.polyval(coefficients[::-1], signals * scale), np.float64))
