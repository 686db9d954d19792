"""Checks whether a bench file's gains are stable over the whole range of temperature and power.

Each zone is tested alone, with the light of all lamps acting together, by the Nyquist criterion.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatbench.bench import (
    Bench,
    Complexes,
    FluxGains,
    Gains,
    full_flux_on,
    lag_response,
    lamp_response,
    specimen_of,
    specimen_response,
)
from heatbench.control.cyclogram import Mode
from heatbench.control.loop import flux_gains_of, sampling_delay, slow_period
from heatbench.control.tuning.from_twin import gains_at
from heatbench.control.tuning.operating_range import Powers, flux_powers, powers_at
from heatbench.control.tuning.pid_design import LoopGains, controller_of
from heatbench.control.tuning.plant import Plant

_TEMPERATURES, _POWERS, _FREQUENCIES = 13, 7, 1200
_SLOWEST_RAD_S = 1e-5
_HARMLESS_SHARE = 0.2
"""A smaller swing, as a share of the zone's tolerance, is not reported."""
_LEAST_ROOM = 0.1


class Oscillation(NamedTuple):
    """The operating point at which one loop oscillates most."""

    zone: str
    mode: Mode
    """The loop: temperature or flux."""
    temperature: float | None
    """None for a flux loop, which does not depend on it."""
    power: float
    """As a share of full power."""
    period_s: float
    swing: float
    """A rough amplitude of the reading, in K or W/m², when the power swings as far as it can."""


def find_oscillations(bench: Bench, hottest: float | None = None) -> list[Oscillation]:
    """Returns an entry for each loop that is unstable somewhere on the described bench.

    The range is from the specimen's initial temperature to `hottest` in °C, by default the limit. A
    dead time that is not stated is taken as 0.2 s. A bench with no specimen gives an empty list.
    A specimen that chars is tested as virgin material and as char.
    """
    if bench.specimen is None:
        return []
    start = specimen_of(bench).initial_temperature
    end = bench.limits.temperature if hottest is None else hottest
    found = []
    for name, zone in bench.zones.items():
        of_temperature = [
            each
            for at in np.linspace(start, end, _TEMPERATURES).tolist()
            if (gains := gains_at(zone, at))
            for inert in bench.inert_states(at)
            for each in _unstable(inert, name, zone.sensor, gains, at, powers_at(inert, name, at))
        ]
        of_flux: list[Oscillation] = []
        if zone.flux_gauge is not None:
            gains = LoopGains(**flux_gains_of(bench, name).model_dump())
            of_flux += _unstable(
                bench, name, zone.flux_gauge, gains, None, flux_powers(bench, name)
            )
        found += [max(it, key=lambda each: each.swing) for it in (of_temperature, of_flux) if it]
    return found


def _unstable(
    bench: Bench, zone: str, channel: str, gains: LoopGains, at: float | None, powers: Powers
) -> Iterator[Oscillation]:
    described = bench.zones[zone]
    lamps, regulator = described.lamps, described.regulator
    tolerance = described.flux_tolerance if at is None else described.tolerance
    period_s, sample_period_s = 1 / bench.rate, slow_period(bench, channel)
    frequencies = np.geomspace(_SLOWEST_RAD_S, math.pi / period_s, _FREQUENCIES)
    delay_s = regulator.likely_dead_time + sampling_delay(sample_period_s, period_s)
    response = lag_response(bench.channels[channel].lag, frequencies)
    response *= full_flux_on(bench, zone, channel) * np.exp(-1j * frequencies * delay_s)
    if at is not None:
        response *= specimen_response(bench, zone, at, frequencies)
    plant = replace(
        Plant.of_one_fit(period_s, frequencies, response, 0.0), sample_period=sample_period_s
    )
    mode, kind = (Mode.FLUX, FluxGains) if at is None else (Mode.TEMPERATURE, Gains)
    for power in np.geomspace(powers.least, powers.most, _POWERS).tolist():
        lag_s = lamps.lag_at(power)
        slower = lag_s / lamps.lag_at(gains.low_power) if lamps.lag_varies else 1.0
        slowdown = max(slower, 1.0) ** np.array(kind.SLOWDOWN_EXPONENTS)
        controller = controller_of(plant, gains, slowdown)
        with_lamps = lamp_response(lamps, lag_s, frequencies) * response
        if (index := _where_unstable(controller * with_lamps)) is not None:
            room = min(power, max(described.max_power - power, _LEAST_ROOM))
            swing = room * float(abs(with_lamps[index]))
            if swing > _HARMLESS_SHARE * tolerance:
                cycle_s = math.tau / float(frequencies[index])
                yield Oscillation(zone, mode, at, power, cycle_s, swing)


def _where_unstable(loop: Complexes) -> int | None:
    """Returns the index of the last gain crossover if the open loop encircles −1, or None."""
    # The phase starts between 0 and −180°, with no integrator, one or two.
    phase = np.unwrap(np.angle(1j * (1 + loop))) - math.pi / 2
    if phase[-1] > -math.pi and abs(loop[-1]) < 1:
        return None
    return int(np.flatnonzero(np.abs(loop) >= 1)[-1])
