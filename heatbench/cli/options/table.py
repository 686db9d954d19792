"""The options of every command that reads a table."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from heatbench.cli.options.groups import OptionGroup

if TYPE_CHECKING:
    from heatbench.files.tables import TableOptions


def _option(metavar: str | None, text: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=f"Table: {text[0].lower()}{text[1:]}")


_Text = str | None
_Row = int | None
_Texts = list[str] | None


@dataclass(frozen=True)
class TableFlags(OptionGroup):
    """The options that say how a table is read."""

    layout: Annotated[
        Path | None, _option("FILE", "A file of these options, as show saves it.")
    ] = None
    encoding: Annotated[_Text, _option("NAME", "The encoding, such as cp1250.")] = None
    sheet: Annotated[_Text, _option("NAME", "The sheet, TDMS group or MATLAB variable.")] = None
    separator: Annotated[_Text, _option("SIGN", "The sign between cells, or tab or space.")] = None
    decimal: Annotated[Literal[".", ","] | None, _option(None, "The decimal mark.")] = None
    names_row: Annotated[_Row, _option("ROW", "The row of names, or 0 for none.")] = None
    units_row: Annotated[_Row, _option("ROW", "The row of units, or 0 for none.")] = None
    first_row: Annotated[_Row, _option("ROW", "The first row of data.")] = None
    last_row: Annotated[_Row, _option("ROW", "The last row of data; -2 is the last but one.")] = (
        None
    )
    skip_rows: Annotated[_Text, _option("ROWS", "Rows to leave out, such as 12,40-45.")] = None
    column_units: Annotated[
        _Texts,
        _option(
            "NAME=UNIT", "A column's unit; * is all that have none. Repeatable.", "--column-unit"
        ),
    ] = None
    missing: Annotated[_Texts, _option("TEXT", "A mark of a missing reading. Repeatable.")] = None
    time_column: Annotated[_Text, _option("NAME", "The name or number of the time column.")] = None
    sample_period: Annotated[_Text, _option("TIME", "The time between rows, such as 0.5s.")] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, _option(None, "The order of day, month and year.")
    ] = None

    @property
    def options(self) -> "TableOptions":
        """The same options for `read_table`. A flag has priority over the layout file."""
        from heatbench.core import InputError, Kind, parse_quantity
        from heatbench.files.tables import TableOptions, load_layout

        given: dict[str, Any] = asdict(self) | {"missing": tuple(self.missing or ()) or None}
        pairs = [each.rpartition("=") for each in self.column_units or ()]
        if wrong := [unit for name, _, unit in pairs if not name]:
            raise InputError(f"{wrong[0]!r} is not of the form NAME=UNIT", "--column-unit")
        given["column_units"] = {name.strip(): unit.strip() for name, _, unit in pairs} or None
        try:
            given["sample_period"] = self.sample_period and parse_quantity(
                self.sample_period, Kind.TIME
            )
        except InputError as error:
            raise InputError(error.cause, "--sample-period", error.mend) from None
        saved = load_layout(path) if (path := given.pop("layout")) else TableOptions()
        return saved.overridden_by(TableOptions(**given))
