"""The temperature history on a fixed mesh and at fixed times, as a smooth function of the inputs.

`Conduction` divides a step that is too long. That would make the objective of a fit discontinuous.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from heatbench.core import Floats, Indices
from heatbench.thermal.boundary import AMBIENT, FLUX, HELD, Boundary, boundary_of
from heatbench.thermal.conduction import ConvergenceError
from heatbench.thermal.decomposition import Decomposition, Records
from heatbench.thermal.faces import STANDARD_PRESSURE, Face, Side
from heatbench.thermal.grid import Grid
from heatbench.thermal.materials import Layer
from heatbench.thermal.network import TRIAL, GasPressure, network_of
from heatbench.thermal.stepper import new_state, restart, step_function

_ROWS = {"flux": FLUX, "ambient": AMBIENT, "held": HELD}


class Steps:
    """BDF2: the slope at step n is rate[n] (y[n] − y[n−1]) − memory[n] (y[n−1] − y[n−2])."""

    def __init__(self, times: Floats) -> None:
        self.times = times
        self.dt = np.diff(times, prepend=-math.inf)
        self.growth = np.concatenate([[0.0], self.dt[1:] / self.dt[:-1]])
        self.rate = (1 + 2 * self.growth) / (1 + self.growth) / self.dt
        self.memory = self.growth**2 / (1 + self.growth) / self.dt

    def __len__(self) -> int:
        return len(self.times)

    def slope(self, values: Floats) -> Floats:
        """Returns the BDF2 derivative along the first axis.

        The derivative of the integral of a load delivers exactly that integral.
        """
        rise = np.diff(values, axis=0, prepend=values[:1]).T
        slope: Floats = (self.rate * rise - self.memory * np.roll(rise, 1, axis=-1)).T
        return slope


class Drive(NamedTuple):
    """A load on a face: `histories` [step, term] times `profiles` [term, node of the face]."""

    side: Side
    kind: Literal["flux", "ambient", "held"]
    histories: Floats
    profiles: Floats


@dataclass(frozen=True)
class Setup:
    """The inputs of a `History`. A drive replaces its face's own value, and a flux is absorbed."""

    grid: Grid
    steps: Steps
    layers: Sequence[Layer]
    faces: Mapping[Side, Face]
    drives: Sequence[Drive]
    initial_temperature: float
    loss_factors: Mapping[Side, tuple[float, float]] = field(default_factory=dict)
    """On a face's radiation and on its convection."""
    pressure: float | Floats = STANDARD_PRESSURE
    """The gas pressure in Pa for the conductivity: one value, or one for each step."""
    convecting_at_pressure: Sequence[Side] = ()
    """The faces whose natural convection is stated for 1 atm, and follows `pressure`."""
    char_depth: float = 0.0
    """The depth in m down to which the charring layers are char at the start."""


class History:
    """A solution at all steps. It is calculated on first use, which may raise ConvergenceError."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.network = network_of(setup.grid, setup.layers)
        self.state = new_state(self.network, self.boundary, setup.grid.surface is not None)
        parts = self.network, setup.grid, setup.layers
        self._pressure = GasPressure(*parts)
        self._pressures = np.broadcast_to(setup.pressure, len(setup.steps)).tolist()
        self.decomposition: Decomposition | None = None
        """The state of the charring layers at the step that `solve` has reached."""
        if any(layer.charring for layer in setup.layers):
            self.decomposition = Decomposition(*parts, self.boundary, setup.faces)

    @cached_property
    def boundary(self) -> Boundary:
        """The boundary nodes, with the loss factors applied."""
        boundary = boundary_of(self.setup.grid, self.setup.faces)
        for side, (radiation, convection) in self.setup.loss_factors.items():
            points = boundary.points[boundary.sides[side]]
            points["radiation"] *= radiation
            points["film"] *= convection
            points["natural"] *= convection
        return boundary

    @cached_property
    def _convecting(self) -> list[tuple[Records, Records]]:
        sides, points = self.boundary.sides, self.boundary.points
        views = [points[sides[side]] for side in self.setup.convecting_at_pressure]
        return [(each, each.copy()) for each in views]

    @cached_property
    def temperature(self) -> Floats:
        """The temperatures in °C, indexed [step, node]."""
        return self.at_nodes(np.arange(self.setup.grid.nodes.size))

    def at_nodes(self, nodes: Indices) -> Floats:
        """Solves, and returns the temperatures in °C of these nodes at every step."""
        kept = np.empty((len(self.setup.steps), *nodes.shape))
        for step, temperature in enumerate(self.solve()):
            kept[step] = temperature[nodes]
        return kept

    def solve(self) -> Iterator[Floats]:
        """Yields the temperatures in °C of all nodes at each step, as a view that then changes."""
        steps, state, parts = self.setup.steps, self.state, (self.network, self.boundary)
        if (reacting := self.decomposition) is not None:
            reacting.restart(virgin=True)
            if depth := self.setup.char_depth:
                field = np.full(self.setup.grid.nodes.shape, self.setup.initial_temperature)
                reacting.progress = reacting.progress_after(field, 0.0, depth)
        restart(*parts, state, self.decomposition, self.setup.initial_temperature)
        advance, temperature = step_function(*parts, self.decomposition), state.temperature[TRIAL]
        yield temperature
        for step in range(1, len(steps)):
            self.load(step)
            if not advance(state, steps.dt[step], steps.growth[step], math.inf):
                raise ConvergenceError(
                    f"no temperatures balance the heat at {steps.times[step]:g} s",
                    mend="Check the size, sign and units of the loads and of the properties.",
                )
            yield temperature

    def load(self, step: int) -> None:
        """Writes the loads of this step into the solver's state."""
        self._pressure.set(self._pressures[step])
        for points, at_1_atm in self._convecting:
            ratio = self._pressures[step] / STANDARD_PRESSURE
            points["buoyancy"] = at_1_atm["buoyancy"] * ratio**2
            points["natural"] = at_1_atm["natural"] * (ratio > 0)
        for side, kind, histories, profiles in self.setup.drives:
            own = self.boundary.sides[side]
            self.state.loads[TRIAL, _ROWS[kind], own] = histories[step] @ profiles
