"""One program a bench. The lock is on each device's address, whichever file names it."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from heatbench.bench import Bench
from heatbench.core import InputError
from heatbench.messages import message


def _folder() -> Path:
    """One that all users share and that no TMPDIR moves, or two programs could each have theirs."""
    shared = Path(os.environ.get("PROGRAMDATA", "/tmp"))
    return shared if shared.is_dir() else Path(tempfile.gettempdir())


@contextmanager
def exclusive_use(bench: Bench) -> Iterator[None]:
    """The system drops the locks when the process ends, so none is ever left stale."""
    with ExitStack() as locks:
        for name, wiring in bench.devices.items():
            for address in wiring.addresses:
                digest = hashlib.sha256(address.encode()).hexdigest()[:16]
                path = _folder() / f"heatbench-{digest}.lock"
                place = f"the device {name!r} ({address})"
                try:
                    locks.enter_context(FileLock(path, timeout=0, mode=0o666, thread_local=False))
                except Timeout:
                    cause = message("device_in_use")
                    raise InputError(cause, place, "Wait for that one to end.") from None
                except OSError as error:
                    raise InputError(f"it cannot be locked: {error}", place) from None
        yield
