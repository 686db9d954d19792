"""Detection of YAML lists such as `[0,5, 2,1]`, whose commas may be decimal commas."""

import re

import yaml

_WHOLE = re.compile(r"[+\-−]?[0-9]+")
_DECIMALS = re.compile(r"[0-9]+(?![0-9.]).*")


def with_decimal_commas(node: yaml.SequenceNode) -> list[str] | None:
    """Returns the list as it reads with decimal commas, or None if it cannot be read so."""
    items = node.value
    if not node.flow_style or not all(isinstance(it, yaml.ScalarNode) for it in items):
        return None
    joined: list[str] = []
    for index, item in enumerate(items):
        if not index or item.start_mark.index > items[index - 1].end_mark.index + 1:
            joined.append(item.value)
        elif _WHOLE.fullmatch(joined[-1]) and _DECIMALS.fullmatch(item.value) and not item.style:
            joined[-1] += f".{item.value}"
        else:
            return None
    return joined if 1 < len(joined) < len(items) else None
