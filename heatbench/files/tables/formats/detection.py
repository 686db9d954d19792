"""Detects a file's format from its content, and calls the reader for that format."""

import re
from pathlib import Path

from heatbench.core import InputError, limits, option
from heatbench.files.long_text import LongText
from heatbench.files.outputs import SQLITE_MAGIC
from heatbench.files.tables.formats.delimited import read_delimited
from heatbench.files.tables.formats.lvm import is_lvm, read_lvm
from heatbench.files.tables.formats.workbook_size import WORKBOOK_MARKS
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import RawTable
from heatbench.files.text import opened

_FORMATS = "Tables are read from CSV, TSV, text, XLSX, XLS, ODS, LVM, TDMS and Parquet."
_NOT_TABLES = {
    SQLITE_MAGIC: ("an SQLite database, such as a run file", "Export the run to get one."),
    b"TDSh": ("a TDMS index", "Give the .tdms file that lies beside it."),
    b"\x1f\x8b": ("a compressed file", "Unpack it first."),
    b"7z\xbc\xaf": ("a compressed file", "Unpack it first."),
    b"Rar!": ("a compressed file", "Unpack it first."),
    b"%PDF": ("a PDF document", _FORMATS),
}
_MARKUP = re.compile(r"\s*(?:<(?:\?xml|!doctype|html|table)|\{\s*\"|\[\s*[{\[])", re.IGNORECASE)


def read_raw(path: Path, options: TableOptions) -> RawTable:
    """Returns the headings and cells of a file in any supported format."""
    with opened(path, limits.TABLE_BYTES) as stream:
        if not path.is_file():
            cause = "this is a pipe or a device, and a table is read more than once"
            raise InputError(cause, str(path), "Save it as a file.")
        start = stream.read(16)
    for mark, (what, mend) in _NOT_TABLES.items():
        if start.startswith(mark):
            raise InputError(f"this is {what}, not a table", str(path), mend)
    # These readers' libraries are slow to import, so each is loaded only when it is needed.
    if start.startswith(WORKBOOK_MARKS):
        from heatbench.files.tables.formats.workbook import read_workbook

        return read_workbook(path, options)
    if start.startswith(b"TDSm"):
        from heatbench.files.tables.formats.tdms import read_tdms

        return read_tdms(path, options)
    if start.startswith(b"PAR1") and not start.decode("latin-1")[:5].isprintable():
        from heatbench.files.tables.formats.parquet import read_parquet

        return read_parquet(path)
    return _read_text(path, options)


def _read_text(path: Path, options: TableOptions) -> RawTable:
    text = LongText(path, options.encoding, if_binary=_FORMATS)
    if _MARKUP.match(text.head):
        raise InputError("this is HTML, XML or JSON, not a table", text.source, _FORMATS)
    if is_lvm(text.head):
        raw = read_lvm(text, options.decimal)
    else:
        raw = read_delimited(text, options.time_column)
        _refuse_lvm_without_time(raw, path, options)
    raw.encoding = text.encoding
    if options.encoding is None and not text.encoding.startswith("utf"):
        raw.notes.insert(
            0, f"The text is read as {text.encoding}; {option('encoding')} sets another."
        )
    return raw


def _refuse_lvm_without_time(raw: RawTable, path: Path, options: TableOptions) -> None:
    """LabVIEW leaves the first column empty when it writes no time: the next one is a channel."""
    bare = not any(column.label.name for column in raw.columns)
    is_labview = path.suffix.casefold() == ".lvm"
    if is_labview and bare and raw.columns[0].number > 1 and options.time_column is None:
        raise InputError(
            "there is neither a header nor an X column, so the samples have no times",
            raw.source,
            f"Save it with an X column, or name the time column with {option('time_column')}.",
        )
