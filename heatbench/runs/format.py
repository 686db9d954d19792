"""The run file's layout in SQLite. docs/reference/run-files.md describes it for other programs."""

import json
import sqlite3
from dataclasses import asdict, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from heatbench.messages import Message, as_message, coded
from heatbench.runs.format_1 import recognise
from heatbench.runs.model import Attachment, Ending, Header, Outcome, Role, Series, Source, ZoneBand

T = TypeVar("T")

FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"HEAT")
NUMBER = np.dtype("<f8")

_TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
PRAGMA page_size = 16384;
BEGIN;
CREATE TABLE meta (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE attachments (role TEXT PRIMARY KEY, name TEXT NOT NULL, text TEXT NOT NULL);
CREATE TABLE series (
    position INTEGER PRIMARY KEY, owner TEXT NOT NULL, role TEXT NOT NULL, unit TEXT NOT NULL,
    labels TEXT NOT NULL
);
CREATE TABLE blocks (
    first_row INTEGER PRIMARY KEY, rows INTEGER NOT NULL,
    first_time REAL NOT NULL, last_time REAL NOT NULL, numbers BLOB NOT NULL, codes BLOB NOT NULL
);
CREATE TABLE overview (
    rows INTEGER NOT NULL, first_row INTEGER NOT NULL, first_time REAL NOT NULL,
    last_time REAL NOT NULL, lows BLOB NOT NULL, highs BLOB NOT NULL, gaps BLOB NOT NULL,
    PRIMARY KEY (rows, first_row)
);
CREATE TABLE events (
    time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL, owner TEXT,
    code TEXT NOT NULL, parameters TEXT NOT NULL
);
CREATE TABLE commands (
    time REAL NOT NULL, name TEXT NOT NULL, target TEXT, value REAL, text TEXT, given_by TEXT,
    code TEXT NOT NULL, parameters TEXT NOT NULL
);
"""


def write_header(db: sqlite3.Connection, header: Header) -> None:
    """Creates the tables in an empty database, and stores the header."""
    db.executescript(_TABLES)
    meta = {
        "title": header.title,
        "source": header.source,
        "started": header.started,
        "software": header.software,
        "zones": {name: asdict(band) for name, band in header.zones.items()},
        "settings": dict(header.settings),
        "notes": header.notes,
    }
    db.executemany("INSERT INTO meta VALUES (?, ?)", [(k, json.dumps(v)) for k, v in meta.items()])
    db.executemany(
        "INSERT INTO attachments VALUES (?, ?, ?)",
        [(role, storable(name), text) for role, (name, text) in header.attachments.items()],
    )
    db.executemany(
        "INSERT INTO series VALUES (?, ?, ?, ?, ?)",
        [(i, s.owner, s.role, s.unit, json.dumps(s.labels)) for i, s in enumerate(header.series)],
    )
    write_ending(db, Ending(Outcome.INTERRUPTED))
    db.commit()


def write_ending(db: sqlite3.Connection, ending: Ending) -> None:
    """Stores the ending, replacing any earlier one."""
    db.execute("REPLACE INTO meta VALUES ('ending', ?)", [json.dumps(asdict(ending))])
    cause = ending.cause and as_message(ending.cause).as_json()
    stored = storable(json.dumps(cause, ensure_ascii=False))
    db.execute("REPLACE INTO meta VALUES ('cause', ?)", [stored])


def version_of(db: sqlite3.Connection) -> int:
    """Returns the version of the file's format."""
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    return version


def code_cells(text: str) -> tuple[str, str]:
    """Returns the cells `code` and `parameters` that are stored with a text."""
    code, parameters = coded(text).values()
    return code, storable(json.dumps(parameters, ensure_ascii=False))


def read_message(text: str, code: str, parameters: str) -> Message:
    """Restores a message from its three stored cells."""
    return Message.from_json({"text": text, "code": code, "parameters": json.loads(parameters)})


def read_header(db: sqlite3.Connection) -> tuple[Header, Ending]:
    """Reads the header and the ending. Raises ValueError if they are damaged."""
    meta = {key: json.loads(text) for key, text in db.execute("SELECT key, json FROM meta")}
    series = db.execute("SELECT owner, role, unit, labels FROM series ORDER BY position")
    attachments = db.execute("SELECT role, name, text FROM attachments ORDER BY rowid")
    header = Header(
        title=meta["title"],
        source=Source(meta["source"]),
        series=tuple(
            Series(owner, Role(role), unit, tuple(json.loads(labels)))
            for owner, role, unit, labels in series
        ),
        started=meta["started"],
        software=meta["software"],
        zones={name: ZoneBand(**band) for name, band in meta["zones"].items()},
        attachments={role: Attachment(name, text) for role, name, text in attachments},
        settings=meta["settings"],
        notes=tuple(meta["notes"]),
    )
    ending = validated(Ending(**meta["ending"] | {"outcome": Outcome(meta["ending"]["outcome"])}))
    if ending.cause:
        is_old = version_of(db) < 2
        cause = recognise(ending.cause) if is_old else Message.from_json(meta["cause"])
        ending = replace(ending, cause=cause)
    if len({series.name for series in header.series}) < len(header.series):
        raise ValueError("two series have the same name")
    return validated(header), ending


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(tuple[kind], config=ConfigDict(revalidate_instances="always"))


def validated(stored: T) -> T:
    """Checks the field types of a stored dataclass or named tuple, which SQLite does not enforce.

    Raises ValueError, which the reader reports as a damaged file.
    """
    kind: Any = type(stored)
    try:
        checked: T = _adapter(kind).validate_python((stored,))[0]
    except ValidationError as error:
        keys = ".".join(map(str, error.errors()[0]["loc"][1:]))
        raise ValueError(f"{kind.__name__.lower()} {keys} has a wrong type or value") from None
    return checked


def storable(text: str) -> str:
    """Replaces what is not valid UTF-8. SQLite refuses it, and file names can contain it."""
    return text.encode(errors="replace").decode()
