"""Writes a log in each export format, chunk by chunk. Names and notes never become formulas."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatbench.core import InputError, option, suggest
from heatbench.files import check_free, new_file, with_guard
from heatbench.runs.format import code_cells, storable
from heatbench.runs.model import Chunk, Log, Role, Series
from heatbench.runs.summary import outcome_text, run_facts

_TIME = Series("time", Role.RUN, "s")
_ROW_GROUP_CELLS = 8_000_000
"""Row groups are large, because Parquet's writer keeps metadata for each of them until the end."""


def export_log(
    log: Log,
    path: Path | str,
    patterns: Sequence[str] = (),
    overwrite: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> None:
    """Writes the series that match `patterns` (`T1`, `zone*.power`), or all of them.

    The format follows the extension of `path`.
    """
    path = Path(path)
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        mend = f"End the name in one of: {', '.join(_WRITERS)}."
        raise InputError("this extension is not an export format", str(path), mend)
    check_free(path, overwrite, [Path(log.place)])
    chosen = _choose(log, patterns)
    chunks = log.chunks([series.name for series in chosen])
    with new_file(path, overwrite) as draft:
        write(log, chosen, _with_progress(chunks, log.extent.rows, progress), draft)


def _choose(log: Log, patterns: Sequence[str]) -> list[Series]:
    if not patterns:
        # The device's status is one input to the quality, and only a replay needs it.
        return [series for series in log.header.series if series.role is not Role.STATUS]
    chosen: list[Series] = []
    for pattern in patterns:
        found = [s for s in log.header.series if s.name == pattern or fnmatchcase(s.name, pattern)]
        if not found:
            folded = pattern.casefold()
            found = [s for s in log.header.series if fnmatchcase(s.name.casefold(), folded)]
        if not found:
            mend = suggest(pattern, (series.name for series in log.header.series))
            raise InputError(f"no column matches {pattern!r}", log.place, mend)
        chosen += found
    return list(dict.fromkeys(chosen))


def _headings(chosen: Sequence[Series]) -> list[str]:
    return [f"{s.name} [{s.unit}]" if s.unit else s.name for s in (_TIME, *chosen)]


def _with_progress(
    chunks: Iterable[Chunk], rows: int, progress: Callable[[float], None]
) -> Iterator[Chunk]:
    done = 0
    for chunk in chunks:
        done += len(chunk.time)
        progress(done / rows)
        yield chunk


def _about(log: Log) -> dict[str, str]:
    facts = [("Title", log.header.title), ("Outcome", outcome_text(log.ending)), *run_facts(log)]
    return {label: storable(text) for label, text in facts}


def _events_json(log: Log) -> str:
    return json.dumps([event.as_json() for event in log.events()], ensure_ascii=False)


def _arrow_schema(chosen: Sequence[Series]) -> Any:
    import pyarrow as pa

    return pa.schema(
        pa.field(heading, pa.string() if series.labels else pa.float64())
        for heading, series in zip(_headings(chosen), (_TIME, *chosen), strict=True)
    )


def _arrow_tables(chosen: Sequence[Series], chunks: Iterable[Chunk]) -> Iterator[Any]:
    """Converts chunks to Arrow tables. Codes become their labels, and NaN becomes null."""
    import pyarrow as pa

    schema = _arrow_schema(chosen)
    labels = {series.name: pa.array(series.labels) for series in chosen if series.labels}
    for time, columns in chunks:
        arrays = [
            labels[name].take(values) if name in labels else pa.array(values, from_pandas=True)
            for name, values in columns.items()
        ]
        yield pa.Table.from_arrays([pa.array(time), *arrays], schema=schema)


def _write_csv(log: Log, chosen: Sequence[Series], chunks: Iterable[Chunk], path: Path) -> None:
    from pyarrow import csv as arrow_csv

    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(with_guard, _headings(chosen)))
    heading = line.getvalue()
    schema = _arrow_schema(chosen)
    with path.open("wb") as file:
        # Excel takes a file without a byte-order mark for the local code page.
        file.write(heading.encode("ascii" if heading.isascii() else "utf-8-sig"))
        options = arrow_csv.WriteOptions(include_header=False)
        with arrow_csv.CSVWriter(file, schema, write_options=options) as writer:
            for table in _arrow_tables(chosen, chunks):
                writer.write_table(table)


def _write_parquet(log: Log, chosen: Sequence[Series], chunks: Iterable[Chunk], path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    about = json.dumps(_about(log), ensure_ascii=False)
    schema = _arrow_schema(chosen).with_metadata({"about": about, "events": _events_json(log)})
    words = [field.name for field in schema if field.type == pa.string()]
    group: list[Any] = []
    with (
        path.open("wb") as file,  # Arrow takes no path that is not UTF-8
        parquet.ParquetWriter(file, schema, compression="zstd", use_dictionary=words) as writer,
    ):
        for table in _arrow_tables(chosen, chunks):
            if sum(map(len, group)) * len(schema) >= _ROW_GROUP_CELLS:
                writer.write_table(pa.concat_tables(group))
                group.clear()
            group.append(table)
        if group:
            writer.write_table(pa.concat_tables(group))


def _write_tdms(log: Log, chosen: Sequence[Series], chunks: Iterable[Chunk], path: Path) -> None:
    from nptdms import ChannelObject, GroupObject, RootObject, TdmsWriter

    def channel(series: Series, values: NDArray[Any]) -> Any:
        decoded = np.array(series.labels, object)[values] if series.labels else values
        return ChannelObject("data", series.name, decoded, {"unit_string": series.unit})

    with path.open("wb") as file, TdmsWriter(file) as writer:
        root = RootObject({**_about(log), "Events": _events_json(log)})
        writer.write_segment([root, GroupObject("data")])
        for time, columns in chunks:
            writer.write_segment(
                [channel(_TIME, time), *(channel(s, columns[s.name]) for s in chosen)]
            )


def _write_xlsx(log: Log, chosen: Sequence[Series], chunks: Iterable[Chunk], path: Path) -> None:
    from heatbench.runs.export.workbook import SHEET_COLUMNS, Sheet, write_workbook

    if len(chosen) >= SHEET_COLUMNS:
        cause = f"a sheet holds {SHEET_COLUMNS} columns, and there are {len(chosen) + 1}"
        raise InputError(cause, log.place, f"Select fewer with {option('patterns')}.")
    events = ((*event, *code_cells(event.text)) for event in log.events())
    more: dict[str, Sheet] = {
        "events": (["time [s]", "kind", "text", "of", "code", "parameters"], events),
        "about": (["item", "value"], _about(log).items()),
    }
    write_workbook(path, _headings(chosen), log.extent.rows, _arrow_tables(chosen, chunks), more)


_WRITERS: dict[str, Callable[[Log, Sequence[Series], Iterable[Chunk], Path], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".tdms": _write_tdms,
    ".xlsx": _write_xlsx,
}
