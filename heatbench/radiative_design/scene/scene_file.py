"""The top-level keys of the scene file, and the checks that span several entries."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.core import limits, suggest
from heatbench.files import (
    KeyedError,
    Keys,
    Length,
    Model,
    NamedPath,
    Share,
    Takes,
    below,
    check_limit,
    named_path,
)
from heatbench.radiative_design.scene.panel_file import Mirror, Panel
from heatbench.radiative_design.scene.specimen_file import TargetSpecimen
from heatbench.radiative_design.scene.surface_file import AnySurface, Copied, Optics, Point, Size
from heatbench.radiative_design.scene.target_file import Target


class Clearances(Model):
    """The minimum distances that panels and mirrors must keep."""

    between: Annotated[Length, Field(ge=0)] = 0.01
    """The minimum distance between any two panels or mirrors."""
    surfaces: Annotated[Length, Field(ge=0)] = 0.03
    """The minimum distance from a panel or mirror to any fixed surface."""


class Zone(Model):
    """The settings of one heating zone."""

    power: Share = 1.0
    """The zone's power in `design trace`, as a share of its rated power."""
    gauge: str | float | Point | None = None
    """Where a cyclogram gives the zone's flux: a position along the first target, or a point."""


class Description(Model):
    """A lamp layout and its flux targets, for the `design` commands."""

    name: str = ""
    """The title of the reports."""
    bands: Annotated[tuple[Size, ...], Field(max_length=31)] = ()
    """The wavelengths that separate the spectral bands, in rising order."""
    surfaces: Annotated[tuple[AnySurface, ...], Field(min_length=1)]
    """The fixed surfaces: the specimen, and anything else that does not move."""
    panels: tuple[Panel, ...] = ()
    """Reflectors with lamps."""
    mirrors: tuple[Mirror, ...] = ()
    """Reflectors without lamps."""
    zones: dict[str, Zone] = Field(default_factory=dict)
    """Settings of the zones that the panels name."""
    targets: dict[str, Target] = Field(default_factory=dict)
    """The wanted flux, under the name of the surface that is to receive it."""
    reserve: Annotated[Share, Field(lt=1)] = 0.2
    """The share of the lamps' rated power that is left unused."""
    clearances: Clearances = Clearances()
    """The minimum distances that panels and mirrors must keep."""
    load: NamedPath | None = None
    """The table of the heat load against time."""
    specimen: TargetSpecimen | Path | None = None
    """The layers and heat losses of the specimen, or a bench file that has them."""

    @field_validator("specimen", mode="plain")
    @classmethod
    @Takes(lambda f: f.either(f.of(TargetSpecimen), f.file(), f.nothing()))
    def _block_or_file(cls, given: object, info: ValidationInfo) -> object:
        if isinstance(given, str):
            return named_path(given, info)
        return None if given is None else TargetSpecimen.model_validate(given, context=info.context)

    @property
    def band_count(self) -> int:
        """The number of spectral bands."""
        return len(self.bands) + 1

    @property
    def zone_names(self) -> list[str]:
        """The zones, in the order in which the panels name them."""
        return list(dict.fromkeys(panel.zone_name for panel in self.panels))

    @property
    def usable_share(self) -> float:
        """The share of the lamps' rated power that may be used: 1 minus the reserve."""
        return 1 - self.reserve

    def lamp_count(self, zone: str) -> int:
        """Returns the number of lamps in all copies of a zone's panels."""
        return sum(each.lamps * each.copy_count for each in self.panels if each.zone_name == zone)

    def hottest_filament(self, zone: str) -> float:
        """Returns the highest rated filament temperature of a zone's lamps, in °C."""
        return max(panel.lamp.temperature for panel in self.panels if panel.zone_name == zone)

    @property
    def parts(self) -> tuple[Mirror, ...]:
        """The parts that can move: the panels, then the mirrors."""
        return self.panels + self.mirrors

    def entries(self) -> Iterator[tuple[tuple[str, int], Copied]]:
        """Yields every surface, panel and mirror, with its keys in the file."""
        for key in ("surfaces", "panels", "mirrors"):
            for number, entry in enumerate(getattr(self, key)):
                yield (key, number), entry

    def _optics(self) -> Iterator[tuple[Keys, Optics]]:
        for number, surface in enumerate(self.surfaces):
            yield ("surfaces", number), surface
            for index, patch in enumerate(surface.patches):
                yield ("surfaces", number, "patches", index), patch.over(surface)
        for keys, entry in self.entries():
            if isinstance(entry, Mirror):
                yield (*keys, "reflector"), entry.reflector
            if isinstance(entry, Panel):
                yield (*keys, "lamp", "optics"), entry.lamp.optics

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        surfaces = 0
        for keys, entry in self.entries():
            surfaces += entry.copy_count
            check_limit(limits.SCENE_SURFACES, surfaces, *keys)
        return self

    @model_validator(mode="after")
    def _check_spectra(self) -> Self:
        if (np.diff(self.bands) <= 0).any() or max(self.bands, default=0) > 1e-3:
            cause = "the wavelengths must be in rising order, and less than 1 mm"
            raise KeyedError(("bands",), cause, "Write them as [2.5 um, 4 um].")
        for keys, optics in self._optics():
            with below(*keys):
                optics.table(self.band_count)
        for number, surface in enumerate(self.surfaces):
            if self.bands and surface.emits and surface.temperature is None:
                cause = "in a scene with bands, an emitter needs a 'temperature' for its spectrum"
                raise KeyedError(("surfaces", number, "emits"), cause)
        return self

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        taken: set[str] = set()
        for keys, entry in self.entries():
            endings = ("", ".lamps", ".sides") if isinstance(entry, Panel) else ("",)
            names = {name + ending for name in entry.copies() for ending in endings}
            if twice := names & taken:
                raise KeyedError((*keys, "name"), f"the name {min(twice)!r} is used twice")
            taken |= names
        surfaces = [name for surface in self.surfaces for name in surface.copies()]
        for name in self.targets:
            if name not in surfaces:
                cause = f"there is no surface {name!r}"
                raise KeyedError(("targets", name), cause, suggest(name, surfaces))
        for name in self.zones:
            if name not in self.zone_names:
                cause = f"no panel is in a zone {name!r}"
                raise KeyedError(("zones", name), cause, suggest(name, self.zone_names))
        return self
