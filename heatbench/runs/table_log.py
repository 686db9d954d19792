"""Opens any file as a log, and imports a table from another logger as a run file."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from heatbench import __version__
from heatbench.core import InputError
from heatbench.files import is_run_file, new_file
from heatbench.files.tables import ColumnValues, Table, TableOptions, stream_table
from heatbench.runs.model import Chunk, Ending, Event, Extent, Header, Log, Outcome, Series, Source
from heatbench.runs.run_file import Run
from heatbench.runs.writer import Block, RunWriter

_CHUNK_CELLS = 500_000


class TableLog(Log):
    """A table as a log. Columns keep their names and units, and a text column becomes events."""

    def __init__(self, table: Table, values: ColumnValues | None = None) -> None:
        self._table = table
        self._values = values or {column.name: column.values for column in table.columns}
        self.place = table.source
        self.header = Header(
            title=Path(table.source).name,
            source=Source.IMPORT,
            series=tuple(Series(column.name, unit=column.unit_text) for column in table.columns),
            started=table.started.isoformat() if table.started else "",
            software=f"heatbench {__version__}",
            notes=table.notes,
        )
        self.ending = Ending(Outcome.IMPORTED)
        self.extent = Extent(len(table.time), float(table.time[0]), float(table.time[-1]))

    def chunks(self, names: Sequence[str] | None = None) -> Iterator[Chunk]:
        """Yields all rows in order, with the named columns or with all."""
        table, values = self._table, self._values
        wanted = self.stored_names(names).items()
        size = max(1, _CHUNK_CELLS // (1 + len(table.columns)))
        for start in range(0, len(table.time), size):
            rows = slice(start, start + size)
            yield Chunk(table.time[rows], {name: values[own][rows] for name, own in wanted})

    def events(self) -> Iterator[Event]:
        """Yields an event for each change in a text column."""
        changes = [
            Event(float(self._table.time[row]), "text", text, name)
            for name, texts in self._table.texts.items()
            for row, text in enumerate(texts)
            if text and (row == 0 or text != texts[row - 1])
        ]
        return iter(sorted(changes, key=lambda event: event.time))

    def close(self) -> None:
        """Does nothing. A large table's temporary file is removed when the log is released."""


def open_log(path: Path | str, options: TableOptions | None = None) -> Log:
    """Opens a run file or a table. `options` apply only to a table."""
    path = Path(path)
    return Run(path) if is_run_file(path) else TableLog(*stream_table(path, options))


def import_table(path: Path | str, out: Path | str, options: TableOptions | None = None) -> None:
    """Stores a table as a new run file."""
    if is_run_file(Path(path)):
        raise InputError("this is a run file already", str(path))
    log = TableLog(*stream_table(path, options))
    with new_file(Path(out)) as draft:
        draft.unlink()  # the writer must create the file itself
        with closing(RunWriter(draft, log.header)) as writer:
            for time, columns in log.chunks():
                no_codes = np.empty((len(time), 0), np.uint8)
                writer.write(Block(np.column_stack([time, *columns.values()]), no_codes))
            writer.write(events=list(log.events()), ending=log.ending)
