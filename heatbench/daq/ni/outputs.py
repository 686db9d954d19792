"""Analog and digital outputs, written on demand."""

from abc import abstractmethod
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

import numpy as np
from nidaqmx.constants import LineGrouping
from nidaqmx.stream_writers import AnalogMultiChannelWriter, DigitalMultiChannelWriter

from heatbench.core import Floats, Kind
from heatbench.daq import CONTACTOR, Terminals, is_switched_on
from heatbench.daq.ni.errors import translating_errors
from heatbench.daq.ni.link import Link
from heatbench.daq.ni.task import Task
from heatbench.daq.ni.wiring import NiWiring, Pin, signal_unit


class Output(NamedTuple):
    """One wired output, with its signal range."""

    name: str
    position: int
    """The index among the wiring's outputs."""
    pin: Pin
    kind: Kind = Kind.SWITCH
    off: float = 0.0
    """The signal for off, in V or A like `full`."""
    full: float = 1.0


class OutputTask(Task):
    """A task that writes outputs."""

    def __init__(self, link: Link, board: str, outputs: list[Output]) -> None:
        super().__init__(link, board)
        self._outputs = outputs
        self._positions = np.array([each.position for each in outputs])

    def write(self, levels: Floats) -> None:
        """Writes this task's outputs, from the levels of all the device's outputs."""
        with translating_errors(f"write {self._title}"):
            self._write(levels[self._positions])

    def zero(self) -> None:
        """Sets the outputs to off. A task that is not started reserves nothing afterwards."""
        if not self.is_built:
            self.build()
        with translating_errors(f"zero {self._title}"):
            self._write(np.zeros(len(self._outputs)))

    @abstractmethod
    def _write(self, levels: Floats) -> None: ...


class DigitalOutputs(OutputTask):
    """Digital lines, for the contactor and the auxiliaries."""

    role = "digital outputs"

    def _configure(self) -> None:
        names = ",".join(each.pin.name for each in self._outputs)
        self._task.do_channels.add_do_chan(names, line_grouping=LineGrouping.CHAN_PER_LINE)
        self._writer = DigitalMultiChannelWriter(self._task.out_stream, auto_start=True)
        self._writer.verify_array_shape = False  # it would cost calls to the driver at each write

    def _write(self, levels: Floats) -> None:
        states = np.array([is_switched_on(level) for level in levels], bool)
        self._writer.write_one_sample_one_line(states, self._link.time_left)


class AnalogOutputs(OutputTask):
    """Voltage or current outputs, for the regulators."""

    role = "analog outputs"

    def _configure(self) -> None:
        channels = self._task.ao_channels
        for (kind, full), run in groupby(self._outputs, lambda each: (each.kind, each.full)):
            is_voltage = kind is Kind.VOLTAGE
            add = channels.add_ao_voltage_chan if is_voltage else channels.add_ao_current_chan
            add(",".join(each.pin.name for each in run), min_val=0.0, max_val=full)
        self._off = np.array([each.off for each in self._outputs])
        self._full = np.array([each.full for each in self._outputs])
        self._writer = AnalogMultiChannelWriter(self._task.out_stream, auto_start=True)
        self._writer.verify_array_shape = False

    def _write(self, levels: Floats) -> None:
        # Rounding may lift a full level past the range, which the driver would refuse.
        signals = np.minimum(self._off + levels * (self._full - self._off), self._full)
        self._writer.write_one_sample(signals, self._link.time_left)


def outputs_of(wiring: NiWiring, terminals: Terminals) -> list[Output]:
    """Returns the wiring's outputs with their signal ranges."""
    outputs = []
    for position, (name, pin) in enumerate(wiring.output_pins.items()):
        signal = terminals.outputs[name]
        if signal is not None and (unit := signal_unit(signal.unit)):
            ends = unit.to_base(signal.off), unit.to_base(signal.full)
            outputs.append(Output(name, position, pin, unit.kind, *ends))
        else:
            outputs.append(Output(name, position, pin))
    return outputs


def output_tasks(link: Link, outputs: list[Output]) -> list[OutputTask]:
    """Returns a digital and an analog task for each board, the contactor's first."""
    grouped: dict[tuple[bool, str], list[Output]] = defaultdict(list)
    for each in sorted(outputs, key=lambda each: each.name != CONTACTOR):
        grouped[each.kind is Kind.SWITCH, each.pin.carrier].append(each)
    return [
        (DigitalOutputs if is_digital else AnalogOutputs)(link, board, own)
        for (is_digital, board), own in grouped.items()
    ]
