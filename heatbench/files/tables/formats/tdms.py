"""Reads National Instruments TDMS files."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from heatbench.core import Floats, InputError, Kind, find_unit, match_name, option
from heatbench.files.code_pages import guess_code_page
from heatbench.files.tables.cells import Cells
from heatbench.files.tables.formats.sheet_choice import find_sheet, only_sheet
from heatbench.files.tables.labels import Label, split_label, with_unit
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import Datetimes, RawColumn, RawTable, reading
from heatbench.files.tables.store import check_table_memory
from heatbench.files.tables.time import (
    DIFFERENT_TIMES_NOTE,
    LIKELY,
    SURE,
    as_datetime,
    common_axis,
    spread,
    time_rank,
)
from heatbench.files.text import decode

_LIBRARY_BYTES_PER_VALUE = 8  # as stored, before it is scaled
_NO_DATE_BEFORE = np.datetime64("1905-01-01")  # relative time counts from LabVIEW's epoch, 1904


def read_tdms(path: Path, options: TableOptions) -> RawTable:
    """Returns the channels of one group, timed by a time channel or by waveform properties."""
    source = str(path)
    raw = RawTable(source, [])
    with reading(source, "TDMS file"), _warnings() as warnings, path.open("rb") as stream:
        _check_memory(TdmsFile.read_metadata(stream), source)
        stream.seek(0)
        file = TdmsFile.read(stream)
        channels = _group(file, options, raw).channels()
        if not any(map(len, channels)):
            raise InputError("the group holds no data", source)
        data = [channel[:] for channel in channels]
        if unscaled := [str(each) for each in warnings if "scale type" in str(each)]:
            cause = f"its raw counts cannot be turned into readings ({unscaled[0]})"
            raise InputError(cause, source, "Save the scaled data from LabVIEW.")
        if file.file_status.incomplete_final_segment:
            raw.cut_short = True
            raw.notes.append("The file was not closed properly: its end may be missing.")
        repairs = _decoded_again(warnings, source, options.encoding)
        raw.notes += [
            f"The TDMS library warns: {each}." for each in warnings if isinstance(each, str)
        ]
        labels = [_label(channel, repairs, source) for channel in channels]
        clock = _time_channel(channels, options)
        if clock is None and _has_timing(channels):
            raw.time, rows = _waveform_axis(channels, raw)
            length = len(raw.time)
        else:
            length = len(channels[clock]) if clock is not None else max(map(len, channels))
            check_table_memory(length, len(channels), source)
            all_rows = np.arange(length)
            rows = [all_rows[: len(channel)] for channel in channels]
            raw.notes += [
                f"Channel {channel.name!r} has {len(channel)} values for {length} times: "
                "they are matched from the start."
                for channel in channels
                if len(channel) not in (0, length)
            ]
        for number, (label, values, own) in enumerate(zip(labels, data, rows, strict=True), 1):
            cells = _cells(values[: len(own)], own, length)
            if cells is None:
                raw.notes.append(f"Channel {label.name!r} holds no real numbers and is left out.")
            else:
                raw.columns.append(RawColumn(label, cells, number))
    return raw


def _check_memory(file: Any, source: str) -> None:
    """Counts all groups, since the library reads them all."""
    lengths = [len(channel) for group in file.groups() for channel in group.channels()]
    rows = -(-sum(lengths) // max(len(lengths), 1))
    check_table_memory(rows, len(lengths), source, _LIBRARY_BYTES_PER_VALUE * sum(lengths))


@contextmanager
def _warnings() -> Iterator[list[str | bytes]]:
    """npTDMS only logs that it skipped a scale or a damaged end; here that matters."""
    messages: list[str | bytes] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            undecoded = [each for each in record.args or () if isinstance(each, bytes)]
            messages.extend(undecoded or [record.getMessage()])
        return False

    loggers = list(log_manager.loggers.values())
    for logger in loggers:
        logger.addFilter(keep)
    try:
        yield messages
    finally:
        for logger in loggers:
            logger.removeFilter(keep)


def _group(file: Any, options: TableOptions, raw: RawTable) -> Any:
    names = [group.name for group in file.groups()]
    if options.sheet is not None:
        return file[find_sheet(str(options.sheet), names, "group", raw.source)]
    filled = [name for name in names if any(map(_holds_numbers, file[name].channels()))]
    timed = [
        name
        for name in filled
        if _has_timing(channels := file[name].channels())
        or _time_channel(channels, options) is not None
    ]
    name = only_sheet(timed or filled, "group", raw.source)
    if len(names) > 1:
        raw.notes.append(f"Group {name!r} is read; {option('sheet')} chooses another.")
    return file[name]


def _holds_numbers(channel: Any) -> bool:
    return len(channel) > 0 and channel.dtype.kind in "fiub"


def _decoded_again(
    warnings: list[str | bytes], source: str, encoding: str | None
) -> dict[str, str]:
    """Maps each text that the library garbled to the right one. LabVIEW writes in a code page."""
    texts = [each for each in warnings if isinstance(each, bytes)]
    encoding = encoding or guess_code_page(b" ".join(texts))
    repairs: dict[str, str] = {}
    for text in texts:
        name = text.rpartition(b"'/'")[2].removesuffix(b"'")  # from the path of a channel
        right = decode(name, source, encoding).text
        if repairs.setdefault(name.decode(errors="replace"), right) != right and name != text:
            cause = f"the name {right!r} is not UTF-8, and cannot be told from another one"
            raise InputError(cause, source, "Rename the channels in Latin letters, or export CSV.")
    return repairs


def _label(channel: Any, repairs: dict[str, str], source: str) -> Label:
    given = (channel.name, str(channel.properties.get("unit_string", "")))
    name, spelling = (repairs.get(each, each).strip() for each in given)
    label = split_label(name)
    if spelling and not label.unit and label.spelling != spelling:
        label = Label(name)  # with the unit given apart, brackets are name
    return with_unit(label, spelling, source)


def _time_channel(channels: list[Any], options: TableOptions) -> int | None:
    """Finds a time channel. It has priority over waveform timing, which defaults to 1 s steps."""
    least_rank = SURE if _has_timing(channels) else LIKELY
    for index, channel in enumerate(channels):
        label = Label(channel.name, str(channel.properties.get("unit_string", "")))
        if options.time_column is not None:
            names = (channel.name, split_label(channel.name).name, str(index + 1))
            found = match_name(options.time_column, names) is not None
        else:
            rank = max(time_rank(label), time_rank(split_label(channel.name)))
            found = rank >= least_rank or channel.dtype.kind == "M"
        if found and len(channel):
            return index
    return None


def _has_timing(channels: list[Any]) -> bool:
    numeric = [channel for channel in channels if _holds_numbers(channel)]
    return bool(numeric) and all("wf_increment" in channel.properties for channel in numeric)


def _waveform_axis(channels: list[Any], raw: RawTable) -> tuple[Floats, list[Any]]:
    starts = {channel.name: _start(channel) for channel in channels if len(channel)}
    first = min((start for start in starts.values() if start is not None), default=None)
    times: list[Floats] = []
    known: dict[tuple[object, ...], Floats] = {}
    for channel in channels:
        if not len(channel) or "wf_increment" not in channel.properties:
            if len(channel):
                raw.notes.append(f"Channel {channel.name!r} has no timing; its texts are left out.")
            times.append(np.empty(0))
            continue
        spelling = str(channel.properties.get("wf_xunit_string") or "s")
        unit = find_unit(spelling, Kind.TIME)
        step = float(channel.properties["wf_increment"])
        offset = float(channel.properties.get("wf_start_offset", 0))
        if unit is None or not 0 < step < np.inf or not np.isfinite(offset):
            cause = f"channel {channel.name!r} has a step of {step:g} {spelling}, not one of time"
            raise InputError(cause, raw.source)
        start = starts[channel.name]
        delay_s = (
            0.0 if start is None or first is None else (start - first) / np.timedelta64(1, "s")
        )
        if (timing := (delay_s, spelling, offset, step, len(channel))) not in known:
            known[timing] = delay_s + unit.to_base(offset + step * np.arange(len(channel)))
        times.append(known[timing])
    axis, rows = common_axis(times, raw.source)
    if any(0 < len(each) < len(axis) for each in times):
        raw.notes.append(DIFFERENT_TIMES_NOTE)
    if first is not None:
        raw.started = as_datetime(first + np.timedelta64(round(axis[0] * 1e6), "us"), in_utc=True)
    return axis, rows


def _start(channel: Any) -> np.datetime64 | None:
    start = channel.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _NO_DATE_BEFORE else None


def _cells(values: Any, rows: Any, length: int) -> Cells | Floats | Datetimes | None:
    if values.dtype.kind in "fiub":
        return spread(values, rows, length)
    if not len(values):
        return np.full(length, np.nan) if values.dtype.kind != "O" else None
    if values.dtype.kind == "M":
        stamps = np.full(length, np.datetime64("NaT", "us"))
        stamps[rows] = values
        return Datetimes(stamps, in_utc=True)
    if values.dtype.kind not in "OU":
        return None
    texts = np.full(length, "", dtype=object)
    texts[rows] = values
    return Cells.of(texts)
