"""Resistance thermometers (RTDs), from a standard curve, own coefficients, or a table."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from heatbench.core import Floats, Kind, suggest
from heatbench.files import KeyedError, Number
from heatbench.messages import message
from heatbench.sensors.blocks import (
    Block,
    Pair,
    Points,
    Quantity,
    base_unit,
    calibration,
    column,
    in_unit,
    interval,
)
from heatbench.sensors.curves import Interval, ThermometerCurve
from heatbench.sensors.names import normalise
from heatbench.sensors.piecewise import Function, is_monotonic
from heatbench.sensors.sensor import Sensor

_TSP_018 = "TSP-018"
_OHM = base_unit(Kind.RESISTANCE)
_CELSIUS = base_unit(Kind.TEMPERATURE)

# Tables give two decimals, and those for more than 100 ohm are multiples of that one.
_ROUNDING_OHM = 0.005
_ROUNDING_SHARES = (5e-5, 5e-4)
_TSP_018_SPAN = (-260.0, 300.0)
_SPAN_WITHOUT_C = (-50.0, 850.0)
# Under half its least resistance a thermometer is shorted; over twice its greatest, broken.
_FAULT_FACTOR = 2.0


@dataclass(frozen=True)
class _Formula:
    """R/R0 as in GOST 6651-2009, and for platinum in IEC 60751 (Callendar–Van Dusen)."""

    title: str
    a: float
    b: float = 0.0
    c: float = 0.0
    span: Interval = (-200.0, 850.0)
    is_copper: bool = False
    names: str = ""
    """The names of standard thermometers, separated by spaces, with {} for R0."""
    r0_ohms: tuple[int, ...] = ()

    def ratio(self, t: Floats) -> Floats:
        cold = np.minimum(t, 0.0)
        if self.is_copper:
            bend = self.b * cold * (cold + 6.7) + self.c * cold * cold * cold
        else:
            bend = self.b * t * t + self.c * (cold - 100) * cold * cold * cold
        return np.asarray(1 + self.a * t + bend)


# fmt: off
_CURVES = {
    "Pt385": _Formula("platinum 0.00385", 3.9083e-3, -5.775e-7, -4.183e-12,
                      names="Pt{}", r0_ohms=(10, 20, 25, 50, 100, 200, 500, 1000, 2000)),
    "Pt391": _Formula("platinum 0.00391", 3.9690e-3, -5.841e-7, -4.330e-12,
                      names="{}П {}P", r0_ohms=(10, 46, 50, 100, 500, 1000)),
    "Cu428": _Formula("copper 0.00428", 4.28e-3, -6.2032e-7, 8.5154e-10, (-180.0, 200.0),
                      is_copper=True, names="{}M", r0_ohms=(10, 50, 100, 500, 1000)),
    "Cu426": _Formula("copper 0.00426", 4.26e-3, span=(-50.0, 200.0),
                      is_copper=True, names="Cu{}", r0_ohms=(50, 100, 500, 1000)),
}
# fmt: on


class ResistanceBlock(Block):
    """A resistance thermometer (RTD)."""

    NAMES = Block.named(f"{_TSP_018} ТСП-018", "rtd") | {
        pattern.format(ohms): {"type": "rtd", "r0": f"{ohms} ohm", "curve": curve}
        for curve, formula in _CURVES.items()
        for pattern in formula.names.split()
        for ohms in formula.r0_ohms
    }

    r0: Quantity | None = None
    """The resistance at 0 °C."""
    curve: str | None = None
    """The standard curve: Pt385, Pt391, Cu428 or Cu426."""
    a: Number | None = None
    """The coefficient a in R = r0 (1 + a t + b t²), in 1/°C."""
    b: Number | None = None
    """The coefficient b in R = r0 (1 + a t + b t²), in 1/°C²."""
    c: Number | None = None
    """The coefficient of the term r0 c (t − 100) t³, which is added below 0 °C."""
    points: Points = ()
    """[resistance, temperature] points instead of a formula, interpolated linearly."""
    span: Pair | None = None
    """The part of the curve that is used, as [low, high]."""
    lead_resistance: Quantity | None = None
    """The resistance of both leads of a two-wire circuit together."""

    def sensor(self) -> Sensor:
        """Returns the thermometer, with the lead resistance included in its signal."""
        self._check_one_description()
        detail, element, corners, rounding = self._table() if self.points else self._formula()
        leads_ohm = in_unit(self.lead_resistance or "0", _OHM, ("lead_resistance",))
        if not 0 <= leads_ohm <= element(corners).max():
            cause = "it must be between zero and the thermometer's own resistance"
            raise KeyedError(("lead_resistance",), cause)
        curve = ThermometerCurve(partial(_with_leads, element, leads_ohm), corners, rounding)
        ends = element(corners)
        intact = leads_ohm + ends.min() / _FAULT_FACTOR, leads_ohm + ends.max() * _FAULT_FACTOR
        if self.type == _TSP_018:
            title = message("named_resistance_thermometer", type=_TSP_018, detail=detail)
        else:
            title = message("resistance_thermometer", detail=detail)
        return Sensor(title, Kind.TEMPERATURE, _OHM, self, curve, intact)

    def _check_one_description(self) -> None:
        given = [key for key in ("r0", "curve", "a", "b", "c") if getattr(self, key) is not None]
        if self.points:
            clash, other = given, "points"
        else:
            clash, other = [key for key in given if self.curve and key in ("a", "b", "c")], "curve"
        if clash:
            raise KeyedError((clash[0],), f"{clash[0]!r} does not go with {other!r}", "Keep one.")
        lacking = [] if self.r0 else ["r0"]
        lacking += ["curve"] if self.curve is None and self.a is None else []
        if lacking and not self.points:
            raise KeyedError(
                (),
                f"this resistance thermometer needs its {' and '.join(lacking)}",
                "From its certificate, give r0 (the resistance at 0 °C) with a curve "
                f"({', '.join(_CURVES)}) or with the coefficients a, b, c; or else its points.",
            )

    def _table(self) -> tuple[str, Function, Floats, float]:
        ohms = column(self.points, 0, _OHM, "points")
        for row in np.flatnonzero(ohms <= 0):
            raise KeyedError(("points", int(row)), "a resistance must be above zero")
        line = calibration(ohms, column(self.points, 1, _CELSIUS, "points"), "points").inverse()
        corners = _corners(self._span((line.x[0], line.x[-1])), line.x)
        return "own table", line, corners, _ROUNDING_SHARES[0] * float(ohms.min())

    def _formula(self) -> tuple[str, Function, Floats, float]:
        r0_ohm = in_unit(self.r0 or "0", _OHM, ("r0",))
        if r0_ohm <= 0:
            raise KeyedError(("r0",), "a resistance must be above zero")
        formula = self._own_formula() if self.curve is None else _standard_formula(self.curve)
        low, high = span = self._span(formula.span)
        with np.errstate(over="ignore", invalid="ignore"):
            ratios = formula.ratio(np.linspace(low, high, 1000))
        if not (is_monotonic(ratios) and 0 < ratios[0] < ratios[-1] < 100):
            raise KeyedError(
                ("a",),
                f"these coefficients give no positive, rising curve from {low:g} to {high:g} °C",
                "Check their signs and powers of ten, or narrow the span.",
            )
        least, most = (share * r0_ohm for share in _ROUNDING_SHARES)
        rounding = min(max(_ROUNDING_OHM, least), most)
        detail = f"{r0_ohm:g} ohm, {formula.title}"
        return detail, partial(_scaled, formula, r0_ohm), _corners(span, np.zeros(1)), rounding

    def _own_formula(self) -> _Formula:
        # The term in c is what carries the formula far below zero.
        span = _SPAN_WITHOUT_C if self.c is None else _Formula.span
        return _Formula("own coefficients", self.a or 0.0, self.b or 0.0, self.c or 0.0, span)

    def _span(self, known: Interval) -> Interval:
        low, high = float(known[0]), float(known[1])
        if self.span is not None:
            asked = interval(self.span, _CELSIUS, ("span",))
            if asked[0] < low - 1e-9 or asked[1] > high + 1e-9:
                cause = f"the curve is known only from {low:g} to {high:g} °C"
                raise KeyedError(("span",), cause, "For more, give the certificate's points.")
            return asked
        if self.type == _TSP_018 and not self.points:
            return max(low, _TSP_018_SPAN[0]), min(high, _TSP_018_SPAN[1])
        return low, high


def _standard_formula(name: str) -> _Formula:
    for known, formula in _CURVES.items():
        if normalise(name) == normalise(known):
            return formula
    raise KeyedError(("curve",), f"there is no curve {name!r}", suggest(name, _CURVES))


def _corners(span: Interval, bends: Floats) -> Floats:
    low, high = span
    return np.array([low, *bends[(bends > low + 1e-6) & (bends < high - 1e-6)], high])


def _scaled(formula: _Formula, r0_ohm: float, temperatures: Floats) -> Floats:
    return r0_ohm * formula.ratio(temperatures)


def _with_leads(element: Function, leads_ohm: float, temperatures: Floats) -> Floats:
    return element(temperatures) + leads_ohm
