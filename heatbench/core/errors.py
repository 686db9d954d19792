"""The exception for invalid input, and helpers for its messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_NAMES_LISTED = 12
_LOOK_ALIKES = str.maketrans("АВЕКМНОРСТУХ", "ABEKMHOPCTYX")


class InputError(ValueError):
    """An error in the user's input: its `cause`, its `place`, and in `mend` how to correct it."""

    errors: tuple["InputError", ...] = ()
    """The single errors, if this one combines several. Its own text may show only the first few."""

    def __init__(self, cause: str, place: str = "", mend: str = "") -> None:
        super().__init__(cause, place, mend)
        self.cause = cause
        self.place = place
        self.mend = mend

    @property
    def in_full(self) -> "InputError":
        """This error, with a text that lists every single error."""
        return InputError("\n".join(map(str, self.errors))) if self.errors else self

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        return f"{text}. {self.mend}" if self.mend else text


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Names `place` in an `InputError` that is raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, place, error.mend) from None


def check_version(version: int, known_version: int, place: str) -> None:
    """Raises `InputError` if a file's format is newer than this program can read."""
    if version > known_version:
        cause = f"format {version} is newer than this heatbench, which reads up to {known_version}"
        raise InputError(cause, place, "Upgrade heatbench.")


def suggest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """Returns a sentence with the known names closest to `name`.

    If none is close, it returns `otherwise`, or else a list of the known names.
    """
    names = list(map(str, known))
    for each in names:
        if each.casefold() != name.casefold() and _in_latin(each) == _in_latin(name):
            return f"Did you mean {each!r}? One has Cyrillic letters where the other has Latin."
    folded = dict.fromkeys(map(str.casefold, names))
    near = get_close_matches(name.casefold(), folded, n=3)
    if near:
        offered = [each for alike in near for each in names if each.casefold() == alike]
        return f"Did you mean {' or '.join(map(repr, offered))}?"
    if otherwise or not names:
        return otherwise or "There are none to choose from."
    more = ", …" if len(names) > _MOST_NAMES_LISTED else "."
    return f"Choose from: {', '.join(names[:_MOST_NAMES_LISTED])}{more}"


def _in_latin(name: str) -> str:
    return name.upper().translate(_LOOK_ALIKES)
