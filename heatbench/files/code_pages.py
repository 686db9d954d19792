"""Detection of the code page of a text that is not in Unicode."""

import re

_CP1251_LETTERS = re.compile(rb"[\xc0-\xff\xa8\xb8]+")
_WESTERN_ALONE = (b"\xd7", b"\xd8", b"\xe0")  # ×, Ø and à
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]{2,}|[‚ƒ†‡ˆ‹›˜¤¦¨¬¯¸ЂЃѓЉЊЌЋЏђљњќћџ]")
_RULE = re.compile(r"(.)\1+")

_OPENS, _CLOSES = "«“„‘\xa0–—•…§№±°µØ", "»”“’\xa0–—…°®™²³"
_UPPER, _LOWER = "[А-ЯЁІЇЄЎ]", "[а-яёіїєў]"
_RUSSIAN = "|".join(
    [
        rf"{_UPPER}++",  # ТХА
        rf"{_UPPER}?{_LOWER}++",  # Время
        rf"(?:{_LOWER}|{_LOWER}{{4,}})?(?:{_UPPER}{_LOWER}{{2,}}+)++",  # ТемпЗоны
        rf"{_UPPER}{{2,3}}(?:ср|вх|вых|макс|мин|уст|изм|нар|вн|пов|окр)",  # ТПср
        "(?:мк|[мкгнМГ])(?:[АВКС]|Вт|Па|Ом|Гц|Дж)|Т?[ХМ]Кн|(?:о|кг|гр|град)[СК]",
    ]
)
_WESTERN = r"(?:[À-ÞŒŠŽ]{1,2}+|[À-ÞŒŠŽ]?[ß-ÿœšž]{1,3}+|[²³º¼½¾×€©])"
_PLAUSIBLE_WORD = {
    page: re.compile(rf"[{_OPENS}]*(?:(?:{word})(?:[·–—\xa0°’]+(?:{word}))*)?[{_CLOSES}№·]*")
    for page, word in (("cp1251", _RUSSIAN), ("cp1252", _WESTERN))
}
_EAST_ASIAN = ("gbk", "big5", "cp932", "cp949")
_MAX_ODD_SHARE = 0.25
_FEW_LETTERS = 8


def guess_code_page(data: bytes) -> str:
    """Returns cp1251 or cp1252.

    Russian letters stand in runs or alone, and Western accented letters stand among plain Latin
    ones.
    """
    russian = western = 0
    for run in _CP1251_LETTERS.finditer(data):
        after_latin = data[max(run.start() - 1, 0) : run.start()].isalpha()
        before_latin = data[run.end() : run.end() + 1].isalpha()
        length = len(run[0])
        if length == 1:
            is_western = after_latin or before_latin or run[0] in _WESTERN_ALONE
        else:
            is_western = length == 2 and before_latin  # Größe, but not Tср
        western += length * is_western
        russian += length * (not is_western)
    return "cp1251" if russian > western else "cp1252"


def garbled_word(data: bytes, code_page: str) -> str | None:
    """Returns the first garbled word if there are so many that the code page is wrong, else None.

    Chinese, Japanese, Korean and DOS Russian text decodes to letters mixed with rare signs.
    """
    text = data.decode(code_page, errors="replace")
    odd = [
        run
        for run in _BEYOND_ASCII.findall(text)
        if not _PLAUSIBLE_WORD[code_page].fullmatch(run) and not _RULE.fullmatch(run)
    ]
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    odd_letters = sum(map(len, odd))
    if odd_letters <= _MAX_ODD_SHARE * beyond_ascii:
        return None
    # A few odd letters may be an abbreviation, unless another code page takes every byte.
    is_other = odd_letters > _FEW_LETTERS or any(_is_valid(data, each) for each in _EAST_ASIAN)
    return odd[0] if is_other else None


def _is_valid(data: bytes, encoding: str) -> bool:
    """Returns whether the data decode without errors and without private-use characters."""
    return not re.search("[\ufffd\ue000-\uf8ff]", data.decode(encoding, errors="replace"))
