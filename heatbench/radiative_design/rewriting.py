"""Writes a scene with new poses and lamp counts, keeping the rest of its text as it was."""

import copy
import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from heatbench.core import InputError
from heatbench.files import Keys, new_file, parse_tree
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


def pose_texts(part: Mirror) -> dict[str, str]:
    return {
        key: f"{value / _DEGREE:.10g} deg" if key in ANGULAR else f"{1000 * value:.10g} mm"
        for key, value in part.at
        if value or key == "height"
    }


def write_scene(scene: Scene, path: Path | str, overwrite: bool = False) -> None:
    text = scene_text(scene, Path(path).parent)
    with new_file(Path(path), overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def scene_text(scene: Scene, folder: Path) -> str:
    """For a file in `folder`. Comments are lost only where a changed value is shared or merged."""
    changes = _changes(scene, folder)
    content: Any = copy.deepcopy(scene.document.tree.content)
    for keys, value in changes.items():
        block = content
        for key in keys[:-1]:
            block = block[key]
        block[keys[-1]] = value
    try:
        text = _spliced(scene.document.text, changes)
        if parse_tree(text, "").content == content:
            return text
    except (LookupError, InputError, yaml.YAMLError):
        pass
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _changes(scene: Scene, folder: Path) -> dict[Keys, Any]:
    changes: dict[Keys, Any] = {}
    load = scene.description.load
    paths: dict[Keys, Path] = {("load",): load} if load else {}
    pairs = zip(scene.description.entries(), scene.document.model.entries(), strict=True)
    for (keys, now), (_, then) in pairs:
        if isinstance(now, Mirror) and isinstance(then, Mirror) and now.at != then.at:
            changes[*keys, "at"] = pose_texts(now)
        if isinstance(now, Panel) and isinstance(then, Panel) and now.lamps != then.lamps:
            changes[*keys, "lamps"] = str(now.lamps)
        if isinstance(now, MeshFile):
            paths[*keys, "file"] = now.file
    if folder.resolve() != scene.path.parent.resolve():
        changes |= {keys: _seen_from(folder, path) for keys, path in paths.items()}
    return changes


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _spliced(text: str, changes: dict[Keys, Any]) -> str:
    root = yaml.compose(text, yaml.SafeLoader)
    edits = []
    for keys, value in changes.items():
        node: Any = root
        for key in keys:
            is_item = isinstance(key, int)
            node = node.value[key] if is_item else {k.value: v for k, v in node.value}[key]
        last = node
        if isinstance(node, yaml.MappingNode) and not node.flow_style:
            last = node.value[-1][1]  # a block's own end lies past the comments that follow it
        if isinstance(value, dict):
            new = "{" + ", ".join(f"{key}: {each}" for key, each in value.items()) + "}"
        else:
            new = value if value.isdecimal() else json.dumps(value, ensure_ascii=False)
        edits.append((node.start_mark.index, last.end_mark.index, new))
    for start, end, new in sorted(edits, reverse=True):
        text = text[:start] + new + text[end:]
    return text
