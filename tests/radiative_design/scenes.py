"""Scenes that several tests build."""

import numpy as np
import yaml

from heatbench.radiative_design import load_scene


def write_scene_file(folder, surfaces, **more):
    path = folder / "scene.yaml"
    path.write_text(yaml.safe_dump({"surfaces": surfaces, **more}, sort_keys=False))
    return path


def scene_of(folder, surfaces, **more):
    return load_scene(write_scene_file(folder, surfaces, **more))


def rectangle(name, origin, u=(1, 0, 0), v=(0, 1, 0), **more):
    return {"name": name, "shape": "rectangle", "origin": [*origin], "u": [*u], "v": [*v], **more}


def disc(name, centre, normal, radius, **more):
    place = {"centre": [*centre], "normal": [*normal], "radius": radius}
    return {"name": name, "shape": "disc", **place, **more}


def cube(**each):
    """The unit cube's faces, looking in. Each keyword has a value for each face."""
    x, y, z = np.eye(3).tolist()
    corner = [0, 0, 0]
    faces = [(corner, x, y), (z, y, x), (corner, y, z), (x, z, y), (corner, z, x), (y, x, z)]
    return [
        rectangle(f"face{n}", *face, **{key: values[n] for key, values in each.items()})
        for n, face in enumerate(faces)
    ]


def square_under_panel(wanted, **panel):
    """A black square, 1 m under a flat panel of its size: 19.98 % of the light lands."""
    lamps = {"name": "top", "model": "flat", "size": [1, 1], "at": {"height": 1}, "lamps": 1}
    return {
        "surfaces": [rectangle("plate", (-0.5, -0.5, 0))],
        "panels": [lamps | panel],
        "targets": {"plate": {"mean": wanted, "tolerance": "3 %"}},
    }


def write_stl(path, triangles):
    facets = np.zeros(len(triangles), [("n", "<f4", 3), ("corners", "<f4", (3, 3)), ("a", "<u2")])
    facets["corners"] = triangles
    path.write_bytes(b"solid".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes())


def square_triangles(side):
    """The unit square in z = 0, facing up, in uneven triangles."""
    x, y = np.meshgrid(*[np.linspace(0, 1, side + 1) ** 1.5] * 2, indexing="ij")
    grid = np.stack([x, y, 0 * x], -1)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.reshape([np.stack(each, 2) for each in ((a, b, c), (a, c, d))], (-1, 3, 3))


def two_squares():
    """Two squares like that of `square_under_panel`, too far apart to share any light."""
    panel = {"model": "flat", "size": [1, 1], "lamps": 3, "bounds": {"height": [0.2, 2]}}
    places = {"left": 0, "right": 100}
    return {
        "surfaces": [rectangle(n, (x - 0.5, -0.5, 0), cells=[1, 1]) for n, x in places.items()],
        "panels": [
            panel | {"name": f"over {n}", "zone": n, "at": {"x": x, "height": 1}}
            for n, x in places.items()
        ],
    }


def cone_under_lamps(cells, **surface):
    """A cone with its tip up, under one panel and between four more in three zones."""
    cone = {"shape": "cone", "base": [0, 0, 0], "axis": [0, 0, 0.3], "radius": 0.15}
    panel = {"size": [0.4, 0.2], "lamps": 6}

    def beside(name, angle, **more):
        at = {"radius": 0.28, "angle": f"{angle} deg", "height": 0.2, "tilt": "65 deg"}
        return panel | {"name": name, "at": at, **more}

    return {
        "surfaces": [{"name": "cone", "absorptivity": 0.8, "cells": cells} | (surface or cone)],
        "panels": [
            panel | {"name": "top", "at": {"height": 0.5}},
            beside("windward", 0),
            beside("side", 90, mirrored=True),
            beside("leeward", 180),
        ],
    }
