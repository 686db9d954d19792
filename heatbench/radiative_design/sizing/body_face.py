"""The body of a bench file that has a target's surface as its heated face."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from heatbench.core import Floats, InputError, option
from heatbench.radiative_design.kernel import DISC, RECTANGLE, REVOLVED
from heatbench.radiative_design.scene import FULL_TURN, Mesh, MeshFile, Scene, Shape, rotation_by
from heatbench.radiative_design.sizing.targets import Goal

BodyChoice: TypeAlias = Literal["plate", "ring", "surface"]
Written: TypeAlias = str | list[str]
"""A position as a bench file states it."""

_NARROW_RING = 0.5
"""A flat ring is a `ring` body if its inner radius is at least this share of its outer one."""
_FACETS = 24, 48


@dataclass(frozen=True, eq=False)
class BodyFace:
    """A body's shape and size, and the conversion of the scene's points to its positions."""

    keys: dict[str, str]
    """The keys of the body in a bench file, without its layers and its file."""
    meaning: str
    """What the numbers of a position are."""
    positions: Callable[[Floats], list[Written]] | None = None
    """It is None on a plate and a ring, which have one coordinate: that of the target's strips."""
    file: Path | Mesh | None = None
    """For the shape `surface`: the scene's mesh file, or the triangles to write to one."""


def millimetres(length_m: float) -> str:
    """Formats a length for a bench file."""
    return f"{round(1000 * length_m, 4) + 0:.6g} mm"


def degrees(angle: float) -> str:
    """Formats an angle in rad for a bench file."""
    return f"{round(math.degrees(angle), 6) + 0:.6g} deg"


def written_along(profile: Goal, positions: Floats) -> list[Written]:
    """Formats positions along the target, in m or rad, for a ring or for a plate."""
    if profile.target.along == "angle":
        return [degrees(angle) for angle in positions]
    edge = profile.target.position_of(profile.surface.outline).min()
    return [millimetres(position - edge) for position in positions]


def body_face(scene: Scene, profile: Goal, body: BodyChoice | None = None) -> BodyFace:
    """Returns the body that fits the target's surface best, or the one of the shape `body`."""
    surface = profile.surface
    shape = None if isinstance(surface.geometry, Mesh) else surface.geometry[0]
    is_closed = profile.target.along == "angle" and (
        shape is None or (shape.is_round_z and shape.span == FULL_TURN)
    )
    is_narrow = shape is not None and shape.form == DISC and shape.low >= _NARROW_RING * shape.high
    if body == "ring" or (body is None and is_closed and is_narrow):
        if not is_closed:
            cause = f"the target {surface.name!r} does not run all round the z axis"
            raise InputError(cause, option("body", "ring"))
        radii = np.hypot(*surface.cell_points()[:, 0, :2].T)
        radius = millimetres((radii.min() + radii.max()) / 2)
        return BodyFace({"shape": "ring", "radius": radius}, "the angle around the z axis")
    if body == "plate":
        if profile.target.along == "angle":
            cause = f"the target {surface.name!r} runs along the angle"
            raise InputError(cause, option("body", "plate"), "Give it 'along: x', y or z.")
        length = millimetres(np.ptp(profile.target.position_of(surface.outline)))
        return BodyFace(
            {"shape": "plate", "length": length}, f"{profile.target.along} from the edge"
        )
    if shape is None:
        return _of_mesh_file(scene, profile)
    return (None if body else _of_shape(shape)) or _of_facets(shape)


def _of_shape(shape: Shape) -> BodyFace | None:
    """Returns None for a shape that no body has, such as a trough or a sector of a cone."""
    if shape.form == RECTANGLE:
        return _block(shape)
    if not shape.is_round or shape.front < 0:
        return None
    ends = shape.radius_at(np.array([shape.low, shape.high]))
    is_cone = shape.form == REVOLVED and shape.quadric[1] <= 0
    if is_cone and math.isclose(*ends, rel_tol=1e-9):
        keys = {
            "shape": "cylinder",
            "radius": millimetres(ends[0]),
            "length": millimetres(shape.high),
        }
        keys |= {"span": degrees(shape.span)} if shape.span < FULL_TURN else {}
        return _round(shape, keys, "distance from the base", lambda r, z: millimetres(z))
    if shape.span < FULL_TURN or (shape.form == DISC and shape.low > 0):
        return None
    if shape.form == DISC:
        keys = {"shape": "disc", "radius": millimetres(shape.high)}
        return _round(shape, keys, "distance from the centre", lambda r, z: millimetres(r))
    if is_cone:
        keys = {
            "shape": "cone",
            "radius": millimetres(ends.max()),
            "length": millimetres(shape.high),
        }
        keys |= {"tip_radius": millimetres(ends.min())} if ends.min() > 1e-6 * ends.max() else {}
        tip = shape.high * int(ends.argmin())
        meaning = "distance along the axis from the tip"
        return _round(shape, keys, meaning, lambda r, z: millimetres(abs(z - tip)))
    radius = shape.quadric[3] / 2

    def from_pole(r: float, z: float) -> str:
        return degrees(math.atan2(r, radius + z))

    keys = {
        "shape": "cap",
        "radius": millimetres(radius),
        "half_angle": from_pole(ends[0], shape.low),
    }
    return _round(shape, keys, "angle from the pole", from_pole)


def _block(shape: Shape) -> BodyFace | None:
    sizes = np.linalg.norm(shape.axes[:, :2], axis=0)
    if abs(shape.axes[:, 0] @ shape.axes[:, 1]) > 1e-6 * sizes.prod():
        return None

    def positions(points: Floats) -> list[Written]:
        return [list(map(millimetres, each)) for each in shape.local(points)[:, :2] * sizes]

    keys = {"shape": "block", "length": millimetres(sizes[0]), "width": millimetres(sizes[1])}
    return BodyFace(keys, "[distance along u, distance along v] from the origin", positions)


def _round(
    shape: Shape, keys: dict[str, str], meaning: str, first: Callable[[float, float], str]
) -> BodyFace:
    """`first` formats the first coordinate from the radius and z in the shape's frame."""

    def positions(points: Floats) -> list[Written]:
        x, y, z = shape.local(points).T
        angles = (np.arctan2(y, x) + shape.span / 2).clip(0, shape.span)
        each = zip(np.hypot(x, y), z, angles, strict=True)
        return [[first(r, height), degrees(angle)] for r, height, angle in each]

    return BodyFace(keys, f"[{meaning}, angle from the first edge]", positions)


def _of_facets(shape: Shape) -> BodyFace:
    mesh = Mesh(shape.triangles(*_FACETS))
    mesh = Mesh(mesh.corners[mesh.areas > 1e-9 * mesh.areas.mean()])
    positions = partial(_on_mesh, mesh, np.eye(3), np.zeros(3))
    return BodyFace({"shape": "surface", "unit": "m"}, "[x, y, z] of the scene", positions, mesh)


def _of_mesh_file(scene: Scene, profile: Goal) -> BodyFace:
    surface = profile.surface
    entry = scene.description.surfaces[surface.keys[1]]
    assert isinstance(entry, MeshFile)
    assert isinstance(surface.geometry, Mesh)
    copy = entry.copies()[surface.name]
    placement = copy @ rotation_by(entry.rotate), copy @ entry.origin
    positions = partial(_on_mesh, surface.geometry, *placement)
    meaning = f"[x, y, z] in the frame of {entry.file.name!r}"
    return BodyFace({"shape": "surface", "unit": entry.unit}, meaning, positions, entry.file)


def _on_mesh(mesh: Mesh, rotation: Floats, origin: Floats, points: Floats) -> list[Written]:
    """Moves the points onto the mesh, and into the frame that was placed in the scene."""
    feet = mesh.refined(mesh.size / 32, 20 * len(mesh.corners) + 20_000).closest(points)[0]
    return [list(map(millimetres, each)) for each in (feet - origin) @ rotation]
