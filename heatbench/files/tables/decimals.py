"""Decides whether the mark in a number such as 1,234 separates decimals or thousands."""

from functools import cache

from heatbench.files.tables.cells import Cells
from heatbench.files.tables.raw import RawTable

_START = r"\0\s*[-+−]?"
_EITHER = r"[1-9]\d{0,2}MARK\d{3}"
_OPEN = rf"{_START}{_EITHER}(?![\deE.,])"
_DECIMAL = rf"{_START}(?!{_EITHER}(?![\deE]))(?:\d[\dOTHER' \xa0\u202f]*)?MARK\d+(?![\d.,:/-])"
_THOUSANDS = rf"{_START}{_EITHER}(?:MARK\d{{3}})*(?:MARK\d{{3}}|[OTHER]\d+)(?![\d.,])"


class DecimalMarks:
    """Decides by the option, else by the column's other numbers, else by the whole table."""

    def __init__(self, raw: RawTable, stated: str | None) -> None:
        self.stated = stated
        self._separator = raw.separator
        self._columns = [each.cells for each in raw.columns if isinstance(each.cells, Cells)]
        self._table_roles = cache(self._roles_in_table)

    def is_decimal(self, mark: str, cells: Cells) -> bool | None:
        """Returns whether `mark` is decimal in the ambiguous cells, or None if that is unknown."""
        if self.stated:
            return mark == self.stated
        if not cells.holds(mark) or not cells.search(_pattern(_OPEN, mark)):
            return True
        roles = _roles(mark, cells)
        if not roles and mark == "." and not self._may_group_by_points(cells):
            return True
        if not roles and _DECIMAL in _roles(_other(mark), cells):
            # Among 20.5 and 21.5, a lone 1,234 is as likely a typing error as a thousand.
            return False if self._table_roles(mark) == {_THOUSANDS} else None
        roles = roles or self._table_roles(mark)
        return _DECIMAL in roles if len(roles) == 1 else None

    def _may_group_by_points(self, cells: Cells) -> bool:
        if self._table_roles(","):
            return _DECIMAL in self._table_roles(",")
        # 950 next to 1.050, with a separator that is usual beside decimal commas.
        return self._separator != "," and cells.search(rf"{_START}[1-9]\d\d\s*\0")

    def _roles_in_table(self, mark: str) -> set[str]:
        return {role for cells in self._columns for role in _roles(mark, cells)}


def _roles(mark: str, cells: Cells) -> set[str]:
    if not cells.holds(mark):
        return set()
    roles = {_DECIMAL} if cells.search(_pattern(_DECIMAL, mark)) else set()
    # The fast search rules out most columns before the slow one.
    grouped = cells.search(rf"\{mark}\d\d\d[.,]") and cells.search(_pattern(_THOUSANDS, mark))
    return roles | {_THOUSANDS} if grouped else roles


def _pattern(template: str, mark: str) -> str:
    return template.replace("MARK", f"[{mark}]").replace("OTHER", _other(mark))


def _other(mark: str) -> str:
    return "," if mark == "." else "."
