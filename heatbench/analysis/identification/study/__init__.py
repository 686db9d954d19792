"""The study file and the logs that it names: reading and checking."""

# mypy: implicit-reexport
from heatbench.analysis.identification.study.body import StudyBody
from heatbench.analysis.identification.study.faces import FindFlux, Gauges
from heatbench.analysis.identification.study.loading import open_study
from heatbench.analysis.identification.study.run_data import (
    RunRecord,
    SensorData,
    planned_record,
    read_record,
)
from heatbench.analysis.identification.study.signals import Signal, StepSchedule
from heatbench.analysis.identification.study.study_file import Method, Study, StudyRun
