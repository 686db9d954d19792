"""The light of one zone against time, with free parameters for all that a data sheet gets wrong.

The filament is the twin's, but it also loses heat by conduction to the gas and its supports. That
matters here, since it speeds up the afterglow, which would otherwise be taken for less quartz glow.
Importing this loads numba.
"""

import math

import numpy as np
from scipy.signal import lfilter

from heatbench.bench import COLD_FILAMENT, LIGHT_EXPONENT, Regulators, Zone
from heatbench.core import Floats
from heatbench.core.compiling import entry, inner

STEP_S = 0.1

_PRIOR_DEVIATIONS = {
    "logarithm of the exponent of the power": 0.2,
    "dead band of the regulator": 0.04,
    "share of the power that the filament loses by conduction, in the steady light": 0.04,
    "the same in its lag, kept apart so that an odd lag cannot bend the steady law": 0.04,
    "logarithm of the filament's lag": 0.5,
    "share of a physical filament in a blend with a fixed lag": 0.7,
    "dead time in s": 0.3,
    "glow share": 0.05,
    "logarithm of the glow's lag": 0.5,
}
PARAMETERS = len(_PRIOR_DEVIATIONS)
"""Each is a difference from the bench file, in standard deviations of its prior."""
_SCALES = np.array(list(_PRIOR_DEVIATIONS.values()))
_MOST_DEAD_BAND = 0.5
_CONDUCTION_RANGE = -0.02, 0.5
_SHORTEST_LAG_S = 0.03
_STEPS_IN_A_LAG = 10
_COLD_LIGHT = COLD_FILAMENT**LIGHT_EXPONENT


@inner
def _loss(theta: float, conduction: float) -> float:
    radiated = theta**LIGHT_EXPONENT - _COLD_LIGHT
    return float(radiated + conduction * ((theta - COLD_FILAMENT) / (1 - COLD_FILAMENT) - radiated))


@entry
def _filament_light(
    wanted: Floats, gain: float, substeps: int, r: float, conduction: float, light: Floats
) -> None:
    """Fills in the mean light of each step, by the midpoint rule. `gain` is a substep over C."""
    theta = COLD_FILAMENT
    for step in range(len(light)):
        steady = (wanted[step] + _COLD_LIGHT) ** (1 / LIGHT_EXPONENT)
        light[step], heating = 0.0, _loss(steady, conduction) * steady**r if wanted[step] else 0.0
        for _ in range(substeps if heating > 0 or theta > COLD_FILAMENT else 0):
            middle = theta + gain / 2 * (heating / theta**r - _loss(theta, conduction))
            theta += gain * (heating / middle**r - _loss(middle, conduction))
            theta = max(theta, COLD_FILAMENT)
            light[step] += (middle**LIGHT_EXPONENT - _COLD_LIGHT) / substeps


class LightModel:
    """Computes a zone's light, as a share of its steady light at full power."""

    def __init__(self, zone: Zone, power: Floats) -> None:
        """`power` is the commanded share of full power in each step of `STEP_S`."""
        self._zone, self._regulator, self._power = zone, Regulators([zone]), power
        self._resistance_exponent = LIGHT_EXPONENT * (2 / zone.lamps.exponent - 1)

    def steady(self, parameters: Floats, power: Floats) -> Floats:
        """Returns the steady light at these powers. It is 1 at full power for any parameters."""
        exponent, band, conduction = (parameters * _SCALES)[:3]
        band = min(band, _MOST_DEAD_BAND)
        drive = np.clip((self._regulator.drive(power) - band) / (1 - band), 0, 1) * (power > 0)
        light = self._regulator.power(drive) ** math.exp(exponent)
        return np.asarray(
            np.maximum(light + conduction * (light - light ** (1 / LIGHT_EXPONENT)), 0)
        )

    def history(self, parameters: Floats) -> Floats:
        """Returns the mean light in each step."""
        conduction, lag, blend, dead_time, glow_share, glow_lag = (parameters * _SCALES)[3:]
        lamps, r = self._zone.lamps, self._resistance_exponent
        stated_lag_s = max(lamps.filament_lag, _SHORTEST_LAG_S)
        lag_s = stated_lag_s * math.exp(max(lag, -2.0))
        substeps = math.ceil(_STEPS_IN_A_LAG * STEP_S / stated_lag_s)
        gain = STEP_S / substeps / (lag_s * (LIGHT_EXPONENT + r))
        wanted, physical = self.steady(parameters, self._power), np.empty(len(self._power))
        _filament_light(
            wanted, gain, substeps, r, float(np.clip(conduction, *_CONDUCTION_RANGE)), physical
        )
        fixed = _lagged(wanted, lag_s)
        filament = fixed + (blend + lamps.lag_varies) * (physical - fixed)
        glow = _lagged(filament, max(lamps.glow_lag, STEP_S) * math.exp(glow_lag))
        light = filament + (lamps.glow_share + glow_share) * (glow - filament)
        time = STEP_S * np.arange(len(light))
        return np.asarray(np.interp(time - self._zone.regulator.dead_time - dead_time, time, light))


def _lagged(values: Floats, lag_s: float) -> Floats:
    """The mean in each step of a first-order lag, whose input is constant within a step."""
    decay = math.exp(-STEP_S / lag_s)
    start = lfilter([0, 1 - decay], [1, -decay], values)
    return np.asarray(values + (start - values) * (1 - decay) * lag_s / STEP_S)
