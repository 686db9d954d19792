"""The output of an identification: tables, an HTML report, JSON and material files."""

# mypy: implicit-reexport
from heatbench.analysis.identification.report.json_record import summarise
from heatbench.analysis.identification.report.material_file import identified_layers, write_material
from heatbench.analysis.identification.report.page import write_identification_report
from heatbench.analysis.identification.report.prediction import (
    prediction_record,
    prediction_summary,
    write_prediction_report,
    write_prediction_table,
)
from heatbench.analysis.identification.report.tables import headline, study_summary
