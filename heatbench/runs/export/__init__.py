"""Exports a log as CSV, Parquet, TDMS or XLSX."""

from heatbench.runs.export.formats import export_log

__all__ = ["export_log"]
