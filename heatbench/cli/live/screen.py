"""Draws the live view on a separate thread, so that a stalled terminal never delays a tick."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from heatbench.cli.common import printable
from heatbench.cli.live.boards import ABNORMAL, Board
from heatbench.cli.live.keyboard import CommandLine, KeyReader, key_reader
from heatbench.runs import ABNORMAL_EVENTS

_REDRAW_EVERY_S = 0.25
_PLAIN_LINE_EVERY_S = 5.0


@contextmanager
def showing(board: Board, command_line: CommandLine | None = None) -> Iterator[None]:
    """Shows a board within the block. In a pipe it prints only the events and a periodic line."""
    console = Console(stderr=True, highlight=False, soft_wrap=False)
    done = threading.Event()
    with ExitStack() as stack:
        draw: Callable[[], None]
        if console.is_terminal:
            keys = stack.enter_context(key_reader()) if command_line else None
            draw = _TerminalView(
                console, board, command_line if keys else None, keys, done
            ).keep_drawing
        else:
            draw = _PlainLines(console, board, done).keep_drawing
        thread = threading.Thread(
            target=_ignore_closed_terminal, args=[draw], name="live view", daemon=True
        )
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def _ignore_closed_terminal(draw: Callable[[], None]) -> None:
    with suppress(OSError):  # the terminal may be closed under a run
        draw()


def _print_events(console: Console, board: Board) -> None:
    while board.events:
        event = board.events.popleft()
        style = ABNORMAL if event.kind in ABNORMAL_EVENTS else ""
        line = printable(f"{event.time:9.1f} s  {event.kind:8}  {event.text}")
        console.print(Text(line, style), soft_wrap=True)


class _PlainLines:
    def __init__(self, console: Console, board: Board, done: threading.Event) -> None:
        self._console, self._board, self._done = console, board, done

    def keep_drawing(self) -> None:
        next_line_at = time.monotonic() + _PLAIN_LINE_EVERY_S
        while not self._done.wait(_REDRAW_EVERY_S):
            _print_events(self._console, self._board)
            if time.monotonic() >= next_line_at:
                next_line_at += _PLAIN_LINE_EVERY_S
                self._console.print(Text(self._board.headline()), soft_wrap=True)
        _print_events(self._console, self._board)


class _TerminalView:
    def __init__(
        self,
        console: Console,
        board: Board,
        command_line: CommandLine | None,
        keys: KeyReader | None,
        done: threading.Event,
    ) -> None:
        self._console, self._board, self._done = console, board, done
        self._command_line, self._keys = command_line, keys

    def keep_drawing(self) -> None:
        with Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            while not self._done.is_set():
                _print_events(self._console, self._board)
                parts = [self._board.render()]
                if line := self._command_line:
                    parts += [Text(printable(line.hint), "dim"), Text(f"> {line.typed}_")]
                live.update(Group(*parts), refresh=True)
                if line and self._keys:
                    line.take(self._keys(_REDRAW_EVERY_S))
                else:
                    self._done.wait(_REDRAW_EVERY_S)
        _print_events(self._console, self._board)
