"""Serves the console from a command, until Ctrl-C."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from heatbench.cli.common import tell

if TYPE_CHECKING:
    from heatbench.console import Access, Console, ConsoleBackend
    from heatbench.control import Execution


def announce(console: "Console", access: "Access") -> None:
    """Prints the console's URL and token, with a warning if the token could be intercepted."""
    tell(f"Console: {console.url}#token={access.token}\nToken: {access.token}")
    if not access.is_loopback and access.certificate is None:
        tell("WARNING: without --tls-cert, anybody on the network can intercept the token.")


@contextmanager
def serving_run(
    access: "Access | None", execution: "Execution"
) -> Iterator["ConsoleBackend | None"]:
    """Serves the console for one run. In a terminal, the page stays open after the run."""
    if access is None:
        yield None
        return

    from heatbench.console import Console, ConsoleBackend

    backend = ConsoleBackend()
    with Console(access, execution.out.parent, backend) as console:
        announce(console, access)
        yield backend
        is_watched = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
        if is_watched and not execution.runner.was_stopped:
            wait_for_ctrl_c()


def wait_for_ctrl_c() -> None:
    """Waits for Ctrl-C or SIGTERM."""
    sys.stdout.flush()
    with until_interrupted():
        tell("The console stays open until Ctrl-C.")
        while True:
            time.sleep(1)


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Lets Ctrl-C or SIGTERM end the block cleanly."""
    from heatbench.core import signals_handled_by

    with (
        signals_handled_by(signal.default_int_handler, signal.SIGTERM),
        suppress(KeyboardInterrupt),
    ):
        yield
