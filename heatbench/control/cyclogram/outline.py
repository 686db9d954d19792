"""Converts a programme to lines for a plot, before anything has been measured."""

import math
from typing import NamedTuple

import numpy as np

from heatbench.control.cyclogram.programme import KIND_OF_MODE, Mode, Profile, Programme, Ramp
from heatbench.core import ROOM_C, Floats


class Outline(NamedTuple):
    """The planned setpoints against time, in seconds. A wait is drawn at its shortest."""

    time: Floats
    place: Floats
    """The same as `Tick.programme_place`, which locates a run on the outline."""
    setpoints: dict[Mode, Floats]
    """Indexed [point, zone], in base units. NaN while the zone follows something else."""


def outline_of(programme: Programme, start_c: float = ROOM_C) -> Outline:
    """Returns the outline. A ramp from a measured temperature begins at `start_c`, in °C."""
    count = len(programme.zones)
    modes, values = [Mode.POWER] * count, np.zeros(count)
    assumed = {Mode.TEMPERATURE: np.full(count, start_c)}
    assumed |= {Mode.FLUX: np.zeros(count), Mode.POWER: np.zeros(count)}
    times, places, began = [], [], 0.0
    drawn: dict[Mode, list[Floats]] = {mode: [] for mode in KIND_OF_MODE}
    for position, index in enumerate(programme.order):
        stage = programme.stages[index]
        if isinstance(stage, Profile):
            modes, time, rows = list(stage.modes), np.array(stage.times), np.array(stage.rows)
        elif isinstance(stage, Ramp):
            rows = np.array([values, values])
            for name, target in stage.targets.items():
                zone = programme.zones.index(name)
                modes[zone] = target.mode
                rows[:, zone] = assumed[target.mode][zone], target.value
            farthest = float(np.ptp(rows, axis=0).max())
            time = np.array([0.0, farthest / stage.rate if stage.rate else stage.duration])
        else:
            time, rows = np.array([0.0, stage.lasting]), np.array([values, values])
        times.append(began + time)
        places.append(position + time / (time[-1] or math.inf))
        began, values = began + time[-1], rows[-1]
        for mode, lines in drawn.items():
            follows = np.array([each is mode for each in modes])
            lines.append(np.where(follows, rows, np.nan))
            assumed[mode] = np.where(follows, values, assumed[mode])
    setpoints = {mode: np.concatenate(lines) for mode, lines in drawn.items()}
    return Outline(np.concatenate(times), np.concatenate(places), setpoints)
