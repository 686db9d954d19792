"""Modal analysis of a slab with constant properties between two prescribed temperatures.

The discretised equations are then linear, and their solution is a sum of eigenmodes that decay
exponentially (Carslaw and Jaeger, Conduction of Heat in Solids, 1959, chapter 3). A log of several
days takes a millisecond, so a fit can try many walls.
"""

from functools import cache

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.thermal.grid import Grid
from heatbench.thermal.materials import Layer
from heatbench.thermal.network import POTENTIALS, Network, network_of

_CELLS_IN_ALL = 40
_FEWEST_CELLS = 14
_DECAYED = 25.0
"""After this many time constants a mode is negligible."""
_FRONT_TO_BACK = np.array([1.0, -1.0])


class SlabModes:
    """Layers from the front, each by its resistance l/k and its heat capacity ρ c l per m².

    A face is 0 for the front and 1 for the back. Fluxes are positive from front to back.
    """

    def __init__(self, resistances: Floats, capacities: Floats, cells: int | None = None) -> None:
        """`cells` is for each layer."""
        from scipy.linalg import eigh_tridiagonal  # slow to import, and a run never needs it

        count = len(resistances)
        cells = cells or max(_CELLS_IN_ALL // count, _FEWEST_CELLS)
        network, site_layer = _unit_slab(count, cells)
        capacity = np.bincount(network.site_node, network.site_volume * capacities[site_layer])
        link_layer = site_layer[network.link_ends[:, 2] // POTENTIALS]
        conductance = network.link_shape / resistances[link_layer]
        root = np.sqrt(capacity[1:-1])
        rates, shapes = eigh_tridiagonal(
            (conductance[:-1] + conductance[1:]) / capacity[1:-1],
            -conductance[1:-1] / (root[:-1] * root[1:]),
            check_finite=False,
        )
        self.rates: Floats = rates.astype(float)
        self.resistance = float(resistances.sum())
        resistance_share = np.cumsum(1 / conductance)[:-1] / self.resistance
        coupling = shapes.T @ (
            root[:, None] * np.column_stack([1 - resistance_share, resistance_share])
        )
        # [mode, face, stepped face]: the heat that passes a face in all, for a step of 1 K.
        self._heat = (coupling * _FRONT_TO_BACK)[:, :, None] * coupling[:, None, :]
        self._surface_heat = np.diag(capacity[[0, -1]] * _FRONT_TO_BACK)
        self.steady = np.tile(_FRONT_TO_BACK / self.resistance, (2, 1))
        """[face, stepped face]: the flux that is left long after a step of 1 K."""

    @property
    def time_constant(self) -> float:
        """The time constant of the slowest mode, in s."""
        return float(1 / self.rates[0])

    def transient(self, times: Floats, ages: Floats) -> Floats:
        """[time, age, face, stepped face]: the flux above the steady one after a step of 1 K.

        The step was taken an age before time zero. Sums of these make any start that is not steady.
        """
        significant = self.rates * (times.min() + ages.min()) < _DECAYED
        rates = self.rates[significant]
        at_zero = (rates * _decay(ages, rates)).T[:, :, None, None] * self._heat[significant, None]
        return np.tensordot(_decay(times, rates), at_zero, 1)

    def pulse(self, dt: float, count: int) -> Floats:
        """Returns the flux in W/m² after a pulse of 1 K, indexed [step, face, pulsed face]."""
        significant = self.rates * dt < _DECAYED
        decay = _decay(np.linspace(dt, dt * count, count), self.rates[significant])
        remaining_heat = np.empty((count + 1, 2, 2))
        remaining_heat[0] = self._heat.sum(axis=0) + self._surface_heat
        remaining_heat[1:] = np.tensordot(decay, self._heat[significant], 1)
        after_ramp = self.steady - np.diff(remaining_heat, axis=0) / dt
        return np.asarray(np.diff(after_ramp, axis=0, prepend=0))

    def fluxes(self, dt: float, temperatures: Floats) -> Floats:
        """Returns the fluxes in W/m² as [sample, face], starting from the steady state.

        The face temperatures are linear between the samples.
        """
        return self.follow(self.pulse(dt, len(temperatures)), temperatures)

    def follow(self, pulse: Floats, temperatures: Floats) -> Floats:
        """Does the same as `fluxes`, with a response that `pulse` has already calculated."""
        from scipy import fft

        count = len(temperatures)
        size = fft.next_fast_len(2 * count, real=True)
        changes = fft.rfft(temperatures - temperatures[0], size, axis=0)
        spectrum = np.einsum("wfg,wg->wf", fft.rfft(pulse, size, axis=0), changes)
        return np.asarray(fft.irfft(spectrum, size, axis=0)[:count] + self.steady @ temperatures[0])


def _decay(times: Floats, rates: Floats) -> Floats:
    return np.exp(-np.minimum(np.outer(times, rates), 4 * _DECAYED))  # underflow is slow


@cache
def _unit_slab(layers: int, cells: int) -> tuple[Network, Indices]:
    """Layers of unit properties, with cells that crowd at each face; and each site's layer."""
    shares = (1 - np.cos(np.linspace(0, np.pi, cells + 1)[1:])) / 2
    z = np.concatenate([[0.0], *(layer + shares for layer in range(layers))])
    grid = Grid(np.zeros(1), z, 0.0, False, np.repeat(np.arange(layers), cells))
    unit = Layer.model_construct(thickness=1.0, density=1.0, specific_heat=1.0, conductivity=1.0)
    return network_of(grid, [unit] * layers), np.repeat(np.arange(layers), cells + 1)
