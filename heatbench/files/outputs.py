"""Writes files without overwriting others and without leaving half-written ones."""

import itertools
import os
import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from heatbench.core import InputError

SQLITE_MAGIC = b"SQLite format 3\0"
_SQLITE_HEADER_BYTES = 100
_ANOTHER = "Choose another name."


def fresh_name(wanted: Path) -> Path:
    """Returns `wanted` if no such file exists, else the first free one of name-2, name-3, …"""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([wanted], numbered) if not os.path.lexists(path))


def is_run_file(path: Path) -> bool:
    """Returns whether the file is an SQLite database, even a damaged one."""
    try:
        if not path.is_file():  # reading a pipe would consume its first bytes
            return False
        if path.stat().st_size >= _SQLITE_HEADER_BYTES and _sqlite_can_open(path):
            return True
        with path.open("rb") as file:  # it may be a damaged one
            return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC
    except OSError:
        return False


def _sqlite_can_open(path: Path) -> bool:
    """Looks at the file through SQLite, because a plain close drops the process's POSIX locks.

    Without its lock, a run that is being recorded would lose its -wal file to the next reader.
    """
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as db:
            db.execute("PRAGMA application_id")
    except sqlite3.Error as error:
        # Between two writes of a checkpoint, a live file looks cut short.
        return error.sqlite_errorcode == sqlite3.SQLITE_CORRUPT
    return True


def check_free(path: Path, overwrite: bool = False, in_use: Iterable[Path | None] = ()) -> None:
    """Raises `InputError` if `path` may not be written. Call it before any long work.

    Even with `overwrite`, it refuses a run file and the files `in_use` (inputs and other outputs).
    """
    if path.is_dir():
        raise InputError("this is a folder", str(path), "Give the name of a file.")
    if os.path.lexists(path) and not overwrite:
        raise _exists_error(path)
    if is_run_file(path):
        raise InputError("this is a run file, which is never overwritten", str(path), _ANOTHER)
    if any(other and _is_same_file(path, other) for other in in_use):
        cause = "the command reads or writes this file already, so it is never overwritten"
        raise InputError(cause, str(path), _ANOTHER)


def _is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:  # not written yet
        return os.path.realpath(one) == os.path.realpath(other)


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yields a temporary path to write, which is renamed to `path` only if the block succeeds."""
    check_free(path, overwrite)
    draft = path.with_name(f".draft-{secrets.token_hex(4)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
        yield draft
        if overwrite:
            draft.replace(path)
        else:
            _link_if_free(draft, path)
    except OSError as error:
        raise InputError(f"it cannot be written: {error.strerror or error}", str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _link_if_free(draft: Path, path: Path) -> None:
    """Uses a link, which unlike a rename fails if another program has created the file since."""
    try:
        os.link(draft, path)
    except FileExistsError:
        raise _exists_error(path) from None
    except OSError:  # FAT and some network drives have no links
        check_free(path)
        draft.rename(path)


def _exists_error(path: Path) -> InputError:
    return InputError("the file exists", str(path), "Choose another name, or move it away.")
