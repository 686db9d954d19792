"""Lamp layouts by Monte Carlo ray tracing: flux maps, lamp counts, poses and power cyclograms."""

from heatbench.radiative_design.cyclograms import PowerCyclogram, cyclogram
from heatbench.radiative_design.flux_maps import FluxMap, Trace, trace
from heatbench.radiative_design.reports import write_maps, write_report
from heatbench.radiative_design.rewriting import write_scene
from heatbench.radiative_design.scene import Scene, load_scene
from heatbench.radiative_design.search import Optimum, optimize
from heatbench.radiative_design.sizing import Sizing, size
from heatbench.radiative_design.tracer import MOST_RAYS, Sampling

__all__ = [
    "MOST_RAYS",
    "FluxMap",
    "Optimum",
    "PowerCyclogram",
    "Sampling",
    "Scene",
    "Sizing",
    "Trace",
    "cyclogram",
    "load_scene",
    "optimize",
    "size",
    "trace",
    "write_maps",
    "write_report",
    "write_scene",
]
