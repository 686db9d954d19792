"""Writes a scene with new poses and lamp counts, keeping the rest of its text as it was."""

import math
import os
from pathlib import Path

import numpy as np

from heatbench.files import Keys, edit_yaml, new_file
from heatbench.radiative_design.panel_file import ANGULAR, Mirror, Panel
from heatbench.radiative_design.scene import Scene
from heatbench.radiative_design.surface_file import MeshFile

_DEGREE = math.pi / 180


def rounded(scene: Scene) -> Scene:
    """What was free to move, to 0.01 mm and 0.001°, so that the file gives just what is judged."""
    parts = []
    for part in scene.description.parts:
        pose = {}
        for key, ends in part.bounds.given().items():
            grain = _DEGREE / 1000 if key in ANGULAR else 1e-5
            pose[key] = float(np.clip(round(getattr(part.at, key) / grain) * grain, *ends))
        parts.append(part.model_copy(update={"at": part.at.model_copy(update=pose)}))
    return scene.with_parts(parts)


def write_scene(scene: Scene, path: Path | str, overwrite: bool = False) -> None:
    text = scene_text(scene, Path(path).parent)
    with new_file(Path(path), overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def scene_text(scene: Scene, folder: Path) -> str:
    """Returns the YAML text of the scene as it is now, with its paths relative to `folder`."""
    changes: dict[Keys, object] = {}
    load = scene.description.load
    paths: dict[Keys, Path] = {("load",): load} if load else {}
    pairs = zip(scene.description.entries(), scene.document.model.entries(), strict=True)
    for (keys, now), (_, then) in pairs:
        if isinstance(now, Mirror) and isinstance(then, Mirror):
            for key, value in (each for each in now.at if each not in then.at):
                scale, unit = (_DEGREE, "deg") if key in ANGULAR else (1e-3, "mm")
                changes[*keys, "at", key] = f"{value / scale:.10g} {unit}"
        if isinstance(now, Panel) and isinstance(then, Panel) and now.lamps != then.lamps:
            changes[*keys, "lamps"] = now.lamps
        if isinstance(now, MeshFile):
            paths[*keys, "file"] = now.file
    if folder.resolve() != scene.path.parent.resolve():
        changes |= {keys: _seen_from(folder, path) for keys, path in paths.items()}
    return edit_yaml(scene.document.text, str(scene.path), changes)


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()
