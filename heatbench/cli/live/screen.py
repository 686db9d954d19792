"""Draws the live view on a separate thread, so that a stalled terminal never delays a tick."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from heatbench.cli.common import code_suffix, printable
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
        if console.is_terminal:
            can_type = command_line is not None and sys.stdin is not None and sys.stdin.isatty()
            keys = stack.enter_context(key_reader()) if can_type else None
            draw = partial(_redraw, console, board, done, command_line if keys else None, keys)
        else:
            draw = partial(_print_lines, console, board, done)
        thread = threading.Thread(target=draw, name="live view", daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(done.set)
        yield


def _print_events(console: Console, board: Board) -> None:
    while board.events:
        event = board.events.popleft()
        is_abnormal = event.kind in ABNORMAL_EVENTS
        line = f"{event.time:9.1f} s  {event.kind:8}  {event.text}"
        line += code_suffix(event.text) if is_abnormal else ""
        console.print(Text(printable(line), ABNORMAL if is_abnormal else ""), soft_wrap=True)


def _print_lines(console: Console, board: Board, done: threading.Event) -> None:
    next_line_at = time.monotonic() + _PLAIN_LINE_EVERY_S
    with suppress(OSError):  # the pipe may be closed during a run
        while not done.wait(_REDRAW_EVERY_S):
            _print_events(console, board)
            if time.monotonic() >= next_line_at:
                next_line_at += _PLAIN_LINE_EVERY_S
                console.print(Text(board.headline()), soft_wrap=True)
        _print_events(console, board)


def _redraw(
    console: Console,
    board: Board,
    done: threading.Event,
    line: CommandLine | None,
    keys: KeyReader | None,
) -> None:
    with suppress(OSError):  # the terminal may be closed during a run
        with Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            while not done.is_set():
                _print_events(console, board)
                parts = [board.render()]
                if line:
                    parts += [Text(printable(line.hint), "dim"), Text(f"> {line.typed}_")]
                live.update(Group(*parts), refresh=True)
                if line and keys:
                    line.take(keys(_REDRAW_EVERY_S))
                else:
                    done.wait(_REDRAW_EVERY_S)
        _print_events(console, board)
