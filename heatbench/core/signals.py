"""Replaces the handlers of signals for the length of a block."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def signals_handled_by(handler: Any, *numbers: int) -> Iterator[None]:
    """Sets a handler within the block. Only the main thread can, so others change nothing."""
    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                undo.callback(signal.signal, number, signal.signal(number, handler))
        yield
