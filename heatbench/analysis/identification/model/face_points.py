"""Points on the heated face of a shell: an even selection, and the load of a map on the nodes."""

import math

import numpy as np

from heatbench.analysis.identification.study import FluxMap
from heatbench.core import Floats
from heatbench.estimation import scattered_weights
from heatbench.thermal import Surface

_SAMPLES_A_POINT, _FEWEST_SAMPLES, _MOST_SAMPLES = 10, 8000, 50_000


def spread_out(points: Floats, taken: Floats, count: int) -> tuple[Floats, Floats]:
    """Chooses points one by one, each as far as possible from `taken` and the earlier ones.

    Returns them, and the distance in m that each had.
    """
    distances = np.linalg.norm(points[:, None] - taken, axis=-1).min(axis=1)
    chosen, reaches = list[Floats](), []
    while len(chosen) < count and distances.max() > 0:
        chosen.append(points[np.argmax(distances)])
        reaches.append(distances.max())
        distances = np.minimum(distances, np.linalg.norm(points - chosen[-1], axis=1))
    return np.reshape(chosen, (-1, 3)), np.array(reaches)


def map_on_nodes(flux_map: FluxMap, surface: Surface) -> Floats:
    """Returns the flux at each node, from the integral of the map times its shape function.

    The mesh then also receives a peak between its nodes, and its error is of second order.
    """
    samples = min(max(_SAMPLES_A_POINT * len(flux_map.points), _FEWEST_SAMPLES), _MOST_SAMPLES)
    count = max(round(math.sqrt(samples / len(surface.cells))), 2)
    roots, weights = np.polynomial.legendre.leggauss(count)
    u, v = (each.ravel() for each in np.meshgrid((1 + roots) / 2, (1 + roots) / 2))
    shapes = np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
    by_u = np.column_stack([v - 1, 1 - v, v, -v])
    by_v = np.column_stack([u - 1, -u, u, 1 - u])
    corners = surface.points[surface.cells]
    areas = np.linalg.norm(np.cross(by_u @ corners, by_v @ corners), axis=-1)
    areas *= np.outer(weights, weights).ravel()
    points, normals = (shapes @ each for each in (corners, surface.normals[surface.cells]))
    to_points = scattered_weights(
        flux_map.points, points.reshape(-1, 3), normals=normals.reshape(-1, 3)
    )
    fluxes = (to_points @ flux_map.fluxes).reshape(areas.shape)

    def on_nodes(at_points: Floats) -> Floats:
        return np.bincount(surface.cells.ravel(), ((areas * at_points) @ shapes).ravel()).astype(
            float
        )

    own_areas = on_nodes(np.ones(1))
    means = on_nodes(fluxes) / own_areas
    # Averaging widens a peak. Averaging again widens it twice as much, so half of that undoes it.
    return means + (means - on_nodes(means[surface.cells] @ shapes.T) / own_areas) / 2
