"""Reads LabVIEW measurement files, which have a file header and segments with their own headers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from heatbench.core import Floats, InputError, Kind, find_unit
from heatbench.files.long_text import LongText
from heatbench.files.tables.cells import Cells
from heatbench.files.tables.decimals import DecimalMarks
from heatbench.files.tables.formats.last_line import complete_blocks
from heatbench.files.tables.labels import Label, split_label, with_unit
from heatbench.files.tables.numbers import read_numbers
from heatbench.files.tables.raw import RawColumn, RawTable
from heatbench.files.tables.store import ColumnStore, ExpectedSize
from heatbench.files.tables.time import EPOCH_S, put_on_one_axis
from heatbench.files.tables.timestamps import parse_timestamp

_X = "X_Value"
_ESCAPE = re.compile(r"\\(09|0A|0D|2C|5C)", re.IGNORECASE)
_LABVIEW_EPOCH_YEAR = 1904


@dataclass
class _Segment:
    line: int
    first_row: int
    tags: dict[str, list[str]] = field(default_factory=dict)
    """Each header row by its first cell."""

    def tag(self, name: str, column_index: int) -> str:
        return "".join(self.tags.get(name, [])[column_index : column_index + 1]).strip()


def is_lvm(text: str) -> bool:
    """Returns whether a text begins like a LabVIEW measurement file."""
    return text.lstrip()[:19] == "LabVIEW Measurement" and "***End_of_Header***" in text[:100_000]


def read_lvm(text: LongText, decimal: str | None, expected: ExpectedSize) -> RawTable:
    """Returns the channels of all segments on one time axis."""
    source = text.source
    stated = re.search(r"^(?:Separator|Writer_Version)([\t,;])", text.head, re.MULTILINE)
    separator = stated[1] if stated else "\t"
    raw = RawTable(source, [], separator=separator)
    store = ColumnStore(source, expected)
    blocks = complete_blocks(text, separator, raw.notes)
    lines = (line for _, block in blocks for line in block.split("\n")[:-1])
    segments, headings = _split(lines, source, separator, store)
    raw.cut_short = bool(raw.notes)
    raw.lines = store.lines
    raw.columns = _columns(raw, segments[0], headings, store.columns(len(headings)))
    # LabVIEW groups no thousands, so whichever mark the numbers have is the decimal one.
    numeric = [each.cells for each in raw.columns if each.name != "Comment"]
    has_commas = any(isinstance(cells, Cells) and cells.holds(",") for cells in numeric)
    decimals = DecimalMarks(raw, decimal or ("," if has_commas else "."))
    raw.decimal = decimals.stated
    channels = [each for each in raw.columns if each.name not in (_X, "Comment")]
    filled = [each for each in channels if not _is_empty(each)]
    if not filled:
        raise InputError("there are no rows of data", source)
    timing = _Timing(raw, segments, decimals)
    times = {channel: timing.of(channel) for channel in filled}
    raw.started = timing.start(segments[0], filled[0])
    raw.columns = [each for each in raw.columns if each.name != _X]
    raw.columns = [each for each in raw.columns if each in channels or not _is_empty(each)]
    put_on_one_axis(raw, times, decimals)
    if raw.time is not None and raw.time[0] >= EPOCH_S:
        raw.time = np.round(raw.time - raw.time[0], 6)
    return raw


def _split(
    lines: Iterable[str], source: str, separator: str, store: ColumnStore
) -> tuple[list[_Segment], list[str]]:
    """Returns the segments and the headings, and adds the rows of data to `store`."""
    segments: list[_Segment] = []
    headings: list[str] = []
    header: _Segment | None = _Segment(1, 0)
    in_special_block = False
    for number, line in enumerate(lines, 1):
        row = line.split(separator)
        tag = row[0]
        if in_special_block or tag == "***Start_Special***":
            in_special_block = tag != "***End_Special***"
        elif not line.strip(f"{separator} "):
            continue
        elif tag == _X:
            names = [_unescaped(cell) for cell in line.rstrip(f"{separator} ").split(separator)]
            header = header or _Segment(number, len(store.lines), segments[-1].tags)
            units = header.tags.get("Y_Unit_Label")
            if segments and (names, units) != (headings, segments[0].tags.get("Y_Unit_Label")):
                raise InputError(
                    "this segment has other channels or units than the first",
                    f"{source}, line {number}",
                    "Save the segments as separate files.",
                )
            headings = names
            segments.append(header)
            header = None
        elif tag in ("Channels", "Notes", "LabVIEW Measurement") or tag.startswith(
            ("Test_", "UUT_")
        ):
            if header is None or tag == "Channels":
                header = _Segment(number, len(store.lines))
        elif header is not None:
            if re.match(r"[-+]?\d", tag) or not tag:
                cause = "the data begin without the row of headings that starts with X_Value"
                raise InputError(cause, f"{source}, line {number}")
            header.tags[tag] = row
        elif len(row) > len(headings) and any(row[len(headings) :]):
            if headings[-1] != "Comment" or re.fullmatch(r"[-+\d.,eE]+", row[len(headings)]):
                cause = f"the row has {len(row)} cells, but the header has {len(headings)}"
                raise InputError(cause, f"{source}, line {number}")
            last = len(headings) - 1
            store.add(number, [*row[:last], separator.join(row[last:])])
        else:
            store.add(number, row)
    if not store.lines:
        raise InputError("there are no rows of data", source)
    return segments, headings


def _columns(
    raw: RawTable, segment: _Segment, headings: list[str], stored: list[Cells]
) -> list[RawColumn]:
    columns = []
    for index, (heading, cells) in enumerate(zip(headings, stored, strict=False)):
        label = Label(heading)
        if heading == "Comment":
            cells = Cells.of(map(_unescaped, cells))
        elif heading != _X:
            spelling = _unescaped(segment.tag("Y_Unit_Label", index))
            label = with_unit(split_label(heading), spelling, raw.source)
        columns.append(RawColumn(label, cells, index + 1))
    return columns


@dataclass
class _Timing:
    """Computes the time of each row of a channel. An X column has priority over Delta_X."""

    raw: RawTable
    segments: list[_Segment]
    decimals: DecimalMarks
    known: dict[int, Floats] = field(default_factory=dict)

    def of(self, channel: RawColumn) -> Floats:
        index = channel.number - 1
        dimension = self.segments[0].tag("X_Dimension", index) or "Time"
        spelling = self.segments[0].tag("X_Unit_Label", index) or "s"
        unit = find_unit(spelling, Kind.TIME)
        if dimension != "Time" or unit is None:
            what = spelling if dimension == "Time" else dimension
            cause = f"channel {channel.name!r} is recorded against {what!r}, not against time"
            raise InputError(cause, self.raw.source)
        x = [each for each in self.raw.columns[:index] if each.name == _X][-1]
        counted = _is_empty(x)
        if not counted and x.number in self.known:
            return self.known[x.number]
        if counted:
            times = np.full(len(self.raw.lines or ()), np.nan)
            self.raw.notes.append("There is no X column: time comes from X0 and Delta_X.")
        else:
            times = unit.to_base(read_numbers(self.raw, x, self.decimals, None).values)
        ends = [each.first_row for each in self.segments[1:]] + [len(times)]
        latest = -np.inf
        for segment, end in zip(self.segments, ends, strict=True):
            part = times[segment.first_row : end]
            if counted:
                origin, step = (self._number(segment, tag, index) for tag in ("X0", "Delta_X"))
                part[:] = unit.to_base(origin + step * np.arange(len(part)))
            if len(part) and part[0] <= latest:
                part += self._delay_s(segment, channel)
            latest = np.nanmax(part, initial=latest)
        self.known[x.number] = times
        return times

    def start(self, segment: _Segment, channel: RawColumn) -> datetime | None:
        date, clock = (segment.tag(tag, channel.number - 1) for tag in ("Date", "Time"))
        stamp = parse_timestamp(f"{date} {clock}")
        if not stamp or not stamp.day or stamp.day.mark or stamp.day.year <= _LABVIEW_EPOCH_YEAR:
            return None
        try:
            midnight = datetime(stamp.day.year, stamp.day.second, stamp.day.first)
        except ValueError:
            return None
        return midnight + timedelta(seconds=stamp.seconds or 0)

    def _delay_s(self, segment: _Segment, channel: RawColumn) -> float:
        """A segment whose X starts over is placed by its date and time."""
        first, this = self.start(self.segments[0], channel), self.start(segment, channel)
        return (this - first).total_seconds() if first and this else 0.0

    def _number(self, segment: _Segment, tag: str, index: int) -> float:
        cell = segment.tag(tag, index)
        try:
            number = float(cell.replace(",", "."))
        except ValueError:
            number = np.nan
        if not np.isfinite(number) or (tag == "Delta_X" and number <= 0):
            cause = f"there is no X column, and {tag} is {repr(cell) if cell else 'missing'}"
            raise InputError(cause, f"{self.raw.source}, line {segment.line}")
        return number


def _is_empty(column: RawColumn) -> bool:
    return isinstance(column.cells, Cells) and column.cells.is_empty()


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
