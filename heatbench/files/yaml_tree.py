"""Parses YAML into lists, dicts and strings, and records the line of each key.

Scalars stay text, and the model decides their type. So YAML's implicit conversions do not apply:
`no` to false, `1:30` to 90, `010` to 8.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias, cast

import yaml

from heatbench.core import InputError, limits
from heatbench.files.decimal_commas import with_decimal_commas

Keys: TypeAlias = tuple[str | int, ...]

_FAST_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CHARACTERS_PER_VALUE = 100
_NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"


@dataclass(frozen=True)
class Tree:
    """The content of a YAML file, with the line number of each path of keys."""

    name: str
    content: object
    lines: dict[Keys, int]
    other_readings: dict[Keys, list[str]] = field(default_factory=dict)
    """For each list whose commas could be decimal commas, its items in that reading."""

    def place(self, keys: Keys) -> str:
        """Returns the file, line and key path as text.

        Keys that are not in the file are skipped.
        """
        found: Keys = ()
        for key in keys:
            if (*found, key) in self.lines:
                found = (*found, key)
        if not found:
            return self.name
        path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in found)
        return (
            f"{self.name}, line {self.lines[found]}, {path.removeprefix('.')}{self._owner(found)}"
        )

    def _owner(self, keys: Keys) -> str:
        """Returns the name of the innermost list item, which is easier to find than its number."""
        owner, here = "", cast(Any, self.content)
        for key in keys:
            here = here[key]
            if isinstance(key, int) and isinstance(here, dict) and here.get("name"):
                owner = f" (of {here['name']!r})"
        return owner


def parse_tree(text: str, name: str) -> Tree:
    """Parses one YAML document. `name` is the file's name in error messages."""
    # No-break spaces come with text pasted from a word processor or a web page.
    text = text.replace("\u00a0", " ").rstrip("\x1a")
    _check_size(text, name)
    try:
        roots = [root for root in yaml.compose_all(text, yaml.SafeLoader) if root.tag != _NULL]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except (yaml.YAMLError, ValueError, OverflowError):  # such as the escape \U99999999
        raise InputError("this is not YAML text", name, limits.YAML_BYTES.mend) from None
    except RecursionError:
        raise InputError(limits.YAML_NESTING.cause, name, limits.YAML_NESTING.mend) from None
    if not roots:
        raise InputError("the file is empty", name)
    if len(roots) > 1:
        place = f"{name}, line {roots[1].start_mark.line + 1}"
        raise InputError("a second document starts here", place, "Remove the '---' above it.")
    builder = _Builder(name)
    return Tree(name, builder.build(roots[0], ()), builder.lines, builder.other_readings)


def _check_size(text: str, name: str) -> None:
    """Checks the size that the document would have with its aliases expanded."""
    count, size_of = 0, dict[str | None, int]()
    unclosed: list[tuple[str | None, int]] = []
    # Syntax errors are reported by the other parser, whose messages are clearer.
    with suppress(yaml.YAMLError, UnicodeError):
        for event in yaml.parse(text, _FAST_LOADER):
            if isinstance(event, yaml.AliasEvent):
                count += size_of.get(event.anchor, 1)
            elif isinstance(event, yaml.ScalarEvent):
                size_of[event.anchor] = 1 + len(event.value) // _CHARACTERS_PER_VALUE
                count += size_of[event.anchor]
            elif isinstance(event, yaml.CollectionStartEvent):
                unclosed.append((event.anchor, count))
                count += 1
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, before = unclosed.pop()
                size_of[anchor] = count - before
            if count > limits.YAML_VALUES.maximum or len(unclosed) > limits.YAML_NESTING.maximum:
                place = f"{name}, line {event.start_mark.line + 1}" if event.start_mark else name
                limits.YAML_VALUES.check(count, place)
                limits.YAML_NESTING.check(len(unclosed), place)
    limits.YAML_VALUES.add(count, name)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    line = error.problem_mark.line if error.problem_mark else 0
    mend = "Check the indentation, colons and brackets."
    content = "".join(text.splitlines()[line : line + 1])
    if "\t" in content:
        mend = "YAML takes no tabs: use spaces."
    elif content.startswith("```"):
        mend = "Remove the lines of ``` that came with the pasted text."
    elif "escape" in str(error.problem):
        mend = "Put a path with backslashes in 'single quotes', or in none."
    elif error.context_mark and error.context_mark.line != line:
        mend = f"{mend[:-1]} from line {error.context_mark.line + 1} on."
    return InputError(f"this is not valid YAML ({error.problem})", f"{name}, line {line + 1}", mend)


class _Builder:
    def __init__(self, name: str) -> None:
        self.lines: dict[Keys, int] = {}
        self.other_readings: dict[Keys, list[str]] = {}
        self._name = name
        self._values = 0

    def build(self, node: yaml.Node, keys: Keys) -> object:
        self._count(node, len(keys))
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag == _NULL else self._text(node)
        if isinstance(node, yaml.SequenceNode):
            if keys and (reading := with_decimal_commas(node)):
                self.other_readings[keys] = reading
            return [self._child(item, item, (*keys, i)) for i, item in enumerate(node.value)]
        entries = self._entries(node, len(keys))
        return {name: self._child(*entry, (*keys, name)) for name, entry in entries.items()}

    def _child(self, key: yaml.Node, value: yaml.Node, keys: Keys) -> object:
        self.lines[keys] = key.start_mark.line + 1
        return self.build(value, keys)

    def _entries(self, node: yaml.Node, depth: int) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """Returns a mapping's own keys, over those that `<<` merges in."""
        if not isinstance(node, yaml.MappingNode):
            raise self._error(node, "'<<' can only merge a block of keys")
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            self._count(key, depth)
            if key.tag == _MERGE:
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    merged = self._entries(source, depth + 1) | merged
                continue
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be plain text")
            name = self._text(key).strip()
            if name in own:
                first = own[name][0].start_mark.line + 1
                raise self._error(key, f"{name!r} is given twice (first on line {first})")
            own[name] = key, value
        return merged | own

    def _count(self, node: yaml.Node, depth: int) -> None:
        self._values += 1
        for limit, count in ((limits.YAML_NESTING, depth), (limits.YAML_VALUES, self._values)):
            if count > limit.maximum:
                raise self._error(node, limit.cause)

    def _text(self, node: yaml.ScalarNode) -> str:
        """Joins the surrogate pairs that JSON writers use for rare characters."""
        text: str = node.value
        try:
            return (
                text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16")
            )
        except UnicodeError:
            raise self._error(node, "a \\u escape here is only half a character") from None

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(cause, f"{self._name}, line {node.start_mark.line + 1}")
