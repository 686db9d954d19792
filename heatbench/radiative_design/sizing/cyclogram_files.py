"""Writes the two files that a bench takes from a design: the powers and the flux matrix."""

import csv
import json
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from heatbench.core import Floats
from heatbench.files import new_file
from heatbench.radiative_design.sizing.lamp_counts import Sizing
from heatbench.radiative_design.sizing.targets import Goal


def write_power_table(
    path: Path,
    times: Floats,
    zones: Sequence[str],
    shares: Floats,
    incident_w_m2: Floats,
    filament_k: Floats,
    overwrite: bool,
) -> None:
    """Writes the powers, fluxes and filament temperatures, each [row, zone], as CSV."""
    endings = (" [%]", ".flux [kW/m2]", ".filament [K]")
    values = (100 * shares, incident_w_m2 / 1e3, filament_k)
    rows = np.hstack([each.round(n) for each, n in zip(values, (3, 3, 0), strict=True)])
    with new_file(path, overwrite) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time [s]", *(zone + end for end in endings for zone in zones)])
        for time, row in zip(times, rows, strict=True):
            writer.writerow([f"{time:.12g}", *(f"{value:g}" for value in row)])


def write_flux_matrix(
    path: Path, sizing: Sizing, profile: Goal, matrix_w_m2: Floats, overwrite: bool
) -> None:
    """Writes the matrix [zone, strip of `profile`] as YAML."""
    positions, along = profile.positions, profile.target.along
    if along == "angle":
        at = [f"{math.degrees(angle):.6g}~deg" for angle in positions]
    else:
        edge = profile.target.position_of(profile.surface.outline).min()
        at = [f"{1000 * (position - edge):.6g}~mm" for position in positions]
    lines = [
        "# The incident flux that each zone alone, at full power, casts on the surface"
        f" {profile.surface.name!r},",
        f"# as its mean across the width. From `heatbench design cyclogram` on"
        f" {sizing.scene.path.name!r},",
        f"# with {sizing.rays:,} rays and the seed {sizing.seed}.",
        "at:",
        _wrapped(at),
        "zones:  # W/m²",
    ]
    for (name, zone), row in zip(sizing.zones.items(), matrix_w_m2, strict=True):
        key = json.dumps(name, ensure_ascii=False)
        lines += [f"  {key}:  # {zone.lamps} lamps", _wrapped([f"{q:.5g}" for q in row.round(1)])]
    with new_file(path, overwrite) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _wrapped(items: list[str]) -> str:
    """Formats a list over several lines. A ~ stands for a space at which no line breaks."""
    text = textwrap.fill(", ".join(items), 99, initial_indent="    [", subsequent_indent=" " * 5)
    return text.replace("~", " ") + "]"
