"""Changes values in YAML text, and keeps its comments, anchors, order and formatting."""

import copy
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import yaml

from heatbench.core import InputError
from heatbench.files.yaml_tree import Keys, parse_tree

_NEEDS_NO_QUOTES = re.compile(r"(?!(null|Null|NULL)$)-?[\w.+][\w.+/°%-]*( [\w.+/°%-]+)*")


def edit_yaml(text: str, name: str, changes: Mapping[Keys, object]) -> str:
    """Returns the text with a new value at each path of keys. `name` is the file's, for errors.

    Only those values change: a block that shares one through an alias or a merge keeps the old
    value. If the syntax is too unusual to edit in place, the content is written without comments.
    """
    content: Any = parse_tree(text, name).content
    for keys, value in changes.items():
        block = content
        for key in keys[:-1]:
            block = block[key]
        block[keys[-1]] = _as_parsed(value)
    with suppress(InputError):
        edited = _Editor(text).write(content)
        if parse_tree(edited, name).content == content:
            return edited
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)


def yaml_line(value: object) -> str:
    """Formats a value as YAML on one line, with quotes only where they are needed."""
    return _one_line(_as_parsed(value))


def _as_parsed(value: object) -> object:
    """Turns scalars into text, as `parse_tree` gives them."""
    if isinstance(value, dict):
        return {key: _as_parsed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_parsed(item) for item in value]
    return value if value is None or isinstance(value, str) else str(value).lower()


def _one_line(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_one_line(k)}: {_one_line(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_one_line, value)) + "]"
    is_plain = value is not None and _NEEDS_NO_QUOTES.fullmatch(value)
    return str(value) if is_plain else json.dumps(value, ensure_ascii=False)


class _Composer(yaml.SafeLoader):
    """Gives each node its `anchor`, and each alias a node with its own place in the text."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        node: Any = copy.copy(super().compose_node(parent, index))
        node.anchor, node.is_alias = event.anchor, isinstance(event, yaml.AliasEvent)
        if node.is_alias:
            node.start_mark, node.end_mark = event.start_mark, event.end_mark
        return node


class _Editor:
    """Copies the text from start to end, and rewrites what differs from the wanted content."""

    def __init__(self, text: str) -> None:
        self._text, self._newline = text, "\r\n" if "\r\n" in text else "\n"
        self._written, self._position = list[str](), 0
        self._anchors: dict[str, Any] = {}
        """The value of each anchor in the new text."""

    def write(self, content: object) -> str:
        roots = yaml.compose_all(self._text.replace("\u00a0", " ").rstrip("\x1a"), _Composer)
        self._visit(next(root for root in roots if not root.tag.endswith(":null")), content)
        return "".join(self._written) + self._text[self._position :]

    def _replace(self, start: int, end: int, new: str) -> None:
        self._written += [self._text[self._position : start], new.replace("\n", self._newline)]
        self._position = max(end, self._position)

    def _visit(self, node: Any, wanted: Any, key: Any = None) -> None:
        """`key` is the node's key, if the node is a value in an indented block."""
        if node.is_alias:
            self._visit_alias(node, wanted)
            return
        if isinstance(node, yaml.MappingNode):
            is_done = isinstance(wanted, dict) and self._edit_mapping(node, wanted)
        elif isinstance(node, yaml.SequenceNode):
            is_done = isinstance(wanted, list) and len(wanted) == len(node.value)
            for pair in zip(node.value, wanted, strict=True) if is_done else ():
                self._visit(*pair)
        else:
            is_done = _content(node) == wanted
        if not is_done:
            self._rewrite(node, wanted, key)
        if node.anchor:
            self._anchors[node.anchor] = wanted

    def _rewrite(self, node: Any, wanted: Any, key: Any) -> None:
        start, anchor = node.start_mark.index, f"&{node.anchor} " if node.anchor else ""
        new, is_scalar = anchor + _one_line(wanted), node.id == "scalar" and node.value
        if key and not anchor and not is_scalar:
            start = len(self._text[:start].rstrip())
            has_comment = "#" in self._text[key.end_mark.index : start]
            new = _after_key(wanted, key.start_mark.column, has_comment)
        self._replace(start, self._end(node), new)

    def _visit_alias(self, node: Any, wanted: Any) -> None:
        shared, new = self._anchors.get(node.anchor, ...), _one_line(wanted)
        if shared == wanted:
            return
        if isinstance(shared, dict) and isinstance(wanted, dict) and shared.keys() <= wanted.keys():
            own = _differing(wanted, shared)
            new = f"{{<<: *{node.anchor}, {_one_line(own)[1:]}" if own != wanted else new
        self._replace(node.start_mark.index, node.end_mark.index, new)

    def _edit_mapping(self, node: Any, wanted: dict[str, Any]) -> bool:
        """Edits single entries. Returns False if the mapping must be rewritten as a whole."""
        entries = {key.value.strip(): (key, value) for key, value in node.value}
        merge = entries.get("<<", (None, None))[1]
        sources = merge.value if isinstance(merge, yaml.SequenceNode) else [merge] if merge else []
        values = [self._anchors.get(it.anchor) if it.is_alias else _content(it) for it in sources]
        merged = {k: v for each in values[::-1] if isinstance(each, dict) for k, v in each.items()}
        keeps_merge = all(isinstance(it, dict) for it in values) and merged.keys() <= wanted.keys()
        removed = entries.keys() - wanted.keys() - ({"<<"} if keeps_merge else set())
        if not (wanted and entries) or (removed and node.flow_style):
            return not wanted and not entries
        for name, (key, value) in entries.items():
            if name in removed:
                self._replace(
                    len(self._text[: key.start_mark.index].rstrip()), self._eol(value), ""
                )
            elif name != "<<":
                self._visit(value, wanted[name], None if node.flow_style else key)
            else:
                for source, content in zip(sources, values, strict=True):
                    self._visit(source, content)
        for name, item in _differing(wanted, merged if keeps_merge else {}).items():
            if name in entries:
                continue
            end, new = self._end(value), f", {_one_line(name)}: {_one_line(item)}"
            if not node.flow_style:
                end, column = self._eol(value), key.start_mark.column
                new = f"\n{' ' * column}{_one_line(name)}:{_after_key(item, column)}"
            self._replace(end, end, new)
        return True

    def _end(self, node: Any) -> int:
        """Returns the end of the last value. A block's own end lies past the comments after it."""
        while node.id != "scalar" and not (node.flow_style or node.is_alias):
            node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
        return len(self._text[: node.end_mark.index].rstrip())

    def _eol(self, node: Any) -> int:
        end = self._end(node)
        return end + len(re.split("[\r\n]", self._text[end:], maxsplit=1)[0])


def _content(node: Any) -> object:
    if node.tag.endswith(":null"):
        return None
    return node.value if node.id == "scalar" else parse_tree(yaml.serialize(node), "").content


def _differing(wanted: dict[str, Any], inherited: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in wanted.items() if inherited.get(key, ...) != value}


def _after_key(value: object, column: int, on_new_line: bool = False) -> str:
    """Returns the text after a key's colon. A list of blocks has one line for each block."""
    indent = "\n" + " " * (column + 2)
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "".join(f"{indent}- {_one_line(item)}" for item in value)
    return (indent if on_new_line else " ") + _one_line(value)
