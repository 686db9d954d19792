"""The heater check: compares a flux gauge or the regulator's feedback with the commanded power.

It needs no model of the specimen, so it is faster than the specimen check.
"""

import numpy as np

from heatbench.bench import Bench, specimen_of
from heatbench.control.protection.fault_detection.light_bounds import HIGH, LOW, LightBounds
from heatbench.control.protection.fault_detection.response_test import (
    MAINS_CHANGE,
    SENSOR_LAG_MARGIN,
    ResponseTest,
)
from heatbench.core import Bools, Floats, Kind

_FEEDBACK_LAG_S = 0.3
"""A transducer averages over several mains cycles, whatever its channel states."""
_STUCK_FOR_S = 0.3
_DARK_FOR_S = 1.5
_COLD_FILAMENT_LIGHT = 1e-4
_WIDEST_DEAD_BAND = 0.1
"""Below this share of full power, a regulator may deliver nothing."""
_INRUSH_BELOW_LIGHT = 0.1
"""Below this share of full light, a filament's current cannot be predicted."""
_INRUSH_FADES_S = 0.3
_GLOW_FADES_S = 60.0


class HeaterCheck:
    """The check for one kind of sensor. A zone with no valid reading is never reported."""

    def __init__(
        self, bench: Bench, channels: list[str | None], full: Floats, matrix: Floats
    ) -> None:
        """`full` is each sensor's reading with all zones at full power."""
        self._bench, self.channels, self.full = bench, channels, full
        self.index = np.array([bench.index_of(name) if name else 0 for name in channels])
        self._scale = np.array([1.0 if name else np.nan for name in channels]) / full
        self.test = test = ResponseTest(matrix, bench.protection)
        self._lag_s = np.array([bench.channels[name].lag if name else 0.0 for name in channels])
        test["lag_s"], test["longest_lag_s"] = self._lag_s, SENSOR_LAG_MARGIN * self._lag_s + 0.1
        test["margin"] = max(1 + MAINS_CHANGE, 0.9 + bench.protection.tolerance)
        test["first_margin"] = 1 + 2 * bench.protection.tolerance
        self.is_read: Bools = np.asarray(test["is_read"], bool)

    def use_sample_periods(self, periods_s: Floats) -> None:
        """Takes every channel's sample period, in s. A value is half a period old on average."""
        self.test["sample_period_s"] = periods_s[self.index]
        self.test["lag_s"] = self._lag_s + periods_s[self.index] / 2

    def begin(self, values: Floats) -> None:
        """Allows for the afterglow of lamps that were on just before the run."""
        self.test["unmodelled"] = np.fmax(values[self.index] * self._scale, 0.0)

    def step(self, dt: float, bounds: LightBounds, values: Floats, stray: Floats | float) -> None:
        """Tests the channels' `values` against the bounds, after `dt` seconds.

        `stray` is the flux that a gauge may receive from a flame and from the hot specimen, in
        W/m².
        """
        measured = values[self.index] * self._scale
        outputs, unknown = self._outputs(dt, bounds)
        self.test["unmodelled"], self.test["source"] = unknown, stray / self.full + unknown
        self.test.step(dt, outputs, measured)

    def _outputs(self, dt: float, bounds: LightBounds) -> tuple[Floats, Floats]:
        """Returns the bounds of the measured quantity, and the part that they may miss."""
        return bounds.light, self.test["unmodelled"] / (1 + dt / _GLOW_FADES_S)

    def parameters(self, zone: int, expected: str = "commanded") -> dict[str, object]:
        """Returns the parameters of a message.

        `expected` names the test's field to compare with.
        """
        channel = self.channels[zone] or ""
        return {
            "zone": list(self._bench.zones)[zone],
            "channel": channel,
            "reading": float(f"{self.test['measured'][zone] * self.full[zone]:.3g}"),
            "expected": float(f"{self.test[expected][zone] * self.full[zone]:.3g}"),
            "quantity": self._bench.channels[channel].kind,
        }

    @property
    def is_stuck(self) -> Bools:
        """Whether a zone delivers too much.

        A slow module needs two samples, so a spike is ignored.
        """
        lasting_s = np.maximum(_STUCK_FOR_S, 1.1 * self.test["sample_period_s"])
        return self.test["excess_s"] > lasting_s - 1e-6

    @property
    def is_dark(self) -> Bools:
        """Whether a zone has delivered too little for long enough to count as a fault."""
        return self.test["deficit_s"] > _DARK_FOR_S + self.test["sample_period_s"]

    @property
    def is_healthy(self) -> Bools:
        """Whether a zone is measured to deliver about what is commanded."""
        return self.is_read & (self.test["excess"] <= 1) & (self.test["deficit"] <= 1)


def gauge_check(bench: Bench) -> HeaterCheck:
    """Returns the heater check of the flux gauges, with the light from other zones included."""
    specimen, zones = specimen_of(bench), list(bench.zones)
    names = [zone.flux_gauge for zone in bench.zones.values()]
    places = [zone.flux_gauge or zone.sensor for zone in bench.zones.values()]
    x = np.array([specimen.x_of(bench.channels[name].at) for name in places])
    on_back = np.array([specimen.lights_back(zone) for zone in zones])
    flux = np.column_stack([specimen.incident_flux(zone, x) for zone in zones])
    flux *= on_back[:, None] == on_back
    full = np.maximum(flux.sum(axis=1), 1.0)
    return HeaterCheck(bench, names, full, flux / full[:, None])


class FeedbackCheck(HeaterCheck):
    """The heater check by current or electrical power, with a cold filament's inrush."""

    def __init__(self, bench: Bench) -> None:
        zones = list(bench.zones.values())
        names = [zone.feedback.channel if zone.feedback else None for zone in zones]
        full = np.array([bench.full_feedback(name) for name in bench.zones])
        super().__init__(bench, names, full, np.eye(len(zones)))
        is_current = [
            bool(name) and bench.channels[name or ""].kind is Kind.CURRENT for name in names
        ]
        exponent = np.array([zone.lamps.exponent for zone in zones])
        # With P ~ V^e in the steady state, R ~ P^(2/e − 1). Then I = V/R, and P = V²/R.
        self._resistance_exponent = 2 / exponent - 1
        self._voltage_exponent = np.where(is_current, 1.0, 2.0) / exponent
        steady_exponent = self._voltage_exponent - self._resistance_exponent
        self.test["margin"] **= steady_exponent
        self.test["longest_lag_s"] += _FEEDBACK_LAG_S

    def _outputs(self, dt: float, bounds: LightBounds) -> tuple[Floats, Floats]:
        # The coldest filament draws the most current, and the hottest draws the least.
        light = np.maximum(bounds.light[::-1], _COLD_FILAMENT_LIGHT)
        outputs: Floats = bounds.power**self._voltage_exponent / light**self._resistance_exponent
        is_above_dead_band = bounds.power[LOW] > _WIDEST_DEAD_BAND
        outputs[LOW] *= is_above_dead_band
        # A gain learned in the dead band would make full power look like a stuck regulator.
        self.test["keeps_gain"] = ~is_above_dead_band
        outputs[1] = np.clip(outputs[1], outputs[LOW], outputs[HIGH])
        unknown = outputs[HIGH] * np.maximum(1 - bounds.light[LOW] / _INRUSH_BELOW_LIGHT, 0.0)
        return outputs, np.maximum(unknown, self.test["unmodelled"] / (1 + dt / _INRUSH_FADES_S))
