"""The temperatures and powers at which a loop has to work, and the worst-case benches there."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatbench.bench import (
    LEAST_POWER_FOR_LAG,
    Bench,
    FluxGains,
    Gains,
    Zone,
    full_flux_on,
    holding_flux,
    lag_response,
    lamp_response,
    specimen_of,
    specimen_response,
)
from heatbench.control.loop import FLUX_LOW_POWER, sampling_delay, slow_period
from heatbench.control.tuning.pid_design import Variant
from heatbench.control.tuning.plant import Plant, frequencies_for
from heatbench.core import Floats

SCHEDULE_SHARES = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0)
"""The points of a gain schedule, as shares of the span from the initial temperature up."""

_LONGEST_DEAD_TIME_S = 0.5
_DEAD_TIME_ERROR = 0.25
_SENSOR_LAG_ERROR = 0.4
_QUICKEST_FILAMENT, _SLOWEST_FILAMENT = 0.5, 1.35
_FLUX_ERROR = 0.15
_CHARS_ABOVE, _CHAR_GAIN = 350.0, 1.3
"""Char is lighter than the material on the data sheet, so its surface warms faster."""
_DARKEST = 0.95
_ASSUMED_NOISE_K = 0.05
_SUSTAINED_S = 40.0
_BELOW_HOLDING, _ABOVE_HOLDING = 0.75, 1.3
_FULL_GAIN_RANGE = 3.0
"""The ratio of the highest power to the power at which the gains begin to fall."""
_AT_LOWER_POWER, _IN_OTHER_STATE, _AT_SLOWEST, _AT_QUICKEST = 1.5, 3.0, 12.0, 15.0
"""Factors on the peak sensitivity's excess over 1."""


class Powers(NamedTuple):
    """The range of a loop's power, in shares of full power."""

    least: float
    low: float
    """Below this power the gains fall, because the filament becomes slower."""
    most: float


class Loops(NamedTuple):
    """Some zones' loops at one temperature, with the lamps' lag at full power."""

    plant: Plant
    zones: Sequence[Zone]
    sensor_lags_s: Floats
    sample_periods_s: Floats
    powers: Sequence[Powers]
    most_gains: Floats
    """The factor by which each zone's true gain may exceed that of the bench file."""
    slowdown_exponents: tuple[float, float]
    other_states: tuple["Loops", ...] = ()
    """The loops on a charring specimen in its less likely state, virgin or charred."""


def temperatures_of(bench: Bench) -> list[float]:
    """Returns the temperatures of a schedule, in °C. They are closer at the cold end."""
    start = specimen_of(bench).initial_temperature
    return [start, *(float(round(start + share * _span_k(bench))) for share in SCHEDULE_SHARES[1:])]


def powers_at(bench: Bench, zone: str, temperature: float) -> Powers:
    """Returns the range of power at this temperature, in °C.

    The lowest is somewhat below the power of a soak. Above the highest, the specimen would be far
    hotter than this temperature within seconds.
    """
    described = bench.zones[zone]
    full_flux = full_flux_on(bench, zone, described.sensor)
    holding = holding_flux(bench, zone, temperature) / full_flux
    start = specimen_of(bench).initial_temperature
    rise = abs(specimen_response(bench, zone, start, np.array([1 / _SUSTAINED_S]))[0])
    way_k = abs(temperature - start) + SCHEDULE_SHARES[1] * _span_k(bench)
    most = _ABOVE_HOLDING * holding + way_k / (rise * full_flux)
    return _powers(bench, zone, described.sensor, _BELOW_HOLDING * holding, most)


def flux_powers(bench: Bench, zone: str) -> Powers:
    """Returns the range of power of a zone's flux loop."""
    powers = _powers(bench, zone, bench.zones[zone].flux_gauge or "", 0.0, 1.0)
    return powers._replace(low=min(powers.low, FLUX_LOW_POWER))


def temperature_loops(bench: Bench, temperature: float) -> Loops:
    """Returns the temperature loops of all zones, linearised at this temperature in °C."""
    likely, *others = (_inert_loops(each, temperature) for each in bench.inert_states(temperature))
    return likely._replace(other_states=tuple(others))


def _inert_loops(bench: Bench, temperature: float) -> Loops:
    specimen, plant = specimen_of(bench), Plant.of_twin(bench, temperature)
    plant = replace(plant, noise=np.where(plant.noise > 0, plant.noise, _ASSUMED_NOISE_K))
    powers = [powers_at(bench, zone, temperature) for zone in bench.zones]
    darkening = [max(_DARKEST / specimen.absorptivity_for(zone), 1.0) for zone in bench.zones]
    sensors = {name: zone.sensor for name, zone in bench.zones.items()}
    charring = _CHAR_GAIN if temperature > _CHARS_ABOVE else 1.0
    return _loops(bench, plant, sensors, powers, charring * np.array(darkening), Gains)


def flux_loop(bench: Bench, zone: str) -> Loops:
    """Returns the flux loop of a zone that has a gauge."""
    described, period = bench.zones[zone], 1 / bench.rate
    gauge, frequencies = described.flux_gauge or "", frequencies_for(period)
    response = lamp_response(described.lamps, described.lamps.filament_lag, frequencies)
    response *= full_flux_on(bench, zone, gauge) * lag_response(
        bench.channels[gauge].lag, frequencies
    )
    response *= np.exp(-1j * frequencies * (described.regulator.dead_time + period / 2))
    plant = Plant.of_one_fit(period, frequencies, response, bench.channels[gauge].noise)
    return _loops(bench, plant, {zone: gauge}, [flux_powers(bench, zone)], np.ones(1), FluxGains)


def variants_of(loops: Loops, low_powers: Sequence[float]) -> Iterator[Variant]:
    """Yields the likely bench at the highest power, then at lower ones, then the worst cases.

    `low_powers` are those of the gains that are to be designed.
    """
    least, _, most = np.transpose(loops.powers)
    low = np.clip(low_powers, least, most)
    likely_s = np.array([zone.regulator.likely_dead_time for zone in loops.zones])
    stated_s = np.array([zone.regulator.dead_time for zone in loops.zones])
    longest_s = np.where(stated_s > 0, stated_s * (1 + _DEAD_TIME_ERROR), _LONGEST_DEAD_TIME_S)
    plant, frequencies = loops.plant, loops.plant.frequencies
    holds_s = [
        sampling_delay(each, plant.period) - plant.period / 2 for each in loops.sample_periods_s
    ]

    def lags_at(powers: Iterable[float]) -> Floats:
        return np.array(
            [z.lamps.lag_at(float(p)) for z, p in zip(loops.zones, powers, strict=True)]
        )

    def variant(
        excess_factor: float,
        power: Floats,
        gain: Floats,
        dead_s: Floats,
        sensor: float,
        filament: float,
    ) -> Variant:
        lags_s, low_lags_s = lags_at(power), lags_at(low_powers)
        lamps = lag_response(filament * lags_s, frequencies) * gain
        lamps /= lag_response(np.array([z.lamps.filament_lag for z in loops.zones]), frequencies)
        lamps *= np.exp(-1j * np.outer(frequencies, dead_s - stated_s))
        sensors = lag_response(sensor * loops.sensor_lags_s, frequencies)
        sensors /= lag_response(loops.sensor_lags_s, frequencies)
        sensors *= np.exp(-1j * np.outer(frequencies, holds_s))
        response = sensors[:, :, None] * plant.response * lamps[:, None, :]
        slowdown = np.divide(lags_s, low_lags_s, np.ones_like(lags_s), where=lags_s > low_lags_s)
        return Variant(
            replace(plant, response=response),
            excess_factor,
            slowdown[:, None] ** loops.slowdown_exponents,
        )

    yield variant(1.0, most, np.ones_like(most), likely_s, 1.0, 1.0)
    for power in (low, least):
        yield variant(_AT_LOWER_POWER, power, np.ones_like(most), likely_s, 1.0, 1.0)
    gain, slow_sensor = loops.most_gains, 1 + _SENSOR_LAG_ERROR
    # A darker specimen needs less power for the same temperature, unless the lamps are saturated.
    darker_most = np.where(most < [zone.max_power for zone in loops.zones], most / gain, most)
    darker_least = np.maximum(least / gain, LEAST_POWER_FOR_LAG)
    for sensor in (1 - _SENSOR_LAG_ERROR, slow_sensor):
        yield variant(_AT_QUICKEST, darker_most, gain, longest_s, sensor, _QUICKEST_FILAMENT)
    for power in np.geomspace(np.clip(low_powers, darker_least, darker_most), darker_least, 3):
        yield variant(_AT_SLOWEST, power, gain, longest_s, slow_sensor, _SLOWEST_FILAMENT)
    for other in loops.other_states:
        for each in variants_of(other, low_powers):
            yield each._replace(excess_factor=max(each.excess_factor, _IN_OTHER_STATE))


def likely_bench(bench: Bench, temperature: float) -> Bench:
    """Returns the bench with its likely dead time, and its lamps' lag at the highest power."""
    zones = {}
    for name, zone in bench.zones.items():
        period_s = slow_period(bench, zone.sensor)
        held_s = sampling_delay(period_s, 1 / bench.rate) - 0.5 / bench.rate
        dead_time = {"dead_time": zone.regulator.likely_dead_time + held_s}
        parts = {
            "lamps": zone.lamps.fixed_at(powers_at(bench, name, temperature).most),
            "regulator": zone.regulator.model_copy(update=dead_time),
        }
        zones[name] = zone.model_copy(update=parts)
    return bench.model_copy(update={"zones": zones})


def _loops(
    bench: Bench,
    plant: Plant,
    channels: dict[str, str],
    powers: list[Powers],
    darkening: Floats,
    kind: type[Gains],
) -> Loops:
    periods_s = np.array([slow_period(bench, each) for each in channels.values()])
    return Loops(
        replace(plant, sample_period=float(periods_s.max())),
        [bench.zones[zone] for zone in channels],
        np.array([bench.channels[each].lag for each in channels.values()]),
        periods_s,
        powers,
        darkening * (1 + _FLUX_ERROR),
        kind.SLOWDOWN_EXPONENTS,
    )


def _powers(bench: Bench, zone: str, channel: str, least: float, most: float) -> Powers:
    described = bench.zones[zone]
    most = min(max(most, 2 * LEAST_POWER_FOR_LAG), described.max_power)
    least = min(max(least, LEAST_POWER_FOR_LAG), most / 2)
    if not described.lamps.lag_varies:
        return Powers(least, 0.0, most)
    # While the filament is quicker than the rest of the loop, its lag matters little.
    others_s = bench.channels[channel].lag + described.regulator.likely_dead_time
    others_s += sampling_delay(slow_period(bench, channel), 1 / bench.rate)
    low = min(most / _FULL_GAIN_RANGE, described.lamps.power_at_lag(others_s))
    return Powers(least, float(f"{low:.2g}") if low > LEAST_POWER_FOR_LAG else 0.0, most)


def _span_k(bench: Bench) -> float:
    return max(bench.limits.temperature - specimen_of(bench).initial_temperature, 16.0)
