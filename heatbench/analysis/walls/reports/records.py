"""The result of each wall method as a JSON object. An `uncertainty` is a 95 % half-width."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatbench.analysis.walls.insitu import InSitu, ResistanceMap
from heatbench.analysis.walls.steady import Steady
from heatbench.analysis.walls.two_flux import TwoFlux
from heatbench.analysis.walls.uncertainty import Estimate, Window
from heatbench.analysis.walls.vapour import dew_point, saturation_pressure
from heatbench.analysis.walls.wall_file import SIDES

G_PER_HOUR = 1e3 * 3600
"""The factor from kg/s to g/h."""


def steady_record(result: Steady) -> dict[str, Any]:
    """Returns a steady state under its JSON keys, which end in their units."""
    vapour, pressure = result.vapour, result.listed_pressure()
    saturation = saturation_pressure(result.listed_temperature)
    humidity = vapour.humidity if vapour else np.full(len(result.depth), math.nan)
    return {
        "resistance_m2k_w": result.resistance,
        "conductivity_w_mk": result.conductivity,
        "total_resistance_m2k_w": result.total_resistance,
        "u_value_w_m2k": 1 / result.total_resistance,
        "flux_w_m2": result.flux,
        "resistance_per_length_mk_w": result.resistance / result.perimeter,
        "heat_per_length_w_m": result.flux * result.perimeter,
        "dew_point_c": result.dew_points[0],
        "outer_dew_point_c": result.dew_points[1],
        "condenses": result.condenses,
        "condensation": {
            "surfaces": result.wet_surfaces,
            "depths_m": vapour.wet_spans if vapour else None,
            "rate_g_m2h": G_PER_HOUR * vapour.condensation_rate if vapour else None,
        },
        "layers": _rows(
            name=np.array(result.wall.names),
            thickness_m=np.array([layer.length for layer in result.wall.counted]),
            resistance_m2k_w=result.layer_resistances,
            mean_temperature_c=result.layer_means(result.temperature),
            mean_humidity_percent=100 * result.layer_means(humidity),
        ),
        "profile": {
            "depth_m": result.listed_depth.tolist(),
            "temperature_c": result.listed_temperature.tolist(),
            "vapour_pressure_pa": pressure.tolist(),
            "saturation_pressure_pa": saturation.tolist(),
            "humidity_percent": (100 * pressure / saturation).tolist(),
            "dew_point_c": dew_point(pressure).tolist(),
        },
        "notes": list(result.notes),
    }


def two_flux_record(result: TwoFlux) -> dict[str, Any]:
    """Returns the result of the two-flux method under its JSON keys, which end in their units."""
    return {
        **_measured(result.resistance, result.thickness),
        "transient_error_percent": 100 * result.transient_error,
        "transient_error_uncertainty_percent": 100 * result.transient_half_width,
        "corrected": _measured(result.corrected, result.thickness),
        "too_early": result.is_early,
        "fourier": result.fourier,
        "diffusivity_m2_s": result.thickness**2 / result.crossing_time,
        "step_at_s": result.step_time,
        "elapsed_s": result.elapsed,
        "waiting_time_s": result.waiting_time,
        "rule_of_thumb_s": result.rule_of_thumb,
        "warnings": list(result.warnings),
        "notes": [*result.log.notes, *result.notes],
    }


def insitu_record(result: InSitu, facade: ResistanceMap | None = None) -> dict[str, Any]:
    """Returns the result of the in-situ method under its JSON keys, which end in their units."""
    finding, layer = result.finding, result.finding.layer_conductivity
    record: dict[str, Any] = {
        **_measured(result.resistance, result.thickness or math.nan),
        "method": finding.method,
        "plain_average_m2k_w": finding.plain_average,
        "plain_average_by_side_m2k_w": {SIDES[s]: v for s, v in finding.averages_by_side.items()},
        "total_resistance_m2k_w": result.total_resistance,
        "u_value_w_m2k": 1 / result.total_resistance,
        "films": {
            name: {
                "coefficient_w_m2k": film.value,
                "uncertainty_w_m2k": film.value * film.share,
                "measured": not film.is_standard,
            }
            for name, film in zip(SIDES, result.films, strict=True)
        },
        "layer": None,
        "time_constant_s": finding.time_constant,
        "windows": list(map(_window, finding.windows)),
        "thermogram": _facade(facade) if facade else None,
        "warnings": list(result.warnings),
        "notes": [*result.log.notes, *finding.notes, *(facade.notes if facade else ())],
    }
    record["uncertainty"]["total_resistance_m2k_w"] = result.total_half_width
    if layer and result.layers:
        record["layer"] = {
            "name": result.layers.name,
            "conductivity_w_mk": layer.value,
            "uncertainty_w_mk": layer.half_width,
        }
    return record


def _measured(resistance: Estimate, thickness: float) -> dict[str, Any]:
    value, half_width = resistance.value, resistance.half_width
    return {
        "resistance_m2k_w": value,
        "conductivity_w_mk": thickness / value,
        "interval_m2k_w": [max(value - half_width, 0.0), value + half_width],
        "uncertainty": {
            "resistance_m2k_w": half_width,
            "conductivity_w_mk": thickness / value * resistance.share,
        },
        "uncertainty_parts_percent": {key: 100 * part for key, part in resistance.parts.items()},
    }


def _window(window: Window) -> dict[str, Any]:
    return {
        "side": SIDES[window.side],
        "start_s": window.start,
        "end_s": window.end,
        "kept": not window.dropped,
        "reason": window.dropped or None,
        "resistance_m2k_w": window.resistance,
        "uncertainty_m2k_w": window.half_width,
        "film_w_m2k": window.film,
        "weight": window.weight,
        "misfit": window.misfit,
    }


def _facade(facade: ResistanceMap) -> dict[str, Any]:
    return {
        "side": SIDES[facade.side],
        "air_c": facade.air,
        "reference_c": facade.reference_temperature,
        "reduced_resistance_m2k_w": facade.reduced.value,
        "uncertainty_m2k_w": facade.reduced.half_width,
        "uniformity": facade.uniformity,
        "local_resistance_m2k_w": facade.resistances.round(4).tolist(),
    }


def _rows(**columns: NDArray[Any]) -> list[dict[str, Any]]:
    lists = {key: values.tolist() for key, values in columns.items()}
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
