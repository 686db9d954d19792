"""Delivers Ctrl-C and other termination signals to the event loop."""

import asyncio
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from heatbench.messages import message

# Windows has SIGBREAK, and lacks SIGHUP and SIGQUIT. Ctrl-Z would freeze the loop with the heat on.
_NAMES = {
    "SIGINT": "Ctrl-C",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "SIGHUP",
    "SIGQUIT": "SIGQUIT",
    "SIGTSTP": "Ctrl-Z",
    "SIGBREAK": "Ctrl-Break",
}


@contextmanager
def stopped_by_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Calls `stop` with the cause at a signal. It does nothing outside the main thread."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    loop = asyncio.get_running_loop()

    # loop.add_signal_handler would do the same, but not on Windows.
    def handle(number: int, _frame: object) -> None:
        name = _NAMES[signal.Signals(number).name]
        cause = message("terminal_closed" if name == "SIGHUP" else "stopped_by_signal", signal=name)
        loop.call_soon_threadsafe(stop, cause)

    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    # Under nohup the user has asked for the run to outlive its terminal.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
