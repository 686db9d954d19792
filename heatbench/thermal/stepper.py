"""Time integration of a thermal network by BDF2, with sub-steps where a step is too long."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from heatbench.core import Floats
from heatbench.thermal import kernels
from heatbench.thermal.boundary import Boundary
from heatbench.thermal.decomposition import Decomposition
from heatbench.thermal.kernels import State
from heatbench.thermal.network import NOW, STORING, TRIAL, Network, bandwidth

# BDF2 is stable for every sequence of steps that grow by less than 1 + √2.
_MOST_GROWTH = 2.4
# A step that ends further than this from the extrapolated temperature is too long for BDF2.
_MOST_DEPARTURE_K = 50.0
_MOST_ATTEMPTS = 5000
# Below this Fourier number, the links between columns are left out of the Jacobian.
_WEAK_COUPLING = 0.01
_SETTLING_STEPS_S = [10.0**power for power in range(9)]


def new_state(network: Network, boundary: Boundary, is_shell: bool) -> State:
    """Allocates the work arrays of the compiled solver. A shell is too wide for a banded solve."""
    nodes = int(network.site_node.max()) + 1
    entries = len(network.site_node) * network.piece_cubics.shape[2]
    return State(
        temperature=np.zeros((3, nodes)),
        heat=np.zeros((4, nodes)),
        loads=np.stack([boundary.loads] * 2),
        residual=np.zeros(nodes),
        potentials=np.zeros(entries),
        slopes=np.zeros(entries),
        band=np.zeros((nodes, 3 if is_shell else 2 * bandwidth(network) + 1)),
        factored_for=np.full(1, math.nan),
        krylov=np.zeros((kernels.KRYLOV_VECTORS * is_shell, nodes)),
    )


def step_function(
    network: Network, boundary: Boundary, decomposition: Decomposition | None
) -> Callable[[State, float, float, float], bool]:
    """Returns `kernels.advance`, or its charring version, bound to this body."""
    if decomposition is None:
        return partial(kernels.advance, network, boundary.points)
    return partial(kernels.advance_charring, decomposition.reactor, network, boundary.points)


def restart(
    network: Network,
    boundary: Boundary,
    state: State,
    decomposition: Decomposition | None,
    temperature: Floats | float,
) -> None:
    """Sets the temperatures in °C, and forgets the earlier steps."""
    if decomposition is not None:
        decomposition.restart()
    # A step of NaN fails at once. That compiles the kernel, and mixes the solids' properties.
    step_function(network, boundary, decomposition)(state, math.nan, 0.0, math.inf)
    state.temperature[:] = temperature
    kernels.store_heat(network, state)
    state.heat[:] = state.heat[TRIAL]
    state.heat[STORING] = 0.0


class Stepper:
    """The time integrator. Write the next loads into `loads`, then call `step` or `settle`."""

    def __init__(
        self,
        network: Network,
        boundary: Boundary,
        sideways_rate: float,
        decomposition: Decomposition | None,
        is_shell: bool,
    ) -> None:
        self._boundary, self._decomposition = boundary, decomposition
        self._step = step_function(network, boundary, decomposition)
        self._network, self._points, self._sideways_rate = network, boundary.points, sideways_rate
        self._state = new_state(network, boundary, is_shell)
        self._by_columns = self._state._replace(
            band=np.zeros((len(self.temperature), 3)),
            factored_for=np.full(1, math.nan),
            krylov=np.zeros((0, 0)),
        )
        self._last_dt = math.inf

    @property
    def temperature(self) -> Floats:
        """The temperature of each node in °C. This view changes with every step."""
        return self._state.temperature[NOW, :]

    @property
    def heat(self) -> float:
        """The total enthalpy of the nodes, relative to 0 °C."""
        return float(self._state.heat[NOW].sum())

    @property
    def loads(self) -> Floats:
        """The boundary loads for the next step, indexed [kind of load, boundary node]."""
        return self._state.loads[TRIAL, :]

    def restart(self, temperature: Floats) -> None:
        """Starts again from these temperatures in °C, with a backward Euler step."""
        restart(self._network, self._boundary, self._state, self._decomposition, temperature)
        self._last_dt = math.inf

    def drop_loads(self) -> None:
        """Discards what was written into `loads` since the last step."""
        self.loads[:] = self._state.loads[NOW]

    def step(self, dt: float) -> bool:
        """Advances by `dt` seconds. If that fails, it returns False and changes nothing."""
        if dt <= _MOST_GROWTH * self._last_dt and self._advance(dt):
            return True
        return self._or_undo(lambda: self._step_in_parts(dt))

    def settle(self) -> bool:
        """Finds the steady state. If that fails, it returns False and changes nothing."""
        return self._or_undo(self._settle)

    def net_flux(self) -> Floats:
        """Returns the flux in W/m² into each boundary node.

        Two faces with prescribed temperatures share the heat of their corner by area.
        """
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
        if not self._step(state, dt, growth, _MOST_DEPARTURE_K):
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
        history = [self._state.temperature, self._state.heat, self._state.loads]
        if self._decomposition is not None:
            reactor, network = self._decomposition.reactor, self._network
            history += [reactor.progress, reactor.flow, network.site_volume, network.link_shape]
            history += [self._points["emitting"], self._points["absorbing"]]
        saved, last_dt = [each.copy() for each in history], self._last_dt
        if attempt():
            return True
        for each, copy in zip(history, saved, strict=True):
            each[:] = copy
        self._last_dt = last_dt
        return False
