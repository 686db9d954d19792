"""Converts a parameter vector and its covariance to physical values with confidence intervals."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from heatbench.analysis.identification.model import (
    Block,
    Problem,
    tensor_sizes,
    tensor_slopes,
    tensor_values,
)
from heatbench.analysis.identification.results import Axes, Estimate, FluxHistory, TradeOff
from heatbench.analysis.identification.solvers.posterior import Posterior
from heatbench.analysis.identification.solvers.principal_axes import principal_axes
from heatbench.analysis.identification.study import NESTED
from heatbench.core import Floats
from heatbench.estimation import COVERAGE_FACTOR, propagated_deviation
from heatbench.thermal import COMPONENTS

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
                positions = np.array([body.written_position(each) for each in places])
                yield FluxHistory(run, mean, positions, tuple(local))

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
        if kind in COMPONENTS:
            tensor, by_vector = self._tensor(int(owner))
            which = COMPONENTS.index(kind)
            values, slopes, size = tensor[which], by_vector[which], tensor_sizes(tensor)[which]
        else:
            values = block.values(self._vector)
            size, rises = abs(values), np.full(1, block.scale) if block.is_signed else values
            slopes = rises[:, None] * self._identity[block.columns]
        return self._estimate(kind, block, _UNITS.get(kind, _CONDUCTIVITY), values, slopes, size)

    def _tensor(self, layer: int) -> tuple[Floats, Floats]:
        """Returns the values [component, knot], and their derivatives by the parameter vector."""
        columns = self._parameters.tensor_columns(layer)
        entries = self._vector[columns]
        slopes = np.einsum("eck,ekv->ckv", tensor_slopes(entries), self._identity[columns])
        return tensor_values(entries), slopes

    def _axes(self, layer: int) -> Axes:
        block, principal = (
            self._parameters.blocks["k_xx", layer],
            principal_axes(*self._tensor(layer)),
        )
        k_1, k_2, *k_3 = (
            self._estimate(f"k_{number}", block, _CONDUCTIVITY, values, slopes, values)
            for number, (values, slopes) in enumerate(principal.conductivities, 1)
        )
        p_value = self._isotropy_p_value(layer)
        significant = self._is_valid and p_value < _ANISOTROPY_SIGNIFICANCE
        # An isotropic body has no principal axes. A size of zero marks the angle as undetermined.
        size = np.full(len(block.knots), 45.0 if significant else 0.0)
        angles = [
            self._estimate(n, block, "°", *it, size) for n, it in principal.angles_deg.items()
        ]
        angle, *azimuth = (replace(e, uncertainty=np.minimum(e.uncertainty, 90.0)) for e in angles)
        axes = Axes(layer, k_1, k_2, angle, significant, p_value if self._is_valid else np.nan)
        if not k_3:
            return axes
        turns = principal.direction_slopes
        variances = np.einsum("aikv,vw,aikw->ak", turns, self._posterior.covariance, turns)
        widths = np.minimum(COVERAGE_FACTOR * np.degrees(np.sqrt(abs(variances))), 90.0)
        return replace(
            axes,
            k_3=k_3[0],
            azimuth_deg=azimuth[0],
            directions=principal.directions.transpose(2, 0, 1),
            direction_uncertainty_deg=widths.T if self._is_valid else np.nan * widths.T,
        )

    def _isotropy_p_value(self, layer: int) -> float:
        """Returns the p-value of the Wald test that the tensor is isotropic at all knots."""
        contrasts = np.vstack(self._parameters.anisotropy(layer))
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
        name = f"axis {quantity.removesuffix('_deg')}" if quantity.endswith("_deg") else quantity
        is_key = name.startswith("k_") or (name in NESTED and "porous" in NESTED[name].keys)
        name = name if is_key else name.replace("_", " ")
        if isinstance(owner, str):
            return f"{owner} {name}"
        if block.kind == "flux":
            return name if len(self._problem.models) == 1 else f"{name} of run {owner + 1}"
        return name if len(body.layers) == 1 else f"{name} of {body.label(owner)}"
