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
from heatbench.daq.ni.errors import doing
from heatbench.daq.ni.link import Link
from heatbench.daq.ni.task import Task
from heatbench.daq.ni.wiring import NiWiring, Pin, signal_unit


class Output(NamedTuple):
    name: str
    position: int
    """Among the wiring's outputs."""
    pin: Pin
    kind: Kind = Kind.SWITCH
    off: float = 0.0
    """In V or A, as is `full`."""
    full: float = 1.0


class OutputTask(Task):
    def __init__(self, link: Link, board: str, outputs: list[Output]) -> None:
        super().__init__(link, board)
        self._outputs = outputs
        self._positions = np.array([each.position for each in outputs])

    def write(self, levels: Floats) -> None:
        """Takes its own from the levels of all the device's outputs."""
        with doing(f"write {self._title}"):
            self._write(levels[self._positions])

    def zero(self) -> None:
        """Works on a task that is not started too, and then leaves nothing reserved."""
        if not self.is_built:
            self.build()
        with doing(f"zero {self._title}"):
            self._write(np.zeros(len(self._outputs)))

    @abstractmethod
    def _write(self, levels: Floats) -> None: ...


class DigitalOutputs(OutputTask):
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
    """One digital and one analog task for each board or chassis. The contactor's comes first."""
    grouped: dict[tuple[bool, str], list[Output]] = defaultdict(list)
    for each in sorted(outputs, key=lambda each: each.name != CONTACTOR):
        grouped[each.kind is Kind.SWITCH, each.pin.carrier].append(each)
    return [
        (DigitalOutputs if is_digital else AnalogOutputs)(link, board, own)
        for (is_digital, board), own in grouped.items()
    ]
