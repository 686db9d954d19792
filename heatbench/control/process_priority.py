"""Keeps other programs, other threads and the garbage collector from delaying a tick."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

_THREAD_TURN_S = 0.0005
_HIGH_PRIORITY = getattr(psutil, "HIGH_PRIORITY_CLASS", -10)  # Windows, or a POSIX niceness


@contextmanager
def high_priority() -> Iterator[None]:
    """Raises the process priority, shortens thread turns and freezes the heap, within the block."""
    with ExitStack() as undo:
        undo.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_THREAD_TURN_S)
        undo.callback(gc.unfreeze)
        gc.freeze()
        process = psutil.Process()
        with suppress(psutil.AccessDenied):  # most users lack the right, and a run works without it
            usual = process.nice()
            process.nice(_HIGH_PRIORITY)
            undo.callback(process.nice, usual)
        yield
