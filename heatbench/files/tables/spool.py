"""Keeps the texts of a large table in a temporary file until they are parsed."""

import tempfile
import weakref
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from heatbench.core import InputError


class SpoolFile:
    """One temporary file for all columns. The system removes it however the program ends."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._size = 0
        with self._failure_explained():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115  # open while a column lives
        weakref.finalize(self, _close, self._file)

    def write(self, text: str) -> tuple[int, int]:
        """Appends a text, and returns the offsets of its start and end in bytes."""
        start = self._size
        with self._failure_explained():
            self._file.seek(start)
            self._size += self._file.write(text.encode(errors="surrogatepass"))
        return start, self._size

    def read(self, start: int, end: int) -> str:
        """Returns the text between two offsets."""
        with self._failure_explained():
            self._file.seek(start)
            return self._file.read(end - start).decode(errors="surrogatepass")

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
    """A list of texts that is stored in a `SpoolFile`."""

    def __init__(self, spool: SpoolFile) -> None:
        self._spool = spool
        self._starts, self._ends = array("q"), array("q")

    def append(self, block: str) -> None:
        """Adds a text to the end of the list."""
        start, end = self._spool.write(block)
        self._starts.append(start)
        self._ends.append(end)

    def __iter__(self) -> Iterator[str]:
        return map(self._spool.read, self._starts, self._ends)
