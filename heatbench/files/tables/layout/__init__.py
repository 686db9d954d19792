"""Finds the names, the units and the data among the rows of a text file or a sheet."""

# mypy: implicit-reexport
from heatbench.files.tables.layout.body import BLANKS, Origin, first_rows, read_grid
from heatbench.files.tables.layout.search import find_layout, is_units_row
