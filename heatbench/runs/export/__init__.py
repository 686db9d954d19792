"""Exports a log as CSV, Parquet, TDMS or XLSX."""

# mypy: implicit-reexport
from heatbench.runs.export.formats import export_log
