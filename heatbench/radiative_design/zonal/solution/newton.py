"""Finds the temperatures at which every zone's heat balances, by Newton's method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import lu_solve
from scipy.linalg.lapack import dgetrf
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from heatbench.core import Bools, Floats, Indices
from heatbench.radiative_design.zonal.enclosure import MAX_TEMPERATURE_C, Enclosure
from heatbench.radiative_design.zonal.exchange import Factors
from heatbench.radiative_design.zonal.solution.network import Network, network_of
from heatbench.radiative_design.zonal.solution.radiosity import RadiositySystem, blackbody_flux

MAX_ITERATIONS = 200
_TOLERANCE_K, _RELATIVE_TOLERANCE = 1e-4, 1e-8
_MIN_START_K = 300.0
_MIN_K = 1e-6
_CORRECTIONS = 2


@dataclass(frozen=True, eq=False)
class State:
    """The temperatures of the zones, and the fluxes [band, node] in W/m² that they give."""

    factors: Factors
    network: Network
    kelvin: Floats
    """Each zone's temperature. It is 0 for an isolated zone."""
    blackbody: Floats
    incident: Floats
    radiosity: Floats


class NewtonSolver:
    """Solves the nonlinear heat balance of all zones whose temperature is not given."""

    def __init__(self, enclosure: Enclosure, factors: Factors) -> None:
        self._enclosure, self.factors = enclosure, factors
        self._network = network_of(enclosure, factors)
        self._radiation = RadiositySystem(enclosure, factors)
        bands = range(enclosure.description.band_count)
        self._exchange_areas = [self._radiation.exchange_areas(band) for band in bands]
        self._linear = np.zeros((enclosure.zone_count,) * 2)
        for paths in self._network.paths.values():
            paths.add_jacobian(self._linear)
        self._first_zones = _first_zones(enclosure)
        self.is_isolated = self._find_isolated()
        """Marks the zones that exchange no heat, such as those of a perfect mirror."""
        free = np.flatnonzero(np.isnan(enclosure.held_k) & ~self.is_isolated)
        self._unknowns, numbers = np.unique(self._first_zones[free], return_inverse=True)
        shape = len(self._unknowns), enclosure.zone_count
        self._gather: Any = csr_array((np.ones(len(free)), (numbers, free)), shape=shape)
        """Sums over the zones that share each unknown temperature."""
        self._step_for: Callable[[Floats], Floats] = np.zeros_like
        self.iterations = 0
        self.failure = ""
        """Why the balance did not converge, or ""."""

    def solve(self, progress: Callable[[float], None]) -> State:
        """Iterates until the temperatures converge. If they do not, it sets `failure`."""
        held = np.nan_to_num(self._enclosure.held_k)
        unknown = np.full(len(self._unknowns), max(held.max(), _MIN_START_K))
        step = np.zeros_like(unknown)
        while len(unknown):
            kelvin = held + self._gather.T @ unknown
            self._linearise(kelvin)
            step = self._step_for(self._gather @ self._gains(self._state(kelvin)))
            self.iterations += 1
            progress(self.iterations / (self.iterations + 3))
            if not np.isfinite(step).all():
                self._fail(unknown, np.where(np.isfinite(step), 0.0, 1.0))
                break
            has_converged = (abs(step) <= _TOLERANCE_K + _RELATIVE_TOLERANCE * unknown).all()
            # Far from the answer the tangent to T⁴ overshoots, so a step at most halves or doubles.
            unknown += np.clip(step, -unknown / 2, unknown)
            if has_converged:
                break
            has_diverged = unknown.max() > 10 * MAX_TEMPERATURE_C or unknown.min() < _MIN_K**2
            if self.iterations == MAX_ITERATIONS or has_diverged:
                self._fail(unknown, step)
                break
        return self._state(held + self._gather.T @ unknown)

    def perturbed(self, state: State, factors: Factors) -> State:
        """Returns the state for slightly different factors, using the last Jacobian."""
        radiation, network = self._radiation, network_of(self._enclosure, factors)
        kelvin, blackbody, incident = state.kelvin, state.blackbody, state.incident
        for _ in range(_CORRECTIONS):
            incident = radiation.corrected(factors, blackbody, incident)
            gains = radiation.gains(factors, blackbody, incident) + network.gains(kelvin)
            step = self._gather.T @ self._step_for(self._gather @ gains)
            kelvin = kelvin + np.clip(step, -kelvin / 2, kelvin)
            blackbody = radiation.blackbody(kelvin)
            incident = radiation.corrected(factors, blackbody, incident)
        radiosity = radiation.radiosity(factors, blackbody, incident)
        return State(factors, network, kelvin, blackbody, incident, radiosity)

    def _state(self, kelvin: Floats) -> State:
        blackbody = self._radiation.blackbody(kelvin)
        incident = self._radiation.incident(blackbody)
        radiosity = self._radiation.radiosity(self.factors, blackbody, incident)
        return State(self.factors, self._network, kelvin, blackbody, incident, radiosity)

    def _gains(self, state: State) -> Floats:
        radiated = self._radiation.gains(state.factors, state.blackbody, state.incident)
        return radiated + state.network.gains(state.kelvin)

    def _linearise(self, kelvin: Floats) -> None:
        edges, delta = self._enclosure.description.bands, 1e-4 * np.maximum(kelvin, _MIN_K)
        rise = blackbody_flux(edges, kelvin + delta) - blackbody_flux(edges, kelvin - delta)
        derivatives = rise / (2 * delta)
        jacobian = self._linear.copy()
        for areas, derivative in zip(self._exchange_areas, derivatives, strict=True):
            jacobian += areas * derivative
        falls = -(self._gather @ jacobian @ self._gather.T)
        # For a singular matrix, LAPACK gives infinite steps, whereas scipy's wrapper would warn.
        self._step_for = partial(lu_solve, dgetrf(falls)[:2], check_finite=False)

    def _fail(self, unknown: Floats, step: Floats) -> None:
        worst = int(abs(step / unknown).argmax())
        heat_w = self._gather @ self._network.heat_w
        if (is_drained := (heat_w < 0) & (step < -unknown)).any():
            worst = int(np.where(is_drained, unknown, np.inf).argmin())
            cause = "falls to absolute zero: more heat is drawn from it than can reach it"
        elif unknown.max() > MAX_TEMPERATURE_C:
            worst = int(unknown.argmax())
            cause = "heats without bound: it has no path to lose its heat"
        else:
            cause = "does not converge: check that it can emit in the bands of its temperature"
        name = self._enclosure.part_of(int(self._unknowns[worst])).name
        self.failure = f"{name!r} {cause}"

    def _find_isolated(self) -> Bools:
        """Marks isolated zones, and refuses a group that has no path to a given temperature."""
        enclosure, zones = self._enclosure, np.arange(self._enclosure.zone_count)
        is_joined = self._linear != 0
        for areas in self._exchange_areas:
            is_joined |= areas != 0
        is_active = is_joined.any(axis=1) | (self._network.heat_w != 0)
        absorbing = enclosure.optics.absorption.sum(axis=0) * self.factors.exchange_sizes
        is_active |= enclosure.by_zone(absorbing) > 0
        is_joined[zones, self._first_zones] = True
        _, groups = connected_components(csr_array(is_joined), directed=False)
        is_anchor = ~np.isnan(enclosure.held_k)
        for paths in self._network.paths.values():
            is_anchor[paths.anchored()] = True
        is_floating = ~np.isin(groups, groups[is_anchor])
        if (refused := is_floating & is_active).any():
            floating = zones[groups == groups[refused.argmax()]]
            parts = list(dict.fromkeys(enclosure.part_of(int(zone)) for zone in floating))
            names = ", ".join(repr(part.name) for part in parts)
            cause = f"the balance is undetermined: nothing sets the temperature of {names}"
            mend = "Heat needs a path to a given temperature: add a 'temperature', 'wall' or link."
            raise enclosure.error(parts[0].keys, cause, mend)
        return is_floating


def _first_zones(enclosure: Enclosure) -> Indices:
    """Returns for each zone the first zone of its isothermal body, or else itself."""
    firsts, bodies = np.arange(enclosure.zone_count), dict[str, int]()
    for part in enclosure.surfaces:
        if part.entry.body:
            firsts[part.zones] = bodies.setdefault(part.entry.body, int(part.zones[0]))
    return firsts
