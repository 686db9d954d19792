"""Lamp layouts by Monte Carlo ray tracing: flux maps, lamp counts, poses and power cyclograms."""

from heatbench.radiative_design.bench_draft import BenchDraft, draft_bench
from heatbench.radiative_design.layout_search import Optimum, optimize
from heatbench.radiative_design.reports import write_maps, write_report
from heatbench.radiative_design.scene import Scene, load_scene, write_scene
from heatbench.radiative_design.sizing import PowerCyclogram, Sizing, cyclogram, size
from heatbench.radiative_design.tracing import MAX_RAYS, FluxMap, Sampling, Trace, trace

__all__ = [
    "MAX_RAYS",
    "BenchDraft",
    "FluxMap",
    "Optimum",
    "PowerCyclogram",
    "Sampling",
    "Scene",
    "Sizing",
    "Trace",
    "cyclogram",
    "draft_bench",
    "load_scene",
    "optimize",
    "size",
    "trace",
    "write_maps",
    "write_report",
    "write_scene",
]
