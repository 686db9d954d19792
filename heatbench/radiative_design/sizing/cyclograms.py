"""Computes each zone's power against time, and the flux matrix for the bench file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.core import Floats, InputError
from heatbench.files.tables import Table, read_table
from heatbench.radiative_design.scene import Scene, filament_temperature_k
from heatbench.radiative_design.sizing.cyclogram_files import write_flux_matrix, write_power_table
from heatbench.radiative_design.sizing.influence import (
    Influence,
    rated_powers,
    spectra,
    trace_influence,
    zone_membership,
)
from heatbench.radiative_design.sizing.lamp_counts import DEFAULT_RAYS, Sizing, sizing_at
from heatbench.radiative_design.sizing.load_history import load_shares
from heatbench.radiative_design.sizing.power_fit import fit_zone_powers
from heatbench.radiative_design.sizing.target_errors import Violation, worst_violation
from heatbench.radiative_design.sizing.targets import (
    Goal,
    allowed_errors,
    goals_of,
    split_by_goal,
    wanted_fluxes,
)
from heatbench.radiative_design.tracing import Sampling, check_rays

_MAX_LEVELS = 65


@dataclass(frozen=True, eq=False)
class PowerCyclogram:
    """The result of `cyclogram`. Its arrays against time are [row, zone], and `time` is in s."""

    peak: Sizing
    """The sizing at the time of the highest electrical power."""
    time: Floats
    load: Floats
    """[row, target]: the load as a share of the wanted flux."""
    shares: Floats
    """Each zone's power as a share of its rated power."""
    incident_w_m2: Floats
    """The flux from all zones at each zone's gauge on the first target."""
    filament_k: Floats
    misses: list[tuple[float, Violation]]
    """For each target outside its tolerance, the time in s and the worst violation."""
    profile: Goal
    matrix_w_m2: Floats
    """[zone, strip of `profile`]: the flux from each zone alone at full power."""
    notes: tuple[str, ...]

    @property
    def zones(self) -> list[str]:
        """The names of the zones, in the order of the columns."""
        return list(self.peak.zones)

    @property
    def power_w(self) -> Floats:
        """The total electrical power at each time, in W."""
        return np.asarray(self.shares @ [zone.rated_w for zone in self.peak.zones.values()])

    @property
    def energy_j(self) -> float:
        """The electrical energy of the whole cycle, in J."""
        return float(np.trapezoid(self.power_w, self.time))

    def write_table(self, path: Path | str, overwrite: bool = False) -> None:
        """Writes a power cyclogram as CSV. `run` ignores the columns with a dot in their name."""
        histories = (self.shares, self.incident_w_m2, self.filament_k)
        write_power_table(Path(path), self.time, self.zones, *histories, overwrite)

    def write_matrix(self, path: Path | str, overwrite: bool = False) -> None:
        """Writes the YAML file that a bench names as `specimen.flux_matrix`."""
        write_flux_matrix(Path(path), self.peak, self.profile, self.matrix_w_m2, overwrite)


def cyclogram(
    scene: Scene,
    load: Table | None = None,
    rays: int = DEFAULT_RAYS,
    *,
    column: str | None = None,
    sampling: Sampling | None = None,
) -> PowerCyclogram:
    """Fits the zones' powers to a load against time, with the scene's lamps and its reserve.

    `load` replaces the table that the scene names, and `column` chooses one of its columns.
    """
    check_rays(rays)
    sampling, goals, description = sampling or Sampling(), goals_of(scene), scene.description
    if load is None:
        if description.load is None:
            raise scene.error(
                (), "the scene has no 'load'", "Name or give a table of load against time."
            )
        load = read_table(description.load)
    levels = load_shares(load, description.targets, column)
    profile, zones = goals[0].strips, zone_membership(scene)
    gauges = [_gauge_position(scene, profile, zone) for zone in description.zone_names]
    influence = trace_influence(scene, goals, rays, sampling)
    with threadpool_limits(1, "blas"):
        shares = _fit_rows(influence, levels, sampling)

    panel_shares, cells = shares @ zones.T, slice(profile.surface.cell_count)
    watts = (panel_shares * rated_powers(scene))[..., None] * spectra(scene, panel_shares)
    on_strips = profile.means(influence.lamps.incident[..., cells])
    full = rated_powers(scene)[:, None] * spectra(scene, np.ones(len(zones)))
    matrix = zones.T @ np.einsum("pb,pbn->pn", full, on_strips)
    incident = np.tensordot(watts, on_strips) + profile.means(influence.background.incident[cells])
    reading = [_gauge_weights(profile, at, row) for at, row in zip(gauges, matrix, strict=True)]
    delivered = np.tensordot(watts, influence.lamps.regions.mean(axis=2))
    delivered += influence.background.regions.mean(axis=0)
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
        raise scene.error(("zones", zone, "gauge"), f"the gauge is not on {profile.surface.name!r}")
    return position


def _gauge_weights(profile: Goal, position: float | None, zone_flux: Floats) -> Floats:
    """Returns each strip's weight in a gauge's reading. By default it is at the zone's peak."""
    at = profile.positions[zone_flux.argmax()] if position is None else position
    period = 2 * np.pi if profile.target.along == "angle" else None
    return np.array(
        [np.interp(at, profile.positions, row, period=period) for row in np.eye(len(zone_flux))]
    )


def _fit_rows(influence: Influence, levels: Floats, sampling: Sampling) -> Floats:
    """Fits each row's powers. Rows that differ only by a factor are interpolated between fits."""
    goals, zones = influence.goals, zone_membership(influence.scene)
    most = influence.scene.description.usable_share
    wanted, allowed = wanted_fluxes(goals), allowed_errors(goals)
    strength, shares = levels.max(axis=1), np.zeros((len(levels), zones.shape[1]))
    lit = np.flatnonzero(strength)
    patterns, pattern_of = np.unique(
        (levels[lit] / strength[lit, None]).round(3), axis=0, return_inverse=True
    )
    for number, pattern in enumerate(patterns):
        rows = lit[pattern_of.ravel() == number]
        shape = wanted * np.repeat(pattern, [len(goal.wanted) for goal in goals])
        knots = np.unique(strength[rows])
        if len(knots) > _MAX_LEVELS:
            knots = np.linspace(knots[0], knots[-1], _MAX_LEVELS)
        fitted = [fit_zone_powers(influence, k * shape, k * allowed) / k for k in knots]
        for zone, per_strength in enumerate(np.transpose(fitted)):
            shares[rows, zone] = strength[rows] * np.interp(strength[rows], knots, per_strength)
        sampling.progress("Fitting the powers", (number + 1) / len(patterns))
    return np.minimum(shares, most)


def _misses(
    goals: list[Goal], time: Floats, levels: Floats, delivered: Floats
) -> list[tuple[float, Violation]]:
    """Finds the violations. Tolerances refer to the peak load, since a low load heats little."""
    misses = []
    for goal, level, fluxes in zip(goals, levels.T, split_by_goal(goals, delivered), strict=True):
        wanted = np.outer(level, goal.wanted)
        row = int((abs(fluxes - wanted) / (goal.wanted * goal.tolerances)).max(axis=1).argmax())
        if miss := worst_violation(goal, wanted[row], fluxes[row], level.max()):
            misses.append((float(time[row]), miss))
    return misses
