"""The options of every command that reads a table."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heatbench.cli.options.groups import OptionGroup

if TYPE_CHECKING:
    from heatbench.files.tables import TableOptions


@dataclass(frozen=True)
class TableFlags(OptionGroup):
    """The options that override what is detected in a table."""

    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A table's encoding, such as cp1251.")
    ] = None
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet or TDMS group to read.")
    ] = None
    time_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="A table's time column, if it is not found.")
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="A table's decimal mark, if it is ambiguous.")
    ] = None
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="The order of day and month in dates.")
    ] = None

    @property
    def options(self) -> "TableOptions":
        """The options as the table reader takes them."""
        from heatbench.files.tables import TableOptions

        return TableOptions(**asdict(self))
