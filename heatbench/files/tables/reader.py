"""The entry point of the table reader."""

from pathlib import Path

import numpy as np

from heatbench.core import InputError, limits
from heatbench.files.tables.assemble import assemble
from heatbench.files.tables.formats import read_raw
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.table import Table


def read_table(path: Path | str, options: TableOptions | None = None) -> Table:
    """Reads a cyclogram or a log. An invalid or ambiguous file raises `InputError`."""
    options = options or TableOptions()
    try:
        # A reading that overflows becomes a gap, and such a time is refused.
        with np.errstate(over="ignore", invalid="ignore"):
            return assemble(read_raw(Path(path), options), options)
    except MemoryError:
        pass  # refused below, once the traceback has let go of what was read
    raise InputError("there is too little memory to read it", str(path), limits.TABLE_BYTES.mend)
