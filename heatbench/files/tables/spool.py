"""Keeps the cells of a large table in a temporary file instead of in memory."""

import os
import tempfile
import threading
import weakref
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np

from heatbench.core import Floats, InputError

_BYTES_PER_WRITE = 1 << 19


class SpoolFile:
    """One temporary file for all columns. The system removes it however the program ends."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._size, self._waiting, self._lock = 0, bytearray(), threading.Lock()
        with self._failure_explained():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115  # open while a column lives
        weakref.finalize(self, _close, self._file)

    def write(self, data: bytes) -> int:
        """Appends data, and returns the offset of their start."""
        self._waiting += data
        self._size += len(data)
        if len(self._waiting) > _BYTES_PER_WRITE:
            self._flush()
        return self._size - len(data)

    def read(self, start: int, end: int) -> bytes:
        """Returns the data between two offsets. Several threads may read at once."""
        with self._lock:
            if self._waiting:
                self._flush()
            self._file.seek(start)
            return self._file.read(end - start)

    def _flush(self) -> None:
        with self._failure_explained():
            self._file.seek(0, os.SEEK_END)
            self._file.write(self._waiting)
            self._file.flush()
        self._waiting.clear()

    @contextmanager
    def _failure_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"it needs as much room again in the temporary folder ({error.strerror})"
            mend = "Free some, or name another folder in the environment variable TMPDIR."
            raise InputError(cause, self._place, mend) from None


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # on a full disk, what is left to write is not wanted any more
        file.close()


class SpooledBlocks:
    """A list of blocks of text or of numbers that is stored in a `SpoolFile`."""

    def __init__(self, spool: SpoolFile) -> None:
        self._spool = spool
        self._starts, self._ends, self._is_text = array("q"), array("q"), array("b")

    def append(self, block: str | Floats) -> None:
        """Adds a block to the end of the list."""
        data = block.encode(errors="surrogatepass") if isinstance(block, str) else block.tobytes()
        self._starts.append(self._spool.write(data))
        self._ends.append(self._starts[-1] + len(data))
        self._is_text.append(isinstance(block, str))

    def select(self, with_numbers: bool) -> Iterator[str | Floats]:
        """Yields the blocks of text, and those of numbers too if they are wanted."""
        for start, end, is_text in zip(self._starts, self._ends, self._is_text, strict=True):
            if is_text or with_numbers:
                data = self._spool.read(start, end)
                yield data.decode(errors="surrogatepass") if is_text else np.frombuffer(data)

    def __iter__(self) -> Iterator[str | Floats]:
        return self.select(with_numbers=True)


class SpooledValues:
    """A column of numbers in a `SpoolFile`, from which ranges of rows are read."""

    def __init__(self, spool: SpoolFile, values: Floats) -> None:
        self._spool, self._rows, self._start = spool, len(values), spool.write(values.tobytes())

    def __getitem__(self, rows: slice) -> Floats:
        first, end, _ = rows.indices(self._rows)
        return np.frombuffer(
            self._spool.read(self._start + 8 * first, self._start + 8 * end)
        ).copy()
