"""Reads the commands that are typed under the live view."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from heatbench.control import USAGE
from heatbench.core import InputError
from heatbench.runs import Command

KeyReader = Callable[[float], str]
"""Waits up to the given time in s, and returns the keys that were typed."""

_HELP = " | ".join(USAGE.values()) + " | Ctrl-C"


class CommandLine:
    """The line that is being typed. The terminal does not echo it while the view is redrawn."""

    def __init__(self, parse: Callable[[str], Command], submit: Callable[[Command], None]) -> None:
        self.typed = ""
        self.hint = _HELP
        self._parse, self._submit = parse, submit
        self._last = ""

    def take(self, keys: str) -> None:
        """Processes typed keys, and submits the command at Enter."""
        for key in keys.replace("\x1b[A", "\x10"):
            if key in "\r\n":
                self._enter()
            elif key in "\x7f\b":
                self.typed = self.typed[:-1]
            elif key == "\x10":  # the up arrow, which repeats a manual command
                self.typed = self._last
            elif key.isprintable():
                self.typed += key

    def _enter(self) -> None:
        line, self.typed, self.hint = self.typed.strip(), "", _HELP
        if line:
            self._last = line
            try:
                self._submit(self._parse(line))
            except InputError as error:
                self.hint = str(error)


if sys.platform == "win32":

    @contextmanager
    def key_reader() -> Iterator[KeyReader | None]:
        """Yields a reader for the terminal's keyboard."""
        import msvcrt

        def read(timeout: float) -> str:
            time.sleep(timeout)
            keys = ""
            while msvcrt.kbhit():
                keys += msvcrt.getwch()
            return keys

        yield read

else:

    @contextmanager
    def key_reader() -> Iterator[KeyReader | None]:
        """Yields a reader for the terminal's keyboard, or None in a background job."""
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()
        try:
            is_foreground = os.tcgetpgrp(terminal) == os.getpgrp()
        except OSError:
            is_foreground = False
        if not is_foreground:  # a background job that touches the terminal is suspended
            yield None
            return

        def read(timeout: float) -> str:
            if not select.select([terminal], [], [], timeout)[0]:
                return ""
            keys = os.read(terminal, 1024)
            if not keys:  # the terminal has gone
                time.sleep(timeout)
            return keys.decode(errors="ignore")

        earlier = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        try:
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSAFLUSH, earlier)
