"""Evaluates the log of a wiring pulse: right, crossed, reversed, or no response."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from heatbench.bench import Bench
from heatbench.control.procedures.pulse.rise_meter import RiseMeter, watched_thermometers
from heatbench.control.states import HEATING
from heatbench.core import option
from heatbench.runs import Log, Role, ran_to_its_end

_AFTER_A_STOP_S = 2.0
_CROSSED_FROM = 1.25
"""A factor on the zone's own rise. Zones that overlap may warm each other's sensors equally."""


class Wiring(StrEnum):
    """The verdict of a wiring pulse."""

    RIGHT = "right"
    CROSSED = "crossed"
    REVERSED = "reversed"
    NO_RESPONSE = "no response"
    NOT_TRIED = "not tried"


@dataclass(frozen=True)
class PulseResult:
    """The verdict, a sentence that explains it, and the measured rises."""

    wiring: Wiring
    text: str
    rises_k: dict[str, float]
    """The rise of each thermometer in the specimen over the last bursts, corrected for drift."""


def judge_pulse(log: Log, bench: Bench, zone: str) -> PulseResult:
    """Checks that the pulsed zone's own sensors rose, and no other zone's clearly more."""
    names = watched_thermometers(bench)
    meter = _measured(log, zone, names)
    if meter is None:
        return PulseResult(Wiring.NOT_TRIED, "the run stopped before the pulse began", {})
    sizes, least = (dict(zip(names, each.tolist(), strict=True)) for each in meter.rises())
    clear = {name: rise for name, rise in sizes.items() if abs(rise) > least[name]}
    owners = {name: owner for owner, it in bench.zones.items() for name in it.thermometers}
    own = bench.zones[zone].thermometers
    if fallen := [name for name in own if clear.get(name, 0) < 0]:
        text = f"{fallen[0]} fell by {-sizes[fallen[0]]:.1f} K: its polarity is reversed"
        return PulseResult(Wiring.REVERSED, text, sizes)
    weakest = min(own, key=lambda name: clear.get(name, 0))
    others = {name: abs(clear[name]) for name in clear if name in owners and name not in own}
    strongest = max(others, key=others.__getitem__, default=None)
    allowed = max(_CROSSED_FROM * clear.get(weakest, 0), clear.get(weakest, 0) + least[weakest])
    if strongest is not None and others[strongest] > allowed:
        text = (
            f"{strongest} of {owners[strongest]} moved by {sizes[strongest]:.1f} K, and {weakest}"
            f" by only {sizes[weakest]:.1f} K: the sensors or the outputs are crossed,"
            f" or {weakest} has come off"
        )
        return PulseResult(Wiring.CROSSED, text, sizes)
    if weakest not in clear:
        text = f"{weakest} did not warm: check the lamps and the sensor"
        if clear:
            text = f"{weakest} did not warm, but {', '.join(clear)} moved: check the sensor"
        text += f", or increase {option('rise')}, {option('seconds')} or {option('power')}"
        return PulseResult(Wiring.NO_RESPONSE, text, sizes)
    rose = " and ".join(f"{name} by {sizes[name]:.1f} K" for name in own)
    return PulseResult(Wiring.RIGHT, f"the lamps of {zone} warm its own {rose}", sizes)


def _measured(log: Log, zone: str, names: list[str]) -> RiseMeter | None:
    """Returns the meter at the end of the pulse, or None if there was no burst."""
    time, columns = log.read("state", Role.POWER.of(zone), *names)
    is_lit = columns[Role.POWER.of(zone)] > 0
    if not is_lit.any():
        return None
    heating = np.flatnonzero(
        np.isin(np.array(log.series("state").labels)[columns["state"]], [*HEATING])
    )
    end = heating[-1] + 1
    if not ran_to_its_end(log):
        end = np.searchsorted(time, time[heating[-1]] + _AFTER_A_STOP_S)
    begins = np.diff(is_lit, prepend=False) & is_lit
    earlier_power = [0.0, *columns[Role.POWER.of(zone)].tolist()]
    meter, values = RiseMeter(len(names)), np.column_stack([columns[name] for name in names])
    for row in range(heating[0], min(end + 1, len(time))):
        meter.add(float(time[row]), values[row], earlier_power[row])
        if begins[row]:
            meter.begin_burst()
    return meter
