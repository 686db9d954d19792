"""Exact derivatives of a history: forwards for sensitivities, backwards for a gradient.

With H the nodes' heat and J the step's Jacobian, a change of the inputs changes the temperatures by

    J δT[n] = δ(inflow)[n] − rate δH[n] + (rate + memory) dH[n−1] − memory dH[n−2],

where δ is taken at fixed temperatures and dH = δH + (∂H/∂T) δT. A held node's row is δT = δ(held).
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Floats, Indices
from heatbench.thermal import kernels
from heatbench.thermal.boundary import AMBIENT
from heatbench.thermal.faces import Side
from heatbench.thermal.network import ENTHALPY, TRIAL, LayerChange, cubics_change
from heatbench.thermal.sensitivity import kernels as compiled
from heatbench.thermal.sensitivity.history import History
from heatbench.thermal.sensitivity.linear_solves import solve, solve_transposed

# What a term on a face is multiplied by, at each point.
_LOAD, _RADIATED, _CONVECTED = range(3)
_VECTOR_WIDTH = 8


class LoadChange(NamedTuple):
    """What is added to a face's absorbed flux, or to its temperature if it is held; as a Drive."""

    side: Side
    histories: Floats
    profiles: Floats


class LossChange(NamedTuple):
    """A rise in the logarithm of a face's radiation, or else of its convection."""

    side: Side
    radiation: bool
    size: float = 1.0


class StartChange(NamedTuple):
    """A rise of the initial temperature."""

    kelvin: float = 1.0


Change: TypeAlias = LayerChange | LoadChange | LossChange | StartChange


class Probes(NamedTuple):
    """Readings as weighted sums of nodes, both [probe, term]."""

    nodes: Indices
    weights: Floats


class Derivatives:
    """The derivatives of the readings of a `History` in the direction of each of the `changes`."""

    def __init__(self, history: History, probes: Probes, changes: Sequence[Change]) -> None:
        if history.decomposition is not None:
            raise ValueError("a charring body has no exact derivatives; use finite differences")
        self._history, self._probes, self._count = history, probes, len(changes)
        setup, points = history.setup, history.boundary.points
        self._nodes = points["node"].astype(np.intp)
        # A corner of two held faces follows the first of them, as it does in the solver.
        held = np.flatnonzero(points["held"])
        self._held_nodes, first = np.unique(self._nodes[held], return_index=True)
        self._held_points = held[first]
        self._areas = np.where(np.isin(self._nodes, self._held_nodes), 0.0, points["area"])
        self._start = np.array([c.kelvin if isinstance(c, StartChange) else 0.0 for c in changes])
        self._in_layers = [i for i, c in enumerate(changes) if isinstance(c, LayerChange)]
        self._cubics = np.zeros((*history.network.piece_cubics.shape, len(self._in_layers)))
        for place, change in enumerate(c for c in changes if isinstance(c, LayerChange)):
            self._cubics[..., place] = cubics_change(setup.grid, setup.layers, change)
        self._gather_terms(changes)
        self._factors = np.ones((3, len(points)))

    def sensitivities(self, mix: Floats) -> Floats:
        """Returns the derivatives as [step, probe, column]. `mix` is [change, column].

        Each column is the derivative along that linear combination of the changes.
        """
        wanted = mix.shape[1]
        mix = np.pad(mix, [(0, 0), (0, -wanted % _VECTOR_WIDTH)])
        history, steps, (nodes, weights) = self._history, self._history.setup.steps, self._probes
        in_layers = mix[self._in_layers]
        last_used = np.flatnonzero(in_layers.any(axis=0)).max(initial=-1)
        width = (last_used // _VECTOR_WIDTH + 1) * _VECTOR_WIDTH
        cubics = np.ascontiguousarray(self._cubics @ in_layers[:, :width])
        potentials = np.zeros((len(history.state.potentials), width))
        term_mix = mix[self._owners]
        now, before, heat, change = np.zeros((4, history.temperature.shape[1], mix.shape[1]))
        is_shell, last, earlier = history.setup.grid.surface is not None, np.zeros(1), np.zeros(1)
        result = np.empty((len(steps), len(nodes), wanted))
        for step in range(len(steps)):
            capacity = self._linearise(step)
            rate, memory = steps.rate[step], steps.memory[step]
            np.multiply(now, rate + memory, out=change)
            change -= memory * before
            heat[:] = 0.0
            compiled.vary_potentials(history.network, history.temperature[step], cubics, potentials)
            compiled.spread_potentials(history.network, potentials, heat, change)
            if step:
                active = np.flatnonzero(self._histories[step])
                loads = self._terms(step, active).T @ term_mix[active]
                change -= rate * heat
                for own in history.boundary.sides.values():
                    change[self._nodes[own]] += self._areas[own, None] * loads[own]
                change[self._held_nodes] = loads[self._held_points]
                solve(history, self._held_nodes, change, 2 * last - earlier)
            else:
                change[:] = self._start @ mix
            if is_shell:
                earlier, last = last if step else change.copy(), change.copy()
            heat += capacity[:, None] * change
            now, before, heat = heat, now, before
            result[step] = (weights[:, None] @ change[nodes])[:, 0, :wanted]
        return result

    def gradient(self, by_reading: Floats) -> Floats:
        """Returns the gradient of sum(`by_reading` × readings), from one adjoint sweep.

        `by_reading` is indexed [step, probe].
        """
        history, steps, (nodes, weights) = self._history, self._history.setup.steps, self._probes
        count = history.temperature.shape[1]
        by_cubics, by_term = np.zeros(self._cubics.shape[:3]), np.zeros(len(self._owners))
        by_heat, by_earlier_heat, by_start = np.zeros(count), np.zeros(count), 0.0
        for step in range(len(steps) - 1, -1, -1):
            capacity = self._linearise(step)
            rate, memory = steps.rate[step], steps.memory[step]
            seeds = (weights * by_reading[step, :, None]).ravel()
            adjoint = np.bincount(nodes.ravel(), seeds, count) + capacity * by_heat
            if step:
                solve_transposed(history, self._held_nodes, adjoint)
                by_load = self._areas * adjoint[self._nodes]
                by_load[self._held_points] = adjoint[self._held_nodes]
                adjoint[self._held_nodes] = 0.0
                active = np.flatnonzero(self._histories[step])
                by_term[active] += self._terms(step, active) @ by_load
            else:
                by_start, adjoint = adjoint.sum(), np.zeros(count)
            temperature, by_own_heat = history.temperature[step], by_heat - rate * adjoint
            compiled.gather_cubics(history.network, temperature, by_own_heat, adjoint, by_cubics)
            by_heat, by_earlier_heat = (
                by_earlier_heat + (rate + memory) * adjoint,
                -memory * adjoint,
            )
        gradient: Floats = np.bincount(self._owners, by_term, self._count) + by_start * self._start
        gradient[self._in_layers] += np.tensordot(by_cubics, self._cubics, 3)
        return gradient

    def _gather_terms(self, changes: Sequence[Change]) -> None:
        """Every change on a face as terms: a history times a profile times one of `_factors`."""
        boundary, steps = self._history.boundary, len(self._history.setup.steps)
        histories, profiles = [np.zeros((steps, 0))], [np.zeros((0, len(self._nodes)))]
        owners: list[int] = []
        kinds: list[int] = []
        for index, change in enumerate(changes):
            if isinstance(change, LoadChange):
                kind, history, profile = _LOAD, change.histories, change.profiles
            elif isinstance(change, LossChange):
                kind = _RADIATED if change.radiation else _CONVECTED
                history, profile = np.full((steps, 1), -change.size), np.ones((1, 1))
            else:
                continue
            profiles.append(np.zeros((len(profile), len(self._nodes))))
            profiles[-1][:, boundary.sides[change.side]] = profile
            histories.append(history)
            owners += [index] * len(profile)
            kinds += [kind] * len(profile)
        self._histories, self._profiles = np.hstack(histories), np.vstack(profiles)
        self._owners, self._kinds = np.array(owners, np.intp), np.array(kinds, np.intp)

    def _terms(self, step: int, active: Indices) -> Floats:
        profiles = self._profiles[active] * self._factors[self._kinds[active]]
        return self._histories[step, active, None] * profiles

    def _linearise(self, step: int) -> Floats:
        """Leaves the step's factors in the history's state, and gives the nodes' heat capacity."""
        history = self._history
        network, state, points = history.network, history.state, history.boundary.points
        state.temperature[TRIAL] = temperature = history.temperature[step]
        history.load(step)
        kernels.store_heat(network, state)
        if step:
            rate, lost = history.setup.steps.rate[step], self._factors[_CONVECTED]
            kernels.factorise(network, points, state, rate, lost)
            surface_k = temperature[self._nodes] + ZERO_CELSIUS_K
            ambient_k = state.loads[TRIAL, AMBIENT] + ZERO_CELSIUS_K
            self._factors[_RADIATED] = points["radiation"] * (surface_k**4 - ambient_k**4)
            lost -= self._factors[_RADIATED]
        capacity = network.site_volume * state.slopes[ENTHALPY :: network.piece_cubics.shape[2]]
        return np.bincount(network.site_node, capacity).astype(float, copy=False)
