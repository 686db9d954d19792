"""The principal values and axes of a conductivity tensor, with their derivatives."""

from typing import NamedTuple

import numpy as np

from heatbench.analysis.identification.model import as_matrix
from heatbench.core import Floats

_LEAST_GAP = 1e-9  # between two principal values, as a share of the largest


class PrincipalAxes(NamedTuple):
    """Each quantity is a pair: its values [knot], and their derivatives [knot, parameter]."""

    conductivities: list[tuple[Floats, Floats]]
    """The largest first."""
    angles_deg: dict[str, tuple[Floats, Floats]]
    """Of the first axis: its angle from the face towards z, and its azimuth from x towards y."""
    directions: Floats
    """Unit vectors, indexed [axis, coordinate, knot]."""
    direction_slopes: Floats


def principal_axes(components: Floats, slopes: Floats) -> PrincipalAxes:
    """Diagonalises three or six components [component, knot], given their derivatives."""
    is_full = len(components) > 3
    matrix, changes = (
        as_matrix(each) if is_full else each[np.array([[0, 2], [2, 1]])]
        for each in (components, slopes)
    )
    values, vectors = np.linalg.eigh(matrix.transpose(2, 0, 1))
    values, axes = values.T[::-1], vectors.transpose(2, 1, 0)[::-1]
    axes = axes * np.where(axes[:, :1] < 0, -1, 1)
    # First-order perturbation theory of a symmetric matrix.
    coupled = np.einsum("aik,ijkv,bjk->abkv", axes, changes, axes)
    gaps = values[:, None] - values
    gaps = np.where(abs(gaps) < _LEAST_GAP * values[0], _LEAST_GAP * values[0], gaps)
    gaps[np.diag_indices(len(values))] = np.inf
    turns = np.einsum("abkv,bik->aikv", coupled / gaps[..., None], axes)
    *in_face, z = axes[0]
    across = np.maximum(np.linalg.norm(in_face, axis=0), _LEAST_GAP)
    by_across = np.einsum("ik,ikv->kv", in_face / across, turns[0, :-1])
    by_angle = across[:, None] * turns[0, -1] - z[:, None] * by_across
    angles = {"angle_deg": (np.arctan2(z, across), by_angle)}
    if is_full:
        (x, y), (by_x, by_y) = in_face, turns[0, :2]
        by_azimuth = (x[:, None] * by_y - y[:, None] * by_x) / across[:, None] ** 2
        angles["azimuth_deg"] = (np.arctan2(y, x), by_azimuth)
    return PrincipalAxes(
        [(each, coupled[axis, axis]) for axis, each in enumerate(values)],
        {name: (np.degrees(each), np.degrees(slope)) for name, (each, slope) in angles.items()},
        axes,
        turns,
    )
