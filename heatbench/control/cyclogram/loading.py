"""Loads a cyclogram from a table or from YAML segments."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from heatbench.bench import Bench
from heatbench.control.cyclogram.from_segments import programme_from_segments
from heatbench.control.cyclogram.from_table import profile_from_table
from heatbench.control.cyclogram.programme import Programme
from heatbench.control.cyclogram.segments import SegmentFile
from heatbench.core import InputError, limits, option
from heatbench.files import decode, load_yaml, read_bytes
from heatbench.files.tables import Table, TableOptions, read_table

_DAY_S = 86400


@dataclass(frozen=True)
class Cyclogram:
    """A loaded cyclogram: its file's name and text, its programme, and notes on assumptions."""

    name: str
    text: str
    """The file's own text, or for a spreadsheet or binary table its content as CSV."""
    programme: Programme
    notes: tuple[str, ...] = ()


def load_cyclogram(
    path: Path | str, bench: Bench, columns: Sequence[str] = (), options: TableOptions | None = None
) -> Cyclogram:
    """Reads YAML segments or a table, and refuses setpoints beyond the bench's limits.

    `columns` selects from a table explicitly: `COLUMN` for every zone, or `ZONE=COLUMN`.
    """
    path = Path(path)
    if path.suffix.lower() in (".yaml", ".yml"):
        if columns:
            raise InputError("only a table has columns to choose from", option("cyclogram.columns"))
        document = load_yaml(path, SegmentFile)
        programme, notes = programme_from_segments(document, path.parent, bench, options)
        text = document.text
    else:
        table = read_table(path, options)
        profile, notes = profile_from_table(table, bench, columns)
        programme, text = Programme.of_profile(bench, profile), _text_of(path, table)
    limits.PROGRAMME_DAYS.check(programme.planned_s / _DAY_S, str(path))
    return Cyclogram(path.name, text, programme, tuple(notes))


def _text_of(path: Path, table: Table) -> str:
    if table.encoding is not None:
        return decode(read_bytes(path), str(path), table.encoding).text
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = [f"{c.name} [{c.unit_text}]" if c.unit_text else c.name for c in table.columns]
    writer.writerow(["time [s]", *names, *table.texts])
    numbers = [column.values.tolist() for column in table.columns]
    for row in zip(table.time.tolist(), *numbers, *table.texts.values(), strict=True):
        writer.writerow(["" if cell != cell else cell for cell in row])  # NaN was an empty cell
    return text.getvalue()
