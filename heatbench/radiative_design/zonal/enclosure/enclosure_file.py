"""The top-level keys of the enclosure file, and the checks that span several entries."""

import math
from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heatbench.core import limits, suggest
from heatbench.files import KeyedError, Model, Share, below, check_limit
from heatbench.radiative_design.scene import (
    AsList,
    Count,
    Description,
    Mesh,
    Optics,
    Point,
    Shares,
    Size,
)
from heatbench.radiative_design.zonal.enclosure import quantities as q
from heatbench.radiative_design.zonal.enclosure.gas_file import AnyGas, Flow, Name
from heatbench.radiative_design.zonal.enclosure.surface_file import AnyThermalSurface

_POINTS_ON_A_LINE, _POINTS_EACH_WAY = 24, 8


class Link(Model):
    """A thermal conductance between two surfaces or gases."""

    between: tuple[Name, Name]
    """The names of the two surfaces or gases."""
    conductance: q.Conductance
    """The total conductance. It is spread evenly over their cells."""


class Gauge(Model):
    """A point at which the flux is computed. It can be anywhere, and casts no shadow."""

    name: Name
    """Its name in the results."""
    at: Point
    """Its position, as [x, y, z]."""
    normal: Point
    """The direction in which it faces."""
    absorptivity: Shares = (1.0,)
    """One share, or one for each band."""
    temperature: q.Celsius | None = None
    """Its temperature. If this is given, the net flux is computed too."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if math.hypot(*self.normal) < 1e-9:
            raise KeyedError(("normal",), "the normal has no length")
        return self


class Profile(Model):
    """A line or a map of points on a surface. Leave out `along`, `across` or both to vary them."""

    name: Name
    """Its name in the results."""
    surface: Name
    """The name of a surface that is not a mesh."""
    along: Share | None = None
    """A fixed position from the first row of cells to the last, from 0 to 1."""
    across: Share | None = None
    """A fixed position from the first column of cells to the last, from 0 to 1."""
    points: Annotated[tuple[Count, ...], Field(min_length=1, max_length=2), AsList] | None = None
    """The number of points in each direction that is not fixed."""
    side: Literal["front", "back"] = "front"
    """The side of a two-sided surface."""

    @property
    def grid(self) -> tuple[int, int]:
        """The numbers of points along and across the surface."""
        is_map = self.along is None and self.across is None
        counts = self.points or (_POINTS_EACH_WAY if is_map else _POINTS_ON_A_LINE,)
        return counts[0] if self.along is None else 1, counts[-1] if self.across is None else 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.points or ()) > [self.along, self.across].count(None):
            mend = "Give one count for each of 'along' and 'across' that is left out."
            raise KeyedError(("points",), "there are more counts than free directions", mend)
        return self


class EnclosureDescription(Model):
    """The surfaces and gases of a chamber or furnace, for `heatbench design zonal`."""

    name: str = ""
    """The title of the report."""
    bands: Annotated[tuple[Size, ...], Field(max_length=31)] = ()
    """The wavelengths that separate the spectral bands, in rising order."""
    surfaces: Annotated[tuple[AnyThermalSurface, ...], Field(min_length=1)]
    """The surfaces. They must form a closed enclosure, with their fronts facing into it."""
    gases: Annotated[tuple[AnyGas, ...], Field(max_length=100)] = ()
    """The gases. Space without a gas is vacuum."""
    flows: Annotated[tuple[Flow, ...], Field(max_length=100)] = ()
    """Streams that carry heat from gas to gas."""
    links: Annotated[tuple[Link, ...], Field(max_length=1000)] = ()
    """Straps and supports that conduct heat."""
    gauges: tuple[Gauge, ...] = ()
    """Points at which the flux is wanted."""
    profiles: tuple[Profile, ...] = ()
    """Lines and maps of such points on a surface."""

    @property
    def band_count(self) -> int:
        """The number of spectral bands."""
        return len(self.bands) + 1

    def as_scene(self) -> Description:
        """Returns a scene that has only these surfaces and bands."""
        return Description(bands=self.bands, surfaces=self.surfaces)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_size()
        self.as_scene()
        self._check_names()
        self._check_profiles()
        for number, gas in enumerate(self.gases):
            with below("gases", number):
                gas.coefficients(self.band_count)
        for number, gauge in enumerate(self.gauges):
            with below("gauges", number):
                Optics(absorptivity=gauge.absorptivity).table(self.band_count)
        return self

    def _check_size(self) -> None:
        copies = [each.copy_count for each in self.surfaces]
        check_limit(limits.ENCLOSURE_SURFACES, sum(copies), "surfaces", found=f"{sum(copies):,}")
        counts: dict[tuple[str, int], int] = {
            ("surfaces", number): each.zone_count * (1 + each.has_back) * copies[number]
            for number, each in enumerate(self.surfaces)
        }
        counts |= {("gases", number): gas.zone_count for number, gas in enumerate(self.gases)}
        total, bands = sum(counts.values()), self.band_count
        found = f"{total:,} zones" + (f" in {bands} bands" if self.bands else "")
        # The memory for the factors grows as the bands times the square of the zones.
        zones = math.isqrt(bands * total**2 - 1) + 1
        largest = max(counts, key=counts.__getitem__)
        check_limit(limits.ENCLOSURE_ZONES, zones, *largest, "cells", found=found)
        points = len(self.gauges) + sum(math.prod(each.grid) for each in self.profiles)
        key = "profiles" if self.profiles else "gauges"
        check_limit(limits.ENCLOSURE_POINTS, points, key, found=f"{points:,}")

    def _check_names(self) -> None:
        surfaces = [name for surface in self.surfaces for name in surface.copies()]
        for key, used in (("gases", set(surfaces)), ("gauges", set()), ("profiles", set())):
            for number, entry in enumerate(getattr(self, key)):
                if entry.name in used:
                    cause = f"the name {entry.name!r} is used twice"
                    raise KeyedError((key, number, "name"), cause)
                used.add(entry.name)
        gases = [gas.name for gas in self.gases]
        for number, flow in enumerate(self.flows):
            for name in flow.through:
                _check_known(name, gases, "gas", "flows", number, "through")
            if len(set(flow.through)) < len(flow.through):
                mend = "For a loop, name each gas once and leave out the 'inlet'."
                raise KeyedError(("flows", number, "through"), "a gas is named twice", mend)
            first = self.gases[gases.index(flow.through[0])]
            if flow.inlet is None and len(flow.through) == first.zone_count == 1:
                cause = "a closed loop through a single zone carries no heat"
                raise KeyedError(("flows", number), cause, "Give it an 'inlet' temperature.")
        for number, link in enumerate(self.links):
            for name in link.between:
                _check_known(name, surfaces + gases, "surface or gas", "links", number, "between")
            if link.between[0] == link.between[1]:
                raise KeyedError(("links", number, "between"), "a link needs two different ends")

    def _check_profiles(self) -> None:
        entries = {name: surface for surface in self.surfaces for name in surface.copies()}
        for number, profile in enumerate(self.profiles):
            with below("profiles", number):
                _check_known(profile.surface, entries, "surface", "surface")
                if isinstance(entries[profile.surface].geometry, Mesh):
                    raise KeyedError(("surface",), "a mesh has no profiles", "Use 'gauges'.")
                if profile.side == "back" and not entries[profile.surface].has_back:
                    raise KeyedError(("side",), f"{profile.surface!r} has one side only")


def _check_known(name: str, known: Collection[str], what: str, *keys: str | int) -> None:
    if name not in known:
        raise KeyedError(keys, f"there is no {what} {name!r}", suggest(name, known))
