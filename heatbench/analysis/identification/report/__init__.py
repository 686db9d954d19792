"""The output of an identification: tables, an HTML report, JSON and material files."""

from heatbench.analysis.identification.report.json_record import summarise
from heatbench.analysis.identification.report.material_file import identified_layers, write_material
from heatbench.analysis.identification.report.page import write_identification_report
from heatbench.analysis.identification.report.tables import headline, study_summary

__all__ = [
    "headline",
    "identified_layers",
    "study_summary",
    "summarise",
    "write_identification_report",
    "write_material",
]
