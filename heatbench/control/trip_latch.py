"""A trip on hardware stands until somebody resets it, whatever becomes of the program."""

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
    """A small text file beside the bench file, where everyone who uses the bench meets it."""

    def __init__(self, bench_path: Path | str, addresses: Iterable[str] = ()) -> None:
        """With its devices' addresses, it also holds against copies of the file in that folder."""
        self._addresses = set(addresses)
        self.bench_path = Path(bench_path)
        real = self.bench_path.resolve()
        self.path = real.with_name(f"{real.name}.tripped")

    @staticmethod
    def of(bench: Document[Bench]) -> "TripLatch":
        addresses = [each for it in bench.model.devices.values() for each in it.addresses]
        return TripLatch(bench.tree.name, addresses)

    @property
    def cause(self) -> str | None:
        """None while the bench is not tripped."""
        lines = self._lines()
        if not lines:
            return None
        text = lines[0] or "the cause could not be written down"
        with suppress(ValueError, IndexError, KeyError, TypeError, AttributeError):
            return Message.from_json(json.loads(lines[-2]) | {"text": text})
        return text  # an earlier version wrote no code

    def _lines(self) -> list[str]:
        try:
            return self.path.read_text(encoding="utf-8", errors="replace").split("\n")
        except FileNotFoundError:
            return []
        except OSError as error:
            return [f"its note cannot be read ({error.strerror})"]

    @property
    def how_to_reset(self) -> str:
        return f'Mend its cause, then: heatbench reset "{self.bench_path}"'

    def neighbours(self) -> list["TripLatch"]:
        """The tripped ones in its folder."""
        return [TripLatch(path.with_suffix("")) for path in self.path.parent.glob("*.tripped")]

    def check_clear(self) -> None:
        sharing = (each for each in self.neighbours() if self._addresses & set(each._lines()))
        for latch in (self, *sharing):
            if (cause := latch.cause) is not None:
                place = str(self.bench_path)
                raise InputError(message("bench_tripped", cause=cause), place, latch.how_to_reset)
        if not os.access(self.path.parent, os.W_OK):
            cause = message("latch_unwritable")
            raise InputError(cause, str(self.bench_path), "Work on a copy in a folder of yours.")

    def set(self, cause: str, run_path: Path) -> None:
        when = datetime.now().astimezone().isoformat(" ", "seconds")
        note = as_message(cause).with_context(latched=f"{when}, {run_path}")
        lines = [" ".join(note.split()), *sorted(self._addresses)]
        lines.append(json.dumps(coded(note), ensure_ascii=False))
        with suppress(OSError):  # on a full disk the file may stay empty, which latches as well
            self.path.write_text("\n".join([*lines, ""]), "utf-8", "replace")

    def reset(self) -> str | None:
        """Clears it, and says what the cause was."""
        cause = self.cause
        try:
            self.path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"it cannot be removed: {error.strerror}", str(self.path)) from None
        return cause
