"""The surfaces of the enclosure file: a scene's surfaces with thermal boundary conditions."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, SerializeAsAny, create_model, model_validator

from heatbench.core import Floats
from heatbench.files import KeyedError, Model, below
from heatbench.radiative_design.scene import Mesh, by_shape
from heatbench.radiative_design.scene import surface_file as plain
from heatbench.radiative_design.zonal.enclosure import quantities as q
from heatbench.radiative_design.zonal.enclosure.wall_file import Wall


class Back(Model):
    """The optical properties of the back. Those that are not given equal the front's."""

    absorptivity: plain.Shares | None = None
    """One share, or one for each band."""
    specular: plain.Shares | None = None
    """The share of the reflection that is specular (mirror-like)."""


class Convection(Model):
    """Convection from a surface to a gas or to another fluid."""

    film: q.Film
    """The heat transfer coefficient, on each side of the surface."""
    temperature: q.Celsius | None = None
    """The fluid's temperature. Without it, the fluid is the gas that touches the surface."""


class ThermalSurface(plain.FixedSurface):
    """A surface with its heat sources and its paths for heat other than radiation."""

    two_sided: bool = False
    """Whether it is a thin sheet that radiates from its back too."""
    back: Back | None = None
    """The optical properties of the back. They imply `two_sided`."""
    heat: q.Heat | None = None
    """A heat source, spread evenly over each copy. A negative value removes heat."""
    heat_flux: q.HeatFlux | None = None
    """A heat source for each square metre. A negative value removes heat."""
    wall: Wall | None = None
    """The wall behind the surface, through which it conducts heat."""
    convection: Convection | None = None
    """Convection to the gas beside it, or to a fluid at a given temperature."""
    body: Annotated[str, Field(min_length=1)] | None = None
    """A name for an isothermal body. All surfaces of one body have the same temperature."""
    repeat_shift: plain.Point | None = None
    """The shift from one copy to the next, for a straight row of copies."""

    @property
    def has_back(self) -> bool:
        """Whether its back takes part in the radiative exchange."""
        return self.two_sided or self.back is not None

    @property
    def held_at(self) -> float | None:
        """Its given temperature in °C, or None. With `emits`, that sets only the spectrum."""
        return self.temperature if self.emits is None else None

    @property
    def zone_count(self) -> int:
        """The number of zones in one copy. A mesh is one zone."""
        rows, columns = self.cells or (1, 1)
        return rows * columns

    def copies(self) -> dict[str, Floats]:
        """Returns each copy's name and rotation. By default a straight row is not rotated."""
        if self.repeat_shift is None or self.repeat_step is not None:
            return super().copies()
        return self.model_copy(update={"repeat_step": 0.0}).copies()

    def shifts(self) -> Floats:
        """Returns each copy's shift in metres, as [copy, xyz]."""
        shifts = np.outer(np.arange(self.repeat), self.repeat_shift or np.zeros(3))
        return np.vstack([shifts, shifts * [1, -1, 1]]) if self.mirrored else shifts

    def back_optics(self, front: Floats) -> Floats:
        """Returns the back's properties. Both are [zone, band, as in `Optics.table`]."""
        back = front.copy()
        for key, column in (("absorptivity", 0), ("specular", 2)):
            if shares := getattr(self.back, key, None):
                with below("back"):
                    table = plain.Optics(**{key: shares}).table(back.shape[1])
                back[..., column] = table[:, column]
        if back[..., :2].sum(axis=-1).max() > 1 + 1e-9:
            raise KeyedError(("back",), "the back's absorptivity plus the transmissivity exceeds 1")
        return back

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Replaces the scene's check, since here a surface with a temperature may have patches."""
        if isinstance(self.geometry, Mesh) and self.patches:
            mend = "Make each patch a mesh of its own."
            raise KeyedError(("patches",), "a mesh is one zone, so it cannot have patches", mend)
        for key in ("heat", "heat_flux", "body"):
            if self.held_at is not None and getattr(self, key) is not None:
                cause = f"a surface at a given temperature cannot have a {key!r} too"
                raise KeyedError((key,), cause, "Remove one of the two keys.")
        if self.back is not None and "two_sided" in self.model_fields_set and not self.two_sided:
            raise KeyedError(("back",), "a surface with one side has no back")
        finishes: list[plain.Optics] = [self, *self.patches]
        if not self.has_back and any(any(each.transmissivity) for each in finishes):
            cause = "a surface that transmits radiation must have two sides"
            raise KeyedError(("transmissivity",), cause, "Add 'two_sided: true'.")
        if self.wall:
            with below("wall"):
                self.wall.resistances(self.geometry)
        return self


_BY_SHAPE: dict[str, type[ThermalSurface]] = {
    shape: create_model(
        f"Zonal{model.__name__}",
        __base__=(ThermalSurface, model),  # type: ignore[arg-type]
        __module__=__name__,
        shape=(Literal[shape], ...),  # type: ignore[arg-type]
    )
    for shape, model in plain.BY_SHAPE.items()
}
"""Every shape of a scene, with the keys of `ThermalSurface` added."""
AnyThermalSurface = Annotated[SerializeAsAny[ThermalSurface], by_shape(_BY_SHAPE)]
