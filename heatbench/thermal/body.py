"""The geometry of the specimen: layers under a flat or curved heated face."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.core import (
    Floats,
    InputError,
    Kind,
    format_quantity,
    is_keyword,
    limits,
    parse_quantity,
    suggest,
)
from heatbench.files import (
    METRES_PER_UNIT,
    KeyedError,
    Length,
    MeshUnit,
    Model,
    Number,
    Positive,
    Turn,
    check_limit,
    named_path,
    pinned_on,
    within_a_turn,
)
from heatbench.thermal.materials import (
    Layer,
)
from heatbench.thermal.shell import (
    Coordinate,
    FacetMesh,
    Facets,
    Rectangle,
    Revolution,
    Shape,
    Surface,
    locate,
)

# A share of a length or angle by which rounding may miss its end.
ROUNDING = 1e-9

_FEWEST_CELLS_ROUND = 3
_SIZES = {
    "slab": (),
    "plate": ("length",),
    "ring": ("radius", "span"),
    "block": ("length", "width"),
    "disc": ("radius",),
    "cylinder": ("radius", "length", "span"),
    "cone": ("radius", "length", "tip_radius"),
    "cap": ("radius", "half_angle"),
    "surface": ("file", "unit", "mesh"),
}
_SIZE_KEYS = tuple(dict.fromkeys(key for keys in _SIZES.values() for key in keys))
_OPTIONAL_SIZES = ("tip_radius", "file", "unit")
_LARGEST_SURFACE_M = 30.0

Place: TypeAlias = str | float | Sequence[str | float]
"""A position as a file writes it: one coordinate, two coordinates, or a point in space."""


class Body(Model):
    """The shape and the layers of the specimen.

    x runs along the heated face, and z is the depth below that face.
    """

    shape: Literal["slab", "plate", "ring", "block", "disc", "cylinder", "cone", "cap", "surface"]
    """Heat flows in one direction in a slab, in two in a plate or ring, and otherwise in three."""
    length: Annotated[Length, Positive] | None = None
    """The length of a plate or a block, or that of a cylinder or a cone along its axis."""
    width: Annotated[Length, Positive] | None = None
    """The width of a block."""
    radius: Annotated[Length, Positive] | None = None
    """The radius of a ring, disc or cylinder, of the base of a cone, or of the sphere of a cap."""
    tip_radius: Annotated[Length, Field(ge=0)] | None = None
    """The radius at the tip of a cone that is cut off there. The default is a sharp tip."""
    half_angle: Annotated[Turn, Positive] | None = None
    """The angle from the pole of a cap to its rim. A hemisphere has 90 deg."""
    span: Annotated[Turn, Positive] | None = None
    """The angle that a ring or a cylinder covers. The default is a full turn."""
    file: str | None = None
    """The STL or OBJ file of a surface. It holds the heated face only, with outward normals."""
    unit: MeshUnit | None = None
    """The unit of the coordinates in that file. The default is m."""
    mesh: FacetMesh | None = None
    """The triangles of a surface. They are read from `file`, and stored with a run."""
    fibre_direction: tuple[Number, Number, Number] | None = None
    """A vector whose projection on the face is the x axis of the conductivity tensor."""
    layers: Annotated[tuple[Layer, ...], Field(min_length=1)]
    """The layers, starting at the heated face."""
    mirrored: bool = False
    """This is half of a specimen that is symmetric about x = 0."""
    cells: tuple[Annotated[int, Field(ge=1)], ...] | None = None
    """The number of mesh cells, as [along, through] or [along, across, through]."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        shape, name = given.get("shape"), given.get("file")
        if is_keyword(shape, "ring") or is_keyword(shape, "cylinder"):
            return given | {"span": math.tau} if given.get("span") is None else given
        if is_keyword(shape, "surface") and given.get("mesh") is None and isinstance(name, str):
            unit = str(given.get("unit") or "m").lower()
            if unit not in METRES_PER_UNIT:
                raise KeyedError(
                    ("unit",), f"{unit!r} is not known", suggest(unit, METRES_PER_UNIT)
                )
            with pinned_on("file"):
                return given | {
                    "mesh": FacetMesh.read(named_path(name, info), METRES_PER_UNIT[unit])
                }
        return given

    @field_validator("layers", mode="before")
    @classmethod
    def _not_too_many(cls, given: object) -> object:
        limits.LAYERS.check(len(given) if isinstance(given, list | tuple) else 0)
        return given

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        own = (*_SIZES[self.shape], *["fibre_direction"] * self.is_shell)
        for key in (*_SIZE_KEYS, "fibre_direction"):
            given = getattr(self, key) is not None
            if key in _SIZES[self.shape] and key not in _OPTIONAL_SIZES and not given:
                missing = "file" if key == "mesh" else key
                raise InputError(f"a {self.shape} needs its {missing!r}", mend="Add it.")
            if given and key not in own:
                mend = "Remove it, or change the shape."
                raise KeyedError((key,), f"a {self.shape} has no {key!r}", mend)
        may_mirror = self.shape in ("plate", "ring") and (self.span or 0) <= math.pi * (
            1 + ROUNDING
        )
        if self.mirrored and not may_mirror:
            cause = "only a plate, or a ring with a span of up to 180 deg, can be a mirrored half"
            raise KeyedError(("mirrored",), cause, "Remove it, or give the half's shape and size.")
        if self.layers[0].contact_resistance:
            raise KeyedError(
                ("layers", 0, "contact_resistance"),
                "the first layer has no layer above it",
                "Give the resistance on the lower of the two layers that touch.",
            )
        return self

    @model_validator(mode="after")
    def _check_shell(self) -> Self:
        if self.fibre_direction is not None and not any(self.fibre_direction):
            raise KeyedError(("fibre_direction",), "a direction cannot be zero")
        if (self.half_angle or 0) > math.pi * (1 + ROUNDING):
            raise KeyedError(("half_angle",), "a whole sphere has a half angle of only 180 deg")
        if self.shape in ("cylinder", "cone", "cap") and self.thickness >= (self.radius or 0):
            mend = "The radius is that of the heated outer face, and the layers lie inside it."
            raise KeyedError(("radius",), "the layers are thicker than the radius", mend)
        if self.mesh is not None:
            size = float(np.ptp(self.mesh.vertices, axis=0).max())
            if not self.thickness < size < _LARGEST_SURFACE_M:
                cause = f"the surface is {size:.4g} m across, which does not suit its layers"
                raise KeyedError(("file",), cause, "Check 'unit'. Its default is m.")
        return self

    @model_validator(mode="after")
    def _check_shell_cells(self) -> Self:
        if self.cells is None or not self.is_shell:
            return self
        *on_face, through = self.cells
        names = [each.name for each in self.geometry.coordinates] or ["nodes on the face"]
        if len(on_face) != len(names):
            mend = f"Write [{', '.join(names)}, through]."
            raise KeyedError(("cells",), f"{len(names) + 1} numbers are needed here", mend)
        if self.shape not in ("block", "surface") and on_face[1] < _FEWEST_CELLS_ROUND:
            raise KeyedError(("cells",), f"{_FEWEST_CELLS_ROUND} cells are needed round the axis")
        if self.half_angle and on_face[0] < 2:
            raise KeyedError(("cells",), "a cap needs 2 cells from its pole to its rim")
        check_limit(limits.SHELL_NODES, math.prod(each + 1 for each in self.cells), "cells")
        return self._check_cells_through(through)

    def _check_cells_through(self, through: int) -> Self:
        if through < len(self.layers):
            cause = f"{len(self.layers)} layers need at least as many cells through, not {through}"
            raise KeyedError(("cells",), cause)
        return self

    @model_validator(mode="after")
    def _check_cells(self) -> Self:
        if self.cells is None or self.is_shell:
            return self
        if len(self.cells) != 2:
            raise KeyedError(("cells",), "two numbers are needed here", "Write [along, through].")
        along, through = self.cells
        check_limit(limits.CELLS_EACH_WAY, max(self.cells), "cells")
        if self.shape == "slab" and along != 1:
            raise KeyedError(("cells",), "a slab has one cell along", f"Write [1, {through}].")
        if self.periodic and along < _FEWEST_CELLS_ROUND:
            raise KeyedError(("cells",), f"a full ring needs {_FEWEST_CELLS_ROUND} cells along")
        check_limit(limits.SOLVER_SIZE, along * through**2, "cells")  # memory, in pairs of floats
        return self._check_cells_through(through)

    @property
    def is_shell(self) -> bool:
        """Whether the face has two coordinates. A position is then a point (x, y, z), not an x."""
        return self.shape not in ("slab", "plate", "ring")

    @property
    def geometry(self) -> Shape:
        """The exact heated face of a shell."""
        length, radius = self.length or 0.0, self.radius or 0.0
        if self.mesh is not None:
            return Facets(self.mesh.vertices, self.mesh.triangles)
        if self.width is not None:
            return Rectangle(length, self.width)
        if self.half_angle is not None:
            along = Coordinate("angle from the pole", Kind.ANGLE, self.half_angle)
            return Revolution(along, sphere_radius=radius)
        if self.shape == "disc":
            return Revolution(Coordinate("radius", Kind.LENGTH, radius), end_radius=radius)
        if not self.is_shell:
            raise ValueError(f"a {self.shape} has only one face coordinate")
        start = radius if self.shape == "cylinder" else self.tip_radius or 0.0
        along = Coordinate("distance along the axis", Kind.LENGTH, length)
        return Revolution(along, start, radius, length, span=self.span or math.tau)

    @property
    def surface(self) -> Surface:
        """The solver's mesh of the heated face of a shell."""
        geometry = self.geometry
        cells = self.cells[:-1] if self.cells else geometry.usual_cells
        return _surface_of(geometry, cells, self.fibre_direction or geometry.fibre)

    @property
    def thickness(self) -> float:
        """The total thickness of the layers, in m."""
        return math.fsum(layer.thickness for layer in self.layers)

    @property
    def layer_edges(self) -> Floats:
        """The depth of the top of each layer, followed by the depth of the back face, in m."""
        return np.cumsum([0.0, *(layer.thickness for layer in self.layers)])

    @property
    def diffusion_time(self) -> float:
        """Thickness squared over diffusivity, in s: about the time that heat needs to cross."""
        return self.diffusion_time_to(self.thickness)

    def diffusion_time_to(self, depth: float) -> float:
        """Returns the diffusion time in s from the heated face to a depth in m."""
        root = 0.0
        for layer in self.layers:
            root += min(max(depth, 0.0), layer.thickness) / math.sqrt(layer.diffusivity)
            depth -= layer.thickness
        return root**2

    @property
    def chars(self) -> bool:
        """Whether any layer is a charring material."""
        return any(layer.charring for layer in self.layers)

    @property
    def depends_on_pressure(self) -> bool:
        """Whether the conductivity of any layer depends on the pressure."""
        return any(layer.depends_on_pressure for layer in self.layers)

    def at_pressure(self, pressure: float) -> Self:
        """Returns a copy in which every conductivity is fixed at this pressure in Pa."""
        layers = tuple(layer.at_pressure(pressure) for layer in self.layers)
        return self.model_copy(update={"layers": layers})

    @property
    def extent(self) -> float:
        """The length along x in m; 0 for a slab. For a shell, the diagonal of its bounding box."""
        if self.is_shell:
            return self.surface.size
        return self.length or (self.radius or 0.0) * (self.span or 0.0)

    @property
    def periodic(self) -> bool:
        """Whether this is a full ring, whose two ends are one place."""
        return self.shape == "ring" and math.isclose(self.span or 0.0, math.tau, rel_tol=ROUNDING)

    @property
    def position_kind(self) -> Kind:
        """The quantity in which a position along the face is given: an angle or a length."""
        return Kind.ANGLE if self.shape == "ring" else Kind.LENGTH

    def read_position(self, at: str | float) -> float:
        """Converts a position from a file to radians on a ring, and to m on other bodies."""
        return self.read_positions((at,))[0]

    def read_positions(self, written: tuple[str | float, ...]) -> tuple[float, ...]:
        """Converts several positions, as `read_position` does."""
        return _parsed_positions(written, self.position_kind)

    def x_at(self, at: str | float | None) -> float:
        """Returns x in m on a slab, plate or ring, for a position as it is written in a file."""
        return 0.0 if at is None else self.x_of(self.read_position(at))

    def position_at(self, at: Place | None) -> float | Floats:
        """Returns a position on the heated face in m: x, or on a shell a point (x, y, z).

        With None, it is x = 0, or the first node of a shell.
        """
        if self.is_shell:
            return self.surface.points[0] if at is None else self._on_shell(at)[0].copy()
        if not isinstance(at, str | float | int | None):
            cause = f"a {self.shape} has one coordinate along its face, so one value is needed here"
            raise InputError(cause, mend="A block, disc, cylinder, cone or cap has two.")
        return self.x_at(at)

    def depth_at(self, at: Place | None) -> float:
        """Returns the depth in m of a point in space, and 0 for face coordinates."""
        return self._on_shell(at)[1] if self.is_shell and at is not None else 0.0

    def _on_shell(self, at: Place) -> tuple[Floats, float]:
        written = (at,) if isinstance(at, str | float | int) else tuple(at)
        return locate(self.geometry, self.shape, self.thickness, written)

    def x_of(self, position: float) -> float:
        """x in m of a position: an angle in radians on a ring, else a length in m.

        Angles wrap, and on a mirrored body a position in the other half means its mirror image.
        On a slab all positions are alike.
        """
        if not math.isfinite(position):
            raise InputError(f"the position {position} is not a finite number")
        end = self.span or self.length
        if end is None:
            return 0.0
        folded = position
        if self.shape == "ring":
            # The cut lies opposite the middle of the body, so rounding never carries over it.
            middle = 0.0 if self.mirrored else end / 2
            folded -= math.tau * math.floor((position - middle) / math.tau + 0.5)
        if self.mirrored:
            folded = abs(folded)
        if not -ROUNDING <= folded / end <= 1 + ROUNDING:
            given, first, last = (
                format_quantity(each, self.position_kind)
                for each in (position, -end if self.mirrored else 0.0, end)
            )
            raise InputError(f"{given} is outside the {self.shape}, which spans {first} to {last}")
        return min(max(folded, 0.0), end) * (self.radius or 1.0)


@lru_cache(maxsize=16)
def _surface_of(geometry: Shape, cells: tuple[int, ...], fibre: tuple[float, ...]) -> Surface:
    return geometry.mesh(cells, np.array(fibre) / math.hypot(*fibre))


@lru_cache(maxsize=1024)
def _parsed_positions(written: tuple[str | float, ...], kind: Kind) -> tuple[float, ...]:
    """Cached, since a bench with many zones asks for the same positions thousands of times."""
    return tuple(
        within_a_turn(at) if kind is Kind.ANGLE else parse_quantity(at, kind) for at in written
    )
