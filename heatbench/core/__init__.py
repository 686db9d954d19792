"""Definitions that every other package uses: errors, units, array types and size limits.

The numba decorators are in `heatbench.core.compiling`, which is slow to import.
"""

# mypy: implicit-reexport
from heatbench.core.arrays import Bools, Flags, Floats, Indices, divide, unit_vectors
from heatbench.core.drivers import BUILT_IN_DRIVERS, driver_names, load_driver
from heatbench.core.errors import InputError, check_version, errors_at, suggest
from heatbench.core.limits import CHANNELS, ZONES, Limit, check_memory
from heatbench.core.name_matching import is_keyword, match_name, match_names
from heatbench.core.options import current_spelling, option, options_spelled_by
from heatbench.core.quantities import (
    CLOCK_PATTERN,
    NUMBER_PATTERN,
    parse_any_quantity,
    parse_in_own_units,
    parse_number,
    parse_quantity,
    split_quantity,
)
from heatbench.core.signals import signals_handled_by
from heatbench.core.units import (
    MASS_UNITS,
    ROOM_C,
    TIME_SLACK_S,
    ZERO_CELSIUS_K,
    Kind,
    Unit,
    Values,
    display_unit,
    find_unit,
    format_quantity,
    pretty_symbol,
    spellings_of,
    units_of,
)
