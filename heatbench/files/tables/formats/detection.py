"""Detects a file's format from its content, and calls the reader for that format."""

import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from heatbench.core import InputError, limits, option
from heatbench.files.long_text import LongText
from heatbench.files.outputs import SQLITE_MAGIC
from heatbench.files.tables.formats.delimited import read_delimited
from heatbench.files.tables.formats.lvm import is_lvm, read_lvm
from heatbench.files.tables.formats.matlab import read_matlab
from heatbench.files.tables.formats.workbook_size import WORKBOOK_MARKS
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.raw import RawTable
from heatbench.files.tables.store import ExpectedSize
from heatbench.files.tables.table import Place
from heatbench.files.text import opened

_FORMATS = "Tables are read from CSV, TSV, text, XLSX, XLS, ODS, LVM, TDMS, Parquet and MATLAB."
_EXPORT = f"Export the data from the program that wrote them. {_FORMATS}"
_NOT_READ = {
    re.escape(SQLITE_MAGIC): (
        "an SQLite database, such as a run file",
        "Export the run to get one.",
    ),
    rb"TDSh": ("a TDMS index", "Give the .tdms file that lies beside it."),
    rb"\x1f\x8b|7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ": ("a compressed file", "Unpack it first."),
    rb"%PDF": ("a PDF document", _FORMATS),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("a picture in a binary format", _FORMATS),
    rb"MATLAB 7\.3": ("a MATLAB 7.3 file", "Save it in MATLAB with save('name.mat', '-v7')."),
    rb"\x89HDF": ("an HDF5 or NetCDF-4 file", _EXPORT),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", _EXPORT),
    rb"MDF {5}|UnFinMF ": ("an ASAM MDF file", _EXPORT),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array file", _EXPORT),
    rb"RIFF....WAVE": ("a WAV file", _EXPORT),
    rb'"TOB[123]"': ("a binary Campbell file", "Convert it to TOA5 with CardConvert."),
}
_ROWS_SHOWN = (3, 1)  # before and after the row of an error
_CHARACTERS_SHOWN = 100
_MARKUP = re.compile(r"\s*(?:<(?:\?xml|!doctype|html|table)|\{\s*\"|\[\s*[{\[])", re.IGNORECASE)


def read_raw(path: Path, options: TableOptions, is_streamed: bool = False) -> RawTable:
    """Returns the headings and cells of a file in any supported format."""
    with opened(path, limits.TABLE_BYTES) as stream:
        if not path.is_file():
            cause = "this is a pipe or a device, and a table is read more than once"
            raise InputError(cause, str(path), "Save it as a file.")
        start = stream.read(128)
    for mark, (what, mend) in _NOT_READ.items():
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"this is {what}, not a table that heatbench reads", str(path), mend)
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
    if start.startswith(b"MATLAB") and start.endswith((b"IM", b"MI")):
        return read_matlab(path, options)
    return _read_text(path, options, is_streamed)


def rows_around(path: Path, options: TableOptions, place: Place) -> str:
    """Returns the rows around the place of an error as numbered lines, with that row marked."""
    if place.sheet:
        from heatbench.files.tables.formats.workbook import sheet_lines

        lines = sheet_lines(path, place.sheet)
    else:
        lines = LongText(path, options.encoding, marks_zeros=True).lines()
    first, shown = max(place.line - _ROWS_SHOWN[0], 1), []
    with suppress(InputError):  # a fault further down must not replace the first one
        for number, line in enumerate(islice(lines, first - 1, place.line + _ROWS_SHOWN[1]), first):
            cut = line[:_CHARACTERS_SHOWN].replace("\t", " → ") + "…" * (
                len(line) > _CHARACTERS_SHOWN
            )
            text = "".join(each if each.isprintable() else " " for each in cut).rstrip()
            shown += [f"\n{'>' if number == place.line else ' '}{number:5}: {text}"] * bool(text)
    return "".join(shown)


def _read_text(path: Path, options: TableOptions, is_streamed: bool) -> RawTable:
    kind = f"This binary {path.suffix} format".replace("  ", " ")
    text = LongText(
        path, options.encoding, if_binary=f"{kind} is not read. {_EXPORT}", marks_zeros=True
    )
    expected = ExpectedSize(text.line_count, text.size_bytes, is_streamed)
    if _MARKUP.match(text.head):
        raise InputError("this is HTML, XML or JSON, not a table", text.source, _FORMATS)
    if is_lvm(text.head) and options.names_row is None and options.first_row is None:
        raw = read_lvm(text, options.decimal, expected)
    else:
        raw = read_delimited(text, options, expected)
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
    has_time = options.time_column or options.sample_period
    if is_labview and bare and raw.columns[0].number > 1 and not has_time:
        raise InputError(
            "there is neither a header nor an X column, so the samples have no times",
            raw.source,
            f"Give {option('sample_period')} or {option('time_column')}.",
        )
