"""Computes the steady heat balance of an enclosure, with standard errors."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.radiative_design.tracing import Sampling, check_rays
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.exchange import (
    REPLICATES,
    FactorTracer,
    PointTracer,
    TracedFactors,
    check_present,
    factors_of,
    thick_gases,
    trace_factors,
)
from heatbench.radiative_design.zonal.solution.heat_flows import HeatFlows, heat_flows, part_factors
from heatbench.radiative_design.zonal.solution.jackknife import (
    Estimate,
    Results,
    jackknife_all,
    select,
)
from heatbench.radiative_design.zonal.solution.local_values import (
    LocalState,
    ProfileResult,
    gauge_result,
    profile_result,
)
from heatbench.radiative_design.zonal.solution.newton import NewtonSolver, State

DEFAULT_RAYS = 1_000_000
_SHARE_FOR_A_POINT = 1 / 64

_HEAT_KEYS = ("absorbed_w", "emitted_w", "net_radiation_w", "source_w", "convection_w", "links_w")
_TEMPERATURE_KEYS = ("temperature_c", "min_temperature_c", "max_temperature_c")
_SURFACE_KEYS = (*_TEMPERATURE_KEYS, "incident_w", *_HEAT_KEYS, "wall_w", "holding_w")
_GAS_KEYS = (*_TEMPERATURE_KEYS, *_HEAT_KEYS, "flow_w", "holding_w")


@dataclass(frozen=True, eq=False)
class PartResult:
    """The results of one surface or gas, under their JSON keys."""

    totals: Results
    cells: Results
    """The results for each zone, as arrays in the shape of the part's `cells`."""


@dataclass(frozen=True, eq=False)
class Balance:
    """The result of `solve_balance`. Values are SI and °C, under their JSON keys."""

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
    """Why it did not converge, or "". The values are then the last iteration's, with no errors."""
    thick_gases: list[str]
    """The gases whose cells are optically too thick for one temperature and radiosity each."""
    iterations: int
    leak: float
    """The largest share of a surface's rays that escaped through gaps."""
    rays: int
    seed: int

    @property
    def is_converged(self) -> bool:
        """Whether the temperatures converged."""
        return not self.failure


def solve_balance(
    enclosure: Enclosure,
    rays: int = DEFAULT_RAYS,
    sampling: Sampling | None = None,
    with_factors: bool = False,
) -> Balance:
    """Solves for the steady temperatures and heat flows.

    `rays` leave the surfaces in each band that needs its own trace. Each gauge or profile point
    gets 1/64 of that number. `with_factors` adds the direct factors between the parts.
    """
    check_rays(rays)
    sampling, description = sampling or Sampling(), enclosure.description
    tracer = FactorTracer(enclosure, sampling.seed)
    # One thread for the algebra keeps the last digits the same on any number of cores.
    with threadpool_limits(1, "blas"), sampling.pool() as pool:
        traced = trace_factors(tracer, rays, sampling, pool)
        solver, flows, states = _solve_samples(traced, sampling, with_factors)
        radiosity = np.array([each.radiosity for each in states])
        kelvin = np.array([each.kelvin for each in states])
        points = PointTracer(tracer, pool, rays * _SHARE_FOR_A_POINT, radiosity, kelvin)
        gauges, profiles = {}, {}
        for number, gauge in enumerate(description.gauges):
            sampling.progress("Tracing from gauges", number / len(description.gauges))
            gauges[gauge.name] = gauge_result(enclosure, number, points)
        for number, it in enumerate(description.profiles):
            sampling.progress("Tracing from profiles", number / len(description.profiles))
            profiles[it.name] = profile_result(
                enclosure, number, points, states, solver.is_isolated
            )
    zones, parts, whole = map(jackknife_all, zip(*flows, strict=True))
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


def _solve_samples(
    traced: TracedFactors, sampling: Sampling, with_factors: bool
) -> tuple[NewtonSolver, list[HeatFlows], list[LocalState]]:
    """Solves with all replicates and, if that converges, with each one left out in turn."""
    enclosure = traced.tracer.enclosure
    samples = map(partial(factors_of, traced), traced.counts())
    factors = next(samples)
    check_present(enclosure, factors)
    solver = NewtonSolver(enclosure, factors)
    state = solver.solve(partial(sampling.progress, "Solving"))
    flows, states = list[HeatFlows](), list[LocalState]()

    def record(sample: State) -> None:
        flows.append(heat_flows(enclosure, sample, solver.is_isolated))
        states.append(LocalState.of(sample))
        if with_factors:
            flows[-1].whole["factors"] = part_factors(enclosure, sample.factors)

    record(state)
    for number in range(0 if solver.failure else REPLICATES):
        sampling.progress("Estimating the standard errors", number / REPLICATES)
        record(solver.perturbed(state, next(samples)))
    return solver, flows, states


def _surface_results(enclosure: Enclosure, zones: Results, parts: Results) -> dict[str, PartResult]:
    results = {}
    for number, part in enumerate(enclosure.surfaces):
        wall, cell_keys = part.entry.wall, ["temperature_c", "incident_w_m2", "net_radiation_w_m2"]
        keys = [*_SURFACE_KEYS, *["outlet_c"] * bool(wall and wall.flow)]
        cell_keys += ["back_incident_w_m2"] * part.entry.has_back
        grid = part.zones.reshape(part.grid)
        results[part.name] = PartResult(
            {"area_m2": parts["size"].at(number)} | select(parts, number, keys),
            {"area_m2": zones["size"].at(grid)} | select(zones, grid, cell_keys),
        )
    return results


def _gas_results(enclosure: Enclosure, zones: Results, parts: Results) -> dict[str, PartResult]:
    results = {}
    for number, part in enumerate(enclosure.gases, len(enclosure.surfaces)):
        grid, cell_keys = part.zones.reshape(part.entry.cells), ("temperature_c", "net_radiation_w")
        results[part.name] = PartResult(
            {"volume_m3": parts["size"].at(number)} | select(parts, number, _GAS_KEYS),
            {"volume_m3": zones["size"].at(grid)} | select(zones, grid, cell_keys),
        )
    return results
