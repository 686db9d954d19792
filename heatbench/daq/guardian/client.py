"""The controller's side: starts the guardian, beats for it, and notices if it stops answering."""

import json
import math
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import heatbench
from heatbench.bench import Bench
from heatbench.core import InputError
from heatbench.daq.guardian.protocol import BEAT, READY, RELEASE, SILENCE_S
from heatbench.messages import message

_READY_WITHIN_S = 60.0
_BEAT_EVERY_S = 0.04
_LEAVES_WITHIN_S = 2.0


class Guardian:
    def __init__(self, bench: Bench, run_path: Path | None) -> None:
        self._orders = {
            "controller": os.getpid(),
            "import_path": list(map(str, sys.path)),
            "bench": bench.model_dump(mode="json"),
            "run": None if run_path is None else str(run_path.absolute()),
        }
        self._process: subprocess.Popen[bytes] | None = None
        self._listener = threading.Thread(target=self._listen, name="guardian's echo", daemon=True)
        self._has_spoken = threading.Event()
        self._has_gone = False
        self._last_beat_at, self._unanswered_since = -math.inf, math.inf

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def fault(self) -> str | None:
        if self._has_gone:
            return message("guardian_died")
        if time.monotonic() - self._unanswered_since > SILENCE_S:
            return message("guardian_silent")
        return None

    def start(self) -> None:
        """Returns once it stands ready. It watches from the first beat on."""
        # Apart from the terminal, whose Ctrl-C or closing must not take both processes at once.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {
                "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
            }
        # This very copy of heatbench, whatever the working directory holds.
        search = [str(Path(heatbench.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "heatbench.daq.guardian"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, search))},
            **apart,
        )
        self._listener.start()
        self._send(json.dumps(self._orders).encode() + b"\n")
        if not self._has_spoken.wait(_READY_WITHIN_S) or self._has_gone:
            raise InputError(message("guardian_not_started"), mend=message("nothing_heated"))

    def beat(self) -> None:
        """Never blocks: beats stop long before a frozen guardian's pipe could fill."""
        now = time.monotonic()
        if now - self._last_beat_at >= _BEAT_EVERY_S and self.fault is None:
            self._last_beat_at, self._unanswered_since = now, min(self._unanswered_since, now)
            self._send(BEAT)
        elif self.fault is not None and self._process is not None:
            self._process.kill()  # were it to wake, it would take our silence for a freeze

    def release(self) -> None:
        """For when the outputs are off and the devices closed."""
        if (process := self._process) is None:
            return
        self._send(RELEASE)
        try:
            process.wait(_LEAVES_WITHIN_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        self._listener.join()
        with suppress(OSError), process:  # closes the pipes
            pass

    def _send(self, data: bytes) -> None:
        assert self._process is not None
        assert self._process.stdin is not None
        try:
            self._process.stdin.write(data)
            self._process.stdin.flush()
        except OSError:
            self._has_gone = True

    def _listen(self) -> None:
        assert self._process is not None
        assert self._process.stdout is not None
        while heard := os.read(self._process.stdout.fileno(), 4096):
            self._unanswered_since = math.inf
            if READY in heard:
                self._has_spoken.set()
        self._has_gone = True
        self._has_spoken.set()
