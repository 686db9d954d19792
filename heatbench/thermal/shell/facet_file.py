"""The triangles of a `surface` body, in the form in which a run file stores them."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from heatbench.core import InputError, limits
from heatbench.files import Model, Number, area_vectors, read_mesh
from heatbench.thermal.shell.remeshing import check_one_sided, remeshed, welded

_MOST_STORED_VERTICES = 4000
_NodeNumber = Annotated[int, Field(ge=0)]


class FacetMesh(Model):
    """The heated face as triangles. heatbench fills this in from `file`."""

    vertices: tuple[tuple[Number, Number, Number], ...]
    """The points [x, y, z], in m."""
    triangles: tuple[tuple[_NodeNumber, _NodeNumber, _NodeNumber], ...]
    """Each has three numbers of points, counted from 0, anticlockwise seen from the heated side."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        limits.BODY_TRIANGLES.check(len(self.triangles))
        points, triangles = np.array(self.vertices), np.array(self.triangles)
        if not np.array_equal(np.unique(triangles), np.arange(len(points))) or not len(points):
            raise InputError("the triangles must use every point, and no other")
        if not np.linalg.norm(area_vectors(points[triangles]), axis=1).all():
            raise InputError("a triangle has no area")
        check_one_sided(points, triangles)
        return self

    @classmethod
    def read(cls, path: Path, metres_per_unit: float) -> "FacetMesh":
        """Reads an STL or OBJ file. A very fine mesh is made coarser, to keep run files small."""
        corners = read_mesh(path) * metres_per_unit
        limits.BODY_TRIANGLES.check(len(corners), str(path))
        points, triangles = welded(corners)
        check_one_sided(points, triangles)
        if len(points) > 1.5 * _MOST_STORED_VERTICES:
            points, triangles = remeshed(points, triangles, _MOST_STORED_VERTICES)
        vertices, numbers = (tuple(map(tuple, each.tolist())) for each in (points, triangles))
        return cls.model_construct(vertices=vertices, triangles=numbers)
