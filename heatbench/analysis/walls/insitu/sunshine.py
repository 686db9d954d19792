"""When the sun warms the outer surface, so that no film coefficient links it to the air."""

import numpy as np

from heatbench.analysis.walls.insitu.resampling import HOUR, Record
from heatbench.core import Bools, Floats

_BRIGHT_W_M2 = 20.0
_LEAST_EXCESS_K = 0.15
_EXCESS_IN_NOISES = 4.0
_TWILIGHT = 2 * HOUR
_MARGIN = 0.75 * HOUR


def sunlit(record: Record, outer_flux: Floats) -> Bools:
    """From the log's irradiance if it has one, and else from the surface's excess over the air.

    A film passes more heat the larger that excess is. In sunshine the excess rises while the heat
    that the wall conducts outwards falls, so a rough `outer_flux` is enough to tell.
    """
    channels = record.log.channels
    if "sun" in channels:
        return _widened(record, record.column(channels["sun"])[0] > _BRIGHT_W_M2, _MARGIN)
    air, known = record.column(channels["air-outer"])
    known = known & record.known
    width = max(round(HOUR / record.dt), 1)
    excess, flux = (
        _running_mean(each, width) for each in (record.surfaces[:, 1] - air, outer_flux)
    )
    if not known.any():
        return known
    cooling = known & (flux >= np.median(flux[known]))
    noise = np.hypot(record.surface_noise[1], record.noise_of(channels["air-outer"])) / width**0.5
    level, cooling_flux = np.median(excess[cooling]), np.median(flux[cooling])
    # Less flux makes less excess, by at least half of what a constant film would.
    slope = np.clip(level / max(cooling_flux, 1e-3) / 2, 0, 1 / 10)
    usual = level + slope * np.minimum(flux - cooling_flux, 0)
    allowed = max(_LEAST_EXCESS_K, _EXCESS_IN_NOISES * noise)
    seen = known & ~cooling & (excess > usual + allowed)
    # Its rising and setting are too faint to pass that test, but lie beside what does.
    faint = _widened(record, seen, _TWILIGHT) & (excess > usual)
    return _widened(record, seen | faint, _MARGIN)


def _running_mean(values: Floats, width: int) -> Floats:
    padded = np.pad(values, (width // 2, (width - 1) // 2), mode="edge")
    return np.convolve(padded, np.full(width, 1 / width), "valid").astype(float)


def _widened(record: Record, marked: Bools, by: float) -> Bools:
    return _running_mean(marked.astype(float), 2 * round(by / record.dt) + 1) > 0
