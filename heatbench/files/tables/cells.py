"""Classifies a cell (number, timestamp, gap or word), and stores columns of cells compactly."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from heatbench.core import Floats, find_unit
from heatbench.files.tables.spool import SpooledBlocks
from heatbench.files.tables.timestamps import parse_timestamp

CELL_BOUNDARY = "\0"
UNCALCULATED = "=?"
"""The placeholder for a workbook's formula that was saved without its value."""

_GAP = re.compile(
    r"[-–—−?*.]*|[+-]?(?:nan|inf|infinity|∞|1[.,]#\w+)|n/?a|n\.a\.|<na>|nat|null|none|nil|missing"
    r"|no ?data|bad|invalid|err|error|err:\d+|fault|open(?: ?tc)?|\+{3,}"
    r"|[+-]?burn(?: ?out)?|skip|illegal"
    r"|[+-]?(?:over|under)(?: ?(?:load|flow|range))?|ovl?d?|ol"
    r"|#(?:n/a|н/д|nv|[\w/]+[!?])|#{3,}|н/д|нет(?: данных)?|обрыв|ошибка",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"([+-]?) *((?:[0-9]+(?:[.,' ][0-9]+)*\.?|[.,][0-9]+))"
    r"((?:(?:[eEеЕ][+-]?|D[+-])[0-9]+)?) *(.*)",
    re.DOTALL,
)
VECTOR = re.compile(r"\((?:[-+\d.eE ]|\([-+\d.eE ]+\))* (?:[-+\d.eE]+|\([-+\d.eE ]+\))\)")
"""Numbers in brackets, as OpenFOAM writes a vector or a list of vectors."""
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_PLAIN_SIGNS = str.maketrans("−–‒－\xa0\u202f\u2009’０１２３４５６７８９．", "----   '0123456789.")
_COMMENT = re.compile(r"\s*(?:#+|//|%+|;+|!|```\w*)\s*")


@dataclass
class Cells:
    """A column of texts. Each block of rows is one string, with `CELL_BOUNDARY` around each cell.

    This takes a tenth of the memory of a list, and one search covers a whole block. A block that
    was parsed already is an array, with NaN for an empty cell and infinity for a failed reading.
    """

    blocks: list[str | Floats] | SpooledBlocks = field(default_factory=list)

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Cells":
        """Returns a column that holds these texts."""
        return cls([pack([text.replace(CELL_BOUNDARY, "") for text in texts])])

    def __iter__(self) -> Iterator[str]:
        for block in self.blocks:
            if isinstance(block, str):
                yield from map(str.strip, unpack(block))
            else:
                yield from ("" if x != x else repr(x).removesuffix(".0") for x in block.tolist())

    def _texts(self) -> Iterator[str]:
        blocks = self.blocks
        some = blocks if isinstance(blocks, list) else blocks.select(with_numbers=False)
        return (block for block in some if isinstance(block, str))

    def holds(self, text: str) -> bool:
        """Returns whether any cell contains `text`."""
        return any(text in block for block in self._texts())

    def search(self, pattern: str) -> bool:
        """Returns whether the regular expression matches in any block."""
        return any(map(re.compile(pattern).search, self._texts()))

    def is_empty(self) -> bool:
        """Returns whether all cells are blank."""
        return not any(
            re.search(r"[^\0\s]", block) if isinstance(block, str) else not np.isnan(block).all()
            for block in self.blocks
        )

    def first(self) -> str:
        """Returns the first cell that is not a gap, or an empty text."""
        return "" if self.is_empty() else next((cell for cell in self if not is_gap(cell)), "")


def pack(texts: Sequence[str]) -> str:
    """Joins cells into a block."""
    return f"{CELL_BOUNDARY}{CELL_BOUNDARY.join(texts)}{CELL_BOUNDARY}" if texts else CELL_BOUNDARY


def unpack(block: str) -> list[str]:
    """Splits a block into its cells."""
    return block.split(CELL_BOUNDARY)[1:-1]


def split_number(cell: str) -> tuple[str, str, str, str] | None:
    """Returns a number's sign, digits with marks, exponent and unit, or None for other text."""
    match = _NUMBER.fullmatch(cell.translate(_PLAIN_SIGNS).strip())
    if match is None:
        return None
    sign, digits, exponent, suffix = match.groups()
    if suffix and (suffix[0] in "-1([" or find_unit(suffix) is None):
        return None
    if " " in digits and not re.fullmatch(r"[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?", digits):
        return None
    return sign, digits, exponent and f"e{exponent[1:]}", suffix


def is_gap(cell: str) -> bool:
    """Returns whether the cell is empty or marks a missing reading, such as NaN or OPEN."""
    return _GAP.fullmatch(cell.strip()) is not None


def is_timestamp(cell: str) -> bool:
    """Returns whether the cell is a date, a time of day, a duration or a date with a time."""
    return parse_timestamp(cell) is not None


def is_number(cell: str) -> bool:
    """Returns whether the cell is a number, with or without a unit, and not a date."""
    return cell == UNCALCULATED or (split_number(cell) is not None and not is_timestamp(cell))


def is_value(cell: str) -> bool:
    """Returns whether the cell is a number or a timestamp."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return True
    return cell == UNCALCULATED or split_number(cell) is not None or is_timestamp(cell)


def is_word(cell: str) -> bool:
    """Returns whether the cell is text other than a value or a gap."""
    return not is_gap(cell) and not is_value(cell)


def without_comment_mark(cell: str) -> str | None:
    """Returns the text of a comment, or None if the cell does not begin a comment."""
    match = _COMMENT.match(cell)
    if match is None or (is_gap(cell) and cell.strip("# ")):
        return None
    return cell[match.end() :]
