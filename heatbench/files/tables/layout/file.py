"""The layout file: the options of the table reader as YAML, for all logs of one instrument."""

from pathlib import Path
from typing import Annotated, Literal, Self

import yaml
from pydantic import Field, model_validator

from heatbench.core import limits
from heatbench.files.outputs import new_file
from heatbench.files.schema import Duration, Model
from heatbench.files.tables.options import TableOptions
from heatbench.files.yaml_loader import load_yaml

_MAX_ENTRIES = Field(max_length=limits.TABLE_COLUMNS.maximum)


class TableLayout(Model):
    """How to read the tables of one instrument. What is left out is detected from each file."""

    encoding: str | None = None
    """The encoding of a text file, such as cp1250."""
    sheet: str | None = None
    """The name or number of the sheet, the TDMS group or the MATLAB variable."""
    time_column: str | None = None
    """The name or number of the time column."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, in quotes."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of the day, the month and the year."""
    separator: str | None = None
    """What stands between the cells: one character in quotes, tab or space."""
    names_row: int | None = None
    """The row of the columns' names, counted from 1. It is 0 if there is none."""
    units_row: int | None = None
    """The row of the columns' units, counted from 1. It is 0 if there is none."""
    first_row: int | None = None
    """The first row of data."""
    last_row: int | None = None
    """The last row of data. -1 is the last row that is not empty, -2 the one before it."""
    skip_rows: str | None = None
    """The rows to leave out, such as 12,40-45."""
    column_units: Annotated[dict[str, str], _MAX_ENTRIES] | None = None
    """Units by a column's name or number. "*" stands for all columns that have no unit."""
    missing: Annotated[tuple[str, ...], _MAX_ENTRIES] | None = None
    """The words or numbers that mark a missing reading, besides the usual ones."""
    sample_period: Duration | None = None
    """The constant time between rows, used in place of a time column."""

    @property
    def options(self) -> TableOptions:
        """The same options for `read_table`."""
        return TableOptions(**dict(self))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.options
        return self


def load_layout(path: Path | str) -> TableOptions:
    """Returns the options in a layout file."""
    return load_yaml(path, TableLayout).model.options


def save_layout(options: TableOptions, path: Path | str, overwrite: bool = False) -> None:
    """Writes the options that are not None to a layout file."""
    keys = TableLayout.model_validate(options.given()).model_dump(mode="json", exclude_none=True)
    with new_file(Path(path), overwrite) as draft:
        text = yaml.safe_dump({"version": 1} | keys, allow_unicode=True, sort_keys=False)
        draft.write_text(text, encoding="utf-8")
