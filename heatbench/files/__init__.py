"""Users' files: units, the YAML loader, safe output.

The table reader is `heatbench.files.tables`, and YAML models build on `heatbench.files.schema`.
"""

from heatbench.files.arrays import Bools, Flags, Floats, Indices
from heatbench.files.errors import InputError, check_version, suggest
from heatbench.files.names import is_keyword, match_name, match_names
from heatbench.files.outputs import check_free, fresh_name, is_run_file, new_file
from heatbench.files.quantities import (
    parse_any_quantity,
    parse_number,
    parse_quantity,
    split_quantity,
)
from heatbench.files.text import decode, read_bytes, read_within
from heatbench.files.units import (
    ROOM_C,
    TIME_SLACK_S,
    ZERO_CELSIUS_K,
    Kind,
    Unit,
    display_unit,
    find_unit,
    format_quantity,
    pretty_symbol,
    units_of,
)
from heatbench.files.yaml_loader import Document, inline_or_file, load_yaml

__all__ = [
    "ROOM_C",
    "TIME_SLACK_S",
    "ZERO_CELSIUS_K",
    "Bools",
    "Document",
    "Flags",
    "Floats",
    "Indices",
    "InputError",
    "Kind",
    "Unit",
    "check_free",
    "check_version",
    "decode",
    "display_unit",
    "find_unit",
    "format_quantity",
    "fresh_name",
    "inline_or_file",
    "is_keyword",
    "is_run_file",
    "load_yaml",
    "match_name",
    "match_names",
    "new_file",
    "parse_any_quantity",
    "parse_number",
    "parse_quantity",
    "pretty_symbol",
    "read_bytes",
    "read_within",
    "split_quantity",
    "suggest",
    "units_of",
]
