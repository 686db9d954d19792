"""Writes the zones' powers against time, as a cyclogram that a bench can run."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from heatbench.core import Floats
from heatbench.files import new_file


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
