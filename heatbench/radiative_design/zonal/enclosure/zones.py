"""Reads an enclosure file and divides it into zones and nodes.

A zone is a cell of a surface or of a gas, and has one temperature. A node has one radiosity. The
first nodes are the zones (for a surface, their fronts). The backs of two-sided surfaces follow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Floats, Indices, InputError
from heatbench.files import Document, KeyedError, Keys, below, load_yaml
from heatbench.radiative_design.scene import (
    Mesh,
    Surface,
    band_fractions,
    fixed_surfaces,
    intersection_error,
)
from heatbench.radiative_design.zonal.enclosure.enclosure_file import EnclosureDescription
from heatbench.radiative_design.zonal.enclosure.gas_file import Gas, Region
from heatbench.radiative_design.zonal.enclosure.surface_file import ThermalSurface


@dataclass(frozen=True, eq=False)
class Part:
    """A surface or a gas: its name, its keys in the file, and the indices of its zones."""

    name: str
    keys: tuple[str, int]
    zones: Indices


@dataclass(frozen=True, eq=False)
class SurfacePart(Part):
    """One copy of a surface of the enclosure."""

    entry: ThermalSurface
    surface: Surface
    sides: tuple[Indices, ...]
    """The nodes of the front, and of the back if it has one."""

    @property
    def grid(self) -> tuple[int, int]:
        """The numbers of rows and columns of its zones. A mesh is one zone."""
        return (1, 1) if isinstance(self.surface.geometry, Mesh) else self.surface.grid

    @property
    def areas(self) -> Floats:
        """Each zone's area, in m²."""
        areas = self.surface.areas
        return areas.sum(keepdims=True) if isinstance(self.surface.geometry, Mesh) else areas


@dataclass(frozen=True, eq=False)
class GasPart(Part):
    """One gas of the enclosure."""

    entry: Gas
    region: Region


class NodeOptics(NamedTuple):
    """Optical properties as [band, node]: shares for a surface, coefficients in 1/m for a gas."""

    absorption: Floats
    diffuse: Floats
    specular: Floats
    transmission: Floats

    @property
    def extinction(self) -> Floats:
        """Absorption plus diffuse reflection or scattering. These end a direct path."""
        return self.absorption + self.diffuse


@dataclass(frozen=True, eq=False)
class Enclosure:
    """A checked enclosure, divided into zones."""

    path: Path
    document: Document[EnclosureDescription]
    surfaces: list[SurfacePart]
    gases: list[GasPart]
    optics: NodeOptics

    @property
    def description(self) -> EnclosureDescription:
        """The content of the enclosure file."""
        return self.document.model

    @property
    def name(self) -> str:
        """The enclosure's title, or else the name of its file."""
        return self.description.name or self.path.stem

    @cached_property
    def parts(self) -> dict[str, SurfacePart | GasPart]:
        """All surfaces and gases by name, in the order of their zones."""
        return {it.name: it for it in self.surfaces} | {it.name: it for it in self.gases}

    @cached_property
    def zone_part(self) -> Indices:
        """Each zone's index into `parts`."""
        counts = [len(part.zones) for part in self.parts.values()]
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def node_zone(self) -> Indices:
        """The index of each node's zone."""
        backs = [part.zones for part in self.surfaces if part.entry.has_back]
        return np.concatenate([np.arange(self.zone_count), *backs])

    @property
    def zone_count(self) -> int:
        """The number of surface zones and gas zones."""
        return len(self.zone_part)

    @property
    def node_count(self) -> int:
        """The number of nodes: the zones, and the backs of two-sided surfaces."""
        return len(self.node_zone)

    @cached_property
    def gas_zones(self) -> slice:
        """The range of the gas zones, which follow the surface zones."""
        return slice(sum(len(part.zones) for part in self.surfaces), self.zone_count)

    @cached_property
    def node_areas(self) -> Floats:
        """Each node's whole area in m², with any part that a body covers. It is 0 for a gas."""
        areas = np.zeros(self.zone_count)
        areas[: self.gas_zones.start] = np.concatenate([part.areas for part in self.surfaces])
        return areas[self.node_zone]

    @cached_property
    def held_k(self) -> Floats:
        """Each zone's given temperature in K, or NaN if it is unknown."""
        given = [it.entry.held_at for it in self.surfaces]
        given += [it.entry.temperature for it in self.gases]
        return np.asarray(np.array(given, dtype=float)[self.zone_part] + ZERO_CELSIUS_K)

    def lamps(self) -> Iterator[tuple[SurfacePart, Floats]]:
        """Yields each surface that emits a given power, and that power in each band in W."""
        for part in self.surfaces:
            if part.entry.emits:
                kelvin = ZERO_CELSIUS_K + (part.entry.temperature or 0.0)
                yield part, part.entry.emits * band_fractions(self.description.bands, kelvin)

    def by_zone(self, of_nodes: Floats) -> Floats:
        """Sums values of the nodes for each zone."""
        return np.asarray(np.bincount(self.node_zone, of_nodes), dtype=float)

    def by_part(self, of_zones: Floats) -> Floats:
        """Sums values of the zones for each part."""
        return np.asarray(np.bincount(self.zone_part, of_zones), dtype=float)

    def part_of(self, node: int) -> SurfacePart | GasPart:
        """Returns the surface or gas that a node belongs to."""
        return list(self.parts.values())[int(self.zone_part[self.node_zone[node]])]

    def error(self, keys: Keys, cause: str, mend: str = "") -> InputError:
        """Returns an error that names the line of `keys` in the enclosure file."""
        return InputError(cause, self.document.tree.place(keys), mend)


def load_enclosure(path: Path | str) -> Enclosure:
    """Reads and checks an enclosure file. A fault in it raises `InputError`."""
    document = load_yaml(path, EnclosureDescription)
    try:
        surfaces, gases = _lay_out(document.model)
        optics = _node_optics(surfaces, gases, document.model.band_count)
        if error := intersection_error([part.surface for part in surfaces]):
            raise error
    except KeyedError as error:
        raise InputError(error.cause, document.tree.place(error.keys), error.mend) from None
    return Enclosure(Path(path), document, surfaces, gases, optics)


def _lay_out(description: EnclosureDescription) -> tuple[list[SurfacePart], list[GasPart]]:
    entries = [each for each in description.surfaces for _ in each.copies()]
    shifts = np.vstack([each.shifts() for each in description.surfaces])
    zone = 0
    back = sum(it.zone_count for it in entries) + sum(it.zone_count for it in description.gases)
    surfaces, gases = [], []
    for entry, at, shift in zip(
        entries, fixed_surfaces(description.as_scene()), shifts, strict=True
    ):
        own = np.arange(entry.zone_count)
        sides = (zone + own, back + own)[: 1 + entry.has_back]
        surfaces.append(SurfacePart(at.name, at.keys, sides[0], entry, _shifted(at, shift), sides))
        zone, back = zone + len(own), back + len(own) * entry.has_back
    outline = np.vstack([part.surface.outline for part in surfaces])
    extent = np.array([outline.min(axis=0), outline.max(axis=0)])
    for number, gas in enumerate(description.gases):
        zones = zone + np.arange(gas.zone_count)
        gases.append(GasPart(gas.name, ("gases", number), zones, gas, gas.region(extent)))
        zone += gas.zone_count
    return surfaces, gases


def _shifted(surface: Surface, shift: Floats) -> Surface:
    if isinstance(surface.geometry, Mesh):
        return replace(surface, geometry=surface.geometry.placed(np.eye(3), shift))
    return replace(surface, geometry=tuple(it.placed(np.eye(3), shift) for it in surface.geometry))


def _node_optics(surfaces: list[SurfacePart], gases: list[GasPart], bands: int) -> NodeOptics:
    nodes = sum(len(it.zones) * len(it.sides) for it in surfaces)
    table = np.zeros((4, bands, nodes + sum(len(it.zones) for it in gases)))
    for part in surfaces:
        finish = part.surface.finish
        front = part.surface.optics[np.zeros_like(part.zones) if finish is None else finish]
        with below(*part.keys):
            both = front, part.entry.back_optics(front)
        for side, optics in zip(part.sides, both, strict=False):
            absorption, transmission, specular = optics.T
            reflects = 1 - absorption - transmission
            reflects[absorption + transmission >= 1 - 1e-12] = 0
            diffuse = reflects * (1 - specular)
            table[..., side] = absorption, diffuse, reflects * specular, transmission
        if part.entry.emits and not table[:2, :, part.zones].sum(axis=0).all():
            cause = "a surface that only reflects specularly or transmits cannot emit"
            raise KeyedError((*part.keys, "emits"), cause, "Give it some absorptivity.")
    for gas in gases:
        table[:2, :, gas.zones] = gas.entry.coefficients(bands).T[..., None]
    return NodeOptics(*table)
