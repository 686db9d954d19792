"""What gauges read, and the flux and the wall's temperature along profiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Bools, Floats, Indices
from heatbench.radiative_design.meshes import Mesh
from heatbench.radiative_design.shapes import Shape
from heatbench.radiative_design.zonal.division import ratio
from heatbench.radiative_design.zonal.enclosure import Enclosure, SurfacePart
from heatbench.radiative_design.zonal.estimates import Results, estimate
from heatbench.radiative_design.zonal.points import PointTracer, Seen, Spot
from heatbench.radiative_design.zonal.radiation import black_flux
from heatbench.radiative_design.zonal.solver import State

_GAUGE_LIFT, _PROFILE_LIFT = 1e-4, 1e-5
"""A gauge's is greater, since its typed place may miss a curved wall."""
_EDGE = 1e-4
"""A point stays this share inside its surface's edges, and so off the next wall."""
_LOG_KELVIN_RANGE, _HALVINGS = (-7.0, 14.0), 50


class Setting(NamedTuple):
    """What points need of a state, without its large factors."""

    kelvin: Floats
    incident: Floats
    leaving: Floats
    given_w_m2: Floats
    """Each zone's gain from its source and its links, were it at 0 K."""
    link_w_m2k: Floats
    coolants_k: dict[str, list[float]]

    @classmethod
    def of(cls, state: State) -> Self:
        kelvin, network = state.kelvin, state.network
        links, sizes = network.paths["links"], state.factors.sizes[: len(kelvin)]
        given = ratio(network.heat_w + links.gains(kelvin) + links.conductances * kelvin, sizes)
        coolants = {name: [it.at(kelvin) for it in at] for name, at in network.coolants.items()}
        incident = state.incident.sum(axis=0)
        return cls(
            kelvin, incident, state.leaving, given, ratio(links.conductances, sizes), coolants
        )


@dataclass(frozen=True, eq=False)
class ProfileResult:
    surface: SurfacePart
    along: Floats
    across: Floats
    """For each point, as shares of the surface."""
    positions: Floats
    points: Results
    summary: Results

    @property
    def angles_deg(self) -> Floats | None:
        """On a round surface, in the sense of its `angles`."""
        if (angles := getattr(self.surface.entry, "angles", None)) is None:
            return None
        return np.asarray(np.degrees(angles[0] + self.across * (angles[1] - angles[0])))


def gauge_result(enclosure: Enclosure, number: int, tracer: PointTracer) -> Results:
    gauge, edges = enclosure.description.gauges[number], enclosure.description.bands
    spot = Spot(np.array(gauge.at), np.array(gauge.normal), _GAUGE_LIFT, ("gauges", number))
    incident = tracer.look([spot]).incident[..., 0]
    absorbs = np.resize(gauge.absorptivity, len(incident))
    values = {"incident_w_m2": incident.sum(axis=0), "absorbed_w_m2": absorbs @ incident}
    if gauge.temperature is not None:
        emitted = absorbs @ black_flux(edges, np.array([gauge.temperature + ZERO_CELSIUS_K]))
        values["net_radiation_w_m2"] = values["absorbed_w_m2"] - emitted
    values["band_incident_w_m2"] = incident.T
    return {key: estimate(each) for key, each in values.items()}


def profile_result(
    enclosure: Enclosure,
    number: int,
    tracer: PointTracer,
    settings: Sequence[Setting],
    is_idle: Bools,
) -> ProfileResult:
    profile = enclosure.description.profiles[number]
    part = next(each for each in enclosure.surfaces if each.name == profile.surface)
    assert not isinstance(part.surface.geometry, Mesh)
    shape, (rows, columns) = part.surface.geometry[0], part.grid
    shares = [
        (np.arange(count) + 0.5) / count if given is None else np.array([given])
        for given, count in zip((profile.along, profile.across), profile.grid, strict=True)
    ]
    along, across = (each.ravel() for each in np.meshgrid(*shares, indexing="ij"))
    positions = shape.points(*(each.clip(_EDGE, 1 - _EDGE) for each in shares)).reshape(-1, 3)
    cells = np.ravel_multi_index(
        ((along * rows).astype(int), (across * columns).astype(int)), (rows, columns), "clip"
    )
    places = list(zip(positions, _front_normals(shape, positions), strict=True))
    keys = "profiles", number
    sides = [
        tracer.look([Spot(at, sign * normal, _PROFILE_LIFT, keys) for at, normal in places])
        for sign in (1, -1)[: len(part.sides)]
    ]
    side = int(profile.side == "back")
    values = {"incident_w_m2": sides[side].incident.sum(axis=0)}
    values["zone_incident_w_m2"] = np.array(
        [it.incident[part.sides[side][cells]] for it in settings]
    )
    values |= _wall_values(enclosure, part, cells, along, sides, settings)
    values["temperature_c"][:, is_idle[part.zones[cells]]] = np.nan
    weights = shape.cell_areas(*profile.grid)
    summary = {f"mean_{key}": each @ weights / weights.sum() for key, each in values.items()}
    for key in ("incident_w_m2", "temperature_c"):
        summary[f"max_{key}"] = values[key][:, np.nan_to_num(values[key][0], nan=-1e3).argmax()]
    points, means = ({key: estimate(it) for key, it in each.items()} for each in (values, summary))
    return ProfileResult(part, along, across, positions, points, means)


def _front_normals(shape: Shape, points: Floats) -> Floats:
    nudges = 1e-6 * np.ptp(shape.grid(4, 4), axis=(0, 1)).max() * np.eye(3)
    rises = shape.height_of(points[:, None] + nudges) - shape.height_of(points[:, None] - nudges)
    return np.asarray(shape.front * rises / np.linalg.norm(rises, axis=1, keepdims=True))


def _wall_values(
    enclosure: Enclosure,
    part: SurfacePart,
    cells: Indices,
    along: Floats,
    sides: Sequence[Seen],
    settings: Sequence[Setting],
) -> dict[str, Floats]:
    """[variant, point]. Each point has its own balance, with no conduction along the wall."""
    entry, zones, edges = part.entry, part.zones[cells], enclosure.description.bands
    absorbs = [enclosure.optics.absorbs[:, None, nodes[cells]] for nodes in part.sides]
    absorbed = sum(
        (it * seen.incident).sum(axis=0) for it, seen in zip(absorbs, sides, strict=True)
    )

    def net_radiation(kelvin: Floats) -> Floats:
        return np.asarray(absorbed - (sum(absorbs) * black_flux(edges, kelvin)).sum(axis=0))

    # All else that a point gains is given − film · T.
    given = np.array([each.given_w_m2[zones] for each in settings])
    film = np.array([each.link_w_m2k[zones] for each in settings])
    if convection := entry.convection:
        for seen in sides:
            touch, fluid_k = seen.gas_share, seen.gas_k
            if convection.temperature is not None:
                touch = np.ones_like(touch)
                fluid_k = touch * (convection.temperature + ZERO_CELSIUS_K)
            given, film = given + convection.film * touch * fluid_k, film + convection.film * touch
    if entry.wall:
        wall, rows = entry.wall.resistances(entry.geometry), part.grid[0]
        ends = np.linspace(0, 1, rows + 1)
        beyond_k = np.array([np.interp(along, ends, it.coolants_k[part.name]) for it in settings])
        given, film = given + beyond_k / wall.total, film + 1 / wall.total
    kelvin = np.array([each.kelvin[zones] for each in settings])
    is_possible = np.ones(kelvin.shape, bool)
    if entry.held_at is None and entry.body is None:
        is_possible = absorbed + given >= 0
        low, high = (np.full_like(given, end) for end in _LOG_KELVIN_RANGE)
        for _ in range(_HALVINGS):
            kelvin = np.exp(middle := (low + high) / 2)
            is_warming = net_radiation(kelvin) + given > film * kelvin
            low, high = np.where(is_warming, middle, low), np.where(is_warming, high, middle)
    values = {
        "net_radiation_w_m2": net_radiation(kelvin),
        "temperature_c": np.where(is_possible, kelvin - ZERO_CELSIUS_K, np.nan),
    }
    if entry.wall:
        values["wall_flux_w_m2"] = through = (kelvin - beyond_k) / wall.total
        values["far_face_temperature_c"] = beyond_k + through * wall.film - ZERO_CELSIUS_K
    return values
