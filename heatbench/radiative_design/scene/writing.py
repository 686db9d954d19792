"""Writes a scene with new poses and lamp counts, and keeps the rest of its text."""

import math
import os
from pathlib import Path

import numpy as np

from heatbench.files import Keys, edit_yaml, new_file
from heatbench.radiative_design.scene.loading import Scene
from heatbench.radiative_design.scene.panel_file import ANGULAR, Mirror, Panel

_DEGREE = math.pi / 180


def round_poses(scene: Scene) -> Scene:
    """Rounds the free poses to 0.01 mm and 0.001°, so that the file holds what is evaluated."""
    parts = []
    for part in scene.description.parts:
        pose = {}
        for key, ends in part.bounds.given().items():
            resolution = _DEGREE / 1000 if key in ANGULAR else 1e-5
            steps = round(getattr(part.at, key) / resolution)
            pose[key] = float(np.clip(steps * resolution, *ends))
        parts.append(part.model_copy(update={"at": part.at.model_copy(update=pose)}))
    return scene.with_parts(parts)


def write_scene(scene: Scene, path: Path | str, overwrite: bool = False) -> None:
    """Writes the scene as YAML. The paths in it are adjusted to the new folder."""
    text = scene_text(scene, Path(path).parent)
    with new_file(Path(path), overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def scene_text(scene: Scene, folder: Path) -> str:
    """Returns the YAML text of the scene as it is now, with its paths relative to `folder`."""
    changes: dict[Keys, object] = {}
    pairs = zip(scene.description.entries(), scene.document.model.entries(), strict=True)
    for (keys, new), (_, old) in pairs:
        if isinstance(new, Mirror) and isinstance(old, Mirror):
            for key, value in (each for each in new.at if each not in old.at):
                scale, unit = (_DEGREE, "deg") if key in ANGULAR else (1e-3, "mm")
                changes[*keys, "at", key] = f"{value / scale:.10g} {unit}"
        if isinstance(new, Panel) and isinstance(old, Panel) and new.lamps != old.lamps:
            changes[*keys, "lamps"] = new.lamps
    if folder.resolve() != scene.path.parent.resolve():
        changes |= {keys: relative_path(folder, path) for keys, path in scene.named_paths.items()}
    return edit_yaml(scene.document.text, str(scene.path), changes)


def relative_path(folder: Path, path: Path) -> str:
    """Returns a path as a YAML file in `folder` names it."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()
