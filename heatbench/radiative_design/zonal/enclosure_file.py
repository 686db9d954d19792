"""The enclosure file as a whole."""

import math
from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heatbench.core import limits, suggest
from heatbench.files import KeyedError, Model, Share, below, check_limit
from heatbench.radiative_design.meshes import Mesh
from heatbench.radiative_design.scene_file import Description
from heatbench.radiative_design.surface_file import Count, Listed, Optics, Point, Shares, Size
from heatbench.radiative_design.zonal import quantities as q
from heatbench.radiative_design.zonal.gas_file import AnyGas, Flow, Name
from heatbench.radiative_design.zonal.surface_file import AnyThermalSurface

_POINTS_ON_A_LINE, _POINTS_EACH_WAY = 24, 8


class Link(Model):
    between: tuple[Name, Name]
    """Two surfaces or gases."""
    conductance: q.Conductance
    """Spread evenly over their cells."""


class Gauge(Model):
    """A point anywhere, which casts no shadow."""

    name: Name
    """What the results call it."""
    at: Point
    """As [x, y, z]."""
    normal: Point
    """The way that it looks."""
    absorptivity: Shares = (1.0,)
    """One share, or one for each band."""
    temperature: q.Level | None = None
    """With it, the net flux is given too."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if math.hypot(*self.normal) < 1e-9:
            raise KeyedError(("normal",), "the normal has no length")
        return self


class Profile(Model):
    """Points on a surface. They spread each way in which no place is given."""

    name: Name
    """What the results call it."""
    surface: Name
    """Any but a mesh."""
    along: Share | None = None
    """A share of the surface, in the direction of its rows."""
    across: Share | None = None
    """A share of the surface, in the direction of its columns."""
    points: Annotated[tuple[Count, ...], Field(min_length=1, max_length=2), Listed] | None = None
    """How many, each way that they spread."""
    side: Literal["front", "back"] = "front"
    """Of a two-sided surface."""

    @property
    def grid(self) -> tuple[int, int]:
        is_map = self.along is None and self.across is None
        counts = self.points or (_POINTS_EACH_WAY if is_map else _POINTS_ON_A_LINE,)
        return counts[0] if self.along is None else 1, counts[-1] if self.across is None else 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.points or ()) > [self.along, self.across].count(None):
            mend = "Give one count for each of 'along' and 'across' that is left out."
            raise KeyedError(("points",), "there are more counts than ways to spread", mend)
        return self


class EnclosureDescription(Model):
    """What `heatbench design zonal` reads."""

    name: str = ""
    """The report's title."""
    bands: Annotated[tuple[Size, ...], Field(max_length=31)] = ()
    """The wavelengths between one band and the next."""
    surfaces: Annotated[tuple[AnyThermalSurface, ...], Field(min_length=1)]
    """They close the room, and their fronts face it."""
    gases: Annotated[tuple[AnyGas, ...], Field(max_length=100)] = ()
    """Where there is none, there is vacuum."""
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
        return len(self.bands) + 1

    def as_scene(self) -> Description:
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
        # The factors' memory goes as the bands times the square of the zones.
        zones = math.isqrt(bands * total**2 - 1) + 1
        largest = max(counts, key=counts.__getitem__)
        check_limit(limits.ENCLOSURE_ZONES, zones, *largest, "cells", found=found)
        points = len(self.gauges) + sum(math.prod(each.grid) for each in self.profiles)
        key = "profiles" if self.profiles else "gauges"
        check_limit(limits.ENCLOSURE_POINTS, points, key, found=f"{points:,}")

    def _check_names(self) -> None:
        surfaces = [name for surface in self.surfaces for name in surface.copies()]
        for key, taken in (("gases", set(surfaces)), ("gauges", set()), ("profiles", set())):
            for number, entry in enumerate(getattr(self, key)):
                if entry.name in taken:
                    cause = f"the name {entry.name!r} is used twice"
                    raise KeyedError((key, number, "name"), cause)
                taken.add(entry.name)
        gases = [gas.name for gas in self.gases]
        for number, flow in enumerate(self.flows):
            for name in flow.through:
                _check_known(name, gases, "gas", "flows", number, "through")
            if len(set(flow.through)) < len(flow.through):
                mend = "For a loop, name each gas once and leave out the 'inlet'."
                raise KeyedError(("flows", number, "through"), "a gas is named twice", mend)
            first = self.gases[gases.index(flow.through[0])]
            if flow.inlet is None and len(flow.through) == first.zone_count == 1:
                cause = "a loop through one zone carries nothing"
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
