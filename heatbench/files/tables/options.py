"""The options of the table reader."""

from dataclasses import dataclass

from heatbench.core import InputError, option


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table. An option that is None is detected from the file."""

    encoding: str | None = None
    sheet: str | None = None
    """A workbook's sheet or a TDMS group: its name, or its number counted from 1."""
    time_column: str | None = None
    """A column's name, or its number counted from 1."""
    decimal: str | None = None
    """The decimal mark: '.' or ','."""
    date_order: str | None = None
    """'dmy' or 'mdy'."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(
                f"{self.decimal!r} is not a decimal mark", option("decimal"), "Use '.' or ','."
            )
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(
                f"{self.date_order!r} is not an order of dates",
                option("date_order"),
                "Use dmy or mdy.",
            )
