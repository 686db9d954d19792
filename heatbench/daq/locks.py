"""Locks on the devices' addresses, so that only one program uses a bench at a time."""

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
    """Returns a folder that is the same for all users and does not depend on TMPDIR."""
    shared = Path(os.environ.get("PROGRAMDATA", "/tmp"))
    return shared if shared.is_dir() else Path(tempfile.gettempdir())


@contextmanager
def exclusive_use(bench: Bench) -> Iterator[None]:
    """Locks every device of the bench. The system frees the locks if the process dies."""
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
                    raise InputError(cause, place, "Wait until that program ends.") from None
                except OSError as error:
                    raise InputError(f"the device cannot be locked: {error}", place) from None
        yield
