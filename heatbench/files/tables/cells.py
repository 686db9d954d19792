"""What a cell's text is (a number, a time, a gap or a word), and compact storage for many."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from heatbench.core import find_unit
from heatbench.files.tables.moments import parse_moment
from heatbench.files.tables.spool import SpooledBlocks

EDGE = "\0"
UNCALCULATED = "=?"
"""Stands for a workbook's formula that was saved without its value."""

_GAP = re.compile(
    r"[-–—−?*.]*|[+-]?(?:nan|inf|infinity|∞|1[.,]#\w+)|n/?a|n\.a\.|<na>|nat|null|none|nil|missing"
    r"|no ?data|bad|invalid|err|error|err:\d+|fault|open(?: ?tc)?|burn ?out|\+{3,}"
    r"|[+-]?(?:over|under)(?: ?(?:load|flow|range))?|ovl?d?|ol"
    r"|#(?:n/a|н/д|nv|[\w/]+[!?])|#{3,}|н/д|нет(?: данных)?|обрыв|ошибка",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"([+-]?) ?((?:[0-9]+(?:[.,' ][0-9]+)*\.?|[.,][0-9]+))((?:[eEеЕ][+-]?[0-9]+)?) *(.*)", re.DOTALL
)
_PLAIN_SIGNS = str.maketrans("−–‒－\xa0\u202f\u2009’０１２３４５６７８９．", "----   '0123456789.")
_COMMENT = re.compile(r"\s*(?:#+|//|%+|;+|!|```\w*)\s*")


@dataclass
class Cells:
    """A column of texts. A block of rows is one string, with `EDGE` around every cell.

    That takes a tenth of the memory of a list, and one search covers the whole block.
    """

    blocks: list[str] | SpooledBlocks = field(default_factory=list)

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Cells":
        return cls([pack([text.replace(EDGE, "") for text in texts])])

    def __iter__(self) -> Iterator[str]:
        for block in self.blocks:
            yield from map(str.strip, unpack(block))

    def __len__(self) -> int:
        return sum(block.count(EDGE) - 1 for block in self.blocks)

    def holds(self, text: str) -> bool:
        return any(text in block for block in self.blocks)

    def search(self, pattern: str) -> bool:
        return any(map(re.compile(pattern).search, self.blocks))

    def is_empty(self) -> bool:
        return not self.search(r"[^\0\s]")

    def first(self) -> str:
        """The first cell that is not a gap."""
        return "" if self.is_empty() else next((cell for cell in self if not is_gap(cell)), "")


def pack(texts: Sequence[str]) -> str:
    return f"{EDGE}{EDGE.join(texts)}{EDGE}" if texts else EDGE


def unpack(block: str) -> list[str]:
    return block.split(EDGE)[1:-1]


def split_number(cell: str) -> tuple[str, str, str, str] | None:
    """The sign, the digits with their marks, the exponent and the unit, if the cell is a number."""
    match = _NUMBER.fullmatch(cell.translate(_PLAIN_SIGNS).strip())
    if match is None:
        return None
    sign, digits, exponent, suffix = match.groups()
    if suffix and (suffix[0] in "-1" or find_unit(suffix) is None):
        return None
    if " " in digits and not re.fullmatch(r"[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?", digits):
        return None
    return sign, digits, exponent and f"e{exponent[1:]}", suffix


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or says in some way that there is no reading."""
    return _GAP.fullmatch(cell.strip()) is not None


def is_moment(cell: str) -> bool:
    return parse_moment(cell) is not None


def is_number(cell: str) -> bool:
    return cell == UNCALCULATED or (split_number(cell) is not None and not is_moment(cell))


def is_value(cell: str) -> bool:
    return cell == UNCALCULATED or split_number(cell) is not None or is_moment(cell)


def is_word(cell: str) -> bool:
    return not is_gap(cell) and not is_value(cell)


def without_comment_mark(cell: str) -> str | None:
    """The text of a comment, or None if the cell does not begin one."""
    match = _COMMENT.match(cell)
    if match is None or (is_gap(cell) and cell.strip("# ")):
        return None
    return cell[match.end() :]
