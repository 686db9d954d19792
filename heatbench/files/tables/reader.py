"""The entry points of the table reader."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from heatbench.core import Floats, InputError, limits
from heatbench.files.tables.assemble import assemble
from heatbench.files.tables.formats import read_raw, rows_around
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.spool import SpooledValues
from heatbench.files.tables.store import spool_for
from heatbench.files.tables.table import Column, Place, Table

ColumnValues = Mapping[str, Floats | SpooledValues]
"""The values of each column by its name. A slice of one gives the values of those rows."""


def read_table(path: Path | str, options: TableOptions | None = None) -> Table:
    """Reads a cyclogram or a log. An invalid or ambiguous file raises `InputError`."""
    return _read(Path(path), options or TableOptions(), None)


def stream_table(
    path: Path | str, options: TableOptions | None = None
) -> tuple[Table, ColumnValues]:
    """Reads a table like `read_table`, but returns the values apart from its (empty) columns.

    The values of a large table stay in a temporary file, and are read a slice at a time.
    """
    path, stored = Path(path), dict[str, Floats | SpooledValues]()
    new_spool = cache(lambda: spool_for(path.stat().st_size, str(path)))

    def keep(column: Column) -> Column:
        spool = new_spool()
        stored[column.name] = SpooledValues(spool, column.values) if spool else column.values
        return replace(column, values=np.empty(0))

    return _read(path, options or TableOptions(), keep), stored


def _read(path: Path, options: TableOptions, keep: Callable[[Column], Column] | None) -> Table:
    try:
        # A reading that overflows becomes a gap, and such a time is refused.
        with np.errstate(over="ignore", invalid="ignore"):
            return assemble(read_raw(path, options, is_streamed=bool(keep)), options, keep)
    except InputError as error:
        if not isinstance(place := error.place, Place):
            raise
        mend = error.mend + rows_around(path, options, place)
        raise InputError(error.cause, str(place), mend) from None
    except MemoryError:
        pass  # refused below, after the traceback has released what was read
    raise InputError("there is too little memory to read it", str(path), limits.TABLE_BYTES.mend)
