"""Whether each zone gets the power that it is commanded: the test for dead and stuck lamps."""

import math
from typing import NamedTuple

import numpy as np

from heatbench.bench import Bench, specimen_of
from heatbench.control.protection.observer import PowerObserver
from heatbench.control.protection.stillness import StillnessWatch
from heatbench.files import ROOM_C, Bools, Floats

_SMOOTHING_S = 0.7
# Lags, of which the last follows the one before it: so its past is slow to take in a new fault.
_NOW, _JUST_NOW, _MINUTE, _LATELY, _BEFORE = range(5)
_MEMORIES_S = np.array([_SMOOTHING_S, 3.0, 60.0, 12.0, 12.0])[:, None, None]
_SURPLUS, _POWER, _LOSS, _HIDDEN, _SPILL = range(5)

_CONFIRM_S = 0.8
_CERTAIN_AT = 3.0
"""So many times its allowance, a surplus needs no confirming."""
_NOISE_SIGMAS = 3.0
_TELLING_POWER = 0.05
"""Less power than this says little of a zone's gain."""
_GAIN_NEVER_KNOWN = 0.2
"""The share of the tolerance that is left once the gain has been seen."""
_MOST_HIDDEN_POWER = 0.8
_HIDDEN_UPWARDS = np.array([[0.2], [1.0], [0.2]])
"""For the three tests. Upwards there is only the lamps' afterglow, and the deficit's own end."""


class Discrepancy(NamedTuple):
    zone: int
    commanded: float
    surplus: float
    is_still: bool = False


class ResponseWatch:
    """Three tests on the observer's surplus, each with room for what the twin may have wrong.

    Its level finds a gross fault. Its change finds a sudden one that a weak or strong zone would
    hide. Its mean over a minute finds a small one.
    """

    def __init__(self, bench: Bench) -> None:
        self.observer = PowerObserver(bench)
        self._limits, self._specimen = bench.protection, specimen_of(bench)
        zeros = np.zeros(len(bench.zones))
        self.runs_hot: Bools = zeros > 0
        self.nearest = 0.0
        """The largest share of an allowance that any zone has used so far."""
        self._lagged = np.zeros((len(_MEMORIES_S), 5, len(zeros)))
        self._inputs = self._lagged.copy()
        # A buried sensor tells late and slowly, so everything about it is remembered longer.
        self._memories_s = _MEMORIES_S * (1 + self.observer.depth_delay / 2)
        # The observer shares a surplus among strongly coupled zones for a long while.
        self._shared = np.minimum(self.observer.coupling.max(axis=1), 1.0)
        self._stillness = StillnessWatch(self.observer)
        self._recent_power = self._recent_step = self._hidden = zeros
        self._over_s = zeros.copy()
        self._hidden_fades_s = 0.5 * self._specimen.body.diffusion_time
        limits = bench.protection
        self._floors = np.array([[limits.floor], [limits.jump], [limits.floor / 4]])

    def begin(self, temperatures: Floats) -> None:
        self.observer.begin(temperatures)
        self._lagged[:, _LOSS] = self.observer.loss_power()
        # A specimen that is hot already may be much cooler inside, which no reading shows and the
        # twin does not know. Until that has evened out, its face may cool as if power were missing.
        rest = (self._specimen.front.ambient, ROOM_C)
        excess = np.min([np.abs(temperatures - each) for each in rest], axis=0)
        rise = self.observer.rise * np.sqrt(self._hidden_fades_s / (3 * self.observer.delay))
        self._hidden = np.minimum(excess / rise, _MOST_HIDDEN_POWER)

    def forget(self, zone: int) -> None:
        """Drops what a zone's sensor has just said, now that it is known to have failed."""
        surplus = self._lagged[:, _SURPLUS, zone]
        most = self._limits.tolerance * self._lagged[_BEFORE, [_POWER, _LOSS], zone].sum()
        self.observer.reset(zone, float(np.clip(surplus[_BEFORE], -most, most)))
        surplus[:], self._over_s[zone] = self.observer.surplus[zone], 0.0

    def judge(
        self, dt: float, surprise: Floats, noise: Floats, is_still: Bools, gauged: Floats
    ) -> Discrepancy | None:
        """Call it whenever the observer has stepped its twin.

        `gauged` is 1 or −1 where a zone's flux gauge reads too much or too little.
        """
        observer = self.observer
        observer.correct(dt, surprise)
        self._inputs[:_BEFORE] = (
            observer.surplus,
            observer.power,
            observer.loss_power(),
            self._hidden,
            observer.coupling @ observer.power,
        )
        self._inputs[_BEFORE] = self._lagged[_LATELY]
        self._lagged += dt / (self._memories_s + dt) * (self._inputs - self._lagged)
        self._hidden = self._hidden * math.exp(-dt / self._hidden_fades_s)
        found, allowed = self._found_and_allowed(dt)
        smoothed_noise = noise / np.sqrt(1 + 2 * self._memories_s[_NOW, 0] / dt)
        allowed[:2] += _NOISE_SIGMAS * observer.gain * smoothed_noise
        self.runs_hot = found[1] > allowed[1] + self._limits.floor / 2
        hidden = np.maximum(self._lagged[[_NOW, _BEFORE, _MINUTE], _HIDDEN], self._hidden)
        hidden *= gauged * found[0] <= 0  # heat that is hidden inside does not move a gauge
        allowed += self._floors + np.where(found > 0, _HIDDEN_UPWARDS * hidden, hidden)
        shares = np.abs(found) / allowed
        excess = shares.max(axis=0)
        worst = float(excess.max())
        self.nearest = max(self.nearest, worst)
        self._over_s = (self._over_s + dt) * (excess > 1)
        now = self._lagged[_NOW, : _POWER + 1]
        frozen = self._stillness.frozen(dt, now, is_still & (self._hidden < self._limits.floor))
        for zone in np.flatnonzero(frozen).tolist():
            return Discrepancy(zone, float(now[_POWER, zone]), float(found[1, zone]), is_still=True)
        if worst <= 1:
            return None
        is_due = (self._over_s > _CONFIRM_S) | (excess > _CERTAIN_AT)
        if not is_due.any():
            return None
        zone = int(np.argmax(excess * is_due))
        commanded, surplus = self._lagged[_NOW, _POWER, zone], found[shares[:, zone].argmax(), zone]
        return Discrepancy(zone, float(commanded), float(surplus))

    def _found_and_allowed(self, dt: float) -> tuple[Floats, Floats]:
        """For the three tests: the surplus, and what a twin within tolerance could account for."""
        surplus, power, loss, _, spill = self._lagged.transpose(1, 0, 2)
        tolerance = self._limits.tolerance
        # The observer takes a few delays to settle, so a power that has gone still counts a while.
        fading = 1 / (1 + dt / (3 * self.observer.delay))
        self._recent_power = np.maximum(power[_NOW] + spill[_NOW], self._recent_power * fading)
        step = np.abs(power[_NOW] - power[_JUST_NOW]) + np.abs(spill[_NOW] - spill[_JUST_NOW])
        self._recent_step = np.maximum(step, self._recent_step * fading)
        level = np.maximum(self._recent_power, power[_BEFORE] + spill[_BEFORE]) + loss[_NOW]

        # The past shows how far the zone's gain is off, unless losses could explain it as well.
        weight = power[_BEFORE] / (power[_BEFORE] ** 2 + _TELLING_POWER**2)
        gain_error = np.minimum(np.maximum(surplus[_BEFORE] * weight, -tolerance), tolerance)
        doubt = 1 + weight * (loss[_BEFORE] + self._hidden / tolerance - power[_BEFORE])
        more_power = power[_NOW] - power[_BEFORE]
        change = np.abs(more_power) * (np.minimum(doubt, 1.0) + _GAIN_NEVER_KNOWN)
        change += self._recent_step + np.abs(loss[_NOW] - loss[_BEFORE])
        change += self._shared * np.abs(spill[_NOW] - spill[_BEFORE])
        sudden = surplus[_NOW] - surplus[_BEFORE] - gain_error * more_power

        mean = power[_MINUTE] + spill[_MINUTE] + loss[_MINUTE]
        found = np.array([surplus[_NOW], sudden, surplus[_MINUTE]])
        return found, tolerance * np.array([level, change, mean])
