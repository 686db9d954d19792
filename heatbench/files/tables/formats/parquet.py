"""Reads Parquet files."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from heatbench.core import Floats, InputError
from heatbench.files.tables.cells import Cells
from heatbench.files.tables.labels import Label, split_label, with_unit
from heatbench.files.tables.raw import Datetimes, RawColumn, RawTable, reading
from heatbench.files.tables.store import check_table_memory

_PANDAS_INDEX = "__index_level_"


def read_parquet(path: Path) -> RawTable:
    """Returns the columns, with the units from their names or their `unit` metadata."""
    source = str(path)
    raw = RawTable(source, [])
    with reading(source, "Parquet file"), path.open("rb") as stream:
        file = pq.ParquetFile(stream)
        rows = file.metadata.num_rows
        check_table_memory(rows, file.metadata.num_columns, source)
        for number, field in enumerate(file.schema_arrow, 1):
            spelling = (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
            label = with_unit(split_label(field.name), spelling, source)
            if field.name.startswith(_PANDAS_INDEX):
                if pa.types.is_integer(field.type):
                    continue
                label = Label("time" if pa.types.is_temporal(field.type) else "index")
            if pa.types.is_duration(field.type):
                label = Label(label.name, "s")
            # Column by column, so that the library's copy of the whole is never in memory.
            values = file.reader.read_column(number - 1)
            if len(values) != rows:
                raise ValueError(f"column {number} has {len(values)} of the {rows} rows")
            cells = _cells(values)
            if cells is None:
                raw.notes.append(f"Column {field.name!r} holds {field.type} and is left out.")
            else:
                raw.columns.append(RawColumn(label, cells, number))
    if not rows or not raw.columns:
        raise InputError("there are no rows of data", source)
    return raw


def _cells(values: Any) -> Cells | Floats | Datetimes | None:
    kind, types = values.type, pa.types
    if types.is_dictionary(kind):
        return _cells(values.cast(kind.value_type))
    if types.is_timestamp(kind):
        return Datetimes(values.to_numpy(), in_utc=kind.tz is not None)
    if types.is_duration(kind):
        return np.asarray(values.to_numpy() / np.timedelta64(1, "s"))
    numeric = (types.is_floating, types.is_integer, types.is_decimal, types.is_boolean)
    if any(test(kind) for test in numeric) or types.is_null(kind):
        return np.asarray(values.cast(pa.float64(), safe=False).to_numpy())
    textual = (types.is_string, types.is_large_string, types.is_string_view, types.is_temporal)
    if any(test(kind) for test in textual):
        return Cells.of(text or "" for text in values.cast(pa.large_string()).to_pylist())
    return None
