"""Records on a separate thread, so that a slow disk never delays a control tick."""

import shutil
import threading
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatbench.core import Flags, Floats, InputError
from heatbench.messages import message
from heatbench.runs.model import Command, Ending, Event, Header
from heatbench.runs.writer import Block, RunWriter

FLUSH_INTERVAL_S = 0.25
LEAST_FREE_BYTES = 20_000_000


class Row(NamedTuple):
    """The data of one tick. It is stored as a whole, so a run that is cut short can be replayed."""

    numbers: Floats
    codes: Flags
    events: Sequence[Event] = ()
    commands: Sequence[Command] = ()
    ending: Ending | None = None


class Recorder:
    """Queues rows without blocking, and writes them in the background every `interval_s`."""

    def __init__(self, path: Path, header: Header, interval_s: float = FLUSH_INTERVAL_S) -> None:
        self.failure: str | None = None
        """The reason why recording cannot continue, or None."""
        self.is_broken = False
        """Whether rows have been lost."""
        if _is_nearly_full(path):
            raise InputError("the disk is nearly full", str(path), "Free some space.")
        self._writer = RunWriter(path, header)
        self._interval_s = interval_s
        self._waiting: deque[Row] = deque()
        self._wake = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> int:
        """The number of rows that wait to be written."""
        return len(self._waiting)

    def add(self, row: Row) -> None:
        """Queues a row. After a write has failed, rows are discarded."""
        if not self.is_broken:
            self._waiting.append(row)

    def hurry(self) -> None:
        """Requests a write now, instead of at the end of the interval."""
        self._wake.set()

    def close(self) -> None:
        """Writes the remaining rows, and closes the file."""
        self._closing = True
        self._wake.set()
        self._thread.join()

    def _keep_writing(self) -> None:
        try:
            while not self._closing:
                self._wake.wait(self._interval_s)
                self._wake.clear()
                self._flush()
                if self.failure is None and _is_nearly_full(self._writer.path):
                    self.failure = message("disk_nearly_full")
            self._flush()
        except Exception as error:  # any failure must reach the runner, which then stops
            self.is_broken = True
            self._waiting.clear()
            self.failure = message("run_file_unwritable", reason=str(error))
        finally:
            self._writer.close()

    def _flush(self) -> None:
        rows = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if not rows:
            return
        endings = [row.ending for row in rows if row.ending is not None]
        self._writer.write(
            Block(np.array([row.numbers for row in rows]), np.array([row.codes for row in rows])),
            [event for row in rows for event in row.events],
            [(float(row.numbers[0]), command) for row in rows for command in row.commands],
            endings[-1] if endings else None,
        )


def _is_nearly_full(path: Path) -> bool:
    """Checks the nearest folder that exists. If that fails, the next write detects a full disk."""
    try:
        folder = next((each for each in path.absolute().parents if each.exists()), path)
        return shutil.disk_usage(folder).free < LEAST_FREE_BYTES
    except OSError:
        return False
