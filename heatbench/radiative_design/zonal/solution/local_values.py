"""Computes the flux at gauges, and the flux and wall temperature along profiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Bools, Floats, Indices, divide
from heatbench.radiative_design.scene import Mesh, Shape
from heatbench.radiative_design.zonal.enclosure import Enclosure, SurfacePart
from heatbench.radiative_design.zonal.exchange import PointTracer, ReceivedFlux, Receiver
from heatbench.radiative_design.zonal.solution.jackknife import Results, jackknife
from heatbench.radiative_design.zonal.solution.newton import State
from heatbench.radiative_design.zonal.solution.radiosity import blackbody_flux

_GAUGE_OFFSET, _PROFILE_OFFSET = 1e-4, 1e-5
"""A gauge's offset is larger, since its typed position may be just behind a curved wall."""
_EDGE = 1e-4
"""A point stays this share inside its surface's edges, so that it is not on the next wall."""
_LOG_KELVIN_RANGE, _BISECTIONS = (-7.0, 14.0), 50


class LocalState(NamedTuple):
    """The part of a solved state that points need, without the large matrices."""

    kelvin: Floats
    incident: Floats
    radiosity: Floats
    given_w_m2: Floats
    """Each zone's gain from its heat source and its links, if it were at 0 K."""
    link_w_m2k: Floats
    coolants_k: dict[str, list[float]]

    @classmethod
    def of(cls, state: State) -> Self:
        """Extracts it from a solved state."""
        kelvin, network = state.kelvin, state.network
        links, sizes = network.paths["links"], state.factors.sizes[: len(kelvin)]
        given = divide(network.heat_w + links.gains(kelvin) + links.conductances * kelvin, sizes)
        coolants = {name: [it.at(kelvin) for it in at] for name, at in network.coolants.items()}
        incident = state.incident.sum(axis=0)
        film = divide(links.conductances, sizes)
        return cls(kelvin, incident, state.radiosity, given, film, coolants)


@dataclass(frozen=True, eq=False)
class ProfileResult:
    """The results along one profile: `points` for each point, `summary` for means and peaks."""

    surface: SurfacePart
    along: Floats
    across: Floats
    """Each point's coordinates on the surface, from 0 to 1."""
    positions: Floats
    points: Results
    summary: Results

    @property
    def angles_deg(self) -> Floats | None:
        """Each point's angle in degrees, as in the surface's `angles`. None if it is not round."""
        if (angles := getattr(self.surface.entry, "angles", None)) is None:
            return None
        return np.asarray(np.degrees(angles[0] + self.across * (angles[1] - angles[0])))


def gauge_result(enclosure: Enclosure, number: int, tracer: PointTracer) -> Results:
    """Returns the incident, absorbed and net flux of one gauge, in W/m²."""
    gauge, edges = enclosure.description.gauges[number], enclosure.description.bands
    position, normal = np.array(gauge.at), np.array(gauge.normal)
    receiver = Receiver(position, normal, _GAUGE_OFFSET, ("gauges", number))
    incident = tracer.trace([receiver]).incident[..., 0]
    absorption = np.resize(gauge.absorptivity, len(incident))
    values = {"incident_w_m2": incident.sum(axis=0), "absorbed_w_m2": absorption @ incident}
    if gauge.temperature is not None:
        emitted = absorption @ blackbody_flux(edges, np.array([gauge.temperature + ZERO_CELSIUS_K]))
        values["net_radiation_w_m2"] = values["absorbed_w_m2"] - emitted
    values["band_incident_w_m2"] = incident.T
    return {key: jackknife(each) for key, each in values.items()}


def profile_result(
    enclosure: Enclosure,
    number: int,
    tracer: PointTracer,
    states: Sequence[LocalState],
    is_isolated: Bools,
) -> ProfileResult:
    """Returns the fluxes and temperatures at the points of one profile."""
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
        tracer.trace([Receiver(at, sign * normal, _PROFILE_OFFSET, keys) for at, normal in places])
        for sign in (1, -1)[: len(part.sides)]
    ]
    side = int(profile.side == "back")
    values = {"incident_w_m2": sides[side].incident.sum(axis=0)}
    values["zone_incident_w_m2"] = np.array([it.incident[part.sides[side][cells]] for it in states])
    values |= _wall_values(enclosure, part, cells, along, sides, states)
    values["temperature_c"][:, is_isolated[part.zones[cells]]] = np.nan
    weights = shape.cell_areas(*profile.grid)
    summary = {f"mean_{key}": each @ weights / weights.sum() for key, each in values.items()}
    for key in ("incident_w_m2", "temperature_c"):
        summary[f"max_{key}"] = values[key][:, np.nan_to_num(values[key][0], nan=-1e3).argmax()]
    points, means = ({key: jackknife(it) for key, it in each.items()} for each in (values, summary))
    return ProfileResult(part, along, across, positions, points, means)


def _front_normals(shape: Shape, points: Floats) -> Floats:
    deltas = 1e-6 * np.ptp(shape.grid(4, 4), axis=(0, 1)).max() * np.eye(3)
    ahead, behind = points[:, None] + deltas, points[:, None] - deltas
    rises = shape.signed_distance(ahead) - shape.signed_distance(behind)
    return np.asarray(shape.front * rises / np.linalg.norm(rises, axis=1, keepdims=True))


def _wall_values(
    enclosure: Enclosure,
    part: SurfacePart,
    cells: Indices,
    along: Floats,
    sides: Sequence[ReceivedFlux],
    states: Sequence[LocalState],
) -> dict[str, Floats]:
    """Solves each point's own heat balance, with no lateral conduction, as [sample, point]."""
    entry, zones, edges = part.entry, part.zones[cells], enclosure.description.bands
    absorption = [enclosure.optics.absorption[:, None, nodes[cells]] for nodes in part.sides]
    absorbed = sum(
        (it * received.incident).sum(axis=0) for it, received in zip(absorption, sides, strict=True)
    )

    def net_radiation(kelvin: Floats) -> Floats:
        return np.asarray(absorbed - (sum(absorption) * blackbody_flux(edges, kelvin)).sum(axis=0))

    # A point's gain other than by radiation is given − film · T.
    given = np.array([each.given_w_m2[zones] for each in states])
    film = np.array([each.link_w_m2k[zones] for each in states])
    if convection := entry.convection:
        for received in sides:
            contact, fluid_k = received.gas_share, received.gas_k
            if convection.temperature is not None:
                contact = np.ones_like(contact)
                fluid_k = contact * (convection.temperature + ZERO_CELSIUS_K)
            given = given + convection.film * contact * fluid_k
            film = film + convection.film * contact
    if entry.wall:
        wall, rows = entry.wall.resistances(entry.geometry), part.grid[0]
        ends = np.linspace(0, 1, rows + 1)
        beyond_k = np.array([np.interp(along, ends, it.coolants_k[part.name]) for it in states])
        given, film = given + beyond_k / wall.total, film + 1 / wall.total
    kelvin = np.array([each.kelvin[zones] for each in states])
    is_possible = np.ones(kelvin.shape, bool)
    if entry.held_at is None and entry.body is None:
        is_possible = absorbed + given >= 0
        low, high = (np.full_like(given, end) for end in _LOG_KELVIN_RANGE)
        for _ in range(_BISECTIONS):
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
