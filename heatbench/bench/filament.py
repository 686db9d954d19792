"""The heat balance of a tungsten filament, compiled. Importing this loads numba.

With θ the filament's temperature over that at full voltage, and powers as shares of the rating:

    C dθ/dt = V² / θ^r − (θ^m − θ_cold^m)

The first term is the electrical power, and the second is the light. The resistance exponent r
follows from the lamp's steady law, and the heat capacity C from its lag at full power.
"""

from heatbench.bench.zones import COLD_FILAMENT, LIGHT_EXPONENT
from heatbench.files import Floats
from heatbench.files.compiling import entry, inner

_COLD_LIGHT = COLD_FILAMENT**LIGHT_EXPONENT
_STEP_IN_LAGS = 0.4
_SETTLED = 1e-12


@inner
def _net_power(theta: float, voltage_squared: float, resistance_exponent: float) -> float:
    light = theta**LIGHT_EXPONENT - _COLD_LIGHT
    return float(voltage_squared / theta**resistance_exponent - light)


@entry
def advance(
    dt: float, power: Floats, lag_s: Floats, exponent: Floats, theta: Floats, light: Floats
) -> None:
    """Updates `theta` and `light`, at the voltage that gives `power` in the steady state."""
    for zone in range(len(theta)):
        r = LIGHT_EXPONENT * (2 / exponent[zone] - 1)
        capacity = lag_s[zone] * (LIGHT_EXPONENT + r)
        wanted = max(power[zone], 0.0)
        steady = (wanted + _COLD_LIGHT) ** (1 / LIGHT_EXPONENT)
        voltage_squared, now, left = wanted * steady**r, theta[zone], dt
        while left > 0 and capacity > 0 and abs(now - steady) > _SETTLED:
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
        theta[zone] = steady if left > 0 else now
        light[zone] = wanted if left > 0 else max(now**LIGHT_EXPONENT - _COLD_LIGHT, 0.0)
