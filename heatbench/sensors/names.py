"""The names that sensors go by, in Latin and Cyrillic."""

import re
import unicodedata
from collections.abc import Container

from heatbench.core import InputError, suggest
from heatbench.files import spelt

TSP_018 = "TSP-018"
FOA_036 = "FOA-036"

# The first spelling is the one that is stored.
_THERMOCOUPLE_SPELLINGS = (
    "XA K ТХА ХА(K) ТХА(K)",
    "XK ТХК ХК(L) ТХК(L) GOST-L L-GOST ГОСТ-L L-ГОСТ",
    "E ХКн ТХКн ХКн(E) ТХКн(E) XKn TXKn",
    "J ЖК ТЖК ЖК(J) ТЖК(J)",
    "N НН ТНН НН(N) ТНН(N)",
    "T МКн ТМКн МК(T) ТМК(T)",
    "R ПП13 ТПП13 ПП(R) ТПП(R)",
    "S ПП10 ТПП10 ПП(S) ТПП(S)",
    "B ПР ТПР ПР(B) ТПР(B)",
    "A-1 ВР-1 ТВР-1 ВР(А-1) ТВР(А-1)",
)
_OTHER_SPELLINGS = (
    f"{TSP_018} ТСП-018",
    "rtd",
    f"{FOA_036} ФОА-036",
    "flux",
    "bridge",
    "linear",
    "log logarithmic",
    "direct",
)
THERMOCOUPLES = tuple(each.split()[0] for each in _THERMOCOUPLE_SPELLINGS)

# A name's pattern, its curve, and the resistances at 0 °C in which it is made.
_THERMOMETERS = (
    ("Pt{}", "Pt385", (10, 20, 25, 50, 100, 200, 500, 1000, 2000)),
    ("{}П", "Pt391", (10, 46, 50, 100, 500, 1000)),
    ("{}P", "Pt391", (10, 46, 50, 100, 500, 1000)),
    ("{}M", "Cu428", (10, 50, 100, 500, 1000)),
    ("Cu{}", "Cu426", (50, 100, 500, 1000)),
)
_AMBIGUOUS = {
    "L": (
        "GOST type L (chromel-copel) or DIN type L (iron-constantan), which is another sensor",
        "Write XK for the GOST one. DIN type L is not supported.",
    ),
    "ПП ТПП": ("type R or type S", "Write R or S."),
    "ВР ТВР": ("type A-1, A-2 or A-3", "Write A-1 for the first. The others are not supported."),
    "МК ТМК": (
        "type T (copper-constantan) or GOST type M (copper-copel)",
        "Write T for the first. Type M is not supported.",
    ),
}
_IGNORED = r"[\s_()‐‑–—−-]"
_LOOK_ALIKES = str.maketrans("АВЕКМНОРСТУХ", "ABEKMHOPCTYX")


def fold(name: str) -> str:
    """A name without its letter case, alphabet of look-alikes, spaces, dashes and brackets."""
    text = re.sub(_IGNORED, "", unicodedata.normalize("NFKC", name).upper())
    return text.removeprefix("TYPE").removeprefix("ТИП").translate(_LOOK_ALIKES)


def _index() -> dict[str, dict[str, str]]:
    keys = {
        spelling: {"type": spellings.split()[0]}
        for spellings in (*_THERMOCOUPLE_SPELLINGS, *_OTHER_SPELLINGS)
        for spelling in spellings.split()
    }
    keys["switch"] = {"type": "direct", "unit": "bit"}
    for pattern, curve, resistances in _THERMOMETERS:
        for ohms in resistances:
            keys[pattern.format(ohms)] = {"type": "rtd", "r0": f"{ohms} ohm", "curve": curve}
    return keys


_KEYS_BY_NAME = _index()
_KEYS_BY_FOLDED = {fold(name): keys for name, keys in _KEYS_BY_NAME.items()}
USUAL_NAMES = (
    *(*THERMOCOUPLES, "K", "Pt100", "100П", "50М", "Cu100", "switch"),
    *(each.split()[0] for each in _OTHER_SPELLINGS),
)


def name_pattern(types: Container[str]) -> str:
    """A pattern for what `fold` makes a name of one of these types."""
    names = [name for name, keys in _KEYS_BY_FOLDED.items() if keys["type"] in types]
    cyrillic = {chr(latin): chr(other) for other, latin in _LOOK_ALIKES.items()}
    filler = f"{_IGNORED}*"
    return f"(?:{spelt(['TYPE', 'ТИП'])})?{filler}{spelt(names, filler, cyrillic)}{filler}"


def keys_meant_by(name: str) -> dict[str, str]:
    """The block that a name stands for: its type, and for some the r0 and curve."""
    if keys := _KEYS_BY_FOLDED.get(fold(name)):
        return dict(keys)
    for spellings, (meanings, mend) in _AMBIGUOUS.items():
        if fold(name) in map(fold, spellings.split()):
            raise InputError(f"{name!r} could be {meanings}", mend=mend)
    mend = suggest(name, _KEYS_BY_NAME, f"Choose from: {', '.join(USUAL_NAMES)}.")
    raise InputError(f"there is no sensor {name!r}", mend=mend)
