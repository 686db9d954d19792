"""Splits a column's heading into a name and a unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from heatbench.core import InputError, Kind, Unit, find_unit, option
from heatbench.files.formula_guard import without_guard

_SQUARE = re.compile(r"(.*?)[\s,/]*\[([^\[\]]*)\]")
_ROUND = re.compile(r"(.*?)[\s,/]*\(((?:[^()]|\([^()]*\))*)\)")
_AFTER_COMMA = re.compile(r"(.*),\s*([^,]+)")
_REMARK_AFTER_UNIT = re.compile(r"([^,(]*),\s*([^,( ]+) (\(.*\))")
_INSIDE = re.compile(r"(.*?)\s*[\[(]([^\[\]()]+)[\])]\s*(.+)")
_LIKE_A_UNIT = re.compile(
    r".*[/°º%²³^·\ufffd].*|[^\W\d]{1,2}[23]?|[kmM]?W\W?c?m\W?2"
    r"|(?:deg|kelv|cels|celc|centig|fahr|faren|rank|watt|volt|kilo|milli|perc|btu|k?cal$|psi|rpm"
    r"|град|гр\b|кельв|цельс|ватт|к?вт|кило|процент|к?кал$).*",
    re.IGNORECASE,
)
_SYMBOL = re.compile(
    r"(?:[nuµμmckMG]?(?:g|m|s|N|J|W|V|Pa|L|mol|Wh|Hz|Nm)|[mµμu]l|[°%]\w{0,3}|[wv]t?%|vol%|K|min|sec|hr?"
    r"|(?i:pp[mb]v?|rpm|sccm|slp?m|[lg]pm|s?cfm|psi[gd]|barg|lb[fms]?|btu|k?cal|db|lux|counts?|a\.u\.)"
    r"|ft|[кмМ]?(?:г|Дж|Вт|м)|кг|л|ч|с|мин)(?:\^?-?[1-3]|[²³]|⁻[¹²³])?(?<![a-zA-Z]1)"
)
_LIKE_A_TIME = re.compile(r"time|zeit|temps|tiempo|врем|elapsed|dur|hold|\b(?:t|т|τ|tau)\b", re.I)
_LIKE_A_TEMPERATURE = re.compile(r"temp|темп|[tт](?![^\W\d_])", re.IGNORECASE)
_INLET = re.compile(r"(?i:.*(?:temp|flow|flux|press|air|water|gas)|TC?\d*\b).*(?:\(in\)|, ?in)$")
_FUNCTION_OF_FIELD = re.compile(r"\w+\([TUp]\)|location\(min\)")  # in OpenFOAM's reports
_THERMOCOUPLE_TYPE = re.compile(r"(?:\b|_)(?:type|тип|типа|tc)$", re.IGNORECASE)
_SUFFIX_KINDS = frozenset(Kind) - {Kind.TIME, Kind.LENGTH, Kind.ANGLE}


@dataclass(frozen=True)
class Label:
    """A column's name, and the spelling of its unit."""

    name: str = ""
    spelling: str = ""
    """The unit as it is written in the file. It may be an unknown unit."""

    @property
    def unit(self) -> Unit | None:
        """The unit, or None if there is none or it is unknown."""
        # A small c is the Russian second, except after a name that says temperature.
        if self.spelling in ("c", "с") and re.match("temp|темп", self.name, re.IGNORECASE):
            return find_unit("degC")
        # Under an English name, it is a count of pulses or a careless °C.
        if self.spelling == "c" and self.name.isascii() and not _LIKE_A_TIME.search(self.name):
            return None
        return find_unit(self.spelling)


@lru_cache(maxsize=4096)
def split_label(heading: str) -> Label:
    """Parses `T1 [degC]`, `T1 (K)`, `Т1, °C` and `T1 / K`. In `T1 (front)` there is no unit."""
    text = re.sub(r" *[^\S ]\s*", " ", without_guard(heading.strip())).strip()
    if _INLET.match(text) or _FUNCTION_OF_FIELD.fullmatch(text):
        return Label(text)
    if match := _SQUARE.fullmatch(text):
        spelling = match[2].strip()
        if spelling == "1" or not spelling.isdecimal():
            return Label(match[1], spelling)
    for pattern in (_AFTER_COMMA, _ROUND):
        if (match := pattern.fullmatch(text)) and _is_known(match[2]):
            return Label(match[1].strip(), bare_spelling(match[2]))
    if (match := _REMARK_AFTER_UNIT.fullmatch(text)) and _is_known(match[2]):
        return Label(f"{match[1]} {match[3]}", match[2])
    if (match := _INSIDE.fullmatch(text)) and _is_known(match[2]) and match[1][-1:] not in "/":
        return Label(f"{match[1]} {match[3]}".replace(" , ", ", "), match[2].strip())
    if label := _split_at_slash(text):
        return label
    for pattern in (_ROUND, _AFTER_COMMA):
        match = pattern.fullmatch(text)
        spelling = match[2].strip() if match else ""
        if (
            match
            and ":" not in spelling
            and (_LIKE_A_UNIT.fullmatch(spelling) or looks_like_unit(spelling))
        ):
            return Label(match[1].strip(), spelling)
    return Label(text)


def _split_at_slash(text: str) -> Label | None:
    """Parses `T / K` and `Mass/mg`. In `Flow kg/s` the slash is a part of the unit."""
    for slash in re.finditer("/", text):
        name, spelling = text[: slash.start()], text[slash.end() :].strip()
        if not name.strip() or "," in name or name.count("(") != name.count(")"):
            continue
        *words, last = re.split(r"(?<=[ _])", name)
        unit, whole = find_unit(spelling), f"{last}/{spelling}"
        is_rate = unit and unit.kind is Kind.TIME and not _LIKE_A_TIME.search(name)
        is_symbol = _SYMBOL.fullmatch(last) and not (
            unit and unit.kind is Kind.TEMPERATURE and last.isalpha() and len(last) == 1
        )
        if last and (is_rate or is_symbol or find_unit(whole)):
            stem = "".join(words)
            is_apart = stem and looks_like_unit(whole) and not find_unit(whole)
            return Label(text if stem[-1] == "_" else stem.strip(), whole) if is_apart else None
        if _is_known(spelling) or (len(spelling) > 1 and looks_like_unit(bare_spelling(spelling))):
            return Label(name.strip(), bare_spelling(spelling))
    return None


def looks_like_unit(text: str) -> bool:
    """Returns whether a text is a known unit, or is written like a unit, as g/m2/s and rpm are."""
    if find_unit(text):
        return text != "1"
    terms = [term for term in re.split(r"[/·*() ]|[.-](?=\D)", text) if term]
    if not terms or len(text) > 30 or text.upper() in ("N/A", "I/O"):
        return False
    symbols = [bool(_SYMBOL.fullmatch(term)) for term in terms]
    is_short = all(re.fullmatch(r"[^\W\d]{1,6}[23]?|[%1]", term) for term in terms)
    is_rate = re.search(r"/(?:s|sec|min|h|hr|[cm]?m[23²³])$", text) and not _LIKE_A_TIME.match(text)
    return all(symbols) or bool(is_rate and is_short and " " not in text)


def bare_spelling(cell: str) -> str:
    """Returns a cell of a units row without its brackets."""
    text = cell.strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def with_unit(label: Label, spelling: str, place: str) -> Label:
    """Adds a unit that is given apart from the heading. Two different units raise `InputError`."""
    spelling = bare_spelling(spelling)
    if not spelling or (spelling == "-" and label.spelling):
        return label
    added = Label(label.name.removesuffix(f" ({spelling})"), "" if spelling == "-" else spelling)
    if not label.spelling:
        return added
    if label.unit and added.unit and find_unit(spelling, label.unit.kind) != label.unit:
        raise InputError(
            f"column {label.name!r} has two units, {label.spelling!r} and {spelling!r}",
            place,
            f"Give {option('units_row', 0)} to use the names alone, or correct the header.",
        )
    return added if added.unit and not label.unit else label


def with_suffix_units(labels: Sequence[Label]) -> list[Label]:
    """Finds the units in names such as `T1 °C`, `T1_K` and `q_kW_m2`.

    A single letter is a unit only if the columns are not lettered, as in `TC_A`, `TC_B`, `TC_C`.
    """
    endings = (re.search(r"[ _]([^\W\d_])$", label.name) for label in labels if not label.spelling)
    lettered = any(ending[1].upper() in "ABDEJLАБ" for ending in endings if ending)
    return [label if label.spelling else _with_suffix(label, lettered) for label in labels]


def _with_suffix(label: Label, lettered: bool) -> Label:
    if _is_known(label.name) and len(label.name) > 1 and not label.name.isalpha():
        return Label(label.name, label.name)
    for gap in re.finditer(r"[ _]+|(?=[°%])|(?<=[Tt]emp)(?=[CFK]$)", label.name):
        stem, suffix = label.name[: gap.start()], label.name[gap.end() :]
        spelling = re.sub(r"(?<=[Wwт])_?(?:per_)?(?=c?m2|с?м2)", "/", suffix).replace("_", " ")
        if len(suffix) == 1 and suffix.isalpha():
            letters = "KКCСFkcf" if _LIKE_A_TEMPERATURE.match(stem) and len(stem) > 1 else "KКCС"
            if lettered or suffix not in letters or _THERMOCOUPLE_TYPE.search(stem):
                continue
            spelling = suffix.upper()
        unit = find_unit(spelling)
        if stem and unit and unit.kind in _SUFFIX_KINDS and _is_known(spelling):
            is_identifier = "_" in gap[0] or label.name.isalpha()
            name = label.name if is_identifier else re.sub(r" (?:in|в)$", "", stem)
            return Label(name, spelling)
    return label


def _is_known(spelling: str) -> bool:
    return spelling.strip("()[] ") != "1" and find_unit(spelling) is not None
