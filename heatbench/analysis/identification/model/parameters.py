"""The parameter vector of a fit: first the unknowns, then the errors of the uncertain inputs.

A positive unknown is stored as its logarithm, and a tensor as the module `tensor` describes. A heat
has either sign, and is stored as a multiple of a typical heat. The entry of an input is its
relative or absolute error, in standard deviations.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from heatbench.analysis.identification.model.incident_flux import FluxBasis
from heatbench.analysis.identification.model.tensor import DIAGONAL, OFF_DIAGONAL, tensor_entries
from heatbench.analysis.identification.study import (
    NESTED,
    RunRecord,
    SensorData,
    Study,
    StudyBody,
    StudyLayer,
)
from heatbench.core import Floats, Indices
from heatbench.thermal import COMPONENTS, ROUNDING, Charring, values_at

Key: TypeAlias = tuple[str, str | int]
"""The kind of a block and its owner: a layer or run number, a side, or a column name."""
Knots: TypeAlias = Mapping[Key, Floats]

# Standard deviations of weak priors on the logarithms, which keep an undetermined unknown finite.
_START_PRIOR, _KNOT_CHANGE_PRIOR = 5.0, 1.0
_COUPLING_PRIOR = 2.0
_TYPICAL_HEAT_J_KG = 5e5


OF_A_RUN = ("flux", "initial_temperature", "mass_offset")
"""The kinds whose owner is the number of a run. Any other number is that of a layer."""


def gap_name(index: int) -> str:
    """Returns the name of the stretch of the face between two gauges, for an index from 0."""
    return f"stretch {index + 1}"


@dataclass(frozen=True, eq=False)
class Block:
    """The consecutive entries of the parameter vector that belong to one quantity."""

    key: Key
    columns: Indices
    knots: Floats
    """Temperatures in °C, or times in s for a flux. A single number has none."""
    source: str
    """For an input, its key in `uncertain`; empty for an unknown."""
    scale: float
    """The standard deviation of an input, or the flux or heat that an entry of 1 stands for."""

    @property
    def is_signed(self) -> bool:
        """Whether this unknown is a heat, which is not stored as a logarithm."""
        return self.kind in NESTED and NESTED[self.kind].is_signed

    def values(self, vector: Floats) -> Floats:
        """Returns the values of an unknown that is neither a flux nor a part of a tensor."""
        own = vector[self.columns]
        return own * self.scale if self.is_signed else np.exp(own)

    @property
    def kind(self) -> str:
        """The name of the quantity, such as `k_xx` or `sensor_offset`."""
        return self.key[0]


class Parameters:
    """The layout of the parameter vector, with its start values and its priors.

    `unknown`, `inputs` and `everything` hold the indices of those entries.
    """

    def __init__(
        self, study: Study, records: Sequence[RunRecord], fluxes: Sequence[FluxBasis], knots: Knots
    ) -> None:
        self._study = study
        self.blocks: dict[Key, Block] = {}
        self.start = np.empty(0)
        self._add_layer_unknowns(knots)
        for number, (record, flux) in enumerate(zip(records, fluxes, strict=True)):
            for side, face in record.run.faces.items():
                for kind in face.unknowns:
                    self._add((kind, side), np.log([getattr(face, kind)]))
            if len(flux.knots):
                start = np.zeros(len(flux.knots) * len(flux.places))
                self._add(("flux", number), start, flux.knots, scale=flux.typical_flux)
        self.unknown = np.arange(len(self.start))
        self._add_layer_inputs()
        for number, record in enumerate(records):
            self._add_run_inputs(number, record)
            for gap in range(len(fluxes[number].gaps)):
                self._add_input("between_gauges", gap_name(gap))
        self.everything = np.arange(len(self.start))
        self.inputs = self.everything[len(self.unknown) :]

    def unknowns(self) -> Iterator[Block]:
        """Yields the blocks of the unknowns, without those of the uncertain inputs."""
        return (block for block in self.blocks.values() if not block.source)

    def tensor_columns(self, layer: int) -> Indices:
        """Returns the entries [component, knot] of a layer's tensor, in the order `COMPONENTS`."""
        blocks = (self.blocks.get((kind, layer)) for kind in COMPONENTS)
        return np.array([block.columns for block in blocks if block])

    def anisotropy(self, layer: int) -> list[Floats]:
        """Returns matrices [knot, entry] that all give zero if a layer's tensor is isotropic."""
        rows = dict(
            zip(COMPONENTS, np.eye(len(self.start))[self.tensor_columns(layer)], strict=False)
        )
        through = rows.pop("k_zz")
        return [each - through if kind in DIAGONAL else each for kind, each in rows.items()]

    def error(self, vector: Floats, kind: str, owner: str | int = "") -> float:
        """Returns the relative or absolute error of an input; zero if it is exact or unknown."""
        block = self.blocks.get((kind, owner))
        return float(vector[block.columns[0]] * block.scale) if block and block.source else 0.0

    def priors(self) -> Floats:
        """Returns the Gaussian priors as a matrix that maps (vector − start) to unit residuals."""
        identity = np.eye(len(self.start))
        rows = [identity[self.inputs]]
        for block in self.unknowns():
            if block.kind != "flux":
                own = identity[block.columns]
                deviation = _COUPLING_PRIOR if block.kind in OFF_DIAGONAL else _START_PRIOR
                rows += [own / deviation, np.diff(own, axis=0) / _KNOT_CHANGE_PRIOR]
        return np.vstack(rows)

    def stabiliser(self, fluxes_only: bool) -> Floats:
        """Returns the first-order Tikhonov matrix L, where |L x|² integrates the squared slopes."""
        identity = np.eye(len(self.start))
        rows = [identity[:0]]
        for block in self.unknowns():
            if len(block.knots) > 1 and (block.kind == "flux" or not fluxes_only):
                lengths = np.diff(block.knots) / np.ptp(block.knots)
                for curve in block.columns.reshape(-1, len(block.knots)):
                    rows.append(np.diff(identity[curve], axis=0) / np.sqrt(lengths)[:, None])
        return np.vstack(rows)

    @property
    def step_scale(self) -> Floats:
        """The largest sensible first step of each entry, which scales the trust region."""
        step_scale = np.ones(len(self.start))
        step_scale[self.inputs] = 10.0
        for block in self.unknowns():
            if block.kind == "flux":
                step_scale[block.columns] = 5 * np.sqrt(len(block.columns))
        return step_scale

    @property
    def sources(self) -> tuple[str, ...]:
        """The keys of `uncertain` that affect this study."""
        return tuple(dict.fromkeys(block.source for block in self.blocks.values() if block.source))

    @property
    def finds_flux(self) -> bool:
        """Whether the incident flux of any run is an unknown."""
        return any(block.kind == "flux" for block in self.unknowns())

    def _add(
        self,
        key: Key,
        start: Floats,
        knots: Floats | None = None,
        source: str = "",
        scale: float = 1.0,
    ) -> None:
        if key not in self.blocks:
            columns = len(self.start) + np.arange(len(start))
            knots = np.empty(0) if knots is None else knots
            self.blocks[key] = Block(key, columns, knots, source, scale)
            self.start = np.concatenate([self.start, start])

    def _add_input(self, kind: str, owner: str | int = "", source: str = "") -> None:
        source = source or kind
        if deviation := getattr(self._study.uncertain, source):
            self._add((kind, owner), np.zeros(1), None, source, deviation)

    def _add_layer_unknowns(self, knots: Knots) -> None:
        for index, layer in enumerate(self._study.body.layers):
            if "conductivity" in layer.unknowns:
                at = knots["conductivity", index]
                values = np.array([values_at(each, at) for each in layer.full_tensor])
                if layer.finds_tensor:
                    entries = tensor_entries(values[: 6 if self._study.body.is_shell else 3])
                    starts = dict(zip(COMPONENTS, entries, strict=False))
                    for kind in (each for each in DIAGONAL + OFF_DIAGONAL if each in starts):
                        self._add((kind, index), starts[kind], at)
                else:
                    self._add(("k", index), np.log(values[1]), at)
            if "specific_heat" in layer.unknowns:
                at = knots["specific_heat", index]
                self._add(("specific_heat", index), np.log(values_at(layer.specific_heat, at)), at)
            if "contact_resistance" in layer.unknowns:
                self._add(("contact_resistance", index), np.log([layer.contact_resistance]))
            for name in (each for each in NESTED if each in layer.unknowns):
                at = knots.get((name, index), np.empty(0))
                start = values_at(layer.start_of(name), at if len(at) else np.zeros(1))
                if NESTED[name].is_signed:
                    self._add((name, index), start / _TYPICAL_HEAT_J_KG, scale=_TYPICAL_HEAT_J_KG)
                else:
                    self._add((name, index), np.log(start), at)

    def _add_layer_inputs(self) -> None:
        for index, layer in enumerate(self._study.body.layers):
            self._add_input("specific_heat", index)
            self._add_input("density", index)
            if not any(_is_under("conductivity", name) for name in layer.unknowns):
                self._add_input("conductivity", index)
            if layer.contact_resistance:
                self._add_input("contact_resistance", index)
            if layer.charring:
                self._add_charring_inputs(index, layer, layer.charring)
        if self._study.body.depends_on_pressure:
            self._add_input("pressure")

    def _add_charring_inputs(self, index: int, layer: StudyLayer, charring: Charring) -> None:
        """A property that the char shares with the virgin material also shares its error."""
        if any(each.conductivity for each in charring.solids):
            self._add_input("char_k", index, "conductivity")
        if any(each.specific_heat for each in charring.solids):
            self._add_input("char_specific_heat", index, "specific_heat")
        if charring.gas.enthalpy is None:
            self._add_input("gas_specific_heat", index, "specific_heat")
        has_heat = charring.formation_enthalpy or any(each.heat for each in charring.reactions)
        if has_heat and "formation_enthalpy" not in layer.unknowns:
            self._add_input("heat_of_pyrolysis", index)
        self._add_input("reaction_rate", index)
        self._add_input("mass_loss", index)

    def _add_run_inputs(self, number: int, record: RunRecord) -> None:
        if record.fluxes:
            self._add_input("incident_flux")
        if record.run.heated.absorptivity:
            self._add_input("absorptivity", "front")
        for gauge in filter(None, record.fluxes):
            self._add_input("each_gauge", gauge)
        for side, face in record.run.faces.items():
            if face.emissivity:
                self._add_input("emissivity", side)
            if face.convection or face.natural_convection:
                self._add_input("convection", side)
            if isinstance(face.temperature, str):
                self._add_input("held_offset", side, "sensor_offset")
        if deviation := max(self._study.uncertain.initial_temperature, record.initial_deviation):
            key = ("initial_temperature", number)
            self._add(key, np.zeros(1), None, "initial_temperature", deviation)
        if any(each.is_real for each in record.of_charring):
            self._add_input("mass_offset", number)
        body = self._study.body.with_sizes(record.run.layers)
        for sensor in (each for each in record.sensors if each.is_real):
            self._add_input("sensor_offset", sensor.name)
            if self._study.body.extent:
                self._add_input("sensor_x", sensor.name, "sensor_position")
            if self._study.body.is_shell:
                self._add_input("sensor_y", sensor.name, "sensor_position")
            if _has_uncertain_depth(sensor, body):
                self._add_input("sensor_depth", sensor.name, "sensor_position")
            if sensor.lag:
                self._add_input("sensor_lag", sensor.name)


def _is_under(key: str, unknown: str) -> bool:
    return key == (NESTED[unknown].keys[0] if unknown in NESTED else unknown)


def _has_uncertain_depth(sensor: SensorData, body: StudyBody) -> bool:
    """Whether the depth is uncertain. It is exact on a face and between two layers."""
    return bool(abs(body.layer_edges - sensor.depth).min() > ROUNDING * body.thickness)
