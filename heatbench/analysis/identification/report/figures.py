"""The plots of an identification's report."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from heatbench.analysis.identification.report.tables import source_name
from heatbench.analysis.identification.results import (
    Estimate,
    Identification,
    MassFit,
    SensorFit,
    StudyResult,
)
from heatbench.core import Floats
from heatbench.report import (
    Curve,
    Figure,
    Line,
    Panel,
    Thinner,
    curve_figure,
    share_figure,
    trend_figure,
)

_RESIDUAL_POINTS = 150


def property_figures(result: StudyResult) -> Iterator[Figure]:
    """Yields one figure for each layer's conductivity, and one for its specific heat."""
    curves = [each for each in result.estimates if len(each.knots)]
    for (_, unit), group in groupby(curves, lambda each: (each.owner, each.unit)):
        yield curve_figure([_curve(each) for each in group], "Temperature, °C", unit)


def axes_figures(result: StudyResult) -> Iterator[Figure]:
    """Yields figures of each tensor's principal values, and of its angle if that is significant."""
    for axes in result.axes:
        yield curve_figure([*map(_curve, axes.conductivities)], "Temperature, °C", axes.k_1.unit)
        if axes.significant:
            yield curve_figure([*map(_curve, axes.angles)], "Temperature, °C", "°")


def flux_figures(result: Identification) -> Iterator[Figure]:
    """Yields a figure of each flux history that was found."""
    body = result.study.model.body
    for flux in result.fluxes:
        named = [(flux.mean.label + ", mean over the face" * (len(flux.local) > 1), flux.mean)]
        if len(flux.local) > 1:
            places = (
                f"at {body.position_text(tuple(at) if at.ndim else at)}" for at in flux.positions
            )
            named += zip(places, flux.local, strict=True)
        curves = [Curve(name, e.knots, e.values / 1e3, e.uncertainty / 1e3) for name, e in named]
        yield curve_figure(curves, "Time, s", "kW/m²")


def budget_figure(estimates: Sequence[Estimate]) -> Figure:
    """Plots each source's share of the variance. A flux history is averaged over time."""
    rows: dict[str, dict[str, float]] = {}
    for each in estimates:
        shares = {source_name(s): (part / each.uncertainty) ** 2 for s, part in each.budget.items()}
        if each.quantity == "incident_flux":
            label = f"{each.label}, mean over time"
            rows[label] = {source: float(np.mean(share)) for source, share in shares.items()}
            continue
        for index in range(len(each.values)):
            rows[each.place(index)] = {source: share[index] for source, share in shares.items()}
    return share_figure(rows, "Share of the variance, %")


def fit_figure(fits: Sequence[SensorFit], masses: Sequence[MassFit]) -> Figure:
    """Plots the measured and the computed temperatures, the residuals, and the mass."""
    measured = [Line(f.name, *_thinned(f.time, f.measured), "measured", "pale") for f in fits]
    computed = [Line(f.name, *_thinned(f.time, f.computed), "computed") for f in fits]
    residuals = [Line(f.name, *_thinned(f.time, f.measured - f.computed), "residual") for f in fits]
    means = [Line(f.name, *_means(f), "mean residual") for f in fits]
    weighed = [
        Line(f.name, *_thinned(f.time, 100 * f.measured), "measured", "pale") for f in masses
    ]
    weighed += [Line(f.name, *_thinned(f.time, 100 * f.computed), "computed") for f in masses]
    noises = sorted({round(fit.noise_k, 2) for fit in fits})[-1:]
    return trend_figure(
        [
            Panel("Computed, and measured (pale)", "°C", measured + computed),
            Panel("Measured minus computed, with the noise band", "K", residuals, noises),
            Panel("Residuals, averaged over short windows", "K", means),
            Panel("Mass of the charring layers: computed, and measured (pale)", "%", weighed),
        ]
    )


def convergence_figure(result: Identification) -> Figure:
    """Plots the RMS residual of each iteration, with one curve for each stage of the fit."""
    curves = []
    for stage, group in groupby(enumerate(result.iterations, 1), lambda pair: pair[1].stage):
        numbers, misfits = np.transpose([(number, each.misfit) for number, each in group])
        curves.append(Curve(stage, numbers, misfits))
    return curve_figure(curves, "Iteration", "Residual / noise", logarithmic=True)


def _curve(estimate: Estimate) -> Curve:
    # Limit the band of an undetermined knot, so that it does not set the scale of the axis.
    widths = np.minimum(estimate.uncertainty, np.maximum(estimate.size, 1e-30))
    return Curve(estimate.label, estimate.knots, estimate.values, widths, estimate.undetermined)


def _thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    thinner = Thinner(len(time))
    thinner.add(time, values)
    return thinner.points()


def _means(fit: SensorFit) -> tuple[Floats, Floats]:
    pairs = np.column_stack([fit.time, fit.measured - fit.computed])
    parts = np.array_split(pairs, min(_RESIDUAL_POINTS, max(len(pairs) // 10, 2)))
    time, means = np.transpose([part.mean(axis=0) for part in parts])
    return _thinned(time, means)
