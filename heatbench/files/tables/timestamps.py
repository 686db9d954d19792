"""Parses one cell as a date, a time of day, a duration, or a date with a time."""

import re
from functools import lru_cache
from typing import NamedTuple

_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,6}):([0-5]?\d)(?::([0-5]?\d|60))?([.,]\d+|:\d{3})?(?![\d:])"
    r"(?:\s*([ap])\.?m\b\.?)?"
    r"(?:\s*(z|utc|gmt|msk|мск)(?![^\W\d]))?(?:\s*([+-])([01]?\d)(?::?([0-5]\d))?$)?",
    re.IGNORECASE,
)
_DAYS = re.compile(r"(\d{1,5}) ?(?:d|days?|д|сут)\.?", re.IGNORECASE)
_IN_DIGITS = re.compile(r"(\d{4}|\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_DAY_FIRST = re.compile(r"(\d\d?)[-. /]*([^\W\d]{3,9})[-., /]*(\d{4}|\d\d)(?: ?г\.?)?")
_MONTH_FIRST = re.compile(r"([^\W\d]{3,9})[-. /]*(\d\d?)[-, /]+(\d{4})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", re.IGNORECASE)
_COMPACT = re.compile(r"(\d{4})[-_./]?(\d\d)[-_./]?(\d\d)[T_ .-]+(\d\d)[-_.h]?(\d\d)[-_.m]?(\d\d)")
_WITH_DAYS = re.compile(r"(\d{1,4}):(\d\d:\d\d:\d\d(?:[.,]\d+|:\d{3})?)")
_AM, _PM = (
    r"a\. m\.|dop\.|vorm\.|de\.|fm|π\.μ\.|öö|上午|午前|오전",
    r"p\. m\.|odp\.|nachm\.|du\.|em|μ\.μ\.|ös|下午|午後|오후",
)
_LOCAL_HALF_OF_DAY = re.compile(rf"(?<![^\W\d])(?:({_AM})|{_PM})(?![^\W\d])", re.IGNORECASE)
_LOCAL_ZONE = re.compile(r" (?:[ECMP][SD]T|[CEW]ES?T|BST|JST|MES?Z)\b")
_MONTH_NAMES = (
    "jan feb mar apr may jun jul aug sep oct nov dec",
    "янв фев мар апр май июн июл авг сен окт ноя дек",
)
_MONTHS = {"мая": 5} | {
    name: number for names in _MONTH_NAMES for number, name in enumerate(names.split(), 1)
}
_MOSCOW_OFFSET_S = 3 * 3600


class WrittenDate(NamedTuple):
    """A date as it is written.

    With a `mark`, `first` and `second` are the day and the month in an unknown order. Without one,
    `first` is the day.
    """

    year: int
    first: int
    second: int
    mark: str = ""
    short_year: bool = False


class Timestamp(NamedTuple):
    """The date and the time in one cell. Either may be missing."""

    day: WrittenDate | None
    seconds: float | None
    """The time since midnight or since zero in s, or None for a date alone.

    12:30 counts as h:mm.
    """
    two_parts: bool = False
    """Whether it is written like 12:30, which may mean h:mm or m:ss."""
    of_day: bool = False
    """Whether a date, AM, PM or a time zone marks it as a time of day."""
    zone_s: int | None = None


def parse_timestamp(cell: str) -> Timestamp | None:
    """Returns the date and time in a cell, or None if it holds neither."""
    text = cell.strip()
    if ":" in text and not text.replace(":", "").replace(".", "").isdecimal():
        text = _in_english(text)
    if match := _WITH_DAYS.fullmatch(text):
        text = f"{match[1]} d {match[2]}"
    if ":" not in text:
        if not _COMPACT.match(text):
            day = _parse_day(text)
            return day and Timestamp(day, None)
        text = _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", text)
    clock = _CLOCK.search(text)
    if clock is None:
        return None
    large, middle, small, fraction, half, zone, zone_sign, zone_hours, zone_minutes = clock.groups()
    around = f"{text[: clock.start()]} {text[clock.end() :]}".strip()
    hours, minutes, seconds = int(large), int(middle), int(small or 0)
    if small is None and fraction:
        if half or around not in ("", "-"):
            return None
        hours, minutes, seconds = 0, hours, minutes
    if half:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if half in "pP" else 0)
    total = 3600 * hours + 60 * minutes + seconds + (float(f".{fraction[1:]}") if fraction else 0.0)
    zone_s = None
    if zone_sign:
        zone_s = int(f"{zone_sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    elif zone:
        zone_s = _MOSCOW_OFFSET_S if zone.casefold() in ("msk", "мск") else 0
    of_day = bool(half) or zone_s is not None
    if around in ("", "-"):
        two_parts = small is None and not fraction and not of_day
        return Timestamp(None, -total if around else total, two_parts, of_day, zone_s)
    around = around.rstrip("T").strip(" ,_-")
    if day := _parse_day(around):
        return Timestamp(day, total, False, True, zone_s) if total <= 86400 else None
    days = _DAYS.fullmatch(around)
    return Timestamp(None, total + 86400 * int(days[1])) if days else None


def _in_english(text: str) -> str:
    """Replaces other languages' marks of the date and of the half of the day, and drops a zone."""
    if not re.search(r"[^\W\dTZAPM]|[SD]T|ET", text):
        return text
    text = re.sub(r"(\d+)年(\d+)月(\d+)日", r"\1-\2-\3 ", _LOCAL_ZONE.sub("", text))
    if half := _LOCAL_HALF_OF_DAY.search(text):
        rest = f"{text[: half.start()]} {text[half.end() :]}"
        return f"{' '.join(rest.split())} {'AM' if half[1] else 'PM'}"
    return text


@lru_cache(maxsize=256)
def _parse_day(text: str) -> WrittenDate | None:
    if match := _IN_DIGITS.fullmatch(text):
        first, mark, second, last = match.groups()
        if len(first) == 4:
            return WrittenDate(int(first), int(last), int(second)) if len(last) < 4 else None
        if len(last) == 1:
            return None
        return WrittenDate(_full_year(last), int(first), int(second), mark, len(last) == 2)
    text = " ".join(_WEEKDAY.sub("", text).split())
    if match := _DAY_FIRST.fullmatch(text):
        day, month, year = match.groups()
    elif match := _MONTH_FIRST.fullmatch(text):
        month, day, year = match.groups()
    else:
        return None
    number = _MONTHS.get(month[:3].casefold())
    return WrittenDate(_full_year(year), int(day), number) if number else None


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 69 else 2000)
