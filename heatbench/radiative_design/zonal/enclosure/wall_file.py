"""The wall behind a surface and the coolant beyond it, with their thermal resistances."""

import math
from typing import NamedTuple, Self

from pydantic import model_validator

from heatbench.files import KeyedError, Model
from heatbench.radiative_design.kernel import REVOLVED
from heatbench.radiative_design.scene import FULL_TURN, Mesh, Shape, Size
from heatbench.radiative_design.zonal.enclosure import quantities as q

_LAMINAR_NUSSELT = 48 / 11
_LAMINAR_REYNOLDS, _TURBULENT_REYNOLDS = 2300.0, 4000.0


class Layer(Model):
    """One layer of a wall."""

    thickness: Size
    """The thickness of the layer."""
    conductivity: q.Conductivity
    """The thermal conductivity across the layer."""


class Coolant(Model):
    """A coolant that flows from the first row of cells to the last, in each copy."""

    mass_flow: q.MassFlow
    """The mass flow rate in each copy."""
    specific_heat: q.SpecificHeat
    """The specific heat of the coolant."""
    viscosity: q.Viscosity | None = None
    """The dynamic viscosity. With `conductivity`, it gives the film coefficient in a tube."""
    conductivity: q.Conductivity | None = None
    """The thermal conductivity of the coolant."""

    def film_in_tube(self, bore: float) -> float:
        """Returns the film coefficient of developed flow in W/m²K, for a `bore` in metres.

        Up to Re = 2300, Nu = 48/11 (laminar, uniform flux). From Re = 4000, Nu follows Gnielinski
        (1976) with Petukhov's friction factor. In between it is linear in Re.
        """
        assert self.viscosity is not None
        assert self.conductivity is not None
        reynolds = 4 * self.mass_flow / (math.pi * bore * self.viscosity)
        prandtl = self.viscosity * self.specific_heat / self.conductivity
        share = (reynolds - _LAMINAR_REYNOLDS) / (_TURBULENT_REYNOLDS - _LAMINAR_REYNOLDS)
        if share <= 0:
            return _LAMINAR_NUSSELT * self.conductivity / bore
        if not (0.5 <= prandtl <= 2000 and reynolds <= 5e6):
            cause = (
                f"Re = {reynolds:.3g} and Pr = {prandtl:.3g} are outside the correlation's range"
            )
            mend = "It holds for Pr from 0.5 to 2000 and Re up to 5e6. Give the wall a 'film'."
            raise KeyedError(("flow",), cause, mend)
        reynolds = max(reynolds, _TURBULENT_REYNOLDS)
        friction = (0.79 * math.log(reynolds) - 1.64) ** -2 / 8
        turbulent = friction * (reynolds - 1000) * prandtl
        turbulent /= 1 + 12.7 * math.sqrt(friction) * (math.pow(prandtl, 2 / 3) - 1)
        nusselt = _LAMINAR_NUSSELT + min(share, 1) * (turbulent - _LAMINAR_NUSSELT)
        return nusselt * self.conductivity / bore


class Resistances(NamedTuple):
    """The total resistance of a wall and that of its film, in m²K/W of the front's area."""

    total: float
    film: float


class Wall(Model):
    """A wall that conducts heat from the surface to a given temperature or a coolant."""

    temperature: q.Celsius
    """The temperature beyond the wall, or that of the coolant at its inlet."""
    layers: tuple[Layer, ...] = ()
    """The layers, in order from the surface outwards."""
    resistance: q.Resistance = 0.0
    """An additional thermal resistance, for a square metre of the front."""
    film: q.Film | None = None
    """The heat transfer coefficient on the far face."""
    flow: Coolant | None = None
    """A coolant beyond the wall."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.flow and not (self.film or (self.flow.viscosity and self.flow.conductivity)):
            mend = "Give the wall a 'film', or the flow its 'viscosity' and 'conductivity'."
            raise KeyedError(("flow",), "the flow's film coefficient is not known", mend)
        if not (self.layers or self.resistance > 1e-12 or self.film or self.flow):
            mend = "Give it 'layers', a 'resistance' or a 'film'."
            raise KeyedError((), "this wall has no resistance", mend)
        return self

    def resistances(self, geometry: Shape | Mesh) -> Resistances:
        """Returns the resistances, as of shells for a cylinder or sphere, and else as flat."""
        curves, front_radius, inwards = _curvature(geometry)
        total, radius = self.resistance, front_radius
        for number, layer in enumerate(self.layers):
            beyond = radius - inwards * layer.thickness
            if beyond <= 0:
                cause = f"the layers are thicker than the radius of {front_radius:g} m"
                mend = "A length without a unit is in metres."
                raise KeyedError(("layers", number, "thickness"), cause, mend)
            depth = layer.thickness
            if curves == 1:
                depth = front_radius * abs(math.log(radius / beyond))
            elif curves == 2:
                depth *= front_radius**2 / (radius * beyond)
            total, radius = total + depth / layer.conductivity, beyond
        film = self.film
        if film is None and self.flow:
            is_whole = isinstance(geometry, Shape) and geometry.span == FULL_TURN
            if not (is_whole and curves == 1 and inwards > 0):
                cause = "the film coefficient can be computed only for flow inside a whole tube"
                raise KeyedError(("flow",), cause, "Give the wall a 'film'.")
            film = self.flow.film_in_tube(2 * radius)
        of_film = (front_radius / radius) ** curves / film if film else 0.0
        return Resistances(total + of_film, of_film)


def _curvature(geometry: Shape | Mesh) -> tuple[int, float, float]:
    """Returns the number of curved directions, the radius, and 1 if the wall is inside, or −1."""
    if isinstance(geometry, Shape) and geometry.form == REVOLVED:
        _, square, _, linear, constant = geometry.quadric
        if square == 0:
            return 1, math.sqrt(-constant), geometry.front
        if square > 0:
            return 2, linear / 2, geometry.front
    return 0, 1.0, 0.0
