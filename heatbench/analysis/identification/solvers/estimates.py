"""Converts a parameter vector and its covariance to physical values with confidence intervals."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from heatbench.analysis.identification.model import TENSOR, Block, Problem, tensor_at
from heatbench.analysis.identification.results import Axes, Estimate, FluxHistory, TradeOff
from heatbench.analysis.identification.solvers.posterior import Posterior
from heatbench.analysis.identification.study import NESTED
from heatbench.core import Floats
from heatbench.estimation import COVERAGE_FACTOR, propagated_deviation

_UNDETERMINED_SHARE = 0.5
_ANISOTROPY_SIGNIFICANCE = 0.01
_TRADE_OFF_CORRELATION = 0.9
_CONDUCTIVITY = "W/(m K)"
_UNITS = {
    "specific_heat": "J/(kg K)",
    "contact_resistance": "m²K/W",
    "convection": "W/(m² K)",
    "absorptivity": "",
    "emissivity": "",
} | {name: each.unit for name, each in NESTED.items()}


class ResultBuilder:
    """Builds the results of a fit or a plan. Without `is_valid`, all uncertainties are NaN."""

    def __init__(self, problem: Problem, posterior: Posterior, is_valid: bool = True) -> None:
        self._problem, self._parameters, self._is_valid = problem, problem.parameters, is_valid
        self._posterior, self._vector = posterior, posterior.vector
        self._identity = np.eye(len(posterior.vector))

    def estimates(self) -> tuple[Estimate, ...]:
        """Returns every unknown except the fluxes."""
        return tuple(self._of_block(b) for b in self._parameters.unknowns() if b.kind != "flux")

    def axes(self) -> Iterator[Axes]:
        """Yields the principal axes of each layer whose conductivity is an unknown tensor."""
        for index, layer in enumerate(self._problem.study.body.layers):
            if layer.finds_tensor:
                yield self._axes(index)

    def fluxes(self) -> Iterator[FluxHistory]:
        """Yields the flux history of each run in which it is unknown."""
        body = self._problem.study.body
        for run, model in enumerate(self._problem.models):
            if block := self._parameters.blocks.get(("flux", run)):
                places, widths = model.heating.flux.places, model.grid.column_widths
                shares = model.flux_profiles[:: len(block.knots)] @ widths / widths.sum()
                rows = block.scale * self._identity[block.columns]
                by_place = rows.reshape(len(places), len(block.knots), -1)
                mean, *local = (
                    self._flux(block, each)
                    for each in (np.tensordot(shares, by_place, 1), *by_place)
                )
                yield FluxHistory(run, mean, places / (body.radius or 1.0), tuple(local))

    def trade_offs(self, covariance: Floats) -> tuple[TradeOff, ...]:
        """Returns the strongly correlated pairs of unknowns, the strongest first."""
        named = [
            (self._of_block(block).place(index), column)
            for block in self._parameters.unknowns()
            if block.kind != "flux"
            for index, column in enumerate(block.columns)
        ]
        deviations = np.sqrt(np.diag(covariance))
        pairs = [
            TradeOff(first, second, float(covariance[i, j] / (deviations[i] * deviations[j])))
            for (first, i), (second, j) in combinations(named, 2)
        ]
        strong = [pair for pair in pairs if abs(pair.correlation) > _TRADE_OFF_CORRELATION]
        return tuple(sorted(strong, key=lambda pair: -abs(pair.correlation)))

    def _flux(self, block: Block, rows: Floats) -> Estimate:
        values = rows @ self._vector
        peak = np.full(len(values), abs(values).max())
        return self._estimate("incident_flux", block, "W/m²", values, rows, peak)

    def _of_block(self, block: Block) -> Estimate:
        kind, owner = block.key
        if kind in TENSOR and isinstance(owner, int):
            values, slopes = (each[TENSOR.index(kind)] for each in self._tensor(owner))
            k_xx, k_zz, _ = tensor_at(self._parameters, self._vector, owner)
            size = np.sqrt(k_xx * k_zz) if kind == "k_xz" else values
        else:
            values = block.values(self._vector)
            size, rises = abs(values), np.full(1, block.scale) if block.is_signed else values
            slopes = rises[:, None] * self._identity[block.columns]
        return self._estimate(kind, block, _UNITS.get(kind, _CONDUCTIVITY), values, slopes, size)

    def _tensor(self, layer: int) -> tuple[Floats, Floats]:
        """Returns the values [component, knot], and their derivatives by the parameter vector."""
        k_xx, k_zz, k_xz = values = np.array(tensor_at(self._parameters, self._vector, layer))
        along, through, coupling = self._selectors(layer)
        mean = np.sqrt(k_xx * k_zz)
        across = k_xz[:, None] * (along + through) / 2 + (mean - k_xz**2 / mean)[:, None] * coupling
        return values, np.array([k_xx[:, None] * along, k_zz[:, None] * through, across])

    def _selectors(self, layer: int) -> list[Floats]:
        return [self._identity[self._parameters.blocks[kind, layer].columns] for kind in TENSOR]

    def _axes(self, layer: int) -> Axes:
        (k_xx, k_zz, k_xz), (by_xx, by_zz, by_xz) = self._tensor(layer)
        mean, by_mean = (k_xx + k_zz) / 2, (by_xx + by_zz) / 2
        half, by_half = (k_xx - k_zz) / 2, (by_xx - by_zz) / 2
        radius, doubled = np.hypot(half, k_xz), np.arctan2(k_xz, half)
        cosine, sine = np.cos(doubled)[:, None], np.sin(doubled)[:, None]
        by_radius = cosine * by_half + sine * by_xz
        by_doubled = (cosine * by_xz - sine * by_half) / np.maximum(radius, 1e-9 * mean)[:, None]
        block = self._parameters.blocks["k_xx", layer]
        larger, smaller = (
            self._estimate(name, block, _CONDUCTIVITY, values, slopes, values)
            for name, values, slopes in (
                ("k_1", mean + radius, by_mean + by_radius),
                ("k_2", mean - radius, by_mean - by_radius),
            )
        )
        p_value = self._isotropy_p_value(layer)
        significant = self._is_valid and p_value < _ANISOTROPY_SIGNIFICANCE
        # An isotropic body has no principal axes. A size of zero marks the angle as undetermined.
        size = np.full(len(mean), 45.0 if significant else 0.0)
        degrees, by_degrees = np.degrees(doubled / 2), np.degrees(by_doubled / 2)
        angle = self._estimate("angle_deg", block, "°", degrees, by_degrees, size)
        angle = replace(angle, uncertainty=np.minimum(angle.uncertainty, 90.0))  # any direction
        return Axes(
            layer, larger, smaller, angle, significant, p_value if self._is_valid else np.nan
        )

    def _isotropy_p_value(self, layer: int) -> float:
        """Returns the p-value of the Wald test of k_xx = k_zz and k_xz = 0 at all knots."""
        along, through, coupling = self._selectors(layer)
        contrasts = np.vstack([along - through, coupling])
        found = contrasts @ self._vector
        covariance = contrasts @ self._posterior.covariance @ contrasts.T
        return float(chdtrc(len(found), found @ np.linalg.lstsq(covariance, found)[0]))

    def _estimate(
        self, quantity: str, block: Block, unit: str, values: Floats, slopes: Floats, size: Floats
    ) -> Estimate:
        budget = {
            source: COVERAGE_FACTOR * propagated_deviation(part, slopes)
            for source, part in self._posterior.parts.items()
            if self._is_valid
        }
        uncertainty = np.full(len(values), np.nan)
        if self._is_valid:
            uncertainty = np.linalg.norm(list(budget.values()), axis=0)
        undetermined = ~(uncertainty < _UNDETERMINED_SHARE * size)
        owner, label = block.key[1], self._label(quantity, block)
        return Estimate(
            quantity,
            owner,
            label,
            unit,
            block.knots,
            values,
            size,
            uncertainty,
            undetermined,
            budget,
        )

    def _label(self, quantity: str, block: Block) -> str:
        owner, body = block.key[1], self._problem.study.body
        name = "axis angle" if quantity == "angle_deg" else quantity
        is_key = name.startswith("k_") or (name in NESTED and "porous" in NESTED[name].keys)
        name = name if is_key else name.replace("_", " ")
        if isinstance(owner, str):
            return f"{owner} {name}"
        if block.kind == "flux":
            return name if len(self._problem.models) == 1 else f"{name} of run {owner + 1}"
        return name if len(body.layers) == 1 else f"{name} of {body.label(owner)}"
