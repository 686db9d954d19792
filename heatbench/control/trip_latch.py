"""The trip latch: a trip on hardware blocks new runs until it is reset, even after a restart."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from heatbench.bench import Bench
from heatbench.core import InputError
from heatbench.files import Document
from heatbench.messages import Message, as_message, coded, message


class TripLatch:
    """The latch of one bench. It is a text file beside the bench file, so all users share it."""

    def __init__(self, bench_path: Path | str, addresses: Iterable[str] = ()) -> None:
        """With device `addresses`, it also blocks other bench files in the folder that use them."""
        self._addresses = set(addresses)
        self.bench_path = Path(bench_path)
        real = self.bench_path.resolve()
        self.path = real.with_name(f"{real.name}.tripped")

    @staticmethod
    def of(bench: Document[Bench]) -> "TripLatch":
        """Returns the latch of a bench file, with the addresses of its devices."""
        addresses = [each for it in bench.model.devices.values() for each in it.addresses]
        return TripLatch(bench.tree.name, addresses)

    @property
    def cause(self) -> str | None:
        """The cause of the trip, or None if the bench is not tripped."""
        lines = self._lines()
        if not lines:
            return None
        text = lines[0] or "the cause could not be stored"
        with suppress(ValueError, IndexError, KeyError, TypeError, AttributeError):
            return Message.from_json(json.loads(lines[-2]) | {"text": text})
        return text  # an earlier version wrote no code

    def _lines(self) -> list[str]:
        try:
            return self.path.read_text(encoding="utf-8", errors="replace").split("\n")
        except FileNotFoundError:
            return []
        except OSError as error:
            return [f"the latch file cannot be read ({error.strerror})"]

    @property
    def how_to_reset(self) -> str:
        """The advice for the operator, with the command that resets the latch."""
        return f'Remove its cause, then run: heatbench reset "{self.bench_path}"'

    def neighbours(self) -> list["TripLatch"]:
        """Returns the latches in the same folder that are tripped."""
        return [TripLatch(path.with_suffix("")) for path in self.path.parent.glob("*.tripped")]

    def check_clear(self) -> None:
        """Raises `InputError` if the bench is tripped, or if a trip could not be stored."""
        sharing = (each for each in self.neighbours() if self._addresses & set(each._lines()))
        for latch in (self, *sharing):
            if (cause := latch.cause) is not None:
                place = str(self.bench_path)
                raise InputError(message("bench_tripped", cause=cause), place, latch.how_to_reset)
        if not os.access(self.path.parent, os.W_OK):
            cause = message("latch_unwritable")
            raise InputError(cause, str(self.bench_path), "Use a copy in a writable folder.")

    def set(self, cause: str, run_path: Path) -> None:
        """Stores a trip, with its time and its run file."""
        when = datetime.now().astimezone().isoformat(" ", "seconds")
        note = as_message(cause).with_context(latched=f"{when}, {run_path}")
        lines = [" ".join(note.split()), *sorted(self._addresses)]
        lines.append(json.dumps(coded(note), ensure_ascii=False))
        with suppress(OSError):  # on a full disk the file may stay empty, which latches as well
            self.path.write_text("\n".join([*lines, ""]), "utf-8", "replace")

    def reset(self) -> str | None:
        """Clears the latch, and returns the cause that it held."""
        cause = self.cause
        try:
            self.path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"it cannot be removed: {error.strerror}", str(self.path)) from None
        return cause
