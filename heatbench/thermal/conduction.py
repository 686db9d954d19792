"""The transient heat conduction solver."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from heatbench.core import ZERO_CELSIUS_K, Floats, InputError, suggest
from heatbench.thermal.body import Body
from heatbench.thermal.boundary import (
    AMBIENT,
    FLUX,
    HELD,
    INSULATED,
    boundary_of,
    check_edges,
    set_law,
)
from heatbench.thermal.decomposition import Decomposition
from heatbench.thermal.faces import STANDARD_PRESSURE, Face, NaturalConvection, Side
from heatbench.thermal.grid import grid_of
from heatbench.thermal.network import GasPressure, network_of, sideways_rate

Load: TypeAlias = float | Floats


class ConvergenceError(InputError):
    """No temperature field satisfies the heat balance under the given loads."""


class Conduction:
    """ρ c(T) ∂T/∂t = div(K(T) grad T) in a body, with temperatures in °C.

    `front` is the heated face at z = 0, and `left` is the edge at x = 0. `edges` is the rim of a
    shell. Heat is per m² of face for a slab, and per metre of width for a plate or ring. A call
    that raises changes nothing. `pressure` is that of the gas in the pores, in Pa. Charring layers
    start in the virgin state.
    """

    def __init__(
        self,
        body: Body,
        front: Face,
        back: Face = INSULATED,
        left: Face = INSULATED,
        right: Face = INSULATED,
        initial_temperature: Load = 20.0,
        pressure: float = STANDARD_PRESSURE,
        edges: Face = INSULATED,
    ) -> None:
        from heatbench.thermal.stepper import Stepper  # numba is slow to import

        check_edges(body, left, right, edges)
        self._faces: dict[Side, Face] = {"front": front, "back": back, "left": left, "right": right}
        self._faces["edges"] = edges
        self._grid = grid = grid_of(body)
        boundary = boundary_of(grid, self._faces)
        self._sides, self._points = boundary.sides, boundary.points
        network = network_of(grid, body.layers)
        self._pressure = GasPressure(network, grid, body.layers)
        self._pressure.set(pressure)
        self.decomposition = decomposition = (
            Decomposition(network, grid, body.layers, boundary, self._faces) if body.chars else None
        )
        """The mass loss, gas flux and char depth of a body that chars."""
        self._stepper = Stepper(
            network,
            boundary,
            sideways_rate(network, grid, body.layers),
            decomposition,
            body.is_shell,
        )
        self._time = 0.0
        self.temperature = initial_temperature

    @property
    def x(self) -> Floats:
        """The positions of the nodes on the face in m: x, or on a shell points as [node, xyz]."""
        return self._grid.x.copy()

    @property
    def z(self) -> Floats:
        """The depths of the nodes, in m. A contact resistance has two nodes at one depth."""
        return self._grid.z.copy()

    @property
    def time(self) -> float:
        """The sum of all time steps so far, in s."""
        return self._time

    @property
    def temperature(self) -> Floats:
        """A copy of the temperatures in °C, indexed [x, z]. Assign to it to restart the solver."""
        return self._stepper.temperature[self._grid.nodes]

    @temperature.setter
    def temperature(self, given: Load) -> None:
        nodes = self._grid.nodes
        field, by_node = np.empty(nodes.shape), np.empty(nodes.size)
        _fill_temperatures(field, given, "the body's temperature")
        by_node[nodes] = field
        self._stepper.restart(by_node)

    @property
    def stored_heat(self) -> float:
        """The enthalpy relative to 0 °C: J/m² for a slab, J/m for a plate or ring, or else J."""
        return self._stepper.heat

    def step(
        self,
        dt: float,
        absorbed_flux: Load = 0.0,
        *,
        back_flux: Load = 0.0,
        ambient: float | Mapping[Side, Load] | None = None,
        held: Mapping[Side, Load] | None = None,
    ) -> None:
        """Advances by `dt` seconds. Every load is its value at the end of the step.

        The fluxes are those absorbed, in W/m², each a number or an array over `x`. `ambient`
        (one for all faces, or by side) and `held` (by side) stay until they are given again.
        """
        if not 0 < dt < math.inf:
            raise InputError(f"a time step must be a finite number above zero, not {dt}")
        try:
            self._set_loads(absorbed_flux, back_flux, ambient, held)
            if not self._stepper.step(float(dt)):
                raise self._failure(f"for the step from {self._time:g} s to {self._time + dt:g} s")
        except InputError:
            self._stepper.drop_loads()
            raise
        self._time += dt

    def steady(
        self,
        absorbed_flux: Load = 0.0,
        *,
        back_flux: Load = 0.0,
        ambient: float | Mapping[Side, Load] | None = None,
        held: Mapping[Side, Load] | None = None,
    ) -> None:
        """Finds the steady state under these loads, which are as for `step`. `time` is kept.

        No reaction goes on meanwhile: a charring layer keeps its present state.
        """
        if all(face.insulated for face in self._faces.values()):
            cause = "a body that is insulated all round has no steady state of its own"
            raise InputError(cause, mend="Give a face losses, or hold it at a temperature.")
        try:
            self._set_loads(absorbed_flux, back_flux, ambient, held)
            if not self._stepper.settle():
                raise self._failure("for the steady state")
        except InputError:
            self._stepper.drop_loads()
            raise

    def set_convection(self, side: Side, convection: float | NaturalConvection) -> None:
        """Changes a face's convection from the next step on."""
        points = self._points[self._points_of(side)]
        self._faces[side] = replace(self._faces[side], convection=convection)
        set_law(points, self._faces[side])

    def set_pressure(self, pressure: float) -> None:
        """Sets the gas pressure in Pa for the conductivity. Give its value at the step's end."""
        self._pressure.set(pressure)

    def probe(self, x: ArrayLike, depth: ArrayLike) -> Callable[[], Floats]:
        """A function that gives the temperatures at these points (in m) whenever it is called.

        A point on a contact resistance reads the upper layer. A slab takes any x. On a shell, each
        x is a point (x, y, z) on the heated face.
        """
        try:
            along, down = np.array(x, float, ndmin=self._grid.x.ndim), np.array(depth, float)
            if self._grid.surface is None:
                along, down = np.broadcast_arrays(along, down)
            else:
                count = np.broadcast_shapes(along.shape[:1], down.shape)
                along, down = np.broadcast_to(along, (*count, 3)), np.broadcast_to(down, count)
        except ValueError:
            raise InputError("a probe needs as many depths as positions, all numbers") from None
        nodes, weights = self._grid.interpolation(along, down)
        temperature = self._stepper.temperature

        def read() -> Floats:
            values: Floats = np.vecdot(temperature[nodes], weights)
            return values

        return read

    def face_flux(self, side: Side) -> Floats:
        """The net flux into the body in W/m² at each node of a face, as of the last step."""
        return self._stepper.net_flux()[self._points_of(side)]

    def _set_loads(
        self,
        front_flux: Load,
        back_flux: Load,
        ambient: float | Mapping[Side, Load] | None,
        held: Mapping[Side, Load] | None,
    ) -> None:
        loads, sides = self._stepper.loads, self._sides
        _fill(loads[FLUX, sides["front"]], front_flux, "the absorbed flux")
        _fill(loads[FLUX, sides["back"]], back_flux, "the flux on the back")
        if ambient is None and held is None:
            return
        if isinstance(ambient, Mapping):
            for side, given in ambient.items():
                target = loads[AMBIENT, self._points_of(side)]
                _fill_temperatures(target, given, f"the ambient temperature at the {side}")
        elif ambient is not None:
            _fill_temperatures(loads[AMBIENT], ambient, "the ambient temperature")
        for side, given in (held or {}).items():
            target = loads[HELD, self._points_of(side)]
            if self._faces[side].temperature is None:
                raise InputError(f"the {side} face is not held", mend="Give it a temperature.")
            _fill_temperatures(target, given, f"the temperature held at the {side}")

    def _points_of(self, side: Side) -> slice:
        sides = self._sides
        if side not in sides:
            raise InputError(f"this body has no face {side!r}", mend=suggest(side, sides))
        return sides[side]

    def _failure(self, when: str) -> InputError:
        if not np.isfinite(self._stepper.loads[FLUX]).all():
            return InputError(f"the flux {when} is not a finite number")
        return ConvergenceError(
            f"no temperatures above absolute zero were found that balance the heat {when}",
            mend="Check the size, sign and units of the fluxes and of the body's properties.",
        )


def _fill(target: Floats, given: Load, what: str) -> None:
    try:
        target[...] = given
    except (TypeError, ValueError):
        size = " by ".join(map(str, target.shape))
        raise InputError(f"{what} must be one number, or {size} of them: one a node") from None


def _fill_temperatures(target: Floats, given: Load, what: str) -> None:
    _fill(target, given, what)
    lowest, highest = (given, given) if isinstance(given, float) else (target.min(), target.max())
    if not (lowest >= -ZERO_CELSIUS_K and highest < math.inf):
        raise InputError(f"{what} must be a finite number, and not below absolute zero")
