"""Finds the names, the units and the data among the rows of a text file or a sheet."""

# mypy: implicit-reexport
from heatbench.files.tables.layout.body import BLANKS, Body, Origin, excluded_rows, first_rows
from heatbench.files.tables.layout.file import TableLayout, load_layout, save_layout
from heatbench.files.tables.layout.roles import is_unit, is_units_row
from heatbench.files.tables.layout.search import find_layout
from heatbench.files.tables.layout.titles import refuse_units_in_titles
