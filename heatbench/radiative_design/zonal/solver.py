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
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.factors import Factors
from heatbench.radiative_design.zonal.network import Network, network_of
from heatbench.radiative_design.zonal.quantities import HOTTEST_C
from heatbench.radiative_design.zonal.radiation import Radiation, black_flux

MOST_ITERATIONS = 200
_SETTLED_K, _SETTLED_SHARE = 1e-4, 1e-8
_LEAST_START_K = 300.0
_FROZEN_K = 1e-6
_CORRECTIONS = 2


@dataclass(frozen=True, eq=False)
class State:
    factors: Factors
    network: Network
    kelvin: Floats
    """Of each zone, and 0 where it is idle."""
    glow: Floats
    incident: Floats
    leaving: Floats


class Solver:
    def __init__(self, enclosure: Enclosure, factors: Factors) -> None:
        self._enclosure, self.factors = enclosure, factors
        self._network, self._radiation = (
            network_of(enclosure, factors),
            Radiation(enclosure, factors),
        )
        bands = range(enclosure.description.band_count)
        self._exchange_areas = [self._radiation.exchange_areas(band) for band in bands]
        self._linear = np.zeros((enclosure.zone_count,) * 2)
        for paths in self._network.paths.values():
            paths.add_slopes(self._linear)
        self._leaders = _leaders(enclosure)
        self.is_idle = self._find_idle()
        """Zones whose temperature nothing sets and nothing feels, such as a perfect mirror's."""
        free = np.flatnonzero(np.isnan(enclosure.held_k) & ~self.is_idle)
        self._unknowns, numbers = np.unique(self._leaders[free], return_inverse=True)
        shape = len(self._unknowns), enclosure.zone_count
        self._gather: Any = csr_array((np.ones(len(free)), (numbers, free)), shape=shape)
        """Sums over the zones that share each unknown temperature."""
        self._step_for: Callable[[Floats], Floats] = np.zeros_like
        self.iterations = 0
        self.failure = ""
        """Why the balance has not converged."""

    def solve(self, progress: Callable[[float], None]) -> State:
        held = np.nan_to_num(self._enclosure.held_k)
        unknown = np.full(len(self._unknowns), max(held.max(), _LEAST_START_K))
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
            is_settled = (abs(step) <= _SETTLED_K + _SETTLED_SHARE * unknown).all()
            # Far from the answer the tangent to T⁴ overshoots, so a step at most halves or doubles.
            unknown += np.clip(step, -unknown / 2, unknown)
            if is_settled:
                break
            is_lost = unknown.max() > 10 * HOTTEST_C or unknown.min() < _FROZEN_K**2
            if self.iterations == MOST_ITERATIONS or is_lost:
                self._fail(unknown, step)
                break
        return self._state(held + self._gather.T @ unknown)

    def near(self, state: State, factors: Factors) -> State:
        """The balance with slightly other factors, by steps on the solved one's slopes."""
        radiation, network = self._radiation, network_of(self._enclosure, factors)
        kelvin, glow, incident = state.kelvin, state.glow, state.incident
        for _ in range(_CORRECTIONS):
            incident = radiation.corrected(factors, glow, incident)
            gains = radiation.gains(factors, glow, incident) + network.gains(kelvin)
            step = self._gather.T @ self._step_for(self._gather @ gains)
            kelvin = kelvin + np.clip(step, -kelvin / 2, kelvin)
            glow = radiation.glow(kelvin)
            incident = radiation.corrected(factors, glow, incident)
        leaving = radiation.leaving(factors, glow, incident)
        return State(factors, network, kelvin, glow, incident, leaving)

    def _state(self, kelvin: Floats) -> State:
        glow = self._radiation.glow(kelvin)
        incident = self._radiation.incident(glow)
        leaving = self._radiation.leaving(self.factors, glow, incident)
        return State(self.factors, self._network, kelvin, glow, incident, leaving)

    def _gains(self, state: State) -> Floats:
        radiated = self._radiation.gains(state.factors, state.glow, state.incident)
        return radiated + state.network.gains(state.kelvin)

    def _linearise(self, kelvin: Floats) -> None:
        edges, nudge = self._enclosure.description.bands, 1e-4 * np.maximum(kelvin, _FROZEN_K)
        rises = (black_flux(edges, kelvin + nudge) - black_flux(edges, kelvin - nudge)) / (
            2 * nudge
        )
        slopes = self._linear.copy()
        for areas, rise in zip(self._exchange_areas, rises, strict=True):
            slopes += areas * rise
        falls = -(self._gather @ slopes @ self._gather.T)
        # LAPACK itself, which gives infinite steps for a singular matrix where scipy would warn.
        self._step_for = partial(lu_solve, dgetrf(falls)[:2], check_finite=False)

    def _fail(self, unknown: Floats, step: Floats) -> None:
        worst = int(abs(step / unknown).argmax())
        heat_w = self._gather @ self._network.heat_w
        if (is_drained := (heat_w < 0) & (step < -unknown)).any():
            worst = int(np.where(is_drained, unknown, np.inf).argmin())
            why = "falls to absolute zero: more heat is drawn from it than can reach it"
        elif unknown.max() > HOTTEST_C:
            worst, why = int(unknown.argmax()), "heats without bound: its heat has no way out"
        else:
            why = "does not settle: check that it can give off heat in the band of its own glow"
        name = self._enclosure.part_of(int(self._unknowns[worst])).name
        self.failure = f"{name!r} {why}"

    def _find_idle(self) -> Bools:
        """Refuses zones that exchange heat, but with nothing of a given temperature."""
        enclosure, zones = self._enclosure, np.arange(self._enclosure.zone_count)
        is_joined = self._linear != 0
        for areas in self._exchange_areas:
            is_joined |= areas != 0
        is_active = is_joined.any(axis=1) | (self._network.heat_w != 0)
        absorbing = enclosure.optics.absorbs.sum(axis=0) * self.factors.apertures
        is_active |= enclosure.by_zone(absorbing) > 0
        is_joined[zones, self._leaders] = True
        _, groups = connected_components(csr_array(is_joined), directed=False)
        is_anchor = ~np.isnan(enclosure.held_k)
        for paths in self._network.paths.values():
            is_anchor[paths.anchored()] = True
        is_adrift = ~np.isin(groups, groups[is_anchor])
        if (refused := is_adrift & is_active).any():
            adrift = zones[groups == groups[refused.argmax()]]
            parts = list(dict.fromkeys(enclosure.part_of(int(zone)) for zone in adrift))
            names = ", ".join(repr(part.name) for part in parts)
            cause = f"the balance is undetermined: nothing sets the temperature of {names}"
            mend = "Heat needs a way to a given temperature: add a 'temperature', 'wall' or link."
            raise enclosure.error(parts[0].keys, cause, mend)
        return is_adrift


def _leaders(enclosure: Enclosure) -> Indices:
    """For each zone, the first that must have the same temperature."""
    leaders, bodies = np.arange(enclosure.zone_count), dict[str, int]()
    for part in enclosure.surfaces:
        if part.entry.body:
            leaders[part.zones] = bodies.setdefault(part.entry.body, int(part.zones[0]))
    return leaders
