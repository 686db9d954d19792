"""Reads triangle meshes from STL and OBJ files."""

import codecs
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from heatbench.core import Floats, InputError, limits
from heatbench.files.long_text import LongText
from heatbench.files.outputs import new_file
from heatbench.files.text import opened, read_bytes

_STL_HEADER_BYTES = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_STL_START_BYTES = 100_000
_MAX_COORDINATE = 1e12
_BAD_VERTEX = f"a corner is not a finite number within ±{_MAX_COORDINATE:g}"

MeshUnit: TypeAlias = Literal["m", "cm", "mm", "in"]
METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}


def area_vectors(corners: Floats) -> Floats:
    """Returns the normal times the area of triangles that are given as [triangle, corner, xyz]."""
    first, second, third = np.moveaxis(corners, -2, 0)
    return np.asarray(np.cross(second - first, third - first) / 2, dtype=float)


def read_mesh(path: Path) -> Floats:
    """Returns the triangles that have an area, as [triangle, corner, xyz] in the file's unit."""
    readers = {".stl": _read_stl, ".obj": _read_obj}
    if path.suffix.lower() not in readers:
        raise InputError("a mesh must be an .stl or .obj file", str(path))
    with limits.counted_together(), opened(path, limits.MESH_BYTES):
        limits.NAMED_FILES.add(1, str(path))
        limits.MESH_TRIANGLES.add(0, str(path))
        corners = readers[path.suffix.lower()](path)
    if not (np.abs(corners) <= _MAX_COORDINATE).all():
        raise InputError(_BAD_VERTEX, str(path))
    areas = np.linalg.norm(area_vectors(corners), axis=1)
    kept = corners[areas > 1e-14 * areas.sum()]
    if not len(kept):
        raise InputError("there is no triangle with an area in this file", str(path))
    return np.asarray(kept)


def write_stl(path: Path, corners: Floats, overwrite: bool = False) -> None:
    """Writes triangles, given as [triangle, corner, xyz], as a binary STL file."""
    facets, normals = np.zeros(len(corners), _STL_FACET), area_vectors(corners)
    facets["corners"] = corners
    facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    header = bytes(_STL_HEADER_BYTES - 4) + len(facets).to_bytes(4, "little")
    with new_file(path, overwrite) as draft:
        draft.write_bytes(header + facets.tobytes())


def _read_stl(path: Path) -> Floats:
    name, start = str(path), read_bytes(path, _STL_START_BYTES)
    count = int.from_bytes(start[80:_STL_HEADER_BYTES], "little")
    spare_bytes = path.stat().st_size - _STL_HEADER_BYTES - count * _STL_FACET.itemsize
    # A binary file may start with "solid" too, so its length decides.
    if 0 <= spare_bytes < _STL_FACET.itemsize:
        limits.MESH_TRIANGLES.add(count, name)
        facets = np.frombuffer(read_bytes(path), _STL_FACET, count, _STL_HEADER_BYTES)
        with np.errstate(invalid="ignore"):
            return np.asarray(facets["corners"], dtype=float)
    cut_short = InputError("this is not an STL file, or it is cut short", name, "Export it again.")
    if b"vertex" not in start.replace(b"\0", b"").lower():
        raise cut_short
    text = _text_of(path)
    limits.MESH_TRIANGLES.check(text.count("endfacet"), name)
    corners, is_closed = array("d"), False
    for place, words in _words(text):
        if words[0] == "vertex":
            if not len(corners) % 9:
                limits.MESH_TRIANGLES.add(1, name)
            corners.extend(_corner(words, place))
        is_closed = words[0].startswith("endsolid") or (is_closed and words[0] != "vertex")
    if len(corners) % 9 or not is_closed:
        raise cut_short
    return np.reshape(corners, (-1, 3, 3))


def _read_obj(path: Path) -> Floats:
    text = _text_of(path)
    limits.MESH_VERTICES.check(text.count("\nv "), str(path))
    limits.MESH_TRIANGLES.check(text.count("\nf "), str(path))
    points, corners = array("d"), array("d")
    for place, words in _words(text):
        if words[0] == "v":
            points.extend(_corner(words, place))
            limits.MESH_VERTICES.check(len(points) // 3, str(path))
        elif words[0] == "f":
            limits.FACE_CORNERS.check(len(words) - 1, place)
            for triangle in _triangles_of(_face(words, points, place), place):
                limits.MESH_TRIANGLES.add(1, str(path))
                corners.extend(chain(*triangle))
    return np.reshape(corners, (-1, 3, 3))


def _text_of(path: Path) -> LongText:
    """Opens a text mesh. Only names can be outside ASCII, so the code page does not matter."""
    start = read_bytes(path, 4)
    is_unicode = b"\0" in start or start.startswith(codecs.BOM_UTF8)
    return LongText(path, None if is_unicode else "latin-1", if_binary="Export it again.")


def _words(text: LongText) -> Iterator[tuple[str, list[str]]]:
    """Yields each line's place for messages, and its words."""
    words: list[str] = []
    for number, line in enumerate(chain(text.lines(), [""]), 1):
        content = line.partition("#")[0].lower().rstrip()
        words += content.removesuffix("\\").split()
        # A backslash continues a line of numbers. After a name, it may be the end of a path.
        if words and not (
            content.endswith("\\")
            and words[0] in ("v", "f")
            and len(words) <= limits.FACE_CORNERS.maximum
        ):
            yield f"{text.source}, line {number}", words
            words = []


def _corner(words: list[str], place: str) -> list[float]:
    try:
        x, y, z = map(float, words[1:4])
    except ValueError:
        raise InputError("three numbers are needed here", place) from None
    if not abs(x) + abs(y) + abs(z) <= _MAX_COORDINATE:
        raise InputError(_BAD_VERTEX, place)
    return [x, y, z]


def _face(words: list[str], points: Sequence[float], place: str) -> list[list[float]]:
    try:
        numbers = [int(word.partition("/")[0]) for word in words[1:]]
    except ValueError:
        numbers = []
    if len(numbers) < 3 or not all(0 < abs(number) <= len(points) // 3 for number in numbers):
        raise InputError("a face must refer to three or more earlier vertices", place)
    starts = (3 * (number - 1) if number > 0 else len(points) + 3 * number for number in numbers)
    return [list(points[start : start + 3]) for start in starts]


def _triangles_of(face: list[list[float]], place: str) -> list[list[list[float]]]:
    """Splits a polygon into a fan of triangles, from a corner for which none is inverted."""
    if len(face) == 3:
        return [face]
    for first in range(len(face)):
        turned = face[first:] + face[:first]
        fan = [[turned[0], *turned[i : i + 2]] for i in range(1, len(face) - 1)]
        vectors = area_vectors(np.array(fan))
        total = vectors.sum(axis=0)
        if (vectors @ total >= -1e-9 * (total @ total)).all():
            return fan
    raise InputError("this face is too concave to split", place, "Export the mesh as triangles.")
