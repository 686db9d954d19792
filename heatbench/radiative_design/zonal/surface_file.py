"""The scene's surfaces, with what a heat balance needs to know of them."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, SerializeAsAny, model_validator

from heatbench.core import Floats
from heatbench.files import KeyedError, Model, below
from heatbench.radiative_design import surface_file as plain
from heatbench.radiative_design.meshes import Mesh
from heatbench.radiative_design.shape_choice import by_shape
from heatbench.radiative_design.zonal import quantities as q
from heatbench.radiative_design.zonal.wall_file import Wall


class Back(Model):
    """What is not given is as on the front."""

    absorptivity: plain.Shares | None = None
    """One share, or one for each band."""
    specular: plain.Shares | None = None
    """The mirrored share of what is reflected."""


class Convection(Model):
    film: q.Film
    """The coefficient, on each of its sides."""
    temperature: q.Level | None = None
    """Of a fluid that is no zone. Without it, the surface meets the gas zones that it touches."""


class ThermalSurface(plain.PlainSurface):
    two_sided: bool = False
    """A thin sheet, which radiates from its back too."""
    back: Back | None = None
    """The back's own optics. It implies `two_sided`."""
    heat: q.Heat | None = None
    """Released evenly in each copy. A negative one is drawn off."""
    heat_flux: q.HeatFlux | None = None
    """As `heat`, but for a square metre."""
    wall: Wall | None = None
    """What lies behind it."""
    convection: Convection | None = None
    """To the gas beside it, or to a fluid."""
    body: Annotated[str, Field(min_length=1)] | None = None
    """Surfaces of one body have one temperature."""
    repeat_shift: plain.Point | None = None
    """From one copy to the next, for a straight row."""

    @property
    def has_back(self) -> bool:
        return self.two_sided or self.back is not None

    @property
    def held_at(self) -> float | None:
        """As in a scene, the temperature of a surface that `emits` is only that light's."""
        return self.temperature if self.emits is None else None

    @property
    def zone_count(self) -> int:
        """Of one copy. A mesh is one zone."""
        rows, columns = self.cells or (1, 1)
        return rows * columns

    def copies(self) -> dict[str, Floats]:
        if self.repeat_shift is None or self.repeat_step is not None:
            return super().copies()
        return self.model_copy(update={"repeat_step": 0.0}).copies()

    def shifts(self) -> Floats:
        """Of each copy."""
        shifts = np.outer(np.arange(self.repeat), self.repeat_shift or np.zeros(3))
        return np.vstack([shifts, shifts * [1, -1, 1]]) if self.mirrored else shifts

    def back_optics(self, front: Floats) -> Floats:
        """Both are [zone, band, absorptivity transmissivity specular]."""
        back = front.copy()
        for key, column in (("absorptivity", 0), ("specular", 2)):
            if shares := getattr(self.back, key, None):
                with below("back"):
                    back[..., column] = plain.Optics(**{key: shares}).table(back.shape[1])[
                        :, column
                    ]
        if back[..., :2].sum(axis=-1).max() > 1 + 1e-9:
            raise KeyedError(("back",), "the back's absorptivity and the transmissivity sum past 1")
        return back

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Takes the place of a scene's check, since here a glowing surface may have patches."""
        if isinstance(self.geometry, Mesh) and self.patches:
            mend = "Make each patch a mesh of its own."
            raise KeyedError(("patches",), "a mesh is one zone, so it cannot have patches", mend)
        for key in ("heat", "heat_flux", "body"):
            if self.held_at is not None and getattr(self, key) is not None:
                cause = f"a surface at a given temperature cannot have a {key!r} too"
                raise KeyedError((key,), cause, "Remove one: the balance finds the heat it takes.")
        if self.back is not None and "two_sided" in self.model_fields_set and not self.two_sided:
            raise KeyedError(("back",), "a surface with one side has no back")
        finishes: list[plain.Optics] = [self, *self.patches]
        if not self.has_back and any(any(each.transmissivity) for each in finishes):
            cause = "a surface that lets light through has two sides"
            raise KeyedError(("transmissivity",), cause, "Add 'two_sided: true'.")
        if self.wall:
            with below("wall"):
                self.wall.resistances(self.geometry)
        return self


class ZonalRectangle(ThermalSurface, plain.Rectangle):
    shape: Literal["rectangle"]


class ZonalDisc(ThermalSurface, plain.Disc):
    shape: Literal["disc"]


class ZonalCylinder(ThermalSurface, plain.Cylinder):
    shape: Literal["cylinder"]


class ZonalCone(ThermalSurface, plain.Cone):
    shape: Literal["cone"]


class ZonalCap(ThermalSurface, plain.Cap):
    shape: Literal["cap"]


class ZonalSphere(ThermalSurface, plain.Sphere):
    shape: Literal["sphere"]


class ZonalTrough(ThermalSurface, plain.Trough):
    shape: Literal["trough"]


class ZonalMesh(ThermalSurface, plain.MeshFile):
    shape: Literal["mesh"]


_BY_SHAPE: dict[str, type[ThermalSurface]] = {
    "rectangle": ZonalRectangle,
    "disc": ZonalDisc,
    "cylinder": ZonalCylinder,
    "cone": ZonalCone,
    "cap": ZonalCap,
    "sphere": ZonalSphere,
    "trough": ZonalTrough,
    "mesh": ZonalMesh,
}
AnyThermalSurface = Annotated[SerializeAsAny[ThermalSurface], by_shape(_BY_SHAPE)]
