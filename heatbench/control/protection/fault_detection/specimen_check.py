"""The specimen check: compares the heat that the thermometers show with the commanded heat."""

import math
from collections.abc import Mapping

import numpy as np

from heatbench.bench import Bench, specimen_of
from heatbench.control.loop import low_pass
from heatbench.control.protection.fault_detection.heat_observer import HeatObserver
from heatbench.control.protection.fault_detection.light_bounds import NOMINAL, LightBounds
from heatbench.control.protection.fault_detection.response_test import (
    BEAD_MEMORIES,
    SENSOR_LAG_MARGIN,
    ResponseTest,
)
from heatbench.core import ROOM_C, ZERO_CELSIUS_K, Bools, Floats
from heatbench.thermal import STEFAN_BOLTZMANN

_LEAST_SMOOTHING_S = 1.0
_SMOOTHED_RISE_K = 4.0
"""The smoothing time is the time for this rise at full power, which suppresses noise."""
_TOO_HOT_FOR_S, _TOO_COLD_FOR_S = 1.0, 1.6
_RUNS_HOT_AT = 0.25
_PURGE_CONVECTION = 50.0
_IGNITES_FROM_C, _BURNS_FROM_C = 200.0, 250.0
_CHARS_BETWEEN_C = (300.0, 450.0)
_FLAME_FACTOR, _CHAR_FLAME_FACTOR = 1.15, 1.5
"""Factors on a flame's heat: the true heat capacity may be lower, above all in char."""
_CHAR_STORAGE_ERROR, _STORED_HEAT_MEMORY_S = 0.25, 60.0
"""When the power falls, the heat that flows back to the face may lack this share of the fall."""
_METAL_DIFFUSIVITY = 2e-6
_DARKENING_PER_K = 0.01
_DARKENING_MEMORY_S = 12.0
_FLAME_ON_GAUGE, _SPECIMEN_ON_GAUGE = 0.3, 0.1
_MOST_UNMODELLED_HEAT = 0.8
_FALSE_HEAT_FADES_S = 20.0
_LAMPS_ON = 0.005
_LEAST_MOVE_K = 3.0
_LEAST_UNEXPLAINED = 0.6
_STILLNESS_MEMORY_S = 60.0


class SpecimenCheck:
    """Applies the response test to the observed heat. Absorptivity and losses may drift."""

    def __init__(self, bench: Bench, step_s: float) -> None:
        self.observer = observer = HeatObserver(bench, step_s)
        self._specimen, self._settings = specimen_of(bench), bench.protection
        self.zones = list(bench.zones)
        self.test = test = ResponseTest(observer.matrix, bench.protection)
        self._lag_s = np.array([bench.channels[zone.sensor].lag for zone in bench.zones.values()])
        self._least_smoothing_s = np.maximum.reduce(
            [observer.time_to_rise(_SMOOTHED_RISE_K), observer.depth_delay_s, 0.3 * self._lag_s]
        ).clip(min=_LEAST_SMOOTHING_S)
        absorptivity = np.array(list(map(self._specimen.absorptivity_for, bench.zones)))
        test["first_margin"] = self._darkest = (1 + bench.protection.tolerance) / absorptivity
        body, atmosphere = self._specimen.body_at_pressure, self._specimen.atmosphere
        self._diffusion_s = body.diffusion_time
        is_metal = body.thickness**2 / self._diffusion_s > _METAL_DIFFUSIVITY and not body.chars
        test["is_thermometer"], test["may_char"] = True, not is_metal
        self._flame = bench.protection.flame * (atmosphere == "air")
        self._flame_factors = _FLAME_FACTOR, _FLAME_FACTOR if is_metal else _CHAR_FLAME_FACTOR
        self._storage_error = 0.0 if is_metal else _CHAR_STORAGE_ERROR
        self._purge = (atmosphere != "vacuum") * _PURGE_CONVECTION / observer.absorbed
        zeros = np.zeros(len(absorptivity))
        self._light = self._past_light = zeros
        self._smoothed = self._earlier = self._ignition_c = self._peak_c = zeros
        self._still_s, self._before_stillness = zeros, np.zeros((2, len(zeros)))
        self._since_stillness = np.zeros((2, len(zeros)))
        self._fastest_rate = observer.fastest_rate
        self._false_heat = zeros.copy()
        """The false heat that a failed sensor has put into the observer's twin. It decays."""
        self._changed: set[int] = set()
        self.is_still: Bools = zeros > 0
        self.stray_flux: Floats = zeros
        """What a flame and the hot specimen may add to a gauge's reading, in W/m²."""
        self.use_sample_periods(zeros)

    def use_sample_periods(self, periods_s: Floats) -> None:
        """Takes the sample period of each zone's thermometer, in seconds."""
        test, observer = self.test, self.observer
        test["sample_period_s"] = periods_s
        test["smoothing_s"] = np.maximum(self._least_smoothing_s, 0.3 * periods_s)
        test["lag_s"] = self._lag_s + periods_s
        observing_s = observer.period_s + 2 * observer.depth_delay_s + periods_s / 2
        test["longest_lag_s"] = SENSOR_LAG_MARGIN * self._lag_s + observing_s
        for number, memory in enumerate(BEAD_MEMORIES):
            test["per_kelvin"][:, number] = 1 / observer.rise_after(memory * test["smoothing_s"])

    def begin(self, temperatures: Floats) -> None:
        """Starts the observer from each zone's temperature, in °C."""
        self.observer.begin(temperatures)
        self._smoothed, self._earlier, self._ignition_c = np.tile(temperatures, (3, 1))
        # A specimen that is hot already may be much cooler inside, which neither the readings nor
        # the twin show. Until that has evened out, its face may cool as if heat were missing.
        rest = (self._specimen.front.ambient, ROOM_C)
        excess = np.min([np.abs(temperatures - each) for each in rest], axis=0)
        rise = self.observer.rise_after(0 * excess + self._diffusion_s / 2)
        self.test["unmodelled"] = np.minimum(excess / rise, _MOST_UNMODELLED_HEAT)

    def step(
        self,
        dt: float,
        bounds: LightBounds,
        readings: Floats,
        is_still: Bools,
        auxiliaries: Mapping[str, bool],
    ) -> None:
        """Advances the observer and the test by `dt` seconds. `is_still` marks constant signals."""
        test, observer = self.test, self.observer
        self._light = low_pass(self._light, bounds.light[NOMINAL], dt, test["lag_s"])
        for zone in [zone for zone in self._changed if not math.isnan(readings[zone])]:
            self._changed.remove(zone)
            self._smoothed[zone] = readings[zone]
            observer.restart_zone(zone, readings[zone])
        # A slow module's steps are smoothed, or each would look like a pulse of heat.
        rounded = low_pass(self._smoothed, readings, dt, test["sample_period_s"] / 2)
        self._smoothed = np.where(np.isnan(rounded), observer.values[observer.index], rounded)
        observer.twin.switch(auxiliaries)
        heat = observer.step(dt, self._light, rounded)
        self._allow_for_the_specimen(dt, self.observer.matrix @ bounds.power[NOMINAL] > _LAMPS_ON)
        test.step(dt, bounds.light, heat)
        self.is_still = is_still
        self._watch_stillness(dt, is_still)

    def _allow_for_the_specimen(self, dt: float, is_lit: Bools) -> None:
        test, temperature = self.test, self._smoothed
        self._earlier = low_pass(self._earlier, temperature, dt, _DARKENING_MEMORY_S)
        # A surface darkens as it warms, but no further than to black.
        least = 1 + self._settings.tolerance
        darker = least + _DARKENING_PER_K * np.maximum(temperature - self._earlier, 0)
        black = np.maximum(self._darkest / np.maximum(test["peak_gain"], 0.1), least)
        test["margin"] = np.minimum(darker, black)
        test["loss"] = self.observer.loss
        test["sink"] = self._purge * np.maximum(temperature - self._specimen.front.ambient, 0.0)
        self._past_light = low_pass(self._past_light, self._light, dt, _STORED_HEAT_MEMORY_S)
        test["sink"] += self._storage_error * np.maximum(self._past_light - self._light, 0.0)
        hottest = np.maximum(temperature, self._earlier)
        # With the lamps off, a surface that was too cold to burn does not become hot by a flame.
        self._ignition_c = np.where(is_lit, hottest, np.minimum(self._ignition_c, hottest))
        flame = np.interp(self._ignition_c, (_IGNITES_FROM_C, _BURNS_FROM_C), (0.0, self._flame))
        self._peak_c = np.maximum(self._peak_c, self._earlier)
        apparent = np.interp(self._peak_c, _CHARS_BETWEEN_C, self._flame_factors)
        test["source"] = apparent * flame / self.observer.absorbed
        self._false_heat /= 1 + dt / _FALSE_HEAT_FADES_S
        test["sink"] += self._false_heat
        test["source"] += self._false_heat
        glow = STEFAN_BOLTZMANN * (temperature + ZERO_CELSIUS_K) ** 4
        self.stray_flux = _FLAME_ON_GAUGE * flame + _SPECIMEN_ON_GAUGE * glow
        test["unmodelled"] *= math.exp(-2 * dt / self._diffusion_s)

    def _watch_stillness(self, dt: float, is_still: Bools) -> None:
        """Integrates the changes of commanded and observed heat since a reading last moved."""
        is_still = is_still & (self.test["unmodelled"] < self._settings.floor)
        now = np.array([self.test["expected"], self.test["measured"]])
        self._still_s = (self._still_s + dt) * is_still
        self._before_stillness = np.where(is_still, self._before_stillness, now)
        faded = self._since_stillness / (1 + dt / _STILLNESS_MEMORY_S)
        self._since_stillness = (faded + dt * (now - self._before_stillness)) * is_still

    @property
    def is_frozen(self) -> Bools:
        """Whether a reading is exactly constant although the power must have changed it."""
        commanded, observed = self._since_stillness
        # A small power may be lost in a dead band, but the end of any power must show.
        floor = self._settings.floor
        must_show = np.where(
            commanded > 0, self.test["expected"] > 2 * floor, self.test["measured"] > floor / 2
        )
        is_frozen: Bools = (
            (self._still_s > 2 * (self.test["longest_lag_s"] + self.test["smoothing_s"]))
            & (np.abs(commanded) * self._fastest_rate > _LEAST_MOVE_K)
            & ((commanded - observed) * np.sign(commanded) > _LEAST_UNEXPLAINED * np.abs(commanded))
            & must_show
        )
        return is_frozen

    @property
    def runs_hot(self) -> Bools:
        """Whether the observed heat is somewhat above what the power explains."""
        return self.test["quick_excess"] > _RUNS_HOT_AT

    @property
    def is_too_hot(self) -> Bools:
        """Whether the observed heat has been above its threshold for long enough to trip."""
        return self.test["excess_s"] > _TOO_HOT_FOR_S * np.sqrt(self.test["smoothing_s"])

    @property
    def is_too_cold(self) -> Bools:
        """Whether the observed heat has been below its threshold for long enough to trip."""
        return self.test["deficit_s"] > _TOO_COLD_FOR_S * np.sqrt(self.test["smoothing_s"])

    def parameters(self, zone: int, channel: str, expected: str = "commanded") -> dict[str, object]:
        """Returns the parameters of a message.

        `expected` names the test's field to compare with.
        """
        return {
            "zone": self.zones[zone],
            "channel": channel,
            "expected": self.test[expected][zone],
            "observed": max(self.test["measured"][zone], 0.0),
        }

    def change_sensor(self, zone: int) -> None:
        """Discards the recent data of a zone's sensor, which has been found to have failed."""
        self._changed.add(zone)
        self._false_heat[zone] = abs(self.test["measured"][zone] - self.test["expected"][zone])
        self.test.reset_zone(zone)
