"""Progress of long work, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from heatbench.cli.common import tell

_SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def progress_shown(at_first: str) -> Iterator[Callable[[str, float], None]]:
    """Yields a function of the present step's name and the fraction done, from 0 to 1.

    It draws a bar on a terminal, and otherwise prints a line every few seconds.
    """
    last_line = time.monotonic()

    def log(what: str, share: float) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            tell(f"{what}: {share:.0%}")

    if not sys.stderr.isatty():
        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(at_first, total=None)
        yield lambda what, share: bar.update(task, description=what, completed=share, total=1.001)
