"""The digital twin of a bench, and its reduced and linearised forms."""

# mypy: implicit-reexport
from heatbench.bench.twin.linearisation import step_responses, with_fixed_lags
from heatbench.bench.twin.model import SpecimenState, Twin, resting_value, specimen_of
from heatbench.bench.twin.reduction import reduced
