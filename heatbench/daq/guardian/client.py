"""Starts the guardian process, sends it heartbeats, and detects when it stops answering."""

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
from heatbench.messages import message

# After one line of JSON, the two processes exchange these bytes over their pipes.
READY = b"R"
HEARTBEAT = b"."
"""The control loop is running. The guardian sends each heartbeat back."""
RELEASE = b"Q"

HEARTBEAT_TIMEOUT_S = 0.5
"""Either process counts as failed after this time without a heartbeat."""

_START_TIMEOUT_S = 60.0
_HEARTBEAT_PERIOD_S = 0.04
_EXIT_TIMEOUT_S = 2.0


class Guardian:
    """The controller's connection to its guardian process."""

    def __init__(self, bench: Bench, run_path: Path | None) -> None:
        self._config = {
            "controller": os.getpid(),
            "import_path": list(map(str, sys.path)),
            "bench": bench.model_dump(mode="json"),
            "run": None if run_path is None else str(run_path.absolute()),
        }
        self._process: subprocess.Popen[bytes] | None = None
        self._listener = threading.Thread(target=self._listen, name="guardian", daemon=True)
        self._has_answered = threading.Event()
        self._has_exited = False
        self._last_beat_at, self._unanswered_since = -math.inf, math.inf

    @property
    def pid(self) -> int | None:
        """The guardian's process ID, or None before it is started."""
        return self._process.pid if self._process else None

    @property
    def fault(self) -> str | None:
        """The message for a guardian that has died or does not answer, or None."""
        if self._has_exited:
            return message("guardian_died")
        if time.monotonic() - self._unanswered_since > HEARTBEAT_TIMEOUT_S:
            return message("guardian_silent")
        return None

    def start(self) -> None:
        """Starts the process and waits until it is ready. Monitoring begins at the first beat."""
        # Detached from the terminal, so that Ctrl-C or closing it cannot end both processes.
        detached: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            detached = {
                "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
            }
        # Use this same copy of heatbench, whatever the working directory contains.
        search = [str(Path(heatbench.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "heatbench.daq.guardian"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, search))},
            **detached,
        )
        self._listener.start()
        self._send(json.dumps(self._config).encode() + b"\n")
        if not self._has_answered.wait(_START_TIMEOUT_S) or self._has_exited:
            raise InputError(message("guardian_not_started"), mend=message("nothing_heated"))

    def beat(self) -> None:
        """Sends a heartbeat. It never blocks, since heartbeats stop before the pipe can fill."""
        now = time.monotonic()
        if now - self._last_beat_at >= _HEARTBEAT_PERIOD_S and self.fault is None:
            self._last_beat_at, self._unanswered_since = now, min(self._unanswered_since, now)
            self._send(HEARTBEAT)
        elif self.fault is not None and self._process is not None:
            self._process.kill()  # if it resumed, it would detect a false controller freeze

    def release(self) -> None:
        """Stops the guardian. Call it only when the outputs are off."""
        if (process := self._process) is None:
            return
        self._send(RELEASE)
        try:
            process.wait(_EXIT_TIMEOUT_S)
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
            self._has_exited = True

    def _listen(self) -> None:
        assert self._process is not None
        assert self._process.stdout is not None
        while received := os.read(self._process.stdout.fileno(), 4096):
            self._unanswered_since = math.inf
            if READY in received:
                self._has_answered.set()
        self._has_exited = True
        self._has_answered.set()
