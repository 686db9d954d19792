"""The result of each wall method as sentences and tables, for the terminal and the report."""

import math

import numpy as np

from heatbench.analysis.walls.insitu import InSitu, ResistanceMap
from heatbench.analysis.walls.reports.records import G_PER_HOUR
from heatbench.analysis.walls.steady import Steady
from heatbench.analysis.walls.two_flux import TwoFlux
from heatbench.analysis.walls.uncertainty import Estimate
from heatbench.analysis.walls.vapour import dew_point, saturation_pressure
from heatbench.analysis.walls.wall_file import SIDES
from heatbench.report import Summary, TextTable, format_column, format_duration, format_interval

_R, _K, _FILM = "m²K/W", "W/(m K)", "W/m²K"


def steady_summary(result: Steady) -> Summary:
    """Summarises the resistance, the condensation and the profile of a steady state."""
    wall, vapour = result.wall, result.vapour
    area = " of the inner surface" if wall.inner_radius else ""
    headline = f"Resistance: {result.resistance:.4g} {_R}{area}, surface to surface"
    total, direction = result.total_resistance, "outwards" if result.flux >= 0 else "inwards"
    facts = [
        ("With the films", _with_u_value(f"{total:.4g} {_R}", total)),
        ("Conductivity", f"{result.conductivity:.4g} {_K}, if the wall were uniform"),
        ("Heat flux", f"{abs(result.flux):.4g} W/m² {direction}"),
    ]
    if wall.inner_radius:
        heat, resistance = result.flux * result.perimeter, result.resistance / result.perimeter
        facts.append(("Per metre of length", f"{abs(heat):.4g} W, through {resistance:.4g} m K/W"))
    for name, dew, surface in zip(
        SIDES, result.dew_points, result.temperature[[0, -1]], strict=True
    ):
        if math.isfinite(dew):
            facts.append(
                (f"Dew point, {name} air", f"{dew:.2f} °C; that surface is at {surface:.2f} °C")
            )
    if result.condenses is not None:
        facts.append(("Condensation", _condensation(result)))
    layers = {
        "thickness, mm": format_column(1e3 * np.diff(wall.faces), ".5g"),
        f"resistance, {_R}": format_column(result.layer_resistances, ".4g"),
        "mean, °C": format_column(result.layer_means(result.temperature), ".2f"),
    }
    profile = {
        "depth, mm": format_column(1e3 * result.listed_depth, ".6g"),
        "temperature, °C": format_column(result.listed_temperature, ".3f"),
    }
    wet = []
    if vapour:
        pressure = result.listed_pressure()
        saturation = saturation_pressure(result.listed_temperature)
        layers["mean humidity, %"] = format_column(100 * result.layer_means(vapour.humidity), ".1f")
        profile["vapour, Pa"] = format_column(pressure, ".1f")
        profile["saturation, Pa"] = format_column(saturation, ".1f")
        profile["humidity, %"] = format_column(100 * pressure / saturation, ".1f")
        profile["dew point, °C"] = format_column(dew_point(pressure), ".2f")
        wet = np.flatnonzero(pressure > saturation * (1 + 1e-9)).tolist()
    tables = [
        TextTable.from_columns("Layers, from the inside out", {"layer": wall.names} | layers),
        TextTable.from_columns("Through the wall", profile, wet),
    ]
    notes = list(result.notes)
    if vapour and vapour.wet_spans:
        notes.append("A humidity above 100 % is what diffusion would give if nothing condensed.")
    return Summary(headline, facts, tables, (), notes)


def _condensation(result: Steady) -> str:
    places = [f"on the {name} surface" for name in result.wet_surfaces]
    if (vapour := result.vapour) is None:
        return " and ".join(places)
    wettest = int(vapour.humidity.argmax())
    peak = f"{100 * vapour.humidity[wettest]:.0f} % at {1e3 * result.depth[wettest]:.0f} mm"
    if not result.condenses:
        return f"none; the highest humidity is {peak}"
    faces = result.wall.faces
    for start, end in vapour.wet_spans:
        touched = np.flatnonzero((faces[1:] > start) & (faces[:-1] < end))
        names = ", ".join(result.wall.names[index] for index in touched)
        places.append(f"from {1e3 * start:.0f} to {1e3 * end:.0f} mm ({names})")
    rate = f"{G_PER_HOUR * vapour.condensation_rate:.3g} g/(m² h) inside the wall"
    return f"{' and '.join(places)}; {rate}, and the humidity would reach {peak}"


def two_flux_summary(result: TwoFlux) -> Summary:
    """Summarises the conductivity, the transient error and the waiting time."""
    error = f"{100 * result.transient_error:+.1f} ± {100 * result.transient_half_width:.1f} %"
    corrected = _conductivity(result.corrected, result.thickness)
    if math.isinf(result.transient_half_width):
        error, corrected = f"{100 * result.transient_error:+.0f} % or worse", "undetermined"
    held = format_duration(result.elapsed)
    if math.isfinite(result.fourier):
        diffusivity = result.thickness**2 / result.crossing_time
        held += f": Fo = {result.fourier:.3g}, at a fitted diffusivity of {diffusivity:.3g} m²/s"
    waiting, rule = map(format_duration, (result.waiting_time, result.rule_of_thumb))
    headline = f"Conductivity: {_conductivity(result.resistance, result.thickness)}"
    facts = [
        ("Resistance", f"{_interval(result.resistance, _R)}, surface to surface"),
        ("Uncertainty, 95 %", _parts(result.resistance)),
        ("Transient error", f"{error}, in the conductivity"),
        ("Corrected conductivity", corrected),
        ("Time since the step", held),
        ("Waiting time", f"{waiting}; the rule for masonry gives {rule}"),
    ]
    return Summary(headline, facts, (), result.warnings, [*result.log.notes, *result.notes])


def insitu_summary(result: InSitu, facade: ResistanceMap | None = None) -> Summary:
    """Summarises the resistance, the film coefficients and the time windows."""
    finding, record = result.finding, result.record
    by_fluxes = finding.method == "fluxes"
    averages = [
        f"{value:.3g} {_R} by the {SIDES[side]} {'meter' if by_fluxes else 'air'}"
        for side, value in finding.averages_by_side.items()
    ]
    total = Estimate(
        result.total_resistance, {"": result.total_half_width / result.total_resistance}
    )
    kept = sum(not window.dropped for window in finding.windows)
    headline = f"Resistance: {_interval(result.resistance, _R)}, surface to surface"
    facts = [
        ("Plain average", ", ".join(averages) + ("" if by_fluxes else ", with standard films")),
        ("Uncertainty, 95 %", _parts(result.resistance)),
    ]
    if result.thickness:
        uniform = _conductivity(result.resistance, result.thickness)
        facts.append(("Conductivity", f"{uniform}, if the wall were uniform"))
    if finding.layer_conductivity and result.layers:
        facts.append(
            (f"Conductivity of {result.layers.name}", _interval(finding.layer_conductivity, _K))
        )
    for name, film in zip(SIDES, result.films, strict=True):
        text = _interval(Estimate(film.value, {"": film.share}), _FILM)
        standard = f"{film.value:g} {_FILM}, assumed and not measured"
        facts.append((f"{name.capitalize()} film", standard if film.is_standard else text))
    facts.append(("With the films", _with_u_value(_interval(total, _R), total.value)))
    length = format_duration(float(record.time[-1] - record.time[0]))
    windows = f"{kept} of {len(finding.windows)} windows kept"
    facts.append(("Method", f"from the {finding.method} of {length}; {windows}"))
    if facade:
        least = float(np.fmin.reduce(facade.resistances, axis=None))
        share = f"{facade.uniformity:.2f} of that at the sensors"
        facts.append(
            ("Reduced resistance", f"{_interval(facade.reduced, _R)} with the films: {share}")
        )
        facts.append(("Weakest cell", f"{least:.3g} {_R}"))
    notes = [*result.log.notes, *finding.notes, *(facade.notes if facade else ())]
    return Summary(headline, facts, [_windows(result)], result.warnings, notes)


def _windows(result: InSitu) -> TextTable:
    windows, by_fluxes = result.finding.windows, result.finding.method == "fluxes"

    def column(key: str, form: str, scale: float = 1.0) -> list[str]:
        return format_column(scale * np.array([getattr(window, key) for window in windows]), form)

    columns = {
        "side": [SIDES[window.side] for window in windows],
        "from, h": column("start", ".1f", 1 / 3600),
        "to, h": column("end", ".1f", 1 / 3600),
        f"residual, {'W/m²' if by_fluxes else 'K'}": column("misfit", ".2g"),
    }
    if not by_fluxes:
        columns[f"R, {_R}"], columns["±"] = column("resistance", ".3g"), column("half_width", ".2g")
        columns[f"film, {_FILM}"] = column("film", ".3g")
        columns["weight, %"] = column("weight", ".0f", 100)
    columns["use"] = [f"dropped: {w.dropped}" if w.dropped else "kept" for w in windows]
    return TextTable.from_columns("Windows", columns)


def _interval(estimate: Estimate, unit: str) -> str:
    return format_interval(estimate.value, estimate.half_width, unit)


def _conductivity(resistance: Estimate, thickness: float) -> str:
    return _interval(Estimate(thickness / resistance.value, resistance.parts), _K)


def _with_u_value(text: str, resistance: float) -> str:
    return f"{text}, so U = {1 / resistance:.3g} {_FILM}"


def _parts(estimate: Estimate) -> str:
    if not math.isfinite(estimate.share):
        return "undetermined"
    parts = sorted(estimate.parts.items(), key=lambda part: -part[1])
    listed = ", ".join(f"{name} {100 * share:.1f} %" for name, share in parts if share >= 5e-4)
    return f"{100 * estimate.share:.1f} %" + (f", from {listed}" if listed else "")
