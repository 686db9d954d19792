"""Drives the twin with the logged powers, and compares it with the measurements."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatbench.bench import Bench, Twin, specimen_of
from heatbench.control.replay.log_inputs import LogInputs, how_to_map
from heatbench.core import Floats, InputError, Kind
from heatbench.report import Thinner
from heatbench.runs import Log


@dataclass
class ChannelComparison:
    """One channel, in the base unit of `kind`. A difference is twin minus measurement."""

    kind: Kind
    measured: Thinner
    modelled: Thinner
    difference: Thinner
    peak_difference: float = 0.0
    _squares: float = 0.0
    _count: int = 0

    @property
    def rms_difference(self) -> float:
        """The RMS of the difference, or NaN if there was no valid reading."""
        return math.sqrt(self._squares / self._count) if self._count else math.nan

    def add(self, time: Floats, measured: Floats, modelled: Floats) -> None:
        """Adds consecutive samples at these times, in seconds."""
        difference = modelled - measured
        self.measured.add(time, measured)
        self.modelled.add(time, modelled)
        self.difference.add(time, difference)
        known = difference[~np.isnan(difference)]
        self.peak_difference = float(np.abs(known).max(initial=self.peak_difference))
        self._squares += float(known @ known)
        self._count += len(known)


def compare_with_twin(
    log: Log, bench: Bench, columns: Mapping[str, str] | None = None
) -> dict[str, ChannelComparison]:
    """Compares every logged flux gauge and thermometer in the specimen with the twin.

    The twin starts at a uniform temperature: the mean of the first readings in the specimen.
    """
    specimen_of(bench)
    inputs = LogInputs(log, bench, columns)
    for zone in inputs.zones_without_power:
        raise InputError(
            f"there is no column with the power of {zone}", log.place, how_to_map(zone)
        )
    size = log.extent.rows
    comparisons = {
        name: ChannelComparison(channel.kind, Thinner(size), Thinner(size), Thinner(size))
        for name, channel in bench.channels.items()
        if name not in inputs.missing and (channel.is_in_specimen or channel.kind is Kind.FLUX)
    }
    bank, twin = inputs.bench.channel_bank(), None
    last_time, last_power = log.extent.first_time, np.zeros(len(bench.zones))
    for rows in inputs.rows():
        measured = np.array(
            [bank.convert(*s).values for s in zip(rows.raw, rows.status, strict=True)]
        )
        twin = twin or Twin(bench, initial_temperature=_starting_temperature(bench, measured[0]))
        modelled = np.empty_like(measured)
        for row, (time, power) in enumerate(zip(rows.time.tolist(), rows.power, strict=True)):
            twin.step(time - last_time, last_power)
            modelled[row] = twin.values
            last_time, last_power = time, np.where(np.isnan(power), last_power, power.clip(0, 1))
        for column, name in enumerate(bench.channels):
            if name in comparisons:
                comparisons[name].add(rows.time, measured[:, column], modelled[:, column])
    return comparisons


def _starting_temperature(bench: Bench, values: Floats) -> float | None:
    inside = values[[channel.is_in_specimen for channel in bench.channels.values()]]
    known = inside[~np.isnan(inside)]
    return float(known.mean()) if len(known) else None
