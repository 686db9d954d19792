"""The steady heat balance of an enclosure, from its file to its results."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.radiative_design.tracer import Sampling, check_rays
from heatbench.radiative_design.zonal.accounts import Accounts, accounts_of, part_factors
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.estimates import Estimate, Results, estimates, taken
from heatbench.radiative_design.zonal.factors import check_present, factors_of, thick_gases
from heatbench.radiative_design.zonal.local_values import (
    ProfileResult,
    Setting,
    gauge_result,
    profile_result,
)
from heatbench.radiative_design.zonal.points import PointTracer
from heatbench.radiative_design.zonal.solver import Solver, State
from heatbench.radiative_design.zonal.survey import REPLICATES, LineTracer, Survey, survey

USUAL_RAYS = 1_000_000
_SHARE_FOR_A_POINT = 1 / 64

_HEAT_KEYS = ("absorbed_w", "emitted_w", "net_radiation_w", "source_w", "convection_w", "links_w")
_TEMPERATURE_KEYS = ("temperature_c", "min_temperature_c", "max_temperature_c")
_SURFACE_KEYS = (*_TEMPERATURE_KEYS, "incident_w", *_HEAT_KEYS, "wall_w", "holding_w")
_GAS_KEYS = (*_TEMPERATURE_KEYS, *_HEAT_KEYS, "flow_w", "holding_w")


@dataclass(frozen=True, eq=False)
class PartResult:
    totals: Results
    cells: Results
    """Each in the shape of the part's `cells`."""


@dataclass(frozen=True, eq=False)
class Balance:
    enclosure: Enclosure
    surfaces: dict[str, PartResult]
    gases: dict[str, PartResult]
    flows: list[Results]
    gauges: dict[str, Results]
    profiles: dict[str, ProfileResult]
    energy: Results
    direct_factors: Estimate | None
    """[band, from, to], in the order of `enclosure.parts`, if they were asked for."""
    failure: str
    """Why it has not converged. The values are then the last ones tried, with no errors."""
    thick_gases: list[str]
    """Those whose cells are too opaque to have one temperature and one radiosity each."""
    iterations: int
    leak: float
    rays: int
    seed: int

    @property
    def is_converged(self) -> bool:
        return not self.failure


def solve_balance(
    enclosure: Enclosure,
    rays: int = USUAL_RAYS,
    sampling: Sampling | None = None,
    with_factors: bool = False,
) -> Balance:
    """`rays` leave the surfaces in each band that needs a trace of its own; a point has a 64th."""
    check_rays(rays)
    sampling, description = sampling or Sampling(), enclosure.description
    tracer = LineTracer(enclosure, sampling.seed)
    # One thread for the algebra keeps the last digits the same on any number of cores.
    with threadpool_limits(1, "blas"), sampling.pool() as pool:
        traced = survey(tracer, rays, sampling, pool)
        solver, accounts, settings = _solve_variants(traced, sampling, with_factors)
        leaving = np.array([each.leaving for each in settings])
        kelvin = np.array([each.kelvin for each in settings])
        points = PointTracer(tracer, pool, rays * _SHARE_FOR_A_POINT, leaving, kelvin)
        gauges, profiles = {}, {}
        for number, gauge in enumerate(description.gauges):
            sampling.progress("Tracing from gauges", number / len(description.gauges))
            gauges[gauge.name] = gauge_result(enclosure, number, points)
        for number, it in enumerate(description.profiles):
            sampling.progress("Tracing from profiles", number / len(description.profiles))
            profiles[it.name] = profile_result(enclosure, number, points, settings, solver.is_idle)
    zones, parts, whole = map(estimates, zip(*accounts, strict=True))
    outlets, factors = whole.pop("outlet_c"), whole.pop("factors", None)
    return Balance(
        enclosure,
        _surface_results(enclosure, zones, parts),
        _gas_results(enclosure, zones, parts),
        [{"outlet_c": outlets.at(number)} for number in range(len(description.flows))],
        gauges,
        profiles,
        whole,
        factors,
        solver.failure,
        thick_gases(enclosure, solver.factors),
        solver.iterations,
        traced.leak,
        traced.rays + points.rays,
        sampling.seed,
    )


def _solve_variants(
    traced: Survey, sampling: Sampling, with_factors: bool
) -> tuple[Solver, list[Accounts], list[Setting]]:
    """With all replicates, and then, if that converges, with all but each one."""
    enclosure = traced.tracer.enclosure
    variants = map(partial(factors_of, traced), traced.counts())
    factors = next(variants)
    check_present(enclosure, factors)
    solver = Solver(enclosure, factors)
    state = solver.solve(partial(sampling.progress, "Solving"))
    accounts, settings = list[Accounts](), list[Setting]()

    def keep(variant: State) -> None:
        accounts.append(accounts_of(enclosure, variant, solver.is_idle))
        settings.append(Setting.of(variant))
        if with_factors:
            accounts[-1].whole["factors"] = part_factors(enclosure, variant.factors)

    keep(state)
    for number in range(0 if solver.failure else REPLICATES):
        sampling.progress("Finding the errors", number / REPLICATES)
        keep(solver.near(state, next(variants)))
    return solver, accounts, settings


def _surface_results(enclosure: Enclosure, zones: Results, parts: Results) -> dict[str, PartResult]:
    results = {}
    for number, part in enumerate(enclosure.surfaces):
        wall, cell_keys = part.entry.wall, ["temperature_c", "incident_w_m2", "net_radiation_w_m2"]
        keys = [*_SURFACE_KEYS, *["outlet_c"] * bool(wall and wall.flow)]
        cell_keys += ["back_incident_w_m2"] * part.entry.has_back
        grid = part.zones.reshape(part.grid)
        results[part.name] = PartResult(
            {"area_m2": parts["size"].at(number)} | taken(parts, number, keys),
            {"area_m2": zones["size"].at(grid)} | taken(zones, grid, cell_keys),
        )
    return results


def _gas_results(enclosure: Enclosure, zones: Results, parts: Results) -> dict[str, PartResult]:
    results = {}
    for number, part in enumerate(enclosure.gases, len(enclosure.surfaces)):
        grid, cell_keys = part.zones.reshape(part.entry.cells), ("temperature_c", "net_radiation_w")
        results[part.name] = PartResult(
            {"volume_m3": parts["size"].at(number)} | taken(parts, number, _GAS_KEYS),
            {"volume_m3": zones["size"].at(grid)} | taken(zones, grid, cell_keys),
        )
    return results
