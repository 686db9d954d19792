"""What a data sheet leaves out, and what can break. The defaults are a nearly ideal bench."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Effects:
    """Moments are shares of the programme's heated part, so that they fit any programme."""

    filament_lag_s: float = 0.25
    """At full power. The filament is always physical, so it is far slower near zero power."""
    filament_conduction: float = 0.02
    """The share of the rated power that leaves through the gas and the supports."""
    glow_share: float = 0.06
    glow_lag_s: float = 30.0
    delay_s: float = 0.0
    dead_band: float = 0.0
    dead_band_shifts: bool = False
    """Whether the regulator spreads its range over the rest, or only ignores small inputs."""
    sag: float = 0.0
    """Of the mains voltage."""
    sag_at: float = 0.5
    sag_for_s: float = 20.0
    thermometer_period_s: float = 0.0
    gauge_period_s: float = 0.0
    hum_k: float = 0.0
    """The amplitude at full power."""
    beat_s: float = 10.0
    bead_k: float = 0.0
    """How high a bare bead reads at full power."""
    purge_at: float | None = None
    purge_for_s: float = 1e9
    purge_convection: float = 50.0
    absorptivities: tuple[float, float] | None = None
    """Clean and fully darkened. The default is the specimen's own pair."""
    smoke: float = 0.0
    smoke_at: float = 0.5
    smoke_rise_s: float = 10.0
    smoke_for_s: float = 40.0
    smoke_dims_gauge: bool = True
    flame_flux: float = 0.0
    flame_at: float = 0.5
    """It lights at this moment, or as soon afterwards as the surface is hot enough."""
    flame_for_s: float = 20.0
    flame_on_gauge: float = 0.15
    conductivity: float = 1.0
    """This and the next four are factors on the data sheet's values."""
    heat_capacity: float = 1.0
    emissivity: float = 1.0
    lamp_flux: float = 1.0
    sensor_lag: float = 1.0
    focus: float = 1.0
    """Above 1, a zone's light falls off more steeply than the flux matrix says."""


def _filament(r):
    return {
        "filament_lag_s": r.uniform(0.15, 0.4),
        "filament_conduction": r.uniform(0.0, 0.04),
        "glow_share": r.uniform(0.0, 0.1),
        "glow_lag_s": r.uniform(15, 60),
    }


def _data_sheet(r):
    return {
        "conductivity": r.uniform(0.8, 1.2),
        "heat_capacity": r.uniform(0.92, 1.08),
        "emissivity": r.uniform(0.88, 1.12),
        "lamp_flux": r.uniform(0.9, 1.1),
        "sensor_lag": r.uniform(0.6, 1.4),
        "focus": r.uniform(0.8, 1.25),
    }


def _slow_module(r):
    period = float(np.exp(r.uniform(np.log(0.5), np.log(5.0))))
    return {"thermometer_period_s": period, "gauge_period_s": period * (r.random() < 0.5)}


def _sag(r):
    return {"sag": r.uniform(0.05, 0.1), "sag_at": r.random(), "sag_for_s": r.uniform(2, 60)}


def _purge(r):
    lasting = r.uniform(10, 100) if r.random() < 0.5 else 1e9
    return {"purge_at": r.random(), "purge_for_s": lasting, "purge_convection": r.uniform(35, 50)}


def _smoke(r):
    return {
        "smoke": r.uniform(0.15, 0.3),
        "smoke_at": r.uniform(0.2, 0.9),
        "smoke_rise_s": r.uniform(2, 20),
        "smoke_for_s": r.uniform(20, 100),
        "smoke_dims_gauge": r.random() < 0.7,
    }


def _flame(r):
    return {
        "flame_flux": r.uniform(15e3, 25e3),
        "flame_at": r.uniform(0.0, 0.8),
        "flame_for_s": r.uniform(5, 90),
        "flame_on_gauge": r.uniform(0.05, 0.25),
    }


_DRAWS = {
    "filament": _filament,
    "delay": lambda r: {"delay_s": r.uniform(0.1, 0.5)},
    "data_sheet": _data_sheet,
    "dead_band": lambda r: {
        "dead_band": r.uniform(0.01, 0.05),
        "dead_band_shifts": r.random() < 0.5,
    },
    "sag": _sag,
    "slow_module": _slow_module,
    "hum": lambda r: {"hum_k": r.uniform(1, 3), "beat_s": float(np.exp(r.uniform(0.7, 3.7)))},
    "bead": lambda r: {"bead_k": r.uniform(5, 20)},
    "purge": _purge,
    "darkening": lambda r: {"absorptivities": (r.uniform(0.4, 0.55), r.uniform(0.85, 0.95))},
    "smoke": _smoke,
    "flame": _flame,
}
EFFECTS = tuple(_DRAWS)
DATA_SHEET = ("filament", "delay", "data_sheet")
"""What every real bench has."""


def draw_effects(seed, names=EFFECTS):
    """Each named effect at a random size, which does not depend on the others that are named."""
    sizes = {}
    for name in names:
        sizes |= _DRAWS[name](np.random.default_rng([seed, EFFECTS.index(name)]))
    return Effects(**sizes)


class Failure(NamedTuple):
    """`time` counts from when the contactor first closes.

    | kind | target | size |
    |---|---|---|
    | stuck | zone number | points of power above the last command, as a share |
    | lamps_lost | zone number | the share that is lost |
    | welded | zone number | none: the contactor no longer opens |
    | detached | channel | the time in which it cools to the gas's temperature |
    | loose | channel | the share of its rise that it misses |
    | blinded | channel | the share of the light that a gauge misses |
    | frozen, open, reversed | channel | none |
    """

    kind: str
    target: int | str
    time: float
    size: float = 1.0
