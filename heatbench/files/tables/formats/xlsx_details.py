"""Reads what calamine omits from an XLSX sheet: number formats, errors and unsaved formulas."""

import posixpath
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from heatbench.core import find_unit
from heatbench.files.tables.cells import UNCALCULATED
from heatbench.files.text import read_bytes

_BOOK = "xl/workbook.xml"
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", "20": "h:mm"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]hms]*\]')
_FORMULA_OR_ERROR = re.compile(rb"""[<:]f[ >/]|t=["']e["']""")
_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Format:
    """How a cell's number format changes the meaning of its value."""

    scale: float = 1.0
    suffix: str = ""
    """The unit that the format shows after the number."""
    hours_and_minutes: bool = False


@dataclass
class SheetDetails:
    """The formats and the replacement texts of cells, by row and then column, counted from 0."""

    formats: dict[int, dict[int, Format]] = field(default_factory=dict)
    texts: dict[int, dict[int, str]] = field(default_factory=dict)
    hour_columns: set[int] = field(default_factory=set)


def read_details(path: Path, sheet: str) -> SheetDetails | None:
    """Returns the details of a sheet, or None if the workbook is not XLSX."""
    if not is_zip(path):
        return None
    with ZipFile(path) as archive:
        if (member := sheet_member(archive, sheet)) is None:
            return None
        book = ElementTree.fromstring(archive.read(_BOOK))
        scanner = _Scanner(_formats(archive))
        if scanner.formats or _has_formulas_or_errors(archive, member):
            parser = expat.ParserCreate()
            parser.StartElementHandler = scanner.start
            parser.EndElementHandler = scanner.end
            parser.CharacterDataHandler = scanner.characters
            with archive.open(member) as content:
                parser.ParseFile(content)
    # A library that calculates nothing writes 0 for each formula and asks for a recalculation.
    calculation = book.find("{*}calcPr")
    stale = calculation is not None and calculation.get("fullCalcOnLoad") in ("1", "true")
    if stale and not scanner.has_results:
        for row, column in scanner.zero_formulas:
            scanner.details.texts.setdefault(row, {})[column] = UNCALCULATED
    return scanner.details


def is_zip(path: Path) -> bool:
    """Returns whether the file begins like a ZIP archive."""
    return read_bytes(path, 2) == b"PK"


def sheet_member(archive: ZipFile, sheet: str) -> str | None:
    """Returns the name of a sheet's file in the archive, or None if the archive is not XLSX."""
    if _BOOK not in archive.namelist():
        return None
    book = ElementTree.fromstring(archive.read(_BOOK))
    entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    wanted = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/").casefold()
    return next(name for name in archive.namelist() if name.casefold() == wanted)


def _formats(archive: ZipFile) -> dict[str, Format]:
    """The styles that change what a number means, by their index."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN_FORMATS | {
        each.get("numFmtId", ""): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = (
        _format(codes.get(style.get("numFmtId", ""), ""))
        for style in styles.iterfind("{*}cellXfs/{*}xf")
    )
    return {str(index): each for index, each in enumerate(formats) if each != Format()}


def _format(code: str) -> Format:
    positive = code.split(";")[0]
    bare = _LITERAL.sub("", positive)
    if "%" in bare:
        return Format(100, "%")
    if re.fullmatch(r"\[?hh?\]?:mm", bare.strip(), re.IGNORECASE):
        return Format(hours_and_minutes=True)
    literal = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(positive)).strip()
    is_unit = re.search("[0#]", bare) and literal not in ("-", "1") and find_unit(literal)
    return Format(suffix=literal) if is_unit else Format()


def _has_formulas_or_errors(archive: ZipFile, member: str) -> bool:
    with archive.open(member) as content:
        overlap = b""
        while chunk := content.read(_CHUNK_BYTES):
            if _FORMULA_OR_ERROR.search(overlap + chunk):
                return True
            overlap = chunk[-8:]
    return False


class _Scanner:
    def __init__(self, formats: dict[str, Format]) -> None:
        self.formats = formats
        self.details = SheetDetails()
        self.zero_formulas: list[tuple[int, int]] = []
        self.has_results = False
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._value = ""
        self._in_value = self._is_formula = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index(letters) if letters else self._column + 1
            self._cell, self._value, self._is_formula = attributes, "", False
        elif tag == "f":
            self._is_formula = True
        self._in_value = tag == "v"

    def characters(self, text: str) -> None:
        if self._in_value:
            self._value += text

    def end(self, name: str) -> None:
        self._in_value = False
        if name.rpartition(":")[2] != "c":
            return
        kind, row, column = self._cell.get("t"), self._row, self._column
        if kind == "e":
            self.details.texts.setdefault(row, {})[column] = self._value or "#N/A"
        elif self._is_formula and not self._value and kind not in ("str", "inlineStr"):
            self.details.texts.setdefault(row, {})[column] = UNCALCULATED
        elif self._is_formula and self._value == "0":
            self.zero_formulas.append((row, column))
        elif self._is_formula:
            self.has_results = True
        if self._value and (shown := self.formats.get(self._cell.get("s", "0"))):
            if shown.hours_and_minutes:
                self.details.hour_columns.add(column)
            else:
                self.details.formats.setdefault(row, {})[column] = shown


def column_index(letters: str) -> int:
    """Returns the index, counted from 0, of a column given by its letters."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
