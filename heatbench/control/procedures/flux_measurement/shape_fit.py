"""Corrects one zone's traced flux over the whole face, from the flux measured at a few points.

The true flux is the traced one times a factor, plus a smooth error of shape. That error is a
Gaussian process (Rasmussen and Williams, Gaussian Processes for Machine Learning, 2006). Its size
and its length are not known, so the result is an average over both, weighted by their likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from heatbench.core import Floats

_SHAPE_ERRORS = np.geomspace(0.01, 0.64, 7)
"""The standard deviations that are tried, as shares of the local flux."""
_USUAL_SHAPE_ERROR = 0.1
"""Their prior is log-normal about this, with a deviation of a factor of e."""
_LENGTHS_IN_WIDTHS = (0.7, 1.0, 1.4, 2.0, 3.0)
_STRAY_SHARE = 0.1
"""Far from a zone the error of shape does not vanish: it scales with this share of the peak."""
_FACTOR_DEVIATION = 10.0
_MOST_POINTS_FOR_TOTAL = 500


class Samples(NamedTuple):
    """Points [point, xyz] in m, and the traced flux at each in W/m²."""

    points: Floats
    traced: Floats


class ShapeFit(NamedTuple):
    """One zone's corrected flux in W/m², and the factor on its total with its standard error."""

    factor: float
    factor_error: float
    at_wanted: Floats


def fit_shape(
    gauges: Samples,
    measured: Floats,
    covariance: Floats,
    face: Samples,
    areas: Floats,
    wanted: Samples,
) -> ShapeFit:
    """Fits the `measured` flux at the gauges. `face` and `areas` cover the heated face."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.spatial.distance import cdist

    peak, total = face.traced.max(), areas @ face.traced
    # The error of shape is relative to the true flux, which may be far from the traced one.
    ratio = float(gauges.traced @ measured) / (float(gauges.traced @ gauges.traced) or 1.0)
    scale = min(max(ratio, 0.1), 10.0)
    at_gauges, on_face, at_wanted = (
        scale * (each.traced + _STRAY_SHARE * peak) for each in (gauges, face, wanted)
    )
    shares = on_face * areas / total
    squares = [cdist(each.points, gauges.points, "sqeuclidean") for each in (gauges, face, wanted)]
    some = slice(None, None, math.ceil(len(areas) / _MOST_POINTS_FOR_TOTAL))
    within = cdist(face.points[some], face.points[some], "sqeuclidean")
    some_shares = shares[some] * shares.sum() / shares[some].sum()
    by_factor = _FACTOR_DEVIATION**2 * gauges.traced
    excess, width, trials = measured - gauges.traced, _width(face, areas), []
    for length in width * np.array(_LENGTHS_IN_WIDTHS):
        among, to_face, to_wanted = (_correlation(each, length) * at_gauges for each in squares)
        own_total = some_shares @ _correlation(within, length) @ some_shares
        for variance in _SHAPE_ERRORS**2:
            prior = np.outer(gauges.traced, by_factor) + variance * at_gauges[:, None] * among
            factors = cho_factor(prior + covariance)
            weights = cho_solve(factors, excess)
            to_total = by_factor + variance * shares @ to_face
            left = _FACTOR_DEVIATION**2 + variance * own_total
            left -= to_total @ cho_solve(factors, to_total)
            flux = wanted.traced * (1 + by_factor @ weights)
            flux += variance * at_wanted * (to_wanted @ weights)
            likelihood = -excess @ weights / 2 - np.log(np.diag(factors[0])).sum()
            likelihood -= math.log(math.sqrt(variance) / _USUAL_SHAPE_ERROR) ** 2 / 2
            trials.append((likelihood, 1 + to_total @ weights, max(left, 0.0), flux))
    likelihoods, totals, variances, fluxes = map(np.array, zip(*trials, strict=True))
    odds = np.exp(likelihoods - likelihoods.max())
    odds /= odds.sum()
    factor = float(odds @ totals)
    error = math.sqrt(odds @ (variances + (totals - factor) ** 2))
    return ShapeFit(factor, error, np.maximum(odds @ fluxes, 0.0))


def _correlation(squared_distances: Floats, length: float) -> Floats:
    return np.asarray(np.exp(-squared_distances / (2 * length**2)))


def _width(face: Samples, areas: Floats) -> float:
    """The RMS radius in m of the part of the face that the zone lights strongly."""
    weights = areas * face.traced**2
    offsets = face.points - np.average(face.points, axis=0, weights=weights)
    width = math.sqrt(np.average((offsets**2).sum(axis=1), weights=weights))
    return max(width, 0.01 * float(np.ptp(face.points, axis=0).max()), 1e-6)
