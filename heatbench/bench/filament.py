"""The heat balance of a tungsten filament, compiled. Importing this loads numba.

With θ the filament's temperature over that at full voltage, and powers as shares of the rating:

    C dθ/dt = V² / θ^r − (θ^m − θ_cold^m)

The first term is the electrical power, and the second is the light. The resistance exponent r
follows from the lamp's steady law, and the heat capacity C from its lag at full power. A power
that is commanded stands for the voltage that gives it in the steady state.

`lamps` has a row for each zone: the lag, the exponent of the steady law, and 1 for a fixed lag.
"""

import math

from heatbench.bench.zones import COLD_FILAMENT, LIGHT_EXPONENT
from heatbench.core import Floats
from heatbench.core.compiling import entry, inner

_COLD_LIGHT = COLD_FILAMENT**LIGHT_EXPONENT
_STEP_IN_LAGS = 0.4
_EPSILON = 1e-12
_ROOT_TOLERANCE = 1e-7
_MAX_ITERATIONS = 30


@inner
def _net_power(theta: float, voltage_squared: float, resistance_exponent: float) -> float:
    light = theta**LIGHT_EXPONENT - _COLD_LIGHT
    return float(voltage_squared / theta**resistance_exponent - light)


@inner
def _light_after(dt: float, power: float, light: float, lamp: Floats) -> float:
    lag_s, wanted = lamp[0], max(power, 0.0)
    if lag_s == 0 or abs(light - wanted) < _EPSILON:
        return wanted
    if lamp[2]:
        return wanted + (light - wanted) * math.exp(-dt / lag_s)
    r = LIGHT_EXPONENT * (2 / lamp[1] - 1)
    capacity = lag_s * (LIGHT_EXPONENT + r)
    steady = (wanted + _COLD_LIGHT) ** (1 / LIGHT_EXPONENT)
    voltage_squared, now, left = (
        wanted * steady**r,
        (light + _COLD_LIGHT) ** (1 / LIGHT_EXPONENT),
        dt,
    )
    while left > 0 and abs(now - steady) > _EPSILON:
        # Classical Runge-Kutta, in steps that are short against the present lag.
        electrical, radiated = voltage_squared / now**r, now**LIGHT_EXPONENT
        lag = capacity * now / ((1 + r) * electrical + LIGHT_EXPONENT * radiated)
        step = min(left, _STEP_IN_LAGS * lag)
        gain = step / capacity
        first = electrical - radiated + _COLD_LIGHT
        second = _net_power(now + gain * first / 2, voltage_squared, r)
        third = _net_power(now + gain * second / 2, voltage_squared, r)
        fourth = _net_power(now + gain * third, voltage_squared, r)
        now += gain * (first + 2 * second + 2 * third + fourth) / 6
        left -= step
    return wanted if left > 0 else max(float(now**LIGHT_EXPONENT) - _COLD_LIGHT, 0.0)


@entry
def advance(dt: float, powers: Floats, lamps: Floats, start: Floats, lights: Floats) -> None:
    """Fills `lights` with the light after each step of `dt` s. Arrays are [step, zone]."""
    for zone in range(len(start)):
        light = start[zone]
        for step in range(len(powers)):
            lights[step, zone] = light = _light_after(dt, powers[step, zone], light, lamps[zone])


@entry
def invert(
    dt: float, wanted: Floats, bounds: Floats, lamps: Floats, start: Floats, powers: Floats
) -> None:
    """Fills `powers` with the power within `bounds` whose light after `dt` s is nearest `wanted`.

    It uses the Illinois method (Dowell and Jarratt, A modified regula falsi method, BIT, 1971).
    """
    for zone in range(len(start)):
        low, high = bounds[0, zone], bounds[1, zone]
        below = _light_after(dt, low, start[zone], lamps[zone]) - wanted[zone]
        above = _light_after(dt, high, start[zone], lamps[zone]) - wanted[zone]
        power, last = (low if below >= -_EPSILON else high), 0.0
        for _ in range(_MAX_ITERATIONS if below < -_EPSILON and above > _EPSILON else 0):
            power = (low * above - high * below) / (above - below)
            residual = _light_after(dt, power, start[zone], lamps[zone]) - wanted[zone]
            if abs(residual) <= _ROOT_TOLERANCE * wanted[zone]:
                break
            weight = 0.5 if residual * last > 0 else 1.0
            if residual < 0:
                low, below, above = power, residual, above * weight
            else:
                high, above, below = power, residual, below * weight
            last = residual
        powers[zone] = power
