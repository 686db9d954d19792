"""Starts the web server's process, keeps it told, and starts it again if it dies."""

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
from heatbench.console.desk import Desk
from heatbench.console.messages import Answer, Order, Playback, Setup, Subject
from heatbench.control import Cyclogram
from heatbench.core import InputError

_REPORT_EVERY_S = 0.07
_READY_WITHIN_S = 120.0
_LEAVES_WITHIN_S = 5.0
_RESTART_AFTER_S = 1.0


class Console:
    """Serves the page while it is entered. With no desk it shows the folder's runs alone."""

    def __init__(
        self,
        access: Access,
        folder: Path,
        desk: Desk | None = None,
        offered: Mapping[str, Cyclogram] | None = None,
        playback: Playback | None = None,
    ) -> None:
        self._desk = desk
        listener = access.listen()
        self.url = access.url(listener.getsockname()[1])
        self._setup = Setup(
            access, listener, folder.absolute(), desk is not None, offered, playback
        )
        self._process: BaseProcess | None = None
        self._answers: deque[Answer] = deque()
        self._is_ready, self._is_closing = threading.Event(), threading.Event()
        self._has_news = threading.Event()
        self._thread = threading.Thread(target=self._keep_serving, name="console", daemon=True)

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            if not self._is_ready.wait(_READY_WITHIN_S) or self._is_closing.is_set():
                raise InputError("the console's web server did not start", self.url)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closing.set()
        self._has_news.set()
        self._thread.join(_LEAVES_WITHIN_S)
        if self._thread.is_alive() and self._process is not None:
            self._process.kill()
            self._thread.join()
        self._setup.listener.close()

    def _keep_serving(self) -> None:
        context = multiprocessing.get_context("spawn")
        while True:
            ours, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(self._setup, theirs))
            with theirs:
                self._process.start()
            listener = threading.Thread(target=self._listen, args=[ours], daemon=True)
            listener.start()
            with suppress(OSError):
                self._keep_telling(ours, listener)
            self._process.join()
            listener.join()
            ours.close()
            self._answers.clear()
            if not self._is_ready.is_set():
                self._is_closing.set()
                self._is_ready.set()
            if self._is_closing.wait(_RESTART_AFTER_S):
                return

    def _keep_telling(self, pipe: Connection, listener: threading.Thread) -> None:
        """A server that stalls holds up this thread alone, and nothing piles up for it."""
        known: Subject | None = None
        known_events = 0
        while listener.is_alive():
            self._has_news.wait(_REPORT_EVERY_S)
            self._has_news.clear()
            is_last = self._is_closing.is_set()
            # Taken first and sent last, so that whoever is answered sees the effect.
            answers = [self._answers.popleft() for _ in range(len(self._answers))]
            if self._desk is not None and self._is_ready.is_set():
                subject, report = self._desk.report(known, known_events)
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
                if isinstance(message, Order) and self._desk is not None:
                    self._desk.take(message, partial(self._answer, message.number))
                else:
                    self._is_ready.set()
                    self._has_news.set()

    def _answer(self, number: int, refusal: str | None) -> None:
        self._answers.append(Answer(number, refusal))


def _serve(setup: Setup, pipe: Connection) -> None:
    """In the new process. It ends when the controller's does, and not at the terminal's Ctrl-C."""
    for name in ("SIGINT", "SIGBREAK", "SIGTSTP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    from heatbench.console.web.server import serve

    serve(setup, pipe)
