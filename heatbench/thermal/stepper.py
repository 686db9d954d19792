"""Time stepping of a network: its history, and the parts into which a hard step is cut."""

import math
from collections.abc import Callable

import numpy as np

from heatbench.core import Floats
from heatbench.thermal import kernels
from heatbench.thermal.boundary import Boundary
from heatbench.thermal.kernels import NOW, STORING, TRIAL, State
from heatbench.thermal.network import POTENTIALS, Network, bandwidth

# BDF2 is stable for every sequence of steps that grow by less than 1 + √2.
_MOST_GROWTH = 2.4
# A step that ends further than this from the trend is too long for BDF2 to follow.
_MOST_SURPRISE_K = 50.0
_MOST_ATTEMPTS = 5000
# Columns that even out by less than this share in a step are linked in the residual alone.
_WEAK_COUPLING = 0.01
_SETTLING_STEPS_S = [10.0**power for power in range(9)]


def new_state(network: Network, boundary: Boundary) -> State:
    nodes, entries = int(network.site_node.max()) + 1, len(network.site_node) * POTENTIALS
    return State(
        temperature=np.zeros((3, nodes)),
        heat=np.zeros((4, nodes)),
        loads=np.stack([boundary.loads] * 2),
        residual=np.zeros(nodes),
        potentials=np.zeros(entries),
        slopes=np.zeros(entries),
        band=np.zeros((nodes, 2 * bandwidth(network) + 1)),
        factored_for=np.full(1, math.nan),
    )


class Stepper:
    """Write the next loads into `loads`, then call `step` or `settle`."""

    def __init__(self, network: Network, boundary: Boundary, sideways_rate: float) -> None:
        self._network, self._points, self._sideways_rate = network, boundary.points, sideways_rate
        self._state = new_state(network, boundary)
        self._by_columns = self._state._replace(
            band=np.zeros((len(self.temperature), 3)), factored_for=np.full(1, math.nan)
        )
        self._last_dt = math.inf
        # A step that fails at once, so that no real one has to wait for the compiler.
        kernels.advance(network, self._points, self._state, math.nan, 0.0, _MOST_SURPRISE_K)

    @property
    def temperature(self) -> Floats:
        """A live view, by node."""
        return self._state.temperature[NOW, :]

    @property
    def heat(self) -> float:
        return float(self._state.heat[NOW].sum())

    @property
    def loads(self) -> Floats:
        return self._state.loads[TRIAL, :]

    def restart(self, temperature: Floats) -> None:
        state = self._state
        state.temperature[:] = temperature
        kernels.store_heat(self._network, state)
        state.heat[:] = state.heat[TRIAL]
        state.heat[STORING] = 0.0
        self._last_dt = math.inf

    def drop_loads(self) -> None:
        """Takes back what was written into `loads` since the last step."""
        self.loads[:] = self._state.loads[NOW]

    def step(self, dt: float) -> bool:
        if dt <= _MOST_GROWTH * self._last_dt and self._advance(dt):
            return True
        return self._or_undo(lambda: self._step_in_parts(dt))

    def settle(self) -> bool:
        return self._or_undo(self._settle)

    def net_flux(self) -> Floats:
        """The flux into each point. Two held faces share their corner's by area."""
        state, flux = self._state, np.empty(len(self._points))
        state.temperature[TRIAL] = self.temperature
        kernels.net_flux(self._network, self._points, state, flux)
        held = self._points["held"]
        nodes, areas = self._points["node"][held], self._points["area"][held]
        flux[held] = state.residual[nodes] / np.bincount(nodes, areas)[nodes]
        return flux

    def _advance(self, dt: float) -> bool:
        state = self._by_columns if dt * self._sideways_rate < _WEAK_COUPLING else self._state
        growth = dt / self._last_dt if dt < math.inf else 0.0
        if not kernels.advance(self._network, self._points, state, dt, growth, _MOST_SURPRISE_K):
            return False
        self._last_dt = dt
        return True

    def _step_in_parts(self, dt: float) -> bool:
        """Loads change linearly over the parts. On a fresh start they are constant."""
        end = self.loads.copy()
        start = self._state.loads[NOW].copy() if self._last_dt < math.inf else end
        done, longest = 0.0, min(dt / 2, _MOST_GROWTH * self._last_dt)
        for _ in range(_MOST_ATTEMPTS):
            left = dt - done
            last = left <= longest
            part = left if last else min(longest, left / 2)
            self.loads[:] = end if last else start + (end - start) * ((done + part) / dt)
            if not self._advance(part):
                longest = part / 4
                if done + longest == done:
                    break
            elif last:
                return True
            else:
                done, longest = done + part, 2 * part
        return False

    def _settle(self) -> bool:
        """Where Newton's method fails from here, lets the body move nearer in time first."""
        for dt in _SETTLING_STEPS_S:
            if self._advance(math.inf):
                return True
            self._last_dt = math.inf
            if not self.step(dt):
                break
        return False

    def _or_undo(self, attempt: Callable[[], bool]) -> bool:
        if not np.isfinite(self.loads).all():
            return False
        history = (self._state.temperature, self._state.heat, self._state.loads)
        saved, last_dt = [each.copy() for each in history], self._last_dt
        if attempt():
            return True
        for each, copy in zip(history, saved, strict=True):
            each[:] = copy
        self._last_dt = last_dt
        return False
