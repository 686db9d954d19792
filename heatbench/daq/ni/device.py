"""All NI-DAQmx tasks of one wiring as a `Device`, started and stopped in a safe order."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from nidaqmx.error_codes import DAQmxErrors

from heatbench.core import Floats
from heatbench.daq import DeviceError, Sample, Terminals, check_levels
from heatbench.daq.ni.errors import NiError, collect_errors, run_all
from heatbench.daq.ni.inputs import AnalogInputs, DigitalInputs, input_tasks
from heatbench.daq.ni.link import Link, task_name
from heatbench.daq.ni.outputs import (
    AnalogOutputs,
    DigitalOutputs,
    OutputTask,
    output_tasks,
    outputs_of,
)
from heatbench.daq.ni.task import Task
from heatbench.daq.ni.watchdog import Watchdog, check_abandoned, unlock
from heatbench.daq.ni.wiring import NiWiring

_OPEN_TIMEOUT_S = 30.0
_MIN_TIMEOUT_S = 2.0
_RESERVED_RETRY_S = 0.02
_EXPIRY = (
    "the watchdog expired and switched its outputs off, since the device was not written to in"
    " time; they stay off until it is opened again"
)


class NiDevice:
    """The NI boards in one computer."""

    def __init__(self, wiring: NiWiring, terminals: Terminals, rate: float) -> None:
        self._wiring, self._link = wiring, Link(wiring.server)
        outputs = outputs_of(wiring, terminals)
        self._inputs = input_tasks(self._link, wiring, terminals, rate)
        self._outputs = output_tasks(self._link, outputs)
        self._tasks: list[Task] = [*self._outputs, *self._inputs]
        self._watchdog: Watchdog | None = None
        self._watchdog_boards = {task.board for task in self._outputs}
        if wiring.watchdog is not None and (board := wiring.watchdog_board):
            guarded = [each for each in outputs if each.name in wiring.guarded_outputs]
            self._watchdog = Watchdog(self._link, board, wiring.watchdog.timeout, guarded)
            self._watchdog_boards.add(board)
        self._timeout_s = max(wiring.link_timeout, _MIN_TIMEOUT_S)
        self._is_open = self._has_expired = self._is_written = False

    def open(self) -> None:
        """Clears the tasks of a dead process, zeroes the outputs, and starts all tasks."""
        with suppress(DeviceError):
            self.close()
        is_zeroed = False
        try:
            self._link.set_deadline(self._timeout_s)
            self._link.check_driver()
            self._link.set_deadline(_OPEN_TIMEOUT_S)
            self._take_over()
            is_zeroed = True
            for task in self._inputs:
                task.build()
            self._start()
        except DeviceError:
            self._link.set_deadline(self._timeout_s)
            self._release(stop_watchdog=is_zeroed)
            raise
        self._is_open, self._has_expired, self._is_written = True, False, False

    def read(self) -> Sample:
        """Returns the mean of each analog input since the last read, and each digital input."""
        self._begin_exchange()
        count = len(self._wiring.inputs)
        sample = Sample(np.full(count, np.nan), np.zeros(count, np.uint8))
        run_all(partial(task.read_into, sample) for task in self._inputs)
        return sample

    def write(self, levels: Floats) -> None:
        """Sets the outputs and feeds the watchdog. After an expiry it raises DeviceError."""
        check_levels(levels, len(self._wiring.outputs))
        self._begin_exchange()
        self._is_written = True
        if not self._has_expired:
            failures = collect_errors(partial(self._write, task, levels) for task in self._outputs)
            # Fed only after a whole write, so that outputs which cannot be set do not stay on.
            if self._watchdog is not None and not failures:
                failures = collect_errors([self._watchdog.feed])
            self._has_expired |= any(each.is_expiry for each in failures)
            if failures and not self._has_expired:
                raise failures[0]
        if self._has_expired:
            # Most watchdogs open the contactor only, and the regulators' inputs would stay up.
            collect_errors(task.zero for task in self._outputs if isinstance(task, AnalogOutputs))
            raise DeviceError(_EXPIRY)

    def close(self) -> None:
        """Zeroes the outputs and clears the tasks. If zeroing fails, the watchdog keeps running."""
        if not self._is_open:
            return
        self._is_open, was_reported = False, self._has_expired
        self._link.set_deadline(self._timeout_s)
        failures = collect_errors([self._zero])
        self._link.set_deadline(self._timeout_s)
        # If an output may still be on, the watchdog is the last thing that can switch it off.
        failures += self._release(stop_watchdog=not failures)
        if failures:
            raise failures[0]
        if self._has_expired and self._is_written and not was_reported:
            raise DeviceError(_EXPIRY)

    def force_off(self) -> None:
        """Zeroes the outputs, and clears the tasks that the killed process left."""
        self._is_open = False
        self._link.set_deadline(self._timeout_s)
        try:
            self._zero_once_released()
            self._clear_watchdogs()
            for task in self._inputs:
                self._link.clear_leftover(task.name)
        finally:
            self._link.set_deadline(self._timeout_s)
            self._release(stop_watchdog=False)

    def _begin_exchange(self) -> None:
        if not self._is_open:
            raise DeviceError("the device is not open")
        self._link.set_deadline(self._wiring.link_timeout)
        if self._watchdog is not None and not self._is_written:
            self._keep_armed(self._watchdog)

    def _keep_armed(self, watchdog: Watchdog) -> None:
        """Feeds or rearms the watchdog before the first write, while all outputs are off."""
        try:
            watchdog.feed()
        except NiError as error:
            if not error.is_expiry:
                raise
            self._link.set_deadline(_OPEN_TIMEOUT_S)
            self._rearm(watchdog)
            self._link.set_deadline(self._wiring.link_timeout)

    def _rearm(self, watchdog: Watchdog) -> None:
        # Should this fail halfway, the outputs must not go on without their watchdog.
        self._has_expired = self._is_written = True
        watchdog.unlock()
        if watchdog.is_in_chassis:
            run_all(task.stop for task in self._tasks)
            self._start()
        else:
            watchdog.start()
        self._has_expired = self._is_written = False

    def _write(self, task: OutputTask, levels: Floats) -> None:
        if not self._has_expired:
            try:
                task.write(levels)
            except NiError as error:
                self._has_expired = error.is_expiry
                raise

    def _take_over(self) -> None:
        for board in sorted(self._watchdog_boards):
            check_abandoned(self._link, board)
        # An earlier run's wiring may have used these boards in other ways.
        kinds = (DigitalOutputs, AnalogOutputs, DigitalInputs, AnalogInputs)
        names = {task_name(board, kind.role) for board in self._wiring.carriers for kind in kinds}
        modules = {each.pin.board for each in self._wiring.inputs.values()}
        names |= {task_name(board, AnalogInputs.role) for board in modules}
        for name in sorted(names - {task.name for task in self._outputs}):
            self._link.clear_leftover(name)
        self._zero()
        self._clear_watchdogs()

    def _clear_watchdogs(self) -> None:
        """Clears old watchdogs. The outputs must be zero first, since those guard them."""
        if self._watchdog is not None:
            self._watchdog.stop()
        for board in sorted(self._watchdog_boards):
            self._link.clear_leftover(task_name(board, "watchdog"))

    def _start(self) -> None:
        watchdog = self._watchdog
        # A chassis refuses its watchdog once a task runs. Elsewhere it can wait for slow starts.
        is_first = watchdog is not None and watchdog.is_in_chassis
        if watchdog is not None and is_first:
            self._with_unlock(watchdog.start, watchdog.board)
        for task in self._tasks:
            task.start()
            if watchdog is not None and is_first:
                watchdog.feed()
        if watchdog is not None and not is_first:
            self._with_unlock(watchdog.start, watchdog.board)

    def _with_unlock(self, step: Callable[[], None], board: str) -> None:
        try:
            step()
        except NiError as error:
            if not error.is_expiry:
                raise
            self._unlock(board)
            step()

    def _unlock(self, board: str) -> None:
        if self._watchdog is None:
            unlock(self._link, board)
        else:
            self._watchdog.unlock()

    def _zero(self) -> None:
        """Zeroes all that it can before it unlocks a board whose watchdog has expired."""
        locked: list[OutputTask] = []

        def try_zero(task: OutputTask) -> None:
            try:
                task.zero()
            except NiError as error:
                if not error.is_expiry:
                    raise
                locked.append(task)

        failures = collect_errors(partial(try_zero, task) for task in self._outputs)
        self._has_expired |= bool(locked)
        failures += collect_errors(partial(self._with_unlock, t.zero, t.board) for t in locked)
        if failures:
            raise failures[0]

    def _zero_once_released(self) -> None:
        """The driver takes a moment to free what a killed process had reserved."""
        while True:
            try:
                self._zero()
                return
            except NiError as error:
                is_held = error.code == DAQmxErrors.PAL_RESOURCE_RESERVED
                if not is_held or self._link.time_left < 5 * _RESERVED_RETRY_S:
                    raise
            time.sleep(_RESERVED_RETRY_S)

    def _release(self, stop_watchdog: bool) -> list[NiError]:
        steps = [task.clear for task in self._tasks]
        if self._watchdog is not None:
            steps.insert(0, self._watchdog.stop if stop_watchdog else self._watchdog.leave_running)
        failures = collect_errors(steps)
        self._link.disconnect()
        return failures
