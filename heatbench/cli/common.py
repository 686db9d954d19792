"""What the commands share: exit codes, the --json flag, and printing.

Command modules import the rest of the product inside their function, to keep `--help` quick.
"""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from heatbench.report import Summary


class Exit(IntEnum):
    """The exit codes of all commands."""

    DONE = 0
    OUT_OF_TOLERANCE = 1
    BAD_INPUT = 2
    STOPPED = 3


JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
OverwriteFlag = Annotated[
    bool, typer.Option("--overwrite", help="Replace the output file if it exists.")
]


def print_json(result: Mapping[str, object]) -> None:
    """Prints a result as JSON on stdout."""
    print(json.dumps(_finite(result), indent=2, allow_nan=False))


def print_result(as_json: bool, record: Mapping[str, object], *lines: str) -> None:
    """Prints a short result: the record as JSON, or else the lines."""
    if as_json:
        print_json(record)
    else:
        say("\n".join(lines))


def code_suffix(text: str | None) -> str:
    """Returns a message's code in brackets, by which the troubleshooting page lists it, or ""."""
    code = getattr(text, "code", "text")
    return "" if code == "text" else f" [{code}]"


def say(text: str = "") -> None:
    """Prints a line of the result on stdout."""
    print(printable(text))


def tell(text: str) -> None:
    """Prints progress or a warning on stderr, so that it stays out of a script's pipe."""
    print(printable(text), file=sys.stderr)


def tell_notes(file: object, notes: Iterable[str]) -> None:
    """Prints on stderr what was assumed or skipped in reading a file."""
    for note in notes:
        tell(f"{file}: {note}")


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints aligned columns, which are never cut to the terminal's width."""
    say("\n".join(_aligned([header, *rows])))


def say_summary(summary: "Summary", files: Iterable[tuple[str, Path | str | None]] = ()) -> None:
    """Prints a result, and then the label and path of each file that was written."""
    blocks = [
        [*filter(None, [summary.headline]), *_aligned(summary.facts)],
        *(
            [*filter(None, [table.title]), *_aligned([table.header, *table.rows])]
            for table in summary.tables
            if table.rows
        ),
        [*(f"WARNING: {warning}" for warning in summary.warnings), *summary.notes],
        [f"{label.capitalize()}: {path}" for label, path in files if path],
    ]
    say("\n\n".join("\n".join(block) for block in blocks if block))


def _aligned(rows: Iterable[Sequence[str]]) -> list[str]:
    lines = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]


def printable(text: str) -> str:
    """Removes control characters, so that a user's text cannot send escape sequences."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def _finite(value: object) -> object:
    """JSON has no NaN, so a missing number is null."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
