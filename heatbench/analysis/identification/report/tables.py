"""The result of a study as tables and sentences, for both the terminal and the report."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from heatbench.analysis.identification.results import (
    Estimate,
    Identification,
    MassFit,
    Mesh,
    Plan,
    Prediction,
    SensorEffect,
    SensorFit,
    StudyResult,
    residual_of,
)
from heatbench.core import Kind, format_quantity
from heatbench.report import Summary, TextTable, decimals_for

_MOST_TRADE_OFFS, _MOST_CANDIDATES, _FLUX_ROWS = 5, 8, 11
_MOST_DECIMALS = 7
_SOURCES = {"not_seen": "lack of data", "method": "offset from the joint fit"}


def source_name(source: str) -> str:
    """Returns the readable name of a key in an uncertainty budget."""
    return _SOURCES.get(source, source.replace("_", " "))


def study_summary(result: Identification | Plan) -> Summary:
    """Summarises an identification, or the confidence intervals that a plan expects."""
    tables, notes = [estimate_table(result.estimates)], list(conclusions(result))
    closing = closing_notes(result)
    if isinstance(result, Plan):
        expected = (
            "These are the intervals to expect if the start values are true and the noise is white."
            f" The body reaches {result.hottest_c:.0f} °C."
        )
        return Summary(
            expected, tables=[*tables, *sensor_effect_tables(result)], notes=notes + closing
        )
    axes = [e for a in result.axes if a.significant for e in (*a.conductivities, *a.angles)]
    tables += [
        estimate_table(axes, "Principal axes"),
        *direction_tables(result),
        flux_table(result),
    ]
    notes = closing if result.failure else [*notes, inputs_sentence(result), *closing]
    return Summary(headline(result), (), tables, result.warnings, notes, bool(result.failure))


def mesh_text(mesh: Mesh) -> str:
    """Describes a mesh and its error."""
    cells = f"{mesh.cells_along} × {mesh.cells_through} cells and {mesh.steps} steps"
    return f"{cells}, extrapolated; within {mesh.error_k:.2g} K"


def closing_notes(result: StudyResult | Prediction) -> list[str]:
    """Returns the default uncertainties that were used, and the notes on reading the study."""
    stated = uncertain_table(result).rows
    defaults = ", ".join(f"{name} {value}" for name, value, source in stated if source == "default")
    return [f"Default uncertainties: {defaults}."] * bool(defaults) + list(result.notes)


def headline(result: Identification) -> str:
    """Returns one sentence on the outcome of the fit and its residual."""
    if result.failure:
        return f"{result.failure} The values below are not a result."
    text = f"Converged by {result.method}, with a residual of {result.residual_rms_k:.3g} K RMS"
    sound = [fit for fit in result.sensors if not fit.disagreement]
    if 0 < len(sound) < len(result.sensors):
        text += f", or {residual_of(sound):.3g} K without the sensors that disagree"
    if result.masses:
        residual = math.sqrt(np.mean([fit.residual_rms**2 for fit in result.masses]))
        text += f", and {100 * residual:.2g} % of the initial mass"
    return f"{text}."


def estimate_table(estimates: Iterable[Estimate], title: str = "") -> TextTable:
    """Lists each value with its confidence interval and its largest source of uncertainty."""
    cells = [(each, index) for each in estimates for index in range(len(each.values))]
    return _rows(title, cells)


def direction_tables(result: StudyResult) -> Iterator[TextTable]:
    """Yields the unit vectors of the principal axes of each full tensor that is anisotropic."""
    for axes in result.axes:
        directions, widths = axes.directions, axes.direction_uncertainty_deg
        if axes.significant and directions is not None and widths is not None:
            rows = [
                [
                    each.place(knot),
                    *(f"{part:+z.3f}" for part in directions[knot, axis]),
                    f"{widths[knot, axis]:.1f}°",
                ]
                for axis, each in enumerate(axes.conductivities)
                for knot in range(len(each.knots))
            ]
            yield TextTable("", ["Axis of", "x", "y", "z", "95 % within"], rows)


def flux_table(result: Identification) -> TextTable:
    """Lists each flux history at a few times and at its peak."""
    cells = []
    for flux in result.fluxes:
        values = flux.mean.values
        even = np.linspace(0, len(values) - 1, _FLUX_ROWS).round().astype(int)
        cells += [(flux.mean, int(index)) for index in np.union1d(even, [np.argmax(values)])]
    return _rows("Incident flux", cells)


def _rows(title: str, cells: Sequence[tuple[Estimate, int]]) -> TextTable:
    rows = []
    for each, index in cells:
        value, width, size = each.values[index], each.uncertainty[index], each.size[index]
        known = math.isfinite(width) and width > 0
        decimals = decimals_for(width) if known else 0
        form = f"z.{decimals}f" if known and not each.undetermined[index] else ".3g"
        is_tiny = known and decimals > _MOST_DECIMALS
        half_width = f"± {width:.2g}" if is_tiny or width >= 1e6 else f"± {width:.{decimals}f}"
        rows.append(
            [
                each.place(index),
                format(value, ".4g" if is_tiny else form),
                half_width if known else "–",
                each.unit,
                f"{100 * width / size:.1f} %" if known and each.unit != "°" and size else "",
                source_name(each.dominant(index)),
                "undetermined" if each.undetermined[index] else "",
            ]
        )
    header = ["Quantity", "Value", "95 %", "Unit", "Relative", "Main source", ""]
    return TextTable(title, header, rows, _marked(rows))


def _marked(rows: list[list[str]]) -> list[int]:
    """Returns the indices of the rows that have a remark in their last cell."""
    return [number for number, row in enumerate(rows) if row[-1]]


def conclusions(result: StudyResult) -> Iterator[str]:
    """Yields sentences on the anisotropy and on strongly correlated unknowns."""
    body = result.study.model.body
    verb = "would count as" if isinstance(result, Plan) else "is"
    for axes in result.axes:
        subject = "The conductivity" + (f" of {body.label(axes.layer)}" * (len(body.layers) > 1))
        if axes.significant and axes.k_3:
            ratio = np.median(axes.k_1.values / axes.k_3.values)
            yield f"{subject} {verb} significantly anisotropic: k_1 is {ratio:.3g} times k_3."
        elif axes.significant:
            ratio = np.median(axes.k_1.values / axes.k_2.values)
            angle = axes.angle_deg.values[np.argmin(axes.angle_deg.uncertainty)]
            yield (
                f"{subject} {verb} significantly anisotropic: {ratio:.3g} times as high along the"
                f" axis at {angle:.1f}° from the face as across it."
            )
        elif math.isfinite(axes.chance):
            yield f"{subject} {verb} not significantly anisotropic (p = {axes.chance:.2f})."
    for first, second, correlation in result.trade_offs[:_MOST_TRADE_OFFS]:
        yield f"{first} and {second} are hard to separate (correlation {correlation:+.2f})."
    if (more := len(result.trade_offs) - _MOST_TRADE_OFFS) > 0:
        yield f"{more} more pairs are strongly correlated."


def inputs_sentence(result: Identification) -> str:
    """Says whether the inputs were adjusted, and names the three largest adjustments."""
    if not result.adjustments:
        return "The inputs were kept as the study states them."
    largest = sorted(result.adjustments, key=lambda each: -abs(each.deviations))[:3]
    listed = ", ".join(f"{each.name} {each.error:+.2g} {each.unit}" for each in largest)
    return f"The inputs were adjusted to fit the log. The largest changes are: {listed}."


def uncertain_table(result: StudyResult | Prediction) -> TextTable:
    """Lists the standard uncertainty of each input, and whether it is a default."""
    uncertain = result.study.model.uncertain
    rows = []
    for source in result.sources:
        value = getattr(uncertain, source)
        if source in ("sensor_offset", "initial_temperature"):
            text = f"{value:g} K" if value else "from the log"
        else:
            text = format_quantity(value, Kind.LENGTH if "position" in source else Kind.FRACTION)
        rows.append(
            [source, text, "the study" if source in uncertain.model_fields_set else "default"]
        )
    return TextTable("", ["Input", "Standard deviation", "From"], rows)


def sensor_table(result: Identification) -> TextTable:
    """Lists the noise and the residual of each sensor."""

    def row(fit: SensorFit | MassFit, noise: float, factor: float, unit: str) -> list[str]:
        residuals = factor * (fit.measured - fit.computed)
        return [
            fit.name + (f" (run {fit.run + 1})" if len(result.logs) > 1 else ""),
            str(len(fit.time)),
            f"{factor * noise:.3g} {unit}",
            f"{np.sqrt(np.mean(residuals**2)):.3g} {unit}",
            f"{np.mean(residuals):+z.2f} {unit}",
            f"{len(fit.time) / fit.inflation:.0f}",
        ]

    rows = [[*row(fit, fit.noise_k, 1, "K"), fit.disagreement] for fit in result.sensors]
    rows += [[*row(fit, fit.noise, 100, "%"), ""] for fit in result.masses]
    header = ["Sensor", "Readings", "Noise", "Residual RMS", "Mean", "Effective readings", ""]
    return TextTable("Fit", header, rows, _marked(rows))


def sensor_effect_tables(plan: Plan) -> tuple[TextTable, TextTable]:
    """Lists the effect of removing each sensor, and the best positions for one more."""
    body = plan.study.model.body

    def cells(each: SensorEffect) -> list[str]:
        at = body.position_text(each.position) if body.extent else "–"
        return [at, format_quantity(each.depth, Kind.LENGTH), f"{100 * each.change:+z.1f} %"]

    own = [[each.name, *cells(each)] for each in plan.sensors]
    return (
        TextTable("", ["Sensor", "At", "Depth", "Intervals without it"], own),
        TextTable(
            "The best positions for one more sensor",
            ["One more at", "Depth", "Intervals with it"],
            [cells(each) for each in plan.candidates[:_MOST_CANDIDATES]],
        ),
    )
