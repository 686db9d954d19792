"""Properties, or the surface flux, from logged temperatures."""

from heatbench.analysis.identification.batch import identify_each
from heatbench.analysis.identification.material import identified_layers, write_material
from heatbench.analysis.identification.planning import plan_study
from heatbench.analysis.identification.procedure import identify
from heatbench.analysis.identification.report import write_identification_report
from heatbench.analysis.identification.results import Estimate, Identification, Iteration, Plan
from heatbench.analysis.identification.selection import open_study
from heatbench.analysis.identification.study import Method
from heatbench.analysis.identification.summary import summarise
from heatbench.analysis.identification.wording import headline

__all__ = [
    "Estimate",
    "Identification",
    "Iteration",
    "Method",
    "Plan",
    "headline",
    "identified_layers",
    "identify",
    "identify_each",
    "open_study",
    "plan_study",
    "summarise",
    "write_identification_report",
    "write_material",
]
