"""Starts the web server's process, sends it the status, and restarts it if it ends."""

import multiprocessing
import signal
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Self

from heatbench.console.access import Access
from heatbench.console.backend import ConsoleBackend
from heatbench.console.protocol import (
    CommandReply,
    CommandRequest,
    DisplaySubject,
    Playback,
    ServerSetup,
)
from heatbench.control import Cyclogram
from heatbench.core import InputError

_REPORT_EVERY_S = 0.07
_START_TIMEOUT_S = 120.0
_EXIT_TIMEOUT_S = 5.0
_RESTART_AFTER_S = 1.0


class Console:
    """Serves the operator's page within a `with` block.

    Without `desk`, it only shows stored runs.
    """

    def __init__(
        self,
        access: Access,
        folder: Path,
        desk: ConsoleBackend | None = None,
        offered: Mapping[str, Cyclogram] | None = None,
        playback: Playback | None = None,
    ) -> None:
        self._backend = desk
        listener = access.listen()
        self.url = access.url(listener.getsockname()[1])
        has_bench = desk is not None
        self._setup = ServerSetup(access, listener, folder.absolute(), has_bench, offered, playback)
        self._process: BaseProcess | None = None
        self._answers: deque[CommandReply] = deque()
        self._is_ready, self._is_closing = threading.Event(), threading.Event()
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name="console", daemon=True)

    @property
    def pid(self) -> int | None:
        """The process ID of the web server, or None before it starts."""
        return self._process.pid if self._process else None

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            if not self._is_ready.wait(_START_TIMEOUT_S) or self._is_closing.is_set():
                raise InputError("the console's web server did not start", self.url)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closing.set()
        self._wake.set()
        self._thread.join(_EXIT_TIMEOUT_S)
        if self._thread.is_alive() and self._process is not None:
            self._process.kill()
            self._thread.join()
        self._setup.listener.close()

    def _supervise(self) -> None:
        context = multiprocessing.get_context("spawn")
        while True:
            ours, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(self._setup, theirs))
            with theirs:
                self._process.start()
            listener = threading.Thread(target=self._listen, args=[ours], daemon=True)
            listener.start()
            with suppress(OSError):
                self._send_reports(ours, listener)
            self._process.join()
            listener.join()
            ours.close()
            self._answers.clear()
            if not self._is_ready.is_set():
                self._is_closing.set()
                self._is_ready.set()
            if self._is_closing.wait(_RESTART_AFTER_S):
                return

    def _send_reports(self, pipe: Connection, listener: threading.Thread) -> None:
        """Sends only the current status, so that no queue grows for a stalled server."""
        known: DisplaySubject | None = None
        known_events = 0
        while listener.is_alive():
            self._wake.wait(_REPORT_EVERY_S)
            self._wake.clear()
            is_last = self._is_closing.is_set()
            # Replies go after the report, so that a client sees the effect of its command.
            answers = [self._answers.popleft() for _ in range(len(self._answers))]
            if self._backend is not None and self._is_ready.is_set():
                subject, report = self._backend.report(known, known_events)
                if subject is not known:
                    known, known_events = subject, 0
                    pipe.send(subject)
                known_events += len(report.new_events)
                pipe.send(report)
            for answer in answers:
                pipe.send(answer)
            if is_last:
                pipe.send(None)
                return

    def _listen(self, pipe: Connection) -> None:
        with suppress(EOFError, OSError):
            while True:
                message = pipe.recv()
                if isinstance(message, CommandRequest) and self._backend is not None:
                    self._backend.take(message, partial(self._answer, message.number))
                else:
                    self._is_ready.set()
                    self._wake.set()

    def _answer(self, number: int, refusal: str | None) -> None:
        self._answers.append(CommandReply(number, refusal))


def _serve(setup: ServerSetup, pipe: Connection) -> None:
    """Runs in the server's process. It ignores Ctrl-C, and ends with the controller's process."""
    for name in ("SIGINT", "SIGBREAK", "SIGTSTP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    from heatbench.console.web.server import serve

    serve(setup, pipe)
