"""The faults that protection must find, each struck at a random moment of a programme."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tests.plant.effects import DATA_SHEET, Failure, draw_effects
from tests.plant.specimens import Case
from tests.plant.trials import run_case

RING_RAMP = "time,T\n0,20\n10,22\n150,57\n"
"""All zones can follow it. The reference cycle needs 700 s to come to as much power."""
_MOMENTS_S = {"coupon": (20, 300), "tile": (20, 180), "cork": (20, 190), "ring": (30, 110)}
_UNDER_FLUX_S = (25, 80)
_WATCHED_FOR_S = 30.0


class Fault(NamedTuple):
    kind: str
    size: float = 1.0
    channel: str | None = None
    """Its letter, for a sensor's fault."""
    gauges: bool = False
    backups: bool = False
    feedback: str | None = None
    control: str = "temperature"


FAULTS = {
    "stuck 40 points high, gauge": Fault("stuck", 0.4, gauges=True),
    "stuck 40 points high, current feedback": Fault("stuck", 0.4, feedback="current"),
    "stuck 40 points high, no gauge": Fault("stuck", 0.4),
    "stuck 20 points high, gauge": Fault("stuck", 0.2, gauges=True),
    "stuck 20 points high, no gauge": Fault("stuck", 0.2),
    "stuck 20 points high, flux control": Fault("stuck", 0.2, gauges=True, control="flux"),
    "all lamps dead, gauge": Fault("lamps_lost", gauges=True),
    "all lamps dead, power feedback": Fault("lamps_lost", feedback="power"),
    "all lamps dead, no gauge": Fault("lamps_lost"),
    "all lamps dead, backup": Fault("lamps_lost", backups=True),
    "all lamps dead, flux control": Fault("lamps_lost", gauges=True, control="flux"),
    "sensor detached, gauge": Fault("detached", 3.0, "T", gauges=True),
    "sensor detached, no gauge": Fault("detached", 3.0, "T"),
    "sensor detached, cooling slowly": Fault("detached", 20.0, "T"),
    "sensor detached, backup": Fault("detached", 3.0, "T", backups=True),
    "sensor frozen": Fault("frozen", channel="T"),
    "30 % of the lamps lost, gauge": Fault("lamps_lost", 0.3, gauges=True),
    "sensor misses 20 % of its rise, gauge": Fault("loose", 0.2, "T", gauges=True),
    "gauge blinded, flux control": Fault("blinded", 1.0, "q", gauges=True, control="flux"),
    "gauge half blinded, flux control": Fault("blinded", 0.5, "q", gauges=True, control="flux"),
    "gauge blinded, temperature control": Fault("blinded", 1.0, "q", gauges=True),
}


class Found(NamedTuple):
    """Times count from the fault, and are infinite for what did not happen within 30 s."""

    trip_s: float
    alarm_s: float
    """Of the first new alarm, or of the trip."""
    code: str
    """Of the trip, or else of that alarm."""
    is_right_zone: bool
    overshoot_k: float
    """Of the true surface over its setpoint, or NaN under flux control."""
    peak_c: float
    power: float
    """What was commanded at the moment of the fault."""
    hazards: list


def strike(fault, name, seed, effects=DATA_SHEET, at_s=None):
    """The trial of a fault on a specimen, and what was found in it."""
    random = np.random.default_rng([seed, 13])
    case = Case(name, fault.control, fault.gauges, fault.backups, fault.feedback, seed=seed)
    is_flux = fault.control == "flux"
    drawn_s = random.uniform(*(_UNDER_FLUX_S if is_flux else _MOMENTS_S.get(name, (20, 180))))
    at_s, zone = round(at_s or drawn_s, 1), int(random.integers(case.zones))
    target = f"{fault.channel}{zone + 1}" if fault.channel else zone
    failure = Failure(fault.kind, target, at_s, fault.size)
    case = replace(case, effects=draw_effects(seed, effects), failures=(failure,))
    cyclogram = RING_RAMP if name == "ring" and not is_flux else None
    trial = run_case(case, cyclogram=cyclogram, until_s=at_s + _WATCHED_FOR_S)
    return trial, _found(trial, at_s, zone)


def _found(trial, at_s, zone):
    trips = trial.events("trip")
    alarms = [each for each in trial.events("alarm", "trip") if each.time >= at_s]
    first = next(iter(trips + alarms), None)
    after = np.array([tick.time for tick in trial.ticks]) >= trial.plant.started_at + at_s
    surface, setpoint = trial.series("surface")[after, zone], trial.series("setpoint")[after, zone]
    return Found(
        trips[0].time - at_s if trips else np.inf,
        alarms[0].time - at_s if alarms else np.inf,
        first.text.code if first else "",
        first is None or first.owner == f"zone{zone + 1}",
        float(np.fmax.reduce(surface - setpoint, initial=np.nan)),
        float(surface.max(initial=0.0)),
        float(trial.series("power")[~after, zone][-1]),
        trial.controller.hazards,
    )
