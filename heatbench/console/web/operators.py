"""Identifies operators, tracks who has control, and logs their commands."""

import hashlib
import json
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from heatbench.console.web.models import Operator

COMMAND_LOG_FILE = "heatbench-console.log"
CONTROL_TIMEOUT_S = 30.0
_LONGEST_NAME = 60


def operator_id(key: str) -> str:
    """Returns the public identifier for an operator's private key."""
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()[:12]


class Caller(NamedTuple):
    """The sender of a request. The name is not verified: only the token is."""

    name: str
    address: str
    mark: str

    @staticmethod
    def of(name: str, key: str, address: str) -> "Caller":
        """Builds a caller from the request's headers, with a printable name of limited length."""
        printable = "".join(each for each in unquote(name) if each.isprintable())
        name = " ".join(printable.split())[:_LONGEST_NAME] or "a script"
        return Caller(name, address, operator_id(key or f"{name}@{address}"))

    def __str__(self) -> str:
        return f"{self.name} @ {self.address}"


class OperatorControl:
    """Tracks who has control. It expires after 30 s with no open page and no command."""

    def __init__(self) -> None:
        self._holder: Caller | None = None
        self._active_at = 0.0
        self._pages: Counter[str] = Counter()

    @property
    def holder(self) -> Caller | None:
        """The caller who has control, or None."""
        if self._holder is not None and self._pages[self._holder.mark]:
            self._active_at = time.monotonic()
        if time.monotonic() - self._active_at > CONTROL_TIMEOUT_S:
            self._holder = None
        return self._holder

    @property
    def operator(self) -> Operator | None:
        """The holder as the status shows it, or None."""
        return (holder := self.holder) and Operator(holder.name, holder.mark)

    def other_holder(self, caller: Caller) -> Caller | None:
        """Returns the holder if that is not this caller, and otherwise None."""
        holder = self.holder
        return holder if holder is not None and holder.mark != caller.mark else None

    def give_to(self, caller: Caller | None) -> None:
        """Gives control to a caller, or with None releases it."""
        self._holder, self._active_at = caller, time.monotonic()

    def count_page(self, mark: str, change: int) -> None:
        """Adds `change` to the number of pages that an operator has open."""
        self._pages[mark] += change
        if not self._pages[mark]:
            del self._pages[mark]


class CommandLog:
    """Logs every command as a line of JSON, including refused ones and those between runs."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / COMMAND_LOG_FILE
        self._thread = ThreadPoolExecutor(1, "command log")

    def add(self, by: Caller, command: str, details: object, result: str) -> None:
        """Queues an entry, which another thread writes."""
        when = datetime.now().astimezone().isoformat(timespec="milliseconds")
        entry = {"at": when, "by": str(by), "command": command, "with": details, "result": result}
        self._thread.submit(self._write, json.dumps(entry, ensure_ascii=False))

    def close(self) -> None:
        """Waits until all entries are written."""
        self._thread.shutdown()

    def _write(self, line: str) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8", errors="replace") as file:
                print(line, file=file)
        except OSError as error:
            print(f"{self._path} cannot be written ({error.strerror}): {line!a}", file=sys.stderr)
