"""The base class of the NI-DAQmx tasks."""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, ClassVar

from heatbench.daq.ni.errors import NiError, translating_errors
from heatbench.daq.ni.link import Link, task_name


class Task(ABC):
    """An NI-DAQmx task on one board or chassis."""

    role: ClassVar[str]
    """The kind of task, such as 'analog inputs'. It is part of the task's name in a server."""

    def __init__(self, link: Link, board: str) -> None:
        self.board, self.name = board, task_name(board, self.role)
        self._link, self._title = link, f"the {self.role} of {board}"
        self._task: Any = None

    @property
    def is_built(self) -> bool:
        """Whether the task exists in the driver."""
        return self._task is not None

    def build(self) -> None:
        """Creates the task and its channels, which reserves nothing yet."""
        try:
            with translating_errors(f"set up {self._title}"):
                self._task = self._link.new_task(self.name)
                self._configure()
        except NiError:
            with suppress(NiError):
                self.clear()
            raise

    def start(self) -> None:
        """Starts the task, which reserves its hardware."""
        with translating_errors(f"start {self._title}"):
            self._task.start()

    def stop(self) -> None:
        """Stops the task. It can be started again."""
        with translating_errors(f"stop {self._title}"):
            self._task.stop()

    def clear(self) -> None:
        """Deletes the task in the driver."""
        task, self._task = self._task, None
        if task is not None:
            with translating_errors(f"release {self._title}"):
                task.close()

    @abstractmethod
    def _configure(self) -> None: ...
