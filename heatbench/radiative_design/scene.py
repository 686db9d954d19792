"""A scene that has been read, laid out and found sound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from heatbench.core import Floats, InputError
from heatbench.files import Document, KeyedError, Keys, load_yaml
from heatbench.radiative_design.crossings import first_crossing
from heatbench.radiative_design.layout import Surface, part_surfaces, plain_surfaces
from heatbench.radiative_design.panel_file import Mirror, Panel
from heatbench.radiative_design.scene_file import Description


@dataclass(frozen=True, eq=False)
class Scene:
    path: Path
    document: Document[Description]
    """As it was read."""
    description: Description
    """With the parts where they are now."""
    plain: list[Surface]

    @property
    def name(self) -> str:
        return self.description.name or self.path.stem

    @cached_property
    def surfaces(self) -> list[Surface]:
        return [*self.plain, *part_surfaces(self.description)]

    def with_parts(self, parts: Sequence[Mirror]) -> Self:
        panels = tuple(part for part in parts if isinstance(part, Panel))
        update = {"panels": panels, "mirrors": tuple(parts[len(panels) :])}
        return replace(self, description=self.description.model_copy(update=update))

    def with_lamps(self, counts: Sequence[int]) -> Self:
        pairs = zip(self.description.panels, counts, strict=True)
        panels = [panel.model_copy(update={"lamps": int(count)}) for panel, count in pairs]
        return self.with_parts([*panels, *self.description.mirrors])

    def error(self, keys: Keys, cause: str, mend: str = "") -> InputError:
        return InputError(cause, self.document.tree.place(keys), mend)

    def check_crossings(self) -> None:
        if error := crossing_error(self.surfaces):
            raise self.error(error.keys, error.cause, error.mend)


def crossing_error(surfaces: Sequence[Surface]) -> KeyedError | None:
    if not (crossing := first_crossing(surfaces)):
        return None
    first, second, how, point = crossing
    cause = f"the surface {second.name!r} {how} {first.name!r} near {place_text(point)}"
    mend = "Surfaces may touch at their edges. Move them apart, or split one there."
    return KeyedError(second.keys, cause, mend)


def place_text(point: Floats) -> str:
    return f"[{', '.join(f'{round(each, 4) + 0:g}' for each in point)}] m"


def load_scene(path: Path | str) -> Scene:
    """Reads a scene file. What is wrong in it raises `InputError`."""
    document = load_yaml(path, Description)
    try:
        scene = Scene(Path(path), document, document.model, plain_surfaces(document.model))
    except KeyedError as error:
        raise InputError(error.cause, document.tree.place(error.keys), error.mend) from None
    scene.check_crossings()
    return scene
