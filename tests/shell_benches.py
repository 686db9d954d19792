"""A small bench on each shell, with one zone and a few sensors, for the tests of the drawings."""

import numpy as np

from tests.support import PLATE, changed, write

_ROUND = ("0 deg", "90 deg", "180 deg", "270 deg")
LAYER = {"thickness": 0.01, "density": 1000, "specific_heat": 1000, "conductivity": 2}
BODIES = {
    "block": (
        {"length": 0.3, "width": 0.2},
        [[x, y] for x in (0.02, 0.15, 0.28) for y in (0.02, 0.18)],
    ),
    "disc": ({"radius": 0.15}, [[0, 0], *([0.12, angle] for angle in _ROUND)]),
    "cylinder": ({"radius": 0.1, "length": 0.3}, [[z, at] for z in (0.05, 0.25) for at in _ROUND]),
    "cone": ({"radius": 0.12, "length": 0.3}, [[z, at] for z in (0.08, 0.25) for at in _ROUND]),
    "cap": (
        {"radius": 0.15, "half_angle": "180 deg"},
        [[0, 0], *(["90 deg", at] for at in _ROUND), ["180 deg", 0]],
    ),
    "surface": (
        {"file": "nose.obj"},
        [[0, 0, 0], [0.15, 0, 0.2], [0, 0.08, 0.2], [-0.15, 0, 0.2], [0, -0.08, 0.2]],
    ),
}


def write_nose(path):
    """An elliptic paraboloid, 0.2 m long."""
    rings, angles = np.linspace(0, 1, 13)[1:], np.arange(32) * np.pi / 16
    lines = ["v 0 0 0"]
    for r in rings:
        lines += [f"v {0.15 * r * np.cos(a)} {0.08 * r * np.sin(a)} {0.2 * r * r}" for a in angles]
    for n in range(32):
        lines.append(f"f 1 {2 + (n + 1) % 32} {2 + n}")
        for first in range(2, 2 + 32 * 11, 32):
            a, b = first + n, first + (n + 1) % 32
            lines += [f"f {a} {b} {b + 32}", f"f {a} {b + 32} {a + 32}"]
    write(path, "\n".join(lines) + "\n")


def shell_bench(folder, shape, changes=None):
    """Writes the bench file. The flux falls from the first sensor to the last."""
    sizes, places = BODIES[shape]
    if shape == "surface":
        write_nose(folder / "nose.obj")
    cells = [60, 3] if shape == "surface" else [6, 8, 3]
    thermometer = {"sensor": PLATE["channels"]["T1"]["sensor"], "range": [0, 800], "noise": 0.05}
    own = {f"channels.T{n + 1}": thermometer | {"at": at} for n, at in enumerate(places)}
    own |= {
        "channels.deep": thermometer | {"at": places[1], "depth": 0.01},
        "channels.q1.at": places[0],
        "specimen.body": {"shape": shape, **sizes, "layers": [LAYER], "cells": cells},
        "specimen.flux_matrix": {
            "at": places,
            "zones": {"zone1": np.linspace(1e5, 3e4, len(places)).tolist()},
        },
        "zones.zone1.gains": {"kp": 0.01, "ti": 4},
    }
    return write(folder / "bench.yaml", changed(PLATE, own | (changes or {})))
