"""The steady state of a flat or cylindrical wall: temperature, and vapour if humidities are given.

A cylinder is solved as a slab with the same resistances: the radius r maps to the depth r₀ ln(r /
r₀), and the outer film coefficient is scaled by its area. Fluxes and resistances are per m² of the
inner surface.
"""

import math
from dataclasses import dataclass

import numpy as np

from heatbench.analysis.walls.vapour import MAGNUS_RANGE_C, Vapour, dew_point, saturation_pressure
from heatbench.analysis.walls.wall_file import SIDES, STANDARD_FILMS, SteadyWall, WallSide
from heatbench.core import Floats
from heatbench.thermal import Body, Conduction, Face, Layer, Property, values_at

POINTS_PER_LAYER = 100

_MOST_CELLS = 2000
_DIFFUSION_TIME_S = 1e-3
"""A diffusion time that gives even cells. The heat capacity does not affect a steady state."""


@dataclass(frozen=True, eq=False)
class Steady:
    """The steady state of a wall. Depths are in m, temperatures in °C and resistances in m²K/W."""

    wall: SteadyWall
    depth: Floats
    """The depths from the inner surface, with POINTS_PER_LAYER steps through each layer."""
    temperature: Floats
    listed_depth: Floats
    """The faces of the layers, and the file's `depths`."""
    listed_temperature: Floats
    layer_resistances: Floats
    film_resistances: tuple[float, float]
    vapour: Vapour | None
    notes: tuple[str, ...]

    @property
    def resistance(self) -> float:
        """The resistance from surface to surface, in m²K/W."""
        return float(self.layer_resistances.sum())

    @property
    def total_resistance(self) -> float:
        """The resistance from air to air, in m²K/W."""
        return self.resistance + sum(self.film_resistances)

    @property
    def flux(self) -> float:
        """The heat flux in W/m², positive outwards."""
        inner, outer = map(_temperature_of, self.wall.sides)
        return (inner - outer) / self.total_resistance

    @property
    def conductivity(self) -> float:
        """The conductivity of a uniform wall with this shape and resistance, in W/(m K)."""
        return float(_slab_depth(self.wall, self.depth[-1:])[0]) / self.resistance

    @property
    def perimeter(self) -> float:
        """The circumference of a cylinder's inner surface in m, or NaN for a flat wall."""
        return math.tau * (self.wall.inner_radius or math.nan)

    @property
    def dew_points(self) -> list[float]:
        """The dew points of the inner and the outer air in °C, or NaN without a humidity."""
        return [float(dew_point(_vapour_pressure(side))) for side in self.wall.sides]

    @property
    def wet_surfaces(self) -> list[str]:
        """The sides whose surface is colder than the dew point of the air there."""
        surfaces = zip(SIDES, self.temperature[[0, -1]], self.dew_points, strict=True)
        return [name for name, surface, dew in surfaces if surface < dew - 1e-9]

    @property
    def condenses(self) -> bool | None:
        """Whether vapour condenses on or in the wall. It is None if a humidity is missing."""
        if self.wet_surfaces:
            return True
        return None if self.vapour is None else bool(self.vapour.wet_spans)

    def layer_means(self, values: Floats) -> Floats:
        """Returns the mean over each layer's thickness of values that are given at `depth`."""
        return np.asarray(
            ((values[1:] + values[:-1]) / 2).reshape(-1, POINTS_PER_LAYER).mean(axis=1)
        )

    def listed_pressure(self) -> Floats:
        """Returns the vapour pressure at `listed_depth` in Pa, or NaN without both humidities."""
        if self.vapour is None:
            return np.full(len(self.listed_depth), math.nan)
        listed, along = (_slab_depth(self.wall, each) for each in (self.listed_depth, self.depth))
        return np.asarray(np.interp(listed, along, self.vapour.pressure))


def solve_steady(wall: SteadyWall) -> Steady:
    """Computes the steady temperature and vapour pressure through the wall."""
    faces = wall.faces
    steps = np.arange(POINTS_PER_LAYER * (len(faces) - 1) + 1) / POINTS_PER_LAYER
    depth = np.interp(steps, np.arange(len(faces)), faces)
    listed = np.unique(np.round([*faces, *wall.depths], 12))
    flat_faces = _slab_depth(wall, faces)
    lengths = np.diff(flat_faces)
    conductivities = [layer.solver_conductivity or math.nan for layer in wall.counted]
    areas = 1.0, 1 + faces[-1] / (wall.inner_radius or math.inf)
    films = [film * area for film, area in zip(wall.films, areas, strict=True)]
    body = Body(
        shape="slab",
        layers=tuple(map(_solver_layer, lengths.tolist(), conductivities)),
        cells=(1, min(2 * POINTS_PER_LAYER * len(lengths), _MOST_CELLS)),
    )
    start = sum(map(_temperature_of, wall.sides)) / 2
    front, back = map(_face, wall.sides, films)
    solver = Conduction(body, front, back, initial_temperature=start)
    solver.steady()

    def at(depths: Floats) -> Floats:
        return solver.probe(0.0, np.minimum(_slab_depth(wall, depths), solver.z[-1]))()

    temperature, ends = at(depth), at(faces)
    means = [_mean_between(k, *ends[i : i + 2]) for i, k in enumerate(conductivities)]
    inner, outer = (0.0 if s.air is None else 1 / f for s, f in zip(wall.sides, films, strict=True))
    return Steady(
        wall,
        depth,
        temperature,
        listed,
        at(listed),
        lengths / means,
        (inner, outer),
        _vapour(wall, depth, temperature),
        _notes(wall, temperature),
    )


def _slab_depth(wall: SteadyWall, depth: Floats) -> Floats:
    radius = wall.inner_radius
    return depth if radius is None else radius * np.log1p(depth / radius)


def _solver_layer(length: float, conductivity: Property) -> Layer:
    capacity = float(values_at(conductivity, np.array([20.0]))[0]) * _DIFFUSION_TIME_S / length**2
    return Layer(thickness=length, conductivity=conductivity, density=1.0, specific_heat=capacity)


def _face(side: WallSide, film: float) -> Face:
    if side.air is None:
        return Face(temperature=side.surface)
    return Face(convection=film, ambient=side.air)


def _temperature_of(side: WallSide) -> float:
    return side.air if side.air is not None else side.surface or 0.0


def _vapour_pressure(side: WallSide) -> float:
    humidity = math.nan if side.humidity is None else side.humidity
    return humidity * float(saturation_pressure(_temperature_of(side)))


def _mean_between(conductivity: Property, first: float, second: float) -> float:
    values = values_at(conductivity, np.linspace(first, second, 4001))
    return float(np.mean(values[1:] + values[:-1]) / 2)


def _vapour(wall: SteadyWall, depth: Floats, temperature: Floats) -> Vapour | None:
    inner, outer = map(_vapour_pressure, wall.sides)
    if math.isnan(inner + outer):
        return None
    resistivity = np.repeat(
        [each.vapour_resistivity or 0.0 for each in wall.counted], POINTS_PER_LAYER
    )
    resistance = np.append(0.0, np.cumsum(resistivity * np.diff(_slab_depth(wall, depth))))
    pressure = inner + (outer - inner) * resistance / resistance[-1]
    return Vapour(depth, resistance, pressure, saturation_pressure(temperature))


def _notes(wall: SteadyWall, temperature: Floats) -> tuple[str, ...]:
    notes = []
    for name, side, film in zip(SIDES, wall.sides, STANDARD_FILMS, strict=True):
        if side.air is not None and side.film is None:
            notes.append(f"The {name} film coefficient is not given, so {film:g} W/m²K is used.")
    if len(wall.counted) < len(wall.layers):
        notes.append("The ventilated gap and the layers outside it are ignored.")
    humid = [side.humidity is not None for side in wall.sides]
    if not all(humid):
        notes.append("Vapour inside the wall needs the humidity on both sides.")
    coldest, hottest = MAGNUS_RANGE_C
    if any(humid) and (temperature.min() < coldest or temperature.max() > hottest):
        notes.append(
            f"The saturation pressure is only approximate outside {coldest:g} to {hottest:g} °C."
        )
    if wall.thickness > 3:
        notes.append(f"The wall is {wall.thickness:g} m thick: a bare number is in metres.")
    return tuple(notes)
