"""Traces a scene, and decides what a bench file for it contains."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from heatbench.bench import Specimen
from heatbench.core import Floats, Indices, limits
from heatbench.files import new_file, write_stl
from heatbench.radiative_design.bench_draft.bench_text import BenchText
from heatbench.radiative_design.bench_draft.sensor_places import condition_number, control_points
from heatbench.radiative_design.scene import CELLS_ACROSS_A_MESH, Mesh, Scene, Target
from heatbench.radiative_design.sizing import (
    DEFAULT_RAYS,
    BodyChoice,
    Gauge,
    TracedMatrix,
    body_face,
    gauges_of,
    goals_of,
    specimen_under,
    trace_influence,
    traced_matrix,
)
from heatbench.radiative_design.tracing import Sampling, check_rays

_LEAST_CELLS = 10, 10
_LEAST_ROUND_CELLS = 10, 72
_POOR_CONDITION = 30.0


@dataclass(frozen=True, eq=False)
class BenchDraft:
    """The result of `draft_bench`. The bench has no PID gains yet."""

    matrix: TracedMatrix
    sensors: Indices
    """For each zone, the index of its control sensor among the points of `matrix.table`."""
    gauges: list[Gauge]
    specimen: Specimen | None
    """The scene's specimen as a slab, if it has one."""
    other_targets: list[str]
    """The targets that are not part of the bench's body."""

    @property
    def scene(self) -> Scene:
        """The scene as it was traced."""
        return self.matrix.scene

    @property
    def sensor_names(self) -> list[str]:
        """The channel of each zone's control sensor."""
        return [f"T{number + 1}" for number in range(len(self.sensors))]

    @property
    def at_sensors_w_m2(self) -> Floats:
        """[zone, sensor]: the incident flux from each zone alone at full power."""
        return self.matrix.table.fluxes_w_m2[:, self.sensors]

    @property
    def own_shares(self) -> Floats:
        """Each zone's share of the flux at its own sensor, with all zones at full power."""
        return np.asarray(np.diag(self.at_sensors_w_m2) / self.at_sensors_w_m2.sum(axis=0))

    @cached_property
    def condition_number(self) -> float:
        """How much the zones' powers amplify differences between the sensors. 1 is the best."""
        return condition_number(self.at_sensors_w_m2)

    @property
    def placeholders(self) -> list[str]:
        """The values in the bench file that a scene cannot give."""
        return BenchText(self, Path()).placeholders

    @property
    def warnings(self) -> list[str]:
        """What the reader must check before using the bench."""
        warnings = self.matrix.warnings
        if self.condition_number > _POOR_CONDITION:
            warnings.append(
                "Some zones heat the specimen almost alike, so separate loops would work against"
                " each other. Join such zones, or move their panels closer to the specimen."
            )
        return warnings

    @property
    def needs_mesh_file(self) -> bool:
        """Whether the body is a surface that `write` saves as an STL file."""
        return isinstance(self.matrix.face.file, Mesh)

    def write(self, path: Path | str, overwrite: bool = False) -> dict[str, Path]:
        """Writes the bench file and the files that it names, and returns their paths."""
        paths = self.paths(Path(path), self.needs_mesh_file)
        self.matrix.write(paths["matrix"], overwrite)
        if isinstance(mesh := self.matrix.face.file, Mesh):
            write_stl(paths["surface"], mesh.corners, overwrite)
        text = BenchText(self, Path(path).parent, paths["matrix"], paths.get("surface")).text
        with new_file(Path(path), overwrite) as draft:
            draft.write_text(text, encoding="utf-8")
        return paths

    @staticmethod
    def paths(bench: Path, with_surface: bool = True) -> dict[str, Path]:
        """Returns the paths of a bench file, of its flux matrix and of its surface."""
        paths = {"bench": bench, "matrix": bench.with_name(f"{bench.stem}_flux_matrix.yaml")}
        return (
            paths | {"surface": bench.with_name(f"{bench.stem}_surface.stl")}
            if with_surface
            else paths
        )


def draft_bench(
    scene: Scene,
    rays: int = DEFAULT_RAYS,
    *,
    body: BodyChoice | None = None,
    sampling: Sampling | None = None,
) -> BenchDraft:
    """Drafts a bench whose specimen is the scene's first target, with the scene's lamp counts.

    `body` is the shape of the specimen's body, if not the one that fits that target best.
    """
    check_rays(rays)
    sampling, first = sampling or Sampling(), goals_of(scene)[0]
    others = list(scene.description.targets)[1:]
    scene = _with_fine_target(scene, first.surface.name, first.target)
    goals = goals_of(scene)
    profile, zones = goals[0].strips, scene.description.zone_names
    face, gauges = body_face(scene, profile, body), gauges_of(scene, profile)
    specimen = specimen_under(scene, profile.surface) if scene.description.specimen else None
    matrix = traced_matrix(
        trace_influence(scene, goals, rays, sampling), profile, face, sampling.seed
    )
    inner = np.flatnonzero(~matrix.table.is_on_rim)
    fluxes = matrix.table.fluxes_w_m2[:, inner]
    for zone, row in zip(zones, fluxes, strict=True):
        if row.max() < 0.1:
            cause = f"the zone {zone!r} does not heat {profile.surface.name!r}, the first target"
            raise scene.error(("targets",), cause, "List first a target that all zones heat.")
    if len(inner) < len(zones):
        cause = f"{len(zones)} zones need more places for sensors than these {len(inner)}"
        raise scene.error(profile.surface.keys, cause, "Give the surface more 'cells'.")
    return BenchDraft(matrix, inner[control_points(fluxes)], gauges, specimen, others)


def _with_fine_target(scene: Scene, name: str, target: Target) -> Scene:
    """Returns the scene with this one target, on enough cells for a map of its flux."""
    surface = next(each for each in scene.plain if each.name == name)
    if surface.finish is None and isinstance(mesh := surface.geometry, Mesh):
        longest = target.cell_size or mesh.size / CELLS_ACROSS_A_MESH
        mesh = mesh.refined(longest, limits.SCENE_CELLS.maximum)
        surface = replace(surface, geometry=mesh, grid=(len(mesh.corners), 1))
    elif not isinstance(surface.geometry, Mesh):
        least = _LEAST_ROUND_CELLS if surface.geometry[0].is_round else _LEAST_CELLS
        is_patched = surface.finish is not None
        rows, columns = (
            own * -(-fewest // own) if is_patched else max(own, fewest)
            for own, fewest in zip(surface.grid, least, strict=True)
        )
        finish = surface.finish
        if finish is not None:
            finish = finish.reshape(surface.grid).repeat(rows // surface.grid[0], 0)
            finish = finish.repeat(columns // surface.grid[1], 1).ravel()
        surface = replace(surface, grid=(rows, columns), finish=finish)
    # Only the geometry matters here, and a mean needs neither the table nor small regions.
    plain_target = target.model_copy(update={"flux": None, "mean": 1.0})
    return replace(
        scene,
        description=scene.description.model_copy(update={"targets": {name: plain_target}}),
        plain=[surface if each.name == name else each for each in scene.plain],
        loads={},
    )
