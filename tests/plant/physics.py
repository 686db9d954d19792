"""Filaments and conduction, by methods of their own: small explicit steps, and backward Euler."""

from typing import NamedTuple

import numba
import numpy as np

SIGMA = 5.670374e-8
ROOM_C = 20.0
COLD = 293.0 / 2500.0
"""A filament's temperature as a share of its rated one."""


class Pyrolysis(NamedTuple):
    """One reaction of the first order. Its gas carries no heat."""

    per_second: float = 0.0
    activation_k: float = 0.0
    char_yield: float = 1.0
    heat_j_kg: float = 0.0
    char_conductivity: float = 1.0
    """Times the virgin material's."""


@numba.njit(cache=True)
def heat_filaments(theta, mean_square, dt, lag_s, conduction, light):
    """C dT/dt = V²/R(T) − radiated − conducted, with R ~ T^1.2 and light ~ T^4.7."""
    capacity = 5.9 * lag_s
    for zone in range(len(theta)):
        for _ in range(10):
            t = theta[zone]
            radiated = (1 - conduction) * (t**4.7 - COLD**4.7)
            conducted = conduction * (t - COLD) / (1 - COLD)
            theta[zone] += dt / 10 * (mean_square[zone] / t**1.2 - radiated - conducted) / capacity
        light[zone] = max(theta[zone] ** 4.7 - COLD**4.7, 0.0)


@numba.njit(cache=True)
def _linear(table, x):
    if x <= table[0, 0]:
        return table[0, 1]
    for row in range(1, len(table)):
        if x <= table[row, 0]:
            share = (x - table[row - 1, 0]) / (table[row, 0] - table[row - 1, 0])
            return table[row - 1, 1] + share * (table[row, 1] - table[row - 1, 1])
    return table[-1, 1]


@numba.njit(cache=True)
def _neighbours(index, count):
    return abs(index - 1), (count - 1) - abs(count - 2 - index)


@numba.njit(cache=True)
def conduct(t, charred, z, grid, dt, absorbed, convection, emissivity, material, pyrolysis):
    """One step of `t[column, node]`, with an insulated back and mirrors at all edges.

    `grid` is the spacing of the columns, and their number across the face, which is 1 on a ring.
    """
    spacing, across = grid
    density, specific_heat, conductivity = material
    lost, (columns, nodes) = 1 - pyrolysis.char_yield, t.shape
    before = t.copy()
    k, upper, right = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for c in range(columns):
        row, place = divmod(c, across)
        left, right_row = _neighbours(row, columns // across)
        left_of, right_of = left * across + place, right_row * across + place
        near, far = _neighbours(place, across)
        for n in range(nodes):
            k[n] = _linear(conductivity, before[c, n])
            k[n] *= 1 + (pyrolysis.char_conductivity - 1) * charred[c, n]
        for n in range(nodes):
            now = before[c, n]
            width = (z[min(n + 1, nodes - 1)] - z[max(n - 1, 0)]) / 2
            mass = density * width * (1 - lost * charred[c, n])
            storage = mass * _linear(specific_heat, now) / dt
            above = (k[n] + k[n - 1]) / 2 / (z[n] - z[n - 1]) if n else 0.0
            below = (k[n] + k[n + 1]) / 2 / (z[n + 1] - z[n]) if n < nodes - 1 else 0.0
            diagonal, source = storage + above + below, storage * now
            if columns > 1:
                bend = before[left_of, n] - 2 * now + before[right_of, n]
                if across > 1:
                    bend += before[c - place + near, n] - 2 * now + before[c - place + far, n]
                source += k[n] * width * bend / spacing**2
            if lost:
                rate = pyrolysis.per_second * np.exp(-pyrolysis.activation_k / (now + 273.15))
                reacted = (1 - charred[c, n]) * (1 - np.exp(-rate * dt))
                charred[c, n] += reacted
                source -= pyrolysis.heat_j_kg * density * width * lost * reacted / dt
            if n == 0:
                kelvin = now + 273.15
                slope = 4 * emissivity * SIGMA * kelvin**3
                radiated = emissivity * SIGMA * (kelvin**4 - (ROOM_C + 273.15) ** 4)
                diagonal += convection + slope
                source += absorbed[c] + convection * ROOM_C - radiated + slope * now
            else:
                diagonal -= above * upper[n - 1]
                source += above * right[n - 1]
            upper[n], right[n] = below / diagonal, source / diagonal
        t[c, -1] = right[-1]
        for n in range(nodes - 2, -1, -1):
            t[c, n] = right[n] + upper[n] * t[c, n + 1]
