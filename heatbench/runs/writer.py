"""Writes a run file, which is complete and readable after every transaction."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from heatbench.core import Flags, Floats, InputError
from heatbench.files import new_file
from heatbench.runs.format import (
    NUMBER,
    code_cells,
    read_header,
    storable,
    version_of,
    write_ending,
    write_header,
)
from heatbench.runs.model import Command, Ending, Event, Header, Outcome
from heatbench.runs.overview import OverviewBuilder

_INSERT_EVENT = "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)"


class Block(NamedTuple):
    """Rows to store: time and the numeric series, and the coded series, in the header's order."""

    numbers: Floats
    codes: Flags


class RunWriter:
    """Writes a new run file. Its outcome is `interrupted` until an ending is written."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path = path
        self._rows, self._overview = 0, OverviewBuilder()
        try:
            # Built under another name, so that `path` never exists without its header.
            with new_file(path) as draft, closing(sqlite3.connect(draft)) as db:
                write_header(db, header)
                db.execute("PRAGMA journal_mode = WAL")
            self._db = sqlite3.connect(path, check_same_thread=False)
            self._db.execute("PRAGMA synchronous = FULL")
            # Keeps the main file current, in case it is copied without its -wal file.
            self._db.execute("PRAGMA wal_autocheckpoint = 1")
        except sqlite3.Error as error:
            raise InputError(f"the run file cannot be written: {error}", str(path)) from None

    def write(
        self,
        block: Block | None = None,
        events: Sequence[Event] = (),
        commands: Sequence[tuple[float, Command]] = (),
        ending: Ending | None = None,
    ) -> None:
        """Stores the rows, events, commands and ending in one transaction."""
        rows = 0 if block is None else len(block.numbers)
        with self._db:
            if block is not None and rows:
                times = float(block.numbers[0, 0]), float(block.numbers[-1, 0])
                blobs = block.numbers.astype(NUMBER, copy=False).tobytes(), block.codes.tobytes()
                self._db.execute(
                    "INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?)",
                    (self._rows, rows, *times, *blobs),
                )
                self._db.executemany(
                    "INSERT INTO overview VALUES (?, ?, ?, ?, ?, ?, ?)",
                    self._overview.add(block.numbers),
                )
            self._db.executemany(_INSERT_EVENT, map(_event_row, events))
            self._db.executemany(
                "INSERT INTO commands VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                [_row((time, *it, *code_cells(it.text))) for time, it in commands],
            )
            if ending is not None:
                write_ending(self._db, ending)
        self._rows += rows

    def close(self) -> None:
        """Closes the file."""
        self._db.close()


def note_interruption(path: Path, text: str) -> None:
    """Records why a killed run ended, if its file exists and is writable."""
    with suppress(sqlite3.Error, ValueError), closing(_reopened(path)) as db, db:
        ending = read_header(db)[1]
        if ending.outcome is Outcome.INTERRUPTED:
            _add_last_event(db, "guardian", text)
            write_ending(db, replace(ending, cause=ending.cause or text))


def append_event(path: Path, kind: str, text: str) -> Event:
    """Appends an event to a finished run, at the time of its last row, and returns it."""
    try:
        with closing(_reopened(path)) as db, db:
            return _add_last_event(db, kind, text)
    except sqlite3.Error as error:
        raise InputError(f"the run file cannot be written: {error}", str(path)) from None


def _reopened(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)


def _add_last_event(db: sqlite3.Connection, kind: str, text: str) -> Event:
    last = db.execute("SELECT last_time FROM blocks ORDER BY first_row DESC").fetchone()
    event = Event(last[0] if last else 0.0, kind, text)
    if version_of(db) < 2:
        db.execute("INSERT INTO events VALUES (?, ?, ?, ?)", _row(event))
    else:
        db.execute(_INSERT_EVENT, _event_row(event))
    return event


def _event_row(event: Event) -> list[object]:
    return _row((*event, *code_cells(event.text)))


def _row(cells: Sequence[object]) -> list[object]:
    return [storable(cell) if isinstance(cell, str) else cell for cell in cells]
