"""Reads a Tecplot ASCII file, whose header has keywords in place of a row of names."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from heatbench.core import InputError, Kind, find_unit, limits
from heatbench.files import LongText, opened
from heatbench.files.tables import Column, Table, TableOptions, read_table, split_label

_SIGNATURE = re.compile(rb"^\W*VARIABLES\s*=", re.IGNORECASE | re.MULTILINE)
_START_BYTES = 20_000
_DATA = re.compile(r"\s*[-+]?\.?\d")
_VARIABLES = re.compile(
    r'VARIABLES\s*=((?:"[^"]*"|(?!\b(?:ZONE|\w*AUXDATA|TITLE|FILETYPE)\b)[^"])*)', re.IGNORECASE
)
_QUOTED = re.compile(r'"([^"]*)"')


@dataclass
class _Zone:
    header: str = ""
    first_line: int = 0
    last_line: int = 0
    """That of its last point. The elements that may follow are not needed."""
    points_left: float = np.inf

    def value(self, keys: str) -> str | None:
        found = re.search(rf"\b(?:{keys})\s*=\s*([^\s,]+)", _QUOTED.sub("", self.header), re.I)
        return found[1] if found else None


def is_tecplot(path: Path) -> bool:
    """Returns whether the file begins with a Tecplot header."""
    with opened(path, limits.TABLE_BYTES) as stream:
        return path.is_file() and _SIGNATURE.search(stream.read(_START_BYTES)) is not None


def read_tecplot(path: Path) -> Table:
    """Returns the points of all zones. The zones' SOLUTIONTIME becomes a column."""
    zones = _zones(path)
    listed = _VARIABLES.search(zones[0].header) if zones else None
    if listed is None:
        raise InputError("there are no rows of numbers under VARIABLES", str(path))
    names = [a or b for a, b in re.findall(r'"([^"]*)"|([^\s,"]+)', listed[1])]
    between = pairwise(zones)
    options = TableOptions(
        names_row=0,
        units_row=0,
        first_row=zones[0].first_line,
        last_row=zones[-1].last_line,
        skip_rows=",".join(f"{a.last_line + 1}-{b.first_line - 1}" for a, b in between) or None,
        decimal=".",
        sample_period=1.0,
    )
    table = read_table(path, options)
    columns = []
    for column in table.columns:
        number = int(column.name.split()[-1])
        if number > len(names):
            cause = f"the rows have more numbers than the {len(names)} names in VARIABLES"
            raise InputError(cause, table.place(0), "Export one point in each line.")
        label = split_label(names[number - 1])
        columns.append(replace(column, name=label.name, unit=label.unit, unit_text=label.spelling))
    if len(zones) > 1 and any(zone.value("SOLUTIONTIME") for zone in zones):
        owner = np.searchsorted([zone.last_line for zone in zones], np.array(table.lines))
        times = np.array([_number(zone, "SOLUTIONTIME", path) for zone in zones])[owner]
        columns.append(Column("solution time", times, find_unit("s", Kind.TIME), "s"))
    return replace(table, columns=tuple(columns), notes=())


def _zones(path: Path) -> list[_Zone]:
    zones = [_Zone()]
    for number, line in enumerate(LongText(path).lines(), 1):
        zone = zones[-1]
        if not _DATA.match(line):
            if zone.first_line and line.lstrip()[:4].upper() == "ZONE":
                zones.append(zone := _Zone())
            if not zone.first_line and not line.lstrip().startswith("#"):
                zone.header += f" {line}"
                limits.LINE_CHARACTERS.check(len(zone.header), f"{path}, line {number}")
            continue
        if not zone.first_line:
            zone.first_line = number
            if "BLOCK" in (zone.value("DATAPACKING|F") or "").upper():
                cause = "the values are written in blocks, one variable after another"
                mend = "Export the file with DATAPACKING=POINT, or as CSV."
                raise InputError(cause, f"{path}, line {number}", mend)
            if zone.value("N|NODES"):
                zone.points_left = _number(zone, "N|NODES", path)
        if zone.points_left > 0 or not zone.last_line:
            zone.last_line, zone.points_left = number, zone.points_left - 1
    return [zone for zone in zones if zone.first_line]


def _number(zone: _Zone, keys: str, path: Path) -> float:
    try:
        return float(zone.value(keys) or "")
    except ValueError:
        cause = f"the zone above this line has no number for {keys.rpartition('|')[2]}"
        raise InputError(cause, f"{path}, line {zone.first_line}") from None
