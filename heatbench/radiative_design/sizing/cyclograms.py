"""Computes each zone's power against time, and the flux matrix for the bench file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.core import Floats
from heatbench.files.tables import Table
from heatbench.radiative_design.scene import Scene, filament_temperature_k
from heatbench.radiative_design.sizing.body_face import BodyChoice, body_face
from heatbench.radiative_design.sizing.flux_matrix import TracedMatrix, traced_matrix
from heatbench.radiative_design.sizing.gauges import gauge_weights, gauges_of
from heatbench.radiative_design.sizing.influence import (
    Influence,
    rated_powers,
    spectra,
    trace_influence,
    zone_membership,
)
from heatbench.radiative_design.sizing.lamp_counts import DEFAULT_RAYS, Sizing, sizing_at
from heatbench.radiative_design.sizing.load_history import LoadHistory, load_history
from heatbench.radiative_design.sizing.power_fit import fit_zone_powers
from heatbench.radiative_design.sizing.power_table import write_power_table
from heatbench.radiative_design.sizing.target_errors import Violation, worst_violation
from heatbench.radiative_design.sizing.targets import (
    Goal,
    allowed_errors,
    goals_of,
    load_cases,
    split_by_goal,
    table_times,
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
    matrix: TracedMatrix
    """The flux from each zone alone at full power, on every cell of the first target."""
    warnings: tuple[str, ...] = ()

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
        self.matrix.write(Path(path), overwrite)


def cyclogram(
    scene: Scene,
    load: Table | None = None,
    rays: int = DEFAULT_RAYS,
    *,
    column: str | None = None,
    sampling: Sampling | None = None,
    bench: Path | str | None = None,
    body: BodyChoice | None = None,
) -> PowerCyclogram:
    """Fits the zones' powers to a load against time, with the scene's lamps and its reserve.

    `load` replaces the table that the scene names, and `column` chooses one of its columns. For a
    load in degrees, the file `bench` replaces the scene's specimen. `body` is the shape of the
    body for which the flux matrix is written, if not the one that fits the first target best.
    """
    check_rays(rays)
    sampling, goals, description = sampling or Sampling(), goals_of(scene), scene.description
    history = load_history(scene, goals, load, column, Path(bench) if bench else None)
    profile, zones, levels = goals[0].strips, zone_membership(scene), history.shares
    face, gauges = body_face(scene, profile, body), gauges_of(scene, profile)
    influence = trace_influence(scene, goals, rays, sampling)
    with threadpool_limits(1, "blas"):
        shares = _fit_in_time(influence, history, sampling)

    panel_shares, cells = shares @ zones.T, slice(profile.surface.cell_count)
    watts = (panel_shares * rated_powers(scene))[..., None] * spectra(scene, panel_shares)
    matrix = traced_matrix(influence, profile, face, sampling.seed)
    reading = np.transpose([gauge_weights(matrix, *each) for each in enumerate(gauges)])
    incident = np.tensordot(watts, influence.lamps.incident[..., cells] @ reading)
    delivered = np.tensordot(watts, influence.lamps.regions.mean(axis=2))
    delivered += influence.background.regions.mean(axis=0)
    rated = map(description.hottest_filament, description.zone_names)
    peak = int((panel_shares @ rated_powers(scene)).argmax())
    # A wanted flux of zero has no relative error, so keep a floor.
    pairs = zip(goals, np.maximum(levels[peak], 0.01 * levels[peak].max()), strict=True)
    at_peak = [goal.at(float(history.time[peak])).scaled(level) for goal, level in pairs]
    return PowerCyclogram(
        peak=sizing_at(influence, at_peak, panel_shares[peak], sampling.seed),
        time=history.time - history.time[0],
        load=levels,
        shares=shares,
        incident_w_m2=incident + influence.background.incident[cells] @ reading,
        filament_k=np.column_stack(list(map(filament_temperature_k, rated, shares.T))),
        misses=_misses(goals, history, delivered),
        profile=profile,
        matrix_w_m2=matrix.strips_w_m2,
        notes=tuple(history.notes),
        matrix=matrix,
        warnings=(*history.warnings, *matrix.warnings),
    )


def _fit_in_time(influence: Influence, history: LoadHistory, sampling: Sampling) -> Floats:
    """Fits the powers for each time of the CFD tables, and interpolates between those fits."""
    frames, cases = table_times(influence.goals), load_cases(influence.goals)
    shares = np.zeros((len(history.time), len(influence.scene.description.zone_names)))
    for number, (case, unit) in enumerate(zip(cases, np.eye(len(cases)), strict=True)):
        weights = np.interp(history.time, frames, unit) if len(frames) else np.ones(len(shares))
        rows = np.flatnonzero(weights)
        shares[rows] += weights[rows, None] * _fit_rows(influence, case, history.shares[rows])
        sampling.progress("Fitting the powers", (number + 1) / len(cases))
    return shares


def _fit_rows(influence: Influence, goals: list[Goal], levels: Floats) -> Floats:
    """Fits each row's powers. Rows that differ only by a factor are interpolated between fits."""
    zones = zone_membership(influence.scene)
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
    return np.minimum(shares, most)


def _misses(
    goals: list[Goal], history: LoadHistory, delivered: Floats
) -> list[tuple[float, Violation]]:
    """Finds the violations. Tolerances refer to the peak load, since a low load heats little."""
    misses, time = [], history.time
    parts = zip(goals, history.shares.T, split_by_goal(goals, delivered), strict=True)
    for goal, level, fluxes in parts:
        wanted = level[:, None] * [goal.at(float(each)).wanted for each in time]
        row = int((abs(fluxes - wanted) / (goal.scale * goal.tolerances)).max(axis=1).argmax())
        highest = (wanted.max(axis=0) / goal.scale).max()
        if highest and (miss := worst_violation(goal, wanted[row], fluxes[row], highest)):
            misses.append((float(time[row] - time[0]), miss))
    return misses
