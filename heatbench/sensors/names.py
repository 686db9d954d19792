"""Matches the spellings of a sensor's name, in Latin and Cyrillic letters."""

import re
import unicodedata
from collections.abc import Iterable

from heatbench.core import InputError
from heatbench.files import spelt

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


def normalise(name: str) -> str:
    """Returns a name in Latin upper case, without spaces, dashes or brackets."""
    text = re.sub(_IGNORED, "", unicodedata.normalize("NFKC", name).upper())
    return text.removeprefix("TYPE").removeprefix("ТИП").translate(_LOOK_ALIKES)


def name_pattern(names: Iterable[str]) -> str:
    """Returns a regular expression for these names in every accepted spelling."""
    cyrillic = {chr(latin): chr(other) for other, latin in _LOOK_ALIKES.items()}
    filler = f"{_IGNORED}*"
    any_name = spelt(map(normalise, names), filler, cyrillic)
    return f"(?:{spelt(['TYPE', 'ТИП'])})?{filler}{any_name}{filler}"


def check_unambiguous(name: str) -> None:
    """Raises InputError for a name that several sensor types share."""
    for spellings, (meanings, mend) in _AMBIGUOUS.items():
        if normalise(name) in map(normalise, spellings.split()):
            raise InputError(f"{name!r} could be {meanings}", mend=mend)
