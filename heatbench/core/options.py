"""Names an option in a message in the way that the user gives it.

Library code knows its parameters. Only the command line knows the flags that set them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Spelling = Callable[[str, object], str]


def _as_keyword_argument(name: str, value: object) -> str:
    name = name.rpartition(".")[2]
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


# Not a context variable, since threads that a command starts must see it too.
_spellings: list[Spelling] = [_as_keyword_argument]


def option(name: str, value: object = None) -> str:
    """Returns the text for a parameter, with a value if one is given.

    In Python, `option("time_column", 2)` is `time_column=2`. A prefix, as in `replay.columns`,
    separates parameters of one name that have different flags. It is never shown.
    """
    return _spellings[-1](name, value)


def current_spelling() -> Spelling:
    """Returns the function that `option` uses now, so that a worker process can use it too."""
    return _spellings[-1]


@contextmanager
def options_spelled_by(spelling: Spelling) -> Iterator[None]:
    """Makes `option` use this function of a parameter's name and value, within the block."""
    _spellings.append(spelling)
    try:
        yield
    finally:
        _spellings.remove(spelling)
