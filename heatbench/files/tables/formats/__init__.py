"""One reader for each file format. Each returns a `RawTable`."""

# mypy: implicit-reexport
from heatbench.files.tables.formats.detection import read_raw, rows_around
from heatbench.files.tables.formats.number_grid import read_grid_file
