"""The one vector that a fit moves: the unknowns, then the errors of the uncertain inputs.

A positive unknown enters as its logarithm, and k_xz as artanh(k_xz / √(k_xx k_zz)), so that every
vector is a positive definite tensor. An input's entry is its error, relative or absolute.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from heatbench.analysis.identification.model.incident_flux import Incidence
from heatbench.analysis.identification.study import Record, Study, Track
from heatbench.core import Floats, Indices
from heatbench.thermal import ROUNDING, values_at

Key: TypeAlias = tuple[str, str | int]
"""What a block is, and whose: a layer's or a run's number, a side, or a column's name."""
Knots: TypeAlias = Mapping[Key, Floats]

TENSOR = ("k_xx", "k_zz", "k_xz")
# Loose ties, in the logarithm, that give an unknown which the data leave free a finite value.
_FROM_START, _BETWEEN_KNOTS = 5.0, 1.0
_TILT_FROM_START = 2.0


def gap_name(index: int) -> str:
    return f"stretch {index + 1}"


@dataclass(frozen=True, eq=False)
class Block:
    key: Key
    columns: Indices
    knots: Floats
    """Temperatures, or times for a flux; empty for a single number."""
    source: str
    """For an input, its key in `uncertain`; empty for an unknown."""
    scale: float
    """An input's standard deviation, or the flux that an entry of one stands for."""

    @property
    def kind(self) -> str:
        return self.key[0]


class Parameters:
    def __init__(
        self, study: Study, records: Sequence[Record], fluxes: Sequence[Incidence], knots: Knots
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
                self._add(("flux", number), start, flux.knots, scale=flux.likely_size)
        self.unknown = np.arange(len(self.start))
        self._add_layer_inputs()
        for number, record in enumerate(records):
            self._add_run_inputs(number, record)
            for gap in range(len(fluxes[number].gaps)):
                self._add_input("between_gauges", gap_name(gap))
        self.everything = np.arange(len(self.start))
        self.inputs = self.everything[len(self.unknown) :]

    def unknowns(self) -> Iterator[Block]:
        return (block for block in self.blocks.values() if not block.source)

    def error(self, vector: Floats, kind: str, owner: str | int = "") -> float:
        """An input's error in its own terms; zero if it is taken as exact, or is an unknown."""
        block = self.blocks.get((kind, owner))
        return float(vector[block.columns[0]] * block.scale) if block and block.source else 0.0

    def ties(self) -> Floats:
        """Rows that act on the vector less its start as measurements with a noise of one would."""
        identity = np.eye(len(self.start))
        rows = [identity[self.inputs]]
        for block in self.unknowns():
            if block.kind != "flux":
                own = identity[block.columns]
                leash = _TILT_FROM_START if block.kind == "k_xz" else _FROM_START
                rows += [own / leash, np.diff(own, axis=0) / _BETWEEN_KNOTS]
        return np.vstack(rows)

    def stabiliser(self, fluxes_only: bool) -> Floats:
        """Rows whose squares add up to the integral of the unknowns' squared slopes."""
        identity = np.eye(len(self.start))
        rows = [identity[:0]]
        for block in self.unknowns():
            if len(block.knots) > 1 and (block.kind == "flux" or not fluxes_only):
                lengths = np.diff(block.knots) / np.ptp(block.knots)
                for curve in block.columns.reshape(-1, len(block.knots)):
                    rows.append(np.diff(identity[curve], axis=0) / np.sqrt(lengths)[:, None])
        return np.vstack(rows)

    @property
    def reach(self) -> Floats:
        """How far each entry may go in a first step."""
        reach = np.ones(len(self.start))
        reach[self.inputs] = 10.0
        for block in self.unknowns():
            if block.kind == "flux":
                reach[block.columns] = 5 * np.sqrt(len(block.columns))
        return reach

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(block.source for block in self.blocks.values() if block.source))

    @property
    def finds_flux(self) -> bool:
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
        if spread := getattr(self._study.uncertain, source):
            self._add((kind, owner), np.zeros(1), None, source, spread)

    def _add_layer_unknowns(self, knots: Knots) -> None:
        for index, layer in enumerate(self._study.body.layers):
            if "conductivity" in layer.unknowns:
                at = knots["conductivity", index]
                k_xx, k_zz, k_xz = (values_at(each, at) for each in layer.tensor)
                if layer.finds_tensor:
                    self._add(("k_xx", index), np.log(k_xx), at)
                    self._add(("k_zz", index), np.log(k_zz), at)
                    self._add(("k_xz", index), np.arctanh(k_xz / np.sqrt(k_xx * k_zz)), at)
                else:
                    self._add(("k", index), np.log(k_zz), at)
            if "specific_heat" in layer.unknowns:
                at = knots["specific_heat", index]
                self._add(("specific_heat", index), np.log(values_at(layer.specific_heat, at)), at)
            if "contact_resistance" in layer.unknowns:
                self._add(("contact_resistance", index), np.log([layer.contact_resistance]))

    def _add_layer_inputs(self) -> None:
        for index, layer in enumerate(self._study.body.layers):
            self._add_input("specific_heat", index)
            self._add_input("density", index)
            if "conductivity" not in layer.unknowns:
                self._add_input("conductivity", index)
            if layer.contact_resistance:
                self._add_input("contact_resistance", index)

    def _add_run_inputs(self, number: int, record: Record) -> None:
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
        if spread := max(self._study.uncertain.initial_temperature, record.start_spread):
            key = ("initial_temperature", number)
            self._add(key, np.zeros(1), None, "initial_temperature", spread)
        for track in record.tracks:
            self._add_input("sensor_offset", track.name)
            if self._study.body.extent:
                self._add_input("sensor_x", track.name, "sensor_position")
            if self._is_buried(track):
                self._add_input("sensor_depth", track.name, "sensor_position")
            if track.lag:
                self._add_input("sensor_lag", track.name)

    def _is_buried(self, track: Track) -> bool:
        """A sensor on a face, or between two layers, is known to be at that depth."""
        body = self._study.body
        return bool(abs(body.layer_edges - track.depth).min() > ROUNDING * body.thickness)
