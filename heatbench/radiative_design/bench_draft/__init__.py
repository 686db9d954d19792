"""A first bench file from a scene: zones, lamps, sensor places, the body and the flux matrix."""

# mypy: implicit-reexport
from heatbench.radiative_design.bench_draft.draft import BenchDraft, draft_bench
