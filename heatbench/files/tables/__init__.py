"""Reads cyclograms and logs from text files, workbooks and binary measurement files."""

from heatbench.files.tables.fault_codes import fault_codes
from heatbench.files.tables.formats import read_grid_file
from heatbench.files.tables.labels import split_label
from heatbench.files.tables.layout import TableLayout, load_layout, save_layout
from heatbench.files.tables.options import TableOptions
from heatbench.files.tables.reader import ColumnValues, read_table, stream_table
from heatbench.files.tables.table import Column, Table

__all__ = [
    "Column",
    "ColumnValues",
    "Table",
    "TableLayout",
    "TableOptions",
    "fault_codes",
    "load_layout",
    "read_grid_file",
    "read_table",
    "save_layout",
    "split_label",
    "stream_table",
]
