"""The study file and the logs that it names: reading and checking."""

# mypy: implicit-reexport
from heatbench.analysis.identification.study.bench_channels import bench_in
from heatbench.analysis.identification.study.body import Coordinates, StudyBody, StudyLayer
from heatbench.analysis.identification.study.faces import FindFlux, Gauges, ZoneFlux
from heatbench.analysis.identification.study.flux_sources import FluxMap
from heatbench.analysis.identification.study.loading import open_study
from heatbench.analysis.identification.study.material_unknowns import (
    ALL_HEATS,
    NESTED,
    replaced_under,
    value_under,
)
from heatbench.analysis.identification.study.run_data import (
    Quantity,
    RunRecord,
    SensorData,
    placed_sensor,
    planned_record,
    read_record,
)
from heatbench.analysis.identification.study.signals import Signal, StepSchedule
from heatbench.analysis.identification.study.study_file import Method, Study, StudyRun
