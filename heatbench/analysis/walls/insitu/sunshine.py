"""Detects sunshine on the outer surface, during which no film coefficient links it to the air."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from heatbench.analysis.walls.insitu.resampling import HOUR, ResampledLog
from heatbench.core import Bools, Floats

_BRIGHT_W_M2 = 20.0
_LEAST_EXCESS_K = 0.15
_EXCESS_TO_NOISE = 4.0
_TWILIGHT = 2 * HOUR
_MARGIN = 0.75 * HOUR


def sunlit(record: ResampledLog, outer_flux: Floats) -> Bools:
    """Marks the samples in sunshine, from the logged irradiance or else from the temperatures.

    Without sun, the surface is further above the air temperature when more heat flows outwards. In
    sunshine, that difference rises while the outward flux falls. An approximate `outer_flux`, in
    W/m², is enough to detect this.
    """
    channels = record.log.channels
    if "sun" in channels:
        return _dilated(record, record.column(channels["sun"])[0] > _BRIGHT_W_M2, _MARGIN)
    air, known = record.column(channels["air-outer"])
    known = known & record.known
    width = max(round(HOUR / record.dt), 1)
    excess = uniform_filter1d(record.surfaces[:, 1] - air, width, mode="nearest")
    flux = uniform_filter1d(outer_flux, width, mode="nearest")
    if not known.any():
        return known
    cooling = known & (flux >= np.median(flux[known]))
    noise = np.hypot(record.surface_noise[1], record.noise_of(channels["air-outer"])) / width**0.5
    level, cooling_flux = np.median(excess[cooling]), np.median(flux[cooling])
    # A lower flux lowers the difference by at least half of what a constant film would give.
    slope = np.clip(level / max(cooling_flux, 1e-3) / 2, 0, 1 / 10)
    usual = level + slope * np.minimum(flux - cooling_flux, 0)
    allowed = max(_LEAST_EXCESS_K, _EXCESS_TO_NOISE * noise)
    seen = known & ~cooling & (excess > usual + allowed)
    # Sunrise and sunset are too weak for that test, but they are next to detected sunshine.
    faint = _dilated(record, seen, _TWILIGHT) & (excess > usual)
    return _dilated(record, seen | faint, _MARGIN)


def _dilated(record: ResampledLog, marked: Bools, by: float) -> Bools:
    return maximum_filter1d(marked, 2 * round(by / record.dt) + 1) > 0
