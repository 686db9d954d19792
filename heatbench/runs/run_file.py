"""Reads a run file, including one that is still being written or whose writer was killed."""

import os
import sqlite3
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from heatbench.core import Flags, Floats, InputError, check_version
from heatbench.files import is_run_file
from heatbench.runs.format import (
    APPLICATION_ID,
    FORMAT_VERSION,
    NUMBER,
    read_header,
    read_message,
    validated,
    version_of,
)
from heatbench.runs.format_1 import with_command_code, with_event_code
from heatbench.runs.model import Chunk, Command, Event, Extent, Log, Series
from heatbench.runs.overview import EXTREME, Groups

_CHUNK_BYTES = 4_000_000


class Run(Log):
    """A run file, with the content that it had when it was opened."""

    def __init__(self, path: Path | str) -> None:
        path = Path(path)
        self.place = str(path)
        if not path.is_file():
            raise InputError("there is no such file", self.place, "Check the path.")
        if not is_run_file(path):
            mend = "If it is a table, convert it with `heatbench import`."
            raise InputError("this is not a run file", self.place, mend)
        with self._reporting_damage():
            self._db = _connect(path)
        try:
            with self._reporting_damage():
                self._load()
        except InputError:
            self._db.close()
            raise

    def _load(self) -> None:
        # One read transaction for the life of this object, so that all parts are consistent.
        self._db.execute("BEGIN")
        if self._db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError("this is an SQLite database, but not a run file", self.place)
        self._version = version_of(self._db)
        check_version(self._version, FORMAT_VERSION, self.place)
        self.header, self.ending = read_header(self._db)
        first = self._db.execute("SELECT first_time FROM blocks ORDER BY first_row").fetchone()
        last = self._db.execute(
            "SELECT first_row + rows, last_time FROM blocks ORDER BY first_row DESC"
        ).fetchone()
        self.extent = validated(Extent(last[0], first[0], last[1])) if last else Extent(0, 0.0, 0.0)

    def chunks(self, names: Sequence[str] | None = None) -> Iterator[Chunk]:
        """Yields all rows in order, with the named series or with all."""
        numeric, coded = self.header.numeric_series, self.header.coded_series
        stored = [series.name for series in (*numeric, *coded)]
        wanted = self.stored_names(names).items()
        with self._reporting_damage():
            for rows, number_bytes, code_bytes in self._joined_blocks():
                numbers = np.frombuffer(number_bytes, NUMBER).reshape(rows, 1 + len(numeric)).T
                codes = np.frombuffer(code_bytes, np.uint8).reshape(rows, len(coded)).T
                _check_rows(numbers[0], self.extent, coded, codes)
                columns = dict(zip(stored, [*numbers[1:], *codes], strict=True))
                # Copies, so that keeping one column does not keep the whole block.
                yield Chunk(numbers[0].copy(), {name: columns[own].copy() for name, own in wanted})

    def _joined_blocks(self) -> Iterator[tuple[int, bytearray, bytearray]]:
        rows, numbers, codes = 0, bytearray(), bytearray()
        for block in self._db.execute("SELECT rows, numbers, codes FROM blocks ORDER BY first_row"):
            rows += block[0]
            numbers += block[1]
            codes += block[2]
            if len(numbers) >= _CHUNK_BYTES:
                yield rows, numbers, codes
                rows, numbers, codes = 0, bytearray(), bytearray()
        if rows:
            yield rows, numbers, codes

    def rows(self, first: int, past: int) -> tuple[Floats, Flags]:
        """Returns the rows from `first` up to `past`: the time with the numbers, and the codes."""
        coded = len(self.header.coded_series)
        query = """
            SELECT first_row, rows, numbers, codes FROM blocks WHERE first_row < ?2
            AND first_row >= (SELECT max(first_row) FROM blocks WHERE first_row <= ?1)
            ORDER BY first_row
        """
        with self._reporting_damage():
            blocks = self._db.execute(query, (first, past)).fetchall()
            began, count = blocks[0][0] if blocks else first, sum(block[1] for block in blocks)
            numbers = np.frombuffer(b"".join(block[2] for block in blocks), NUMBER)
            codes = np.frombuffer(b"".join(block[3] for block in blocks), np.uint8)
            wanted, width = slice(first - began, past - began), 1 + len(self.header.series) - coded
            return numbers.reshape(count, width)[wanted], codes.reshape(count, coded)[wanted]

    def row_at(self, time: float) -> int:
        """Returns the index of the last row at or before `time`, in s, or 0 if there is none."""
        query = """
            SELECT first_time, first_row, rows FROM blocks WHERE first_row <= ?
            ORDER BY first_row DESC LIMIT 1
        """

        def block_of(row: int) -> tuple[float, int, int]:
            block: tuple[float, int, int] = self._db.execute(query, [row]).fetchone()
            return block

        with self._reporting_damage():
            past = bisect_right(range(self.extent.rows), time, key=lambda row: block_of(row)[0])
            if not past:
                return 0
            _, first, count = block_of(past - 1)
        numbers, _ = self.rows(first, first + count)
        return first + int(np.searchsorted(numbers[1:, 0], time, "right"))

    def overview(self, span: int, first: int, past: int, columns: Sequence[int]) -> Groups:
        """Returns the stored groups of `span` rows that begin from row `first` up to `past`."""
        width = len(self.header.numeric_series)
        query = """
            SELECT first_time, last_time, lows, highs, gaps FROM overview
            WHERE rows = ? AND first_row >= ? AND first_row < ? ORDER BY first_row
        """
        with self._reporting_damage():
            found = self._db.execute(query, (span, first, past)).fetchall()
            times = [np.array([group[field] for group in found], float) for field in (0, 1)]
            lows, highs, gaps = (
                np.frombuffer(b"".join(group[field] for group in found), kind)
                .reshape(len(found), width)
                .take(columns, axis=1)
                for field, kind in ((2, EXTREME), (3, EXTREME), (4, np.dtype(bool)))
            )
        return Groups(times[0], times[1], lows, highs, gaps.astype(bool))

    def events(self) -> Iterator[Event]:
        """Yields the events in order. Those of format 1 get their codes here."""
        with self._reporting_damage():
            for row in self._db.execute("SELECT * FROM events ORDER BY rowid"):
                event = validated(Event(*row[:4]))
                if self._version < 2:
                    yield with_event_code(event)
                else:
                    yield event._replace(text=read_message(event.text, *row[4:]))

    def commands(self) -> Iterator[tuple[float, Command]]:
        """Yields each command, with the time in s of the tick that processed it."""
        with self._reporting_damage():
            for time, *row in self._db.execute("SELECT * FROM commands ORDER BY rowid"):
                command = validated(Command(*row[:5]))
                if self._version < 2:
                    yield float(time), with_command_code(command)
                else:
                    yield float(time), command._replace(text=read_message(command.text, *row[5:]))

    def close(self) -> None:
        """Closes the file."""
        self._db.close()

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (sqlite3.Error, AttributeError, KeyError, TypeError, ValueError) as error:
            mend = "If it is a copy, copy it again, with its -wal file if there is one."
            raise InputError(f"the run file is damaged ({error})", self.place, mend) from None


def _check_rows(time: Floats, extent: Extent, coded: Sequence[Series], codes: Flags) -> None:
    """Raises ValueError if the stored rows are damaged. `codes` is indexed [series, row]."""
    for series, highest in zip(coded, codes.max(axis=1, initial=0).tolist(), strict=True):
        if highest >= len(series.labels):
            raise ValueError(f"{series.name} has the undefined code {highest}")
    is_within = extent.first_time <= time[0] and time[-1] <= extent.last_time
    if not (is_within and (time[1:] >= time[:-1]).all()):
        raise ValueError("its times are out of order")


def _connect(path: Path) -> sqlite3.Connection:
    """Opens the file for reading.

    If it is writable, SQLite merges the -wal file of a killed run.
    """
    if os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
        with suppress(sqlite3.OperationalError):  # a full disk has no room for the -shm file
            return _open_read_only(str(path))
    uri = path.resolve().as_uri()
    if path.with_name(f"{path.name}-wal").exists():
        with suppress(sqlite3.OperationalError):
            return _open_read_only(f"{uri}?mode=ro")
    return _open_read_only(f"{uri}?immutable=1")


def _open_read_only(name: str) -> sqlite3.Connection:
    db = sqlite3.connect(name, uri=name.startswith("file:"), isolation_level=None)
    try:
        db.execute("PRAGMA query_only = ON")
        db.execute("SELECT count(*) FROM sqlite_master").fetchone()
    except sqlite3.Error:
        db.close()
        raise
    return db


ModelT = TypeVar("ModelT", bound=BaseModel)


def stored_model(log: Log, role: str, model: type[ModelT]) -> ModelT | None:
    """Returns the attachment of this role as a model, or None if the log has none."""
    if role not in log.header.attachments:
        return None
    try:
        return model.model_validate_json(log.header.attachments[role].text)
    except ValidationError as error:
        cause = f"its {role.replace('_', ' ')} cannot be read ({error.errors()[0]['msg']})"
        raise InputError(cause, log.place, f"It was written by {log.header.software}.") from None
