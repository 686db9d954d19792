"""Converts the result of a study to the JSON keys that scripts depend on."""

from dataclasses import asdict
from typing import Any

from heatbench.analysis.identification.results import (
    Estimate,
    FluxHistory,
    Identification,
    Plan,
    StudyResult,
)
from heatbench.thermal import COMPONENTS

_CONDUCTIVITIES = ("k", *COMPONENTS)


def summarise(result: Identification | Plan) -> dict[str, Any]:
    """Returns the result as plain dicts and lists, in SI units and °C, under the JSON keys."""
    if isinstance(result, Plan):
        return _common(result) | {
            "hottest_c": result.hottest_c,
            "sensors": {
                each.name: {"at": each.position, "depth": each.depth, "change_without": each.change}
                for each in result.sensors
            },
            "candidates": [
                {"at": each.position, "depth": each.depth, "change_with": each.change}
                for each in result.candidates
            ],
        }
    head = {
        "method": result.method,
        "converged": result.converged,
        "failure": result.failure or None,
        "residual_rms_k": result.residual_rms_k,
    }
    fluxes = [_flux(each) for each in result.fluxes]
    tail = {
        "runs": [_run(result, number) for number in range(len(result.logs))],
        "disagreeing_sensors": [fit.name for fit in result.sensors if fit.disagreement],
        "adjusted_inputs": [each._asdict() for each in result.adjustments],
        "iterations": len(result.iterations),
        "warnings": list(result.warnings),
    }
    return head | _common(result) | ({"flux": fluxes[0]} if fluxes else {}) | tail


def _common(result: StudyResult) -> dict[str, Any]:
    conductive = [each for each in result.estimates if each.quantity in _CONDUCTIVITIES]
    layers = [
        _layer(result, index, [each for each in conductive if each.owner == index])
        for index in sorted({int(each.owner) for each in conductive})
    ]
    uncertain = result.study.model.uncertain
    return (layers[0] if layers else {}) | {
        "layers": layers,
        "unknowns": {each.label: _unknown(each) for each in result.estimates},
        "trade_offs": [each._asdict() for each in result.trade_offs],
        "uncertain": {source: getattr(uncertain, source) for source in result.sources},
        "notes": list(result.notes),
    }


def _layer(result: StudyResult, index: int, estimates: list[Estimate]) -> dict[str, Any]:
    knots = {"temperature": estimates[0].knots.tolist()}
    layer: dict[str, Any] = {"layer": index + 1}
    for axes in result.axes:
        if axes.layer == index:
            estimates = [*estimates, *axes.conductivities, *axes.angles]
            if axes.directions is not None and axes.direction_uncertainty_deg is not None:
                layer["axes"] = axes.directions.tolist()
                layer["axes_uncertainty_deg"] = axes.direction_uncertainty_deg.tolist()
            layer |= {"anisotropic": axes.significant, "isotropy_p_value": axes.chance}
    return layer | {
        "conductivity": knots | {each.quantity: each.values.tolist() for each in estimates},
        "uncertainty": knots | {each.quantity: each.uncertainty.tolist() for each in estimates},
        "undetermined": {each.quantity: each.undetermined.tolist() for each in estimates},
    }


def _unknown(estimate: Estimate) -> dict[str, Any]:
    return {
        "temperature": estimate.knots.tolist(),
        "value": estimate.values.tolist(),
        **_uncertainty(estimate),
    }


def _uncertainty(estimate: Estimate) -> dict[str, Any]:
    return {
        "uncertainty": estimate.uncertainty.tolist(),
        "undetermined": estimate.undetermined.tolist(),
        "budget": {source: part.tolist() for source, part in estimate.budget.items()},
    }


def _flux(flux: FluxHistory) -> dict[str, Any]:
    mean = flux.mean
    summary = {
        "time": mean.knots.tolist(),
        "incident_w_m2": mean.values.tolist(),
        **_uncertainty(mean),
    }
    if len(flux.local) > 1:
        summary["local"] = [
            {"at": at, "incident_w_m2": e.values.tolist(), "uncertainty": e.uncertainty.tolist()}
            for at, e in zip(flux.positions.tolist(), flux.local, strict=True)
        ]
    return summary


def _run(result: Identification, number: int) -> dict[str, Any]:
    sensors = {
        fit.name: {
            "readings": len(fit.time),
            "residual_rms_k": fit.residual_rms_k,
            "disagreement": fit.disagreement or None,
        }
        for fit in result.sensors
        if fit.run == number
    }
    mesh = asdict(result.meshes[number])
    run: dict[str, Any] = {"log": result.logs[number], "mesh": mesh, "sensors": sensors}
    found = [_flux(flux) for flux in result.fluxes if flux.run == number]
    for fit in (each for each in result.masses if each.run == number):
        run["mass"] = {"readings": len(fit.time), "residual_rms": fit.residual_rms}
    return run | ({"flux": found[0]} if found else {})
