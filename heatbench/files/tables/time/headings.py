"""Recognises the heading of a time column, and the unit in it."""

import re

from heatbench.core import Kind, find_unit
from heatbench.files.tables.labels import Label, looks_like_unit

SURE, LIKELY, POSSIBLE, NOT_TIME = 3, 2, 1, 0

_TIME_NAME = re.compile(
    r"(?:elapsed|rel|relative|run|test|total|текущее|общее)?(?:time|время|zeit|temps|tiempo)"
    r"(?:elapsed|stamp|отначала|испытания)?|elapsed|date(?:and)?time|датаи?время|xvalue"
    r"|меткавремени"
)
_TIME_WORD = re.compile(
    r"time|timestamp|datetime|elapsed|date|clock|врем(?:я|ени)?|дата|(?:uhr)?zeit|temps|tiempo|czas|čas|tijd|時刻|時間|时间|epoch|unixtime"
)
# A length of time is not a point in time: a table of holds must not pass for a cyclogram.
_DURATION_WORD = re.compile(
    r"duration|hold|dwell|soak|ramp|step|segment|interval|period|delta|dt|δt|δτ|dead|lag|constant"
    r"|delay"
    r"|remaining|left|zone|(?:длительн|продолжительн|выдержк|интервал|период|этап|участк|шаг).*"
)
_RUSSIAN_UNITS = {"секунд": "s", "минут": "min", "часа": "h", "миллисекунд": "ms"}
_UNREADABLE_UNITS = ("m", "м", "ns", "нс", "tick", "ticks", "samples")
_HARMLESS_REMARK = re.compile(r"elapsed|rel(?:ative)?|abs(?:olute)?|от начала", re.IGNORECASE)
_MINUTES_SECONDS = re.compile(r"(?<![:\w])(?:mm?|min|мм?|мин)\.? ?: ?[sсc]", re.IGNORECASE)
_HOURS_MINUTES = re.compile(r"(?:h|hr|hour|ч|час)[\].]? ?: ?[mм]", re.IGNORECASE)
_CLOCK_FORMAT = re.compile(r"[hmsdyчмсдгinекa]+(?:[-:./ ]+[hmsdyчмсдгinекa0f]+)+", re.IGNORECASE)


def time_rank(label: Label) -> int:
    """Returns how certain it is that the heading names the time: `NOT_TIME` to `SURE`."""
    name = re.split(r"[(,]", label.name)[0].strip()
    words = _words(name)
    if any(map(_DURATION_WORD.fullmatch, words)) or words in (["min", "time"], ["max", "time"]):
        return NOT_TIME
    if _TIME_NAME.fullmatch("".join(word for word in words if not _unit_in(word))):
        return SURE
    if label.unit and label.unit.kind is not Kind.TIME:
        return NOT_TIME
    if not label.unit and "/" in label.spelling and looks_like_unit(label.spelling):
        return NOT_TIME
    timed = bool(label.unit) or is_clock_format(label.spelling or label.name[len(name) :])
    if any(map(_TIME_WORD.fullmatch, words)) or name.casefold() in ("τ", "tau", "тау"):
        return LIKELY
    if name.casefold() in ("t", "т") and timed:
        return LIKELY
    if name in ("t", "т"):
        return NOT_TIME if label.spelling else POSSIBLE
    if re.fullmatch(r"(?:t|τ|tau)[ _](?!c$)\w+", name) and _unit_in(words[-1]):
        return LIKELY
    named_by_unit = len(name) > 1 and _unit_in(name.casefold()) and not label.spelling
    return POSSIBLE if timed or named_by_unit else NOT_TIME


def names_a_duration(label: Label) -> bool:
    """Returns whether the heading names a length of time, such as a hold or a step."""
    return any(map(_DURATION_WORD.fullmatch, _words(label.name)))


def time_spelling(label: Label) -> str:
    """Returns the unit of a time column as written, also in `time_min` or `Time (ticks)`."""
    if label.spelling:
        return label.spelling
    words = _words(label.name)
    for word in reversed(words):
        if spelling := _unit_in(word) or (word if word in _UNREADABLE_UNITS else ""):
            return spelling
    remark = re.search(r"[(,]\s*([^()]+)", label.name)
    return remark[1] if remark and not _HARMLESS_REMARK.fullmatch(remark[1]) else ""


def two_part_meaning(label: Label) -> str:
    """Returns 'm:ss' or 'h:mm' if the heading says what 12:30 means, else an empty text."""
    heading = f"{label.name} {label.spelling}"
    if _HOURS_MINUTES.search(heading):
        return "h:mm"
    if _MINUTES_SECONDS.search(heading):
        return "m:ss"
    unit = find_unit(time_spelling(label), Kind.TIME)
    return {"min": "m:ss", "h": "h:mm"}.get(unit.symbol, "") if unit else ""


def is_clock_format(text: str) -> bool:
    """Returns whether the text is a pattern such as h:mm:ss or дд.мм.гггг."""
    pattern = text.strip(" ,()[]")
    has_marks = ":" in pattern or re.search("yy|гг", pattern, re.IGNORECASE)
    return bool(has_marks and _CLOCK_FORMAT.fullmatch(pattern))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _unit_in(word: str) -> str:
    if find_unit(word, Kind.TIME):
        return word
    return next((unit for stem, unit in _RUSSIAN_UNITS.items() if word.startswith(stem)), "")
