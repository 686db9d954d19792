"""Finds the time column of a table, and converts it to seconds."""

# mypy: implicit-reexport
from heatbench.files.tables.time.axis import (
    EPOCH_S,
    Axis,
    as_datetime,
    give_unit,
    holds_timestamps,
)
from heatbench.files.tables.time.column_choice import find_time
from heatbench.files.tables.time.common_axis import (
    DIFFERENT_TIMES_NOTE,
    common_axis,
    put_on_one_axis,
    spread,
)
from heatbench.files.tables.time.headings import (
    LIKELY,
    SURE,
    is_clock_format,
    time_rank,
    time_spelling,
)
