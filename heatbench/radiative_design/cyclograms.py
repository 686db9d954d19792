"""From a load in time to each zone's power, and the zone-to-surface matrix of the bench file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.core import Floats, InputError
from heatbench.files.tables import Table, read_table
from heatbench.radiative_design.cyclogram_files import write_flux_matrix, write_power_table
from heatbench.radiative_design.fitting import fit_shares
from heatbench.radiative_design.goals import Goal, all_allowed, all_wanted, by_goal, goals_of
from heatbench.radiative_design.influence import (
    Influence,
    Stream,
    rated_powers,
    spectra,
    trace_influence,
    zone_membership,
)
from heatbench.radiative_design.loads import load_shares
from heatbench.radiative_design.matches import Miss, worst_miss
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.sizing import USUAL_RAYS, Sizing, sizing_at
from heatbench.radiative_design.spectrum import filament_temperature_k
from heatbench.radiative_design.tracer import Sampling, check_rays

_MOST_LEVELS = 65


@dataclass(frozen=True, eq=False)
class PowerCyclogram:
    """The histories are [row, zone]."""

    peak: Sizing
    """The scene's lamps at the moment of the greatest electrical load."""
    time: Floats
    load: Floats
    """[row, target], as shares of the wanted flux."""
    shares: Floats
    incident_w_m2: Floats
    """At each zone's gauge on the first target, from all the zones."""
    filament_k: Floats
    misses: list[tuple[float, Miss]]
    """For each target that is missed, the time and place where it is missed most."""
    profile: Goal
    matrix_w_m2: Floats
    """[zone, strip of `profile`], each zone alone at full power."""
    notes: tuple[str, ...]

    @property
    def zones(self) -> list[str]:
        return list(self.peak.zones)

    @property
    def power_w(self) -> Floats:
        return np.asarray(self.shares @ [zone.rated_w for zone in self.peak.zones.values()])

    @property
    def energy_j(self) -> float:
        return float(np.trapezoid(self.power_w, self.time))

    def write_table(self, path: Path | str, overwrite: bool = False) -> None:
        """A cyclogram that `run` follows in power. It passes over the columns with a point."""
        histories = (self.shares, self.incident_w_m2, self.filament_k)
        write_power_table(Path(path), self.time, self.zones, *histories, overwrite)

    def write_matrix(self, path: Path | str, overwrite: bool = False) -> None:
        """The file that a bench's `specimen.flux_matrix` names."""
        write_flux_matrix(Path(path), self.peak, self.profile, self.matrix_w_m2, overwrite)


def cyclogram(
    scene: Scene,
    load: Table | None = None,
    rays: int = USUAL_RAYS,
    *,
    column: str | None = None,
    sampling: Sampling | None = None,
) -> PowerCyclogram:
    """Powers for the scene's lamps as they are, within its reserve. `load` replaces the scene's."""
    check_rays(rays)
    sampling, goals, description = sampling or Sampling(), goals_of(scene), scene.description
    if load is None:
        if description.load is None:
            raise scene.error(
                (), "there is no load in time", "Name a table as 'load', or give one."
            )
        load = read_table(description.load)
    levels = load_shares(load, description.targets, column)
    profile, zones = goals[0].strips, zone_membership(scene)
    gauges = [_gauge_position(scene, profile, zone) for zone in description.zone_names]
    influence = trace_influence(scene, goals, rays, sampling, Stream.FINAL, "Tracing the panels")
    with threadpool_limits(1, "blas"):
        shares = _fit_rows(influence, levels, sampling)

    panel_shares, cells = shares @ zones.T, slice(profile.surface.cell_count)
    watts = (panel_shares * rated_powers(scene))[..., None] * spectra(scene, panel_shares)
    on_strips = profile.means(influence.lamps.incident[..., cells])
    full = rated_powers(scene)[:, None] * spectra(scene, np.ones(len(zones)))
    matrix = zones.T @ np.einsum("pb,pbn->pn", full, on_strips)
    incident = np.tensordot(watts, on_strips) + profile.means(influence.background.incident[cells])
    reading = [_reading(profile, at, row) for at, row in zip(gauges, matrix, strict=True)]
    delivered = np.tensordot(watts, influence.lamps.places.mean(axis=2))
    delivered += influence.background.places.mean(axis=0)
    rated = map(description.hottest_filament, description.zone_names)
    peak = int((panel_shares @ rated_powers(scene)).argmax())
    return PowerCyclogram(
        peak=sizing_at(influence, panel_shares[peak], sampling.seed, levels[peak]),
        time=load.time - load.time[0],
        load=levels,
        shares=shares,
        incident_w_m2=incident @ np.transpose(reading),
        filament_k=np.column_stack(list(map(filament_temperature_k, rated, shares.T))),
        misses=_misses(goals, load.time - load.time[0], levels, delivered),
        profile=profile,
        matrix_w_m2=matrix,
        notes=load.notes,
    )


def _gauge_position(scene: Scene, profile: Goal, zone: str) -> float | None:
    settings = scene.description.zones.get(zone)
    if settings is None or settings.gauge is None:
        return None
    try:
        position = profile.target.read_position(settings.gauge)
    except InputError as error:
        raise scene.error(("zones", zone, "gauge"), error.cause, error.mend) from None
    reach = profile.target.position_of(profile.surface.outline)
    if profile.target.along != "angle" and not reach.min() - 1e-9 <= position <= reach.max() + 1e-9:
        raise scene.error(("zones", zone, "gauge"), f"this is not on {profile.surface.name!r}")
    return position


def _reading(profile: Goal, position: float | None, cast: Floats) -> Floats:
    """The strips' weights in a gauge's reading. By default it is where its zone shines most."""
    at = profile.positions[cast.argmax()] if position is None else position
    period = 2 * np.pi if profile.target.along == "angle" else None
    return np.array(
        [np.interp(at, profile.positions, row, period=period) for row in np.eye(len(cast))]
    )


def _fit_rows(influence: Influence, levels: Floats, sampling: Sampling) -> Floats:
    """Rows that differ only in strength are fitted at some strengths, and are linear between."""
    goals, zones = influence.goals, zone_membership(influence.scene)
    most = influence.scene.description.usable_share
    wanted, allowed = all_wanted(goals), all_allowed(goals)
    strength, shares = levels.max(axis=1), np.zeros((len(levels), zones.shape[1]))
    lit = np.flatnonzero(strength)
    patterns, pattern_of = np.unique(
        (levels[lit] / strength[lit, None]).round(3), axis=0, return_inverse=True
    )
    for number, pattern in enumerate(patterns):
        rows = lit[pattern_of.ravel() == number]
        shape = wanted * np.repeat(pattern, [len(goal.wanted) for goal in goals])
        knots = np.unique(strength[rows])
        if len(knots) > _MOST_LEVELS:
            knots = np.linspace(knots[0], knots[-1], _MOST_LEVELS)
        fitted = [fit_shares(influence, k * shape, k * allowed) / k for k in knots]
        for zone, per_strength in enumerate(np.transpose(fitted)):
            shares[rows, zone] = strength[rows] * np.interp(strength[rows], knots, per_strength)
        sampling.progress("Fitting the powers", (number + 1) / len(patterns))
    return np.minimum(shares, most)


def _misses(
    goals: list[Goal], time: Floats, levels: Floats, delivered: Floats
) -> list[tuple[float, Miss]]:
    """Tolerances count against the greatest load, since a dim moment's error heats little."""
    misses = []
    for goal, level, got in zip(goals, levels.T, by_goal(goals, delivered), strict=True):
        wanted = np.outer(level, goal.wanted)
        row = int((abs(got - wanted) / (goal.wanted * goal.tolerances)).max(axis=1).argmax())
        if miss := worst_miss(goal, wanted[row], got[row], level.max()):
            misses.append((float(time[row]), miss))
    return misses
