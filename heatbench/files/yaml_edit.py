"""A copy of a YAML file with some keys changed, and its comments, anchors and order kept."""

import io
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.util import load_yaml_guess_indent

from heatbench.core import InputError


def edited(text: str, place: str, changes: Mapping[tuple[str, ...], object]) -> str:
    """Sets the value at each path of keys. Blocks are written on one line."""
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 4096
    try:
        root, indent, dash = load_yaml_guess_indent(text.replace("\u00a0", " "), yaml=yaml)
    except YAMLError as error:
        raise InputError(f"it cannot be edited: {error}", place) from None
    if dash is not None:
        yaml.indent(mapping=2, sequence=indent, offset=dash)
    for keys, value in changes.items():
        block = root
        for key in keys[:-1]:
            block = _own_block(root, block, key)
        _set(block, keys[-1], value)
    out = io.StringIO()
    yaml.dump(root, out)
    return out.getvalue()


def _uses(node: object, wanted: object) -> int:
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return sum((child is wanted) + _uses(child, wanted) for child in children)


def _own_block(root: CommentedMap, parent: CommentedMap, key: str) -> Any:
    """The block under `key`. If it is also somebody else's, a copy of its own."""
    block = parent[key]
    if _uses(root, block) > 1:
        own = CommentedMap(block.items())
        own.fa.set_flow_style()
        parent[key] = block = own
    return block


def _set(block: CommentedMap, key: str, value: object) -> None:
    is_merged = key in block and key not in dict(block.non_merged_items())
    old = block.get(key)
    if (
        isinstance(old, CommentedMap)
        and isinstance(value, dict)
        and not is_merged
        and not old.anchor.value
    ):
        for gone in [each for each in old if each not in value]:
            del old[gone]
        old.update({each: _flowing(item) for each, item in value.items()})  # its comments stay
    else:
        block[key] = _flowing(value)


def _flowing(value: object) -> object:
    node: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        node = CommentedMap((key, _flowing(item)) for key, item in value.items())
    elif isinstance(value, list):
        node = CommentedSeq(map(_flowing, value))
        if any(isinstance(item, dict) for item in value):
            return node
    else:
        return value
    node.fa.set_flow_style()
    return node
