"""The boundary conditions at the nodes on the faces of a body, as arrays for the solver."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatbench.core import ZERO_CELSIUS_K, Floats, Indices, InputError
from heatbench.thermal.body import ROUNDING, Body
from heatbench.thermal.faces import GASES, STEFAN_BOLTZMANN, Face, NaturalConvection, Side
from heatbench.thermal.grid import Grid, shared_between_ends

GRAVITY = 9.80665
INSULATED = Face()

# The rows of an array of loads, whose columns are the points. Only a held point reads HELD.
FLUX, AMBIENT, HELD = range(3)

POINT = np.dtype(
    [
        ("node", np.uint32),
        ("held", np.bool_),
        ("area", float),
        ("radiation", float),  # ε σ
        ("emitting", float),  # factors on ε and on the absorbed flux, which change with charring
        ("absorbing", float),
        ("film", float),  # a given h
        # Natural convection, with S(T, C) = T^1.5 / (T + C) at the film temperature T:
        ("natural", float),  # h = natural · S(T, conductivity_k) · Nu
        ("buoyancy", float),  # Ra = buoyancy · ΔT / (T³ S(T, viscosity_k)²)
        ("conductivity_k", float),
        ("viscosity_k", float),
        ("prandtl_term", float),
        ("upward", float),  # 1 for a face that looks up, −1 down, 0 for a vertical one
    ],
    align=True,
)


class Boundary(NamedTuple):
    """The boundary nodes, their loads, and the slice of nodes that belongs to each face."""

    points: NDArray[np.void]
    loads: Floats
    sides: dict[Side, slice]


def boundary_of(grid: Grid, faces: Mapping[Side, Face]) -> Boundary:
    """Returns the boundary nodes of all faces. A corner node appears once for each face."""
    places: dict[Side, tuple[Indices, Floats]] = {
        "front": (grid.nodes[:, 0], grid.node_areas[:, 0]),
        "back": (grid.nodes[:, -1], grid.node_areas[:, -1]),
    }
    heights = shared_between_ends(np.diff(grid.z))
    if grid.surface is not None and grid.elements is not None:
        if len(grid.surface.rim):
            columns, lengths = grid.elements.rim_lengths()
            places["edges"] = grid.nodes[columns].ravel(), (lengths * heights).ravel()
    elif len(grid.x) > 1 and not grid.periodic:
        places |= {"left": (grid.nodes[0], heights), "right": (grid.nodes[-1], heights)}
    points = np.zeros(sum(len(nodes) for nodes, _ in places.values()), POINT)
    points["emitting"] = points["absorbing"] = 1.0
    loads = np.zeros((3, len(points)))
    sides, start = {}, 0
    for side, (nodes, areas) in places.items():
        face = faces.get(side, INSULATED)
        sides[side] = own = slice(start, start + len(nodes))
        start = own.stop
        points["node"][own], points["area"][own] = nodes, areas
        set_law(points[own], face)
        loads[AMBIENT, own] = face.ambient
        loads[HELD, own] = face.temperature or 0.0
    return Boundary(points, loads, sides)


def set_law(points: NDArray[np.void], face: Face) -> None:
    """Replaces the heat loss coefficients of these boundary nodes with those of the face."""
    for field, value in ({"film": 0.0, "natural": 0.0} | _law(face)).items():
        points[field] = value


def check_edges(body: Body, left: Face, right: Face, edges: Face = INSULATED) -> None:
    """Raises InputError for a boundary condition on an edge that the body does not have."""
    if not edges.insulated and not (body.is_shell and len(body.surface.rim)):
        mend = "Use 'left' and 'right'." if body.shape in ("plate", "ring") else "Leave it out."
        raise InputError(f"this {body.shape} has no 'edges'", mend=mend)
    half_ring = body.mirrored and math.isclose(body.span or 0.0, math.pi, rel_tol=ROUNDING)
    for side, face, mirror in (("left", left, body.mirrored), ("right", right, half_ring)):
        if face.insulated:
            continue
        if body.is_shell:
            raise InputError(f"a {body.shape} has no {side} edge", mend="Use 'edges' for its rim.")
        if mirror:
            cause = f"the {side} edge of this mirrored {body.shape} is a plane of symmetry"
            raise InputError(cause, mend="Leave it insulated.")
        if body.shape == "slab" or body.periodic:
            name = "full ring" if body.periodic else "slab"
            raise InputError(f"a {name} has no {side} edge", mend="Leave it out.")


def _law(face: Face) -> dict[str, float]:
    law = {"held": face.temperature is not None, "radiation": face.emissivity * STEFAN_BOLTZMANN}
    if isinstance(face.convection, NaturalConvection):
        return law | _natural_law(face.convection)
    return law | {"film": face.convection}


def _natural_law(convection: NaturalConvection) -> dict[str, float]:
    if convection.pressure == 0:
        return {}
    gas = GASES[convection.gas]
    viscosity = gas.viscosity / _sutherland_at_zero(gas.viscosity_sutherland_k)
    conductivity = gas.conductivity / _sutherland_at_zero(gas.conductivity_sutherland_k)
    density_over_viscosity = convection.pressure / gas.gas_constant / viscosity
    return {
        "natural": convection.factor * conductivity / convection.length,
        "buoyancy": GRAVITY * convection.length**3 * gas.prandtl * density_over_viscosity**2,
        "conductivity_k": gas.conductivity_sutherland_k,
        "viscosity_k": gas.viscosity_sutherland_k,
        "prandtl_term": (1 + (0.492 / gas.prandtl) ** (9 / 16)) ** (-16 / 9),
        "upward": {"vertical": 0, "up": 1, "down": -1}[convection.orientation],
    }


def _sutherland_at_zero(constant_k: float) -> float:
    return math.pow(ZERO_CELSIUS_K, 1.5) / (ZERO_CELSIUS_K + constant_k)
