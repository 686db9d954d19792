"""Continuous analog input, and digital input on demand."""

import math
from abc import abstractmethod
from collections import defaultdict
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from nidaqmx import constants
from nidaqmx.error_codes import DAQmxErrors
from nidaqmx.stream_readers import AnalogMultiChannelReader, DigitalMultiChannelReader

from heatbench.core import Kind
from heatbench.daq import Quality, Sample, Terminals
from heatbench.daq.ni.errors import NiError, translating_errors
from heatbench.daq.ni.link import Link
from heatbench.daq.ni.task import Task
from heatbench.daq.ni.wiring import Measurement, NiWiring, Pin

_LEAST_BUFFER_S = 5.0
_LEAST_BUFFER_READS = 4
_LEAST_WAIT_S = 0.1
# After calibration a converter's last count can lie a little inside its nominal range.
_SATURATED_SHARE = 0.999
_OUT_OF_RANGE = np.uint8(Quality.OUT_OF_RANGE)

_TERMINAL_MODES = {
    "differential": constants.TerminalConfiguration.DIFF,
    "rse": constants.TerminalConfiguration.RSE,
    "nrse": constants.TerminalConfiguration.NRSE,
    "pseudo-differential": constants.TerminalConfiguration.PSEUDO_DIFF,
}


class _AnalogInput(NamedTuple):
    pin: Pin
    position: int
    """The index among the wiring's inputs."""
    measurement: Measurement
    unit_scale: float


class InputTask(Task):
    """A task that reads inputs, and restarts itself after a failure."""

    def __init__(self, link: Link, board: str, positions: list[int]) -> None:
        super().__init__(link, board)
        self._positions = np.array(positions)
        self._has_failed = False

    def start(self) -> None:
        """Starts the task, and clears its failure."""
        super().start()
        self._has_failed = False

    def read_into(self, sample: Sample) -> None:
        """Writes this task's signals and statuses into the device's sample."""
        if self._has_failed:
            self._restart()
        try:
            with translating_errors(f"read {self._title}"):
                self._read_into(sample)
        except NiError as error:
            # A slow link or a late sample does not harm the task or its buffered samples.
            self._has_failed = error.code not in (None, DAQmxErrors.SAMPLES_NOT_YET_AVAILABLE)
            raise

    def _restart(self) -> None:
        if self.is_built:
            try:
                self.stop()
                self.start()
                return
            except NiError as error:
                if error.code is None:
                    raise
            with suppress(NiError):  # the task is gone if the server or the board was restarted
                self.clear()
        self.build()
        self.start()

    @abstractmethod
    def _read_into(self, sample: Sample) -> None: ...


class AnalogInputs(InputTask):
    """Analog inputs that are sampled continuously on one clock, and averaged."""

    role = "analog inputs"

    def __init__(
        self, link: Link, board: str, inputs: list[_AnalogInput], sample_rate: float, rate: float
    ) -> None:
        self._inputs = sorted(inputs, key=lambda each: each.pin)
        super().__init__(link, board, [each.position for each in self._inputs])
        self._unit_scales = np.array([each.unit_scale for each in self._inputs])
        self._sample_rate = sample_rate
        self._buffer_s = max(_LEAST_BUFFER_S, _LEAST_BUFFER_READS / rate)
        self._wait_s = max(_LEAST_WAIT_S, 2 / sample_rate)

    def _configure(self) -> None:
        runs = []
        for (_, how), run in groupby(self._inputs, lambda each: (each.pin.board, each.measurement)):
            names = [each.pin.name for each in run]
            with translating_errors(f"set up {_span(names)}"):
                _add_channels(self._task.ai_channels, ",".join(names), how)
            runs.append((self._task.ai_channels[names[0]], len(names)))
        self._set_clock(self._sample_rate)
        # A board rounds the rate and the ranges up to what it has, some of them by far.
        if (true_rate := self._task.timing.samp_clk_rate) > self._sample_rate:
            self._set_clock(true_rate)
        ends = [(channel.ai_min, channel.ai_max) for channel, _ in runs]
        low, high = np.repeat(ends, [count for _, count in runs], axis=0).T
        # In a range that starts at zero, a zero signal is a valid reading.
        self._floor = np.where(low < 0, low * _SATURATED_SHARE, -np.inf)
        self._ceiling = high * _SATURATED_SHARE
        self._reader = AnalogMultiChannelReader(self._task.in_stream)
        self._reader.verify_array_shape = False  # it would cost a call to the driver at each read

    def _set_clock(self, true_rate: float) -> None:
        self._task.timing.cfg_samp_clk_timing(
            self._sample_rate,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=math.ceil(true_rate * self._buffer_s),
        )

    def _read_into(self, sample: Sample) -> None:
        count = max(self._task.in_stream.avail_samp_per_chan, 1)
        block = np.full((len(self._inputs), count), np.nan)
        timeout = min(self._wait_s, self._link.time_left)
        if (got := self._reader.read_many_sample(block, count, timeout)) != count:
            raise NiError(f"{self._title} gave {got} samples where {count} were asked for")
        by_time = np.ascontiguousarray(block.T)  # numpy is slow along a short last axis
        is_saturated = (by_time.max(axis=0) >= self._ceiling) | (by_time.min(axis=0) <= self._floor)
        sample.raw[self._positions] = by_time.sum(axis=0) / (count * self._unit_scales)
        sample.status[self._positions] = is_saturated * _OUT_OF_RANGE


def _span(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"


def _add_channels(channels: Any, names: str, how: Measurement) -> None:
    """States every setting, since the package's defaults suit none of these sensors."""
    ends = {"min_val": how.range[0], "max_val": how.range[1]}
    if how.terminal_mode is not None:
        mode = _TERMINAL_MODES[how.terminal_mode]
    if how.excitation_source is not None:
        source = constants.ExcitationSource[how.excitation_source.upper()]
    if how.kind is Kind.VOLTAGE:
        channels.add_ai_voltage_chan(names, terminal_config=mode, **ends)
    elif how.kind is Kind.CURRENT:
        place = constants.CurrentShuntResistorLocation["EXTERNAL" if how.shunt else "INTERNAL"]
        shunt = {"ext_shunt_resistor_val": how.shunt} if how.shunt else {}
        channels.add_ai_current_chan(
            names, terminal_config=mode, shunt_resistor_loc=place, **shunt, **ends
        )
    elif how.kind is Kind.RESISTANCE:
        channels.add_ai_resistance_chan(
            names,
            resistance_config=constants.ResistanceConfiguration(how.wires),
            current_excit_source=source,
            current_excit_val=how.excitation,
            **ends,
        )
    else:
        channels.add_ai_bridge_chan(
            names,
            units=constants.BridgeUnits.VOLTS_PER_VOLT,
            bridge_config=constants.BridgeConfiguration[f"{how.bridge}_bridge".upper()],
            voltage_excit_source=source,
            voltage_excit_val=how.excitation,
            nominal_bridge_resistance=how.bridge_resistance,
            **ends,
        )


class DigitalInputs(InputTask):
    """Digital lines that are read on demand."""

    role = "digital inputs"

    def __init__(self, link: Link, board: str, lines: dict[int, Pin]) -> None:
        super().__init__(link, board, list(lines))
        self._names = ",".join(pin.name for pin in lines.values())

    def _configure(self) -> None:
        grouping = constants.LineGrouping.CHAN_PER_LINE
        self._task.di_channels.add_di_chan(self._names, line_grouping=grouping)
        self._reader = DigitalMultiChannelReader(self._task.in_stream)
        self._reader.verify_array_shape = False

    def _read_into(self, sample: Sample) -> None:
        states = np.zeros(len(self._positions), np.bool_)
        self._reader.read_one_sample_one_line(states, self._link.time_left)
        sample.raw[self._positions] = states


def input_tasks(link: Link, wiring: NiWiring, terminals: Terminals, rate: float) -> list[InputTask]:
    """Returns an analog and a digital task for each board or chassis, or each of `groups`."""
    group_of = {board: group for group in wiring.groups for board in group.boards}
    analog: dict[tuple[str, float], list[_AnalogInput]] = defaultdict(list)
    digital: dict[str, dict[int, Pin]] = defaultdict(dict)
    for position, (name, wired) in enumerate(wiring.inputs.items()):
        pin, unit = wired.pin, terminals.inputs[name]
        if (measurement := wired.measurement(unit)) is None:
            digital[pin.carrier][position] = pin
            continue
        key = pin.carrier, wiring.sample_rate
        if group := group_of.get(pin.board):
            key = min(group.boards), group.sample_rate or wiring.sample_rate
        analog[key].append(_AnalogInput(pin, position, measurement, unit.scale))
    return [
        *(AnalogInputs(link, board, each, clock, rate) for (board, clock), each in analog.items()),
        *(DigitalInputs(link, board, lines) for board, lines in digital.items()),
    ]
