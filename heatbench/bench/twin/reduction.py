"""A bench with a coarser mesh, for the models that must be quick: linear ones, and protection."""

import numpy as np

from heatbench.bench.description import Bench
from heatbench.bench.specimen import Specimen
from heatbench.core import Floats
from heatbench.thermal import coarsened

_FEWEST_NODES, _NODES_FOR_A_ZONE = 120, 16
_MOST_CELLS_THROUGH = 16
_MORE_NODES = 1.4
_MOST_FLUX_ERROR = 0.05
"""At each control sensor, as a share of the flux from all zones."""


def reduced(bench: Bench) -> Bench:
    """Returns the bench with the coarsest mesh that keeps the flux at its control sensors.

    Only a shell is changed.
    """
    specimen = bench.specimen
    if specimen is None or not specimen.body.is_shell:
        return bench
    full = _flux_at_sensors(bench, specimen)
    nodes = max(_FEWEST_NODES, _NODES_FOR_A_ZONE * len(bench.zones))
    while True:
        body = coarsened(specimen.body, nodes, _MOST_CELLS_THROUGH)
        coarse = specimen.model_copy(update={"body": body})
        errors = np.abs(_flux_at_sensors(bench, coarse) - full).sum(axis=0)
        if (errors <= _MOST_FLUX_ERROR * full.sum(axis=0)).all():
            return bench.model_copy(update={"specimen": coarse})
        nodes = round(_MORE_NODES * nodes)


def _flux_at_sensors(bench: Bench, specimen: Specimen) -> Floats:
    """Returns the flux [zone, sensor] as the specimen's mesh interpolates it, in W/m²."""
    surface, names = specimen.body.surface, sorted(bench.zone_thermometers)
    at_nodes = np.array([specimen.incident_flux(zone, surface.points) for zone in bench.zones])
    feet = (surface.nearest(np.asarray(specimen.x_of(bench.channels[it].at))) for it in names)
    return np.column_stack([at_nodes[:, foot.nodes] @ foot.weights for foot in feet])
