"""Keeps other programs, other threads and the garbage collector from holding up a tick."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

_THREAD_TURN_S = 0.0005
_HIGH_PRIORITY = getattr(psutil, "HIGH_PRIORITY_CLASS", -10)  # Windows, or a POSIX niceness


@contextmanager
def promptness() -> Iterator[None]:
    with ExitStack() as undo:
        undo.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_THREAD_TURN_S)
        undo.callback(gc.unfreeze)
        gc.freeze()
        process = psutil.Process()
        with suppress(psutil.AccessDenied):  # most users may not, and a run does without
            usual = process.nice()
            process.nice(_HIGH_PRIORITY)
            undo.callback(process.nice, usual)
        yield
