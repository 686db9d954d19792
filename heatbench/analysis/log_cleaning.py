"""Removes invalid readings and outliers from a column of a log, with a note for the user."""

import numpy as np

from heatbench.core import ZERO_CELSIUS_K, Bools, Floats, Kind

FEWEST_READINGS = 5


def valid_readings(
    name: str, time: Floats, values: Floats, flagged: Bools, kind: Kind | None, notes: list[str]
) -> tuple[Floats, Floats]:
    """Returns the times and values without those that are missing, flagged or below 0 K."""
    valid = np.isfinite(values) & ~flagged
    if kind is Kind.TEMPERATURE:
        valid &= values > -ZERO_CELSIUS_K
    return remove_readings(name, time, values, ~valid, "missing or flagged readings", notes)


def remove_readings(
    name: str, time: Floats, values: Floats, removed: Bools, what: str, notes: list[str]
) -> tuple[Floats, Floats]:
    """Returns the remaining times and values, and adds the number removed to `notes`."""
    if removed.any():
        notes.append(f"{name}: {removed.sum()} {what} are left out.")
    return time[~removed], values[~removed]
