"""Parses products and quotients of units, such as BTU/(ft² s) or kJ m-2 s-1.

The factors are those of NIST Special Publication 811 (2008), appendix B. The BTU is the
International Table one, and the calorie is the thermochemical one.
"""

import re
import unicodedata
from functools import lru_cache

Dimension = tuple[int, ...]
"""The exponents of metre, kilogram, second and kelvin."""

_FACTORS: dict[Dimension, dict[str, float]] = {
    (1, 0, 0, 0): {"m": 1, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048},
    (0, 1, 0, 0): {"kg": 1, "g": 1e-3, "lb lbm": 0.45359237},
    (0, 0, 1, 0): {"s sec": 1, "min": 60, "h hr": 3600},
    (0, 0, 0, 1): {"K C °C degC": 1, "F °F degF R °R degR": 5 / 9},
    (1, 1, -2, 0): {"N": 1, "kN": 1e3, "lbf": 4.4482216152605},
    (2, 1, -2, 0): {"J": 1, "kJ": 1e3, "MJ": 1e6, "cal": 4.184, "BTU Btu btu": 1055.05585262},
    (2, 1, -3, 0): {"W": 1, "mW": 1e-3, "kW KW": 1e3, "MW": 1e6},
}
_SYMBOLS = {
    symbol: (factor, dimension)
    for dimension, units in _FACTORS.items()
    for symbols, factor in units.items()
    for symbol in symbols.split()
}
_TERM = re.compile(rf"({'|'.join(sorted(_SYMBOLS, key=len, reverse=True))})\^?(-?[1-4])?")
_BETWEEN_TERMS = re.compile(r"[-\s·⋅*.()\[\]/]*")


@lru_cache(maxsize=1024)
def parse_compound_unit(spelling: str) -> tuple[float, Dimension] | None:
    """Returns the factor to SI and the dimension of a quotient of units, or None for other text.

    Everything after the first slash divides, so W/m/K and W/m-K are both W/(m K).
    """
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°")).replace("−", "-")
    above, _, below = text.partition("/")
    if not re.search(r"/|-\d", text) or re.search(r"\([^)]*/", below):
        return None
    scale, dimension = 1.0, Dimension((0, 0, 0, 0))
    for sign, part in ((1, above), (-1, below)):
        if not _BETWEEN_TERMS.fullmatch(_TERM.sub("", part)):
            return None
        for symbol, power in _TERM.findall(part):
            factor, own = _SYMBOLS[symbol]
            exponent = sign * int(power or 1)
            scale *= factor**exponent
            dimension = tuple(a + exponent * b for a, b in zip(dimension, own, strict=True))
    return scale, dimension
