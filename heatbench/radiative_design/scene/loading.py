"""Reads a scene file, places its surfaces and checks that they do not intersect."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from heatbench.core import InputError, limits
from heatbench.files import Document, KeyedError, Keys, load_yaml, pinned_on
from heatbench.radiative_design.scene.cfd import SurfaceLoad, load_on_surface
from heatbench.radiative_design.scene.intersections import first_intersection
from heatbench.radiative_design.scene.panel_file import Mirror, Panel
from heatbench.radiative_design.scene.scene_file import Description
from heatbench.radiative_design.scene.shapes import format_point
from heatbench.radiative_design.scene.surface_file import MeshFile
from heatbench.radiative_design.scene.surfaces import Surface, fixed_surfaces, part_surfaces


@dataclass(frozen=True, eq=False)
class Scene:
    """A checked scene: the fixed surfaces, the panels and mirrors, and the flux targets."""

    path: Path
    document: Document[Description]
    """The file as it was read."""
    description: Description
    """The content of the file, with the present poses and lamp counts."""
    plain: list[Surface]
    """The fixed surfaces, which are those under `surfaces` in the file."""
    loads: dict[str, SurfaceLoad] = field(default_factory=dict)
    """The wanted flux on the cells of each target that has a CFD table."""

    @property
    def name(self) -> str:
        """The scene's title, or else the name of its file."""
        return self.description.name or self.path.stem

    @cached_property
    def surfaces(self) -> list[Surface]:
        """All surfaces: first the fixed ones, then those of the panels and mirrors."""
        return [*self.plain, *part_surfaces(self.description)]

    @property
    def named_paths(self) -> dict[Keys, Path]:
        """The files that the scene names, under their keys."""
        description = self.description
        paths: dict[Keys, Path] = {("load",): description.load} if description.load else {}
        for number, entry in enumerate(description.surfaces):
            if isinstance(entry, MeshFile):
                paths["surfaces", number, "file"] = entry.file
        for name, target in description.targets.items():
            files = target.table.files if target.table else {}
            paths |= {("targets", name, "flux", *keys): file for keys, file in files.items()}
        if isinstance(specimen := description.specimen, Path):
            paths["specimen",] = specimen
        elif specimen is not None:
            for number, layer in enumerate(specimen.layers):
                if layer.material and (file := self.path.parent / layer.material).is_file():
                    paths["specimen", "layers", number, "material"] = file
        return paths

    def with_parts(self, parts: Sequence[Mirror]) -> Self:
        """Returns a copy with these panels and mirrors. The panels must come first."""
        panels = tuple(part for part in parts if isinstance(part, Panel))
        update = {"panels": panels, "mirrors": tuple(parts[len(panels) :])}
        return replace(self, description=self.description.model_copy(update=update))

    def with_lamps(self, counts: Sequence[int]) -> Self:
        """Returns a copy with this number of lamps in each panel."""
        pairs = zip(self.description.panels, counts, strict=True)
        panels = [panel.model_copy(update={"lamps": int(count)}) for panel, count in pairs]
        return self.with_parts([*panels, *self.description.mirrors])

    def error(self, keys: Keys, cause: str, mend: str = "") -> InputError:
        """Returns an error that names the line of `keys` in the scene file."""
        return InputError(cause, self.document.tree.place(keys), mend)

    def check_crossings(self) -> None:
        """Raises `InputError` if two surfaces intersect or overlap."""
        if error := intersection_error(self.surfaces):
            raise self.error(error.keys, error.cause, error.mend)


def intersection_error(surfaces: Sequence[Surface]) -> KeyedError | None:
    """Returns the error for the first two surfaces that intersect or overlap, if any do."""
    if not (intersection := first_intersection(surfaces)):
        return None
    first, second, relation, point = intersection
    cause = f"the surface {second.name!r} {relation} {first.name!r} near {format_point(point)}"
    mend = "Surfaces may touch only at their edges. Move them apart, or split one there."
    return KeyedError(second.keys, cause, mend)


def _table_loads(description: Description, surfaces: list[Surface]) -> dict[str, SurfaceLoad]:
    loads = {}
    for surface in surfaces:
        if (target := description.targets.get(surface.name)) and target.table:
            with pinned_on("targets", surface.name, "flux"):
                loads[surface.name] = load_on_surface(target.table, surface)
    return loads


def load_scene(path: Path | str) -> Scene:
    """Reads and checks a scene file. A fault in it raises `InputError`."""
    document = load_yaml(path, Description)
    try:
        plain = fixed_surfaces(document.model)
        with limits.counted_together():
            loads = _table_loads(document.model, plain)
        scene = Scene(Path(path), document, document.model, plain, loads)
    except KeyedError as error:
        raise InputError(error.cause, document.tree.place(error.keys), error.mend) from None
    scene.check_crossings()
    return scene
