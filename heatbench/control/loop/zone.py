"""The control of one zone: its mode, its temperature and flux loops, and its power."""

import math
from functools import partial

from heatbench.bench import Bench, FluxGains, Gains, full_flux_on
from heatbench.control.cyclogram import Mode, Programme
from heatbench.control.loop.filament_estimate import FilamentEstimate
from heatbench.control.loop.pid import Pid
from heatbench.control.loop.power_limits import PowerLimits
from heatbench.control.loop.slow_sampling import SetpointAtSample, detuned, slow_period
from heatbench.core import InputError
from heatbench.messages import message

FLUX_LOW_POWER = 0.12

_FLUX_LOOP_GAIN = 0.6
_FLUX_TI_S = 0.5
_FILAMENT_LOOP_GAIN = 0.45
_ROOM_TEMPERATURE = 20.0
_IDLE_GAINS = Gains.model_construct(kp=0.0, ti=0.0)
"""For a zone with no gains. Its loop gives no power if the operator holds the run."""


class ZoneControl:
    """Sets one zone's power. Temperatures are in °C, fluxes in W/m², and powers are shares."""

    def __init__(self, name: str, bench: Bench) -> None:
        self.name = name
        self.described = zone = bench.zones[name]
        self.temperature = self.flux = math.nan
        """The control readings. They are NaN while there is no valid reading."""
        self.mode = Mode.OFF
        self.setpoint = math.nan
        self.power = self.feed_forward = 0.0
        self.manual_power: float | None = None
        self.manual_until = math.inf
        self.power_ceiling = 1.0
        """A limit that protection may lower at any step. It overrides the slew limit."""
        self._limited_to = math.inf
        self._last_temperature, self._last_flux = math.nan, 0.0
        self._limits = PowerLimits(zone)
        self._bench = bench
        self._gains = zone.gains or (*zone.gain_schedule, _IDLE_GAINS)[0]
        self._temperature_loop = Pid(
            self._gains, zone.gain_schedule, zone.lamps, bench.channels[zone.sensor].noise
        )
        self._flux_loop = None
        self._filament = FilamentEstimate(zone.lamps) if zone.lamps.lag_varies else None
        if zone.flux_gauge is not None:
            self._flux_loop = Pid(
                flux_gains_of(bench, name), (), zone.lamps, bench.channels[zone.flux_gauge].noise
            )
        self._running_loop: Pid | None = None
        self._has_driven = self._returns_to_auto = False
        self._slow_periods_s: dict[Pid, float] = {}
        self._sampled_setpoint = SetpointAtSample()
        self.use_sample_periods(0.0, 0.0)

    def use_sample_periods(self, temperature_s: float, flux_s: float) -> bool:
        """Takes the sample periods of the control readings; 0 or NaN if they are unknown.

        If one is longer than the bench file states, the gains are lowered to keep the loop stable.
        The change is bumpless, and may be made at any step. Returns whether gains were
        recalculated.
        """
        bench, zone, is_retuned = self._bench, self.described, False
        for loop, channel, found_s in (
            (self._temperature_loop, zone.sensor, temperature_s),
            (self._flux_loop, zone.flux_gauge, flux_s),
        ):
            if loop is None or channel is None:
                continue
            period_s = slow_period(bench, channel, found_s)
            if period_s == self._slow_periods_s.get(loop, 0.0):
                continue
            self._slow_periods_s[loop], is_retuned = period_s, True
            scaled = partial(
                detuned, bench=bench, zone=self.name, channel=channel, period_s=period_s
            )
            if loop is self._flux_loop:
                loop.use_gains(scaled(flux_gains_of(bench, self.name), at=()), (), period_s)
            else:
                gains = scaled(self._gains, at=(_ROOM_TEMPERATURE, bench.limits.temperature))
                schedule = [scaled(each, at=(each.at,)) for each in zone.gain_schedule]
                loop.use_gains(gains, schedule, period_s)
            if loop is self._running_loop:
                self._restart_without_bump()
        return is_retuned

    def _restart_without_bump(self) -> None:
        self._running_loop, self._returns_to_auto = None, True

    def observe(self, dt: float, temperature: float, flux: float) -> None:
        """Takes this tick's readings. NaN means that there is no valid reading."""
        self.temperature, self.flux = temperature, flux
        self._temperature_loop.observe(dt, temperature)
        if not math.isnan(temperature):
            self._last_temperature = temperature
        if self._flux_loop is not None:
            self._flux_loop.observe(dt, flux)
            if not math.isnan(flux):
                self._last_flux = flux

    def expect_feed_forward(self) -> None:
        """Makes the temperature loop allow for a feed-forward."""
        self._temperature_loop.has_feed_forward = True

    def return_to_auto(self) -> None:
        """Returns control from the operator to the programme, with a bumpless transfer."""
        self._returns_to_auto = True

    def present_value(self, mode: Mode) -> float:
        """Returns the power, or the last valid temperature or flux, according to `mode`."""
        if mode is Mode.POWER:
            return self.power
        return self._last_temperature if mode is Mode.TEMPERATURE else self._last_flux

    def drive(
        self, dt: float, mode: Mode, setpoint: float, feed_forward: float = 0.0, slope: float = 0.0
    ) -> None:
        """Sets `power` to follow `setpoint`, unless the zone is in manual mode.

        `feed_forward` and `slope` are the planned values that `FeedForward` describes.
        """
        self.mode, self.setpoint = mode, setpoint
        if self._filament is not None:
            self._filament.step(dt, self.power)
        low, high = self._limits.next_bounds(dt, self.power)
        if self.power_ceiling > self._limited_to and self._running_loop is not None:
            self._restart_without_bump()
        low, high = min(low, self.power_ceiling), min(high, self.power_ceiling)
        if self.manual_power is not None or mode is Mode.POWER:
            wanted = setpoint if self.manual_power is None else self.manual_power
            self.power, self._running_loop = min(max(wanted, low), high), None
            self._returns_to_auto = False
        else:
            loop, reading = self._temperature_loop, self.temperature
            if mode is Mode.FLUX and self._flux_loop is not None:
                loop, reading, slope = self._flux_loop, self.flux, 0.0
            # With no reading, the power is held until the reading returns or the run trips.
            if math.isnan(reading):
                self.power = min(self.power, self.power_ceiling)
            else:
                if self._filament is not None:
                    loop.light = self._filament.light
                if period_s := self._slow_periods_s.get(loop):
                    if loop is not self._running_loop:
                        self._sampled_setpoint.reset()
                    setpoint = self._sampled_setpoint.step(dt, period_s, reading, setpoint)
                # At the very start there is no power to continue from, and the loop acts in full.
                if loop is not self._running_loop and self._has_driven:
                    own_power = self.power - self.feed_forward
                    loop.take_over(own_power, setpoint, reading, slope, not self._returns_to_auto)
                self._running_loop, self._returns_to_auto = loop, False
                bounds = low - feed_forward, high - feed_forward
                feedback = loop.step(dt, setpoint, reading, *bounds, slope, not self.power)
                self.power = min(max(feed_forward + feedback, low), high)
        self._limited_to = self.power_ceiling if self.power >= self.power_ceiling else math.inf
        self.feed_forward, self._has_driven = feed_forward, True

    def switch_off(self) -> None:
        """Sets the power to zero at once, whatever the slew limit."""
        self.mode, self.setpoint, self.power = Mode.OFF, math.nan, 0.0
        self.feed_forward = 0.0
        self.manual_power, self._running_loop = None, None


def flux_gains_of(bench: Bench, zone: str) -> FluxGains:
    """Returns a zone's flux gains: the stated ones, or safe ones from its full flux and lags."""
    described = bench.zones[zone]
    if described.flux_gains is not None:
        return described.flux_gains
    gauge, lamps = described.flux_gauge or "", described.lamps
    delays_s = lamps.filament_lag + bench.channels[gauge].lag + 1 / bench.rate
    delays_s += described.regulator.dead_time + slow_period(bench, gauge)
    full_flux = full_flux_on(bench, zone, gauge)
    if lamps.filament == "fixed":
        ti = max(_FLUX_TI_S, 0.9 * delays_s)
        return FluxGains(kp=min(_FLUX_LOOP_GAIN / full_flux, 0.01), ti=ti)
    kp, ti = min(_FILAMENT_LOOP_GAIN / full_flux, 0.01), max(_FLUX_TI_S, delays_s)
    return FluxGains(kp=kp, ti=ti, low_power=FLUX_LOW_POWER)


def zones_lacking_gains(bench: Bench, programme: Programme | None) -> list[str]:
    """Returns the zones that need gains and have none. Power mode needs no gains."""
    return [
        name
        for name, zone in bench.zones.items()
        if not zone.has_gains and (programme is None or programme.modes_of(name) - {Mode.POWER})
    ]


def require_gains(bench: Bench, programme: Programme) -> None:
    """Refuses a programme if a zone lacks the gains for it."""
    if lacking := zones_lacking_gains(bench, programme):
        raise InputError(message("gains_missing", zones=lacking), f"zones.{lacking[0]}.gains")
