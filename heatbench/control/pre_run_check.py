"""The check before a run: what would block its start, and what the twin predicts."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from heatbench.bench import NOTABLE_SPREAD, Bench, Twin
from heatbench.control.cyclogram import Mode, Programme, unheated_programme
from heatbench.control.feed_forward import (
    Forecast,
    PermissiveForecast,
    Plan,
    forecast_of,
    plan_programme,
)
from heatbench.control.loop import zones_lacking_gains
from heatbench.control.protection import Supervisor
from heatbench.control.states import Lifecycle
from heatbench.control.trip_latch import TripLatch
from heatbench.core import Floats, InputError
from heatbench.daq import check_fit_to_heat
from heatbench.files import Document
from heatbench.messages import Message, message, message_of

if TYPE_CHECKING:
    from heatbench.control.tuning import Oscillation


@dataclass(frozen=True)
class Preflight:
    """The result of the check before a run."""

    obstacles: tuple[str, ...]
    """The conditions that would block the start."""
    oscillations: tuple["Oscillation", ...] = ()
    plan: Plan | None = None
    forecast: Forecast | None = None
    """None without a cyclogram, or without a specimen."""
    assumptions: tuple[str, ...] = ()
    """What the twin assumes of the specimen's state, where that may well be wrong."""

    @property
    def oscillation_warnings(self) -> list[Message]:
        """A message for each loop whose gains are unstable."""
        return [_warning_of(each) for each in self.oscillations]

    @property
    def warnings(self) -> list[str]:
        """All findings as messages, the most serious first."""
        predicted = self.forecast.warnings if self.forecast else []
        hazards = self.forecast.hazards if self.forecast else ()

        ordered = [*self.obstacles, *hazards, *self.oscillation_warnings, *predicted]
        return list(dict.fromkeys([*ordered, *self.assumptions]))


def preflight(bench: Bench, programme: Programme | None, start: Floats | None = None) -> Preflight:
    """Checks a bench, and simulates the programme on its twin.

    `start` is each zone's temperature in °C; by default the specimen's initial one. Without a
    programme, every loop is checked up to the temperature limit.
    """
    lacking = zones_lacking_gains(bench, programme)
    obstacles: list[str] = [message("gains_missing", zones=lacking)] if lacking else []
    if bench.specimen is None:
        return Preflight(tuple(obstacles))
    oscillations, spread = _oscillations(bench, programme), bench.specimen.flux_matrix.spread
    assumptions = (message("flux_is_averaged", spread=spread),) * (spread > NOTABLE_SPREAD)
    if programme is None:
        idle, values = unheated_programme(bench, 1.0), Twin(bench).values
        obstacles += [
            *PermissiveForecast(bench, idle, values).blocking,
            *_bad_readings(bench, idle, values),
        ]
        return Preflight(tuple(obstacles), oscillations, assumptions=assumptions)
    plan = plan_programme(bench, programme, start)
    obstacles += [*plan.permissives.blocking, *_bad_readings(bench, programme, plan.values[0])]
    forecast, specimen = forecast_of(plan, bench, programme), bench.specimen
    may_be_charred = programme.starts_at and specimen.body.chars and not specimen.char_depth
    assumptions += (message("resumed_as_virgin"),) if may_be_charred else ()
    return Preflight(tuple(obstacles), oscillations, plan, forecast, assumptions)


def hardware_obstacles(bench: Document[Bench]) -> list[str]:
    """Returns the reasons why a run on hardware would be refused, if the bench has devices."""
    found: list[str] = []
    if bench.model.devices:
        for check in (partial(check_fit_to_heat, bench.model), TripLatch.of(bench).check_clear):
            try:
                check()
            except InputError as error:
                found.append(message("hardware_would_be_refused", cause=message_of(error)))
    return found


def _bad_readings(bench: Bench, programme: Programme, values: Floats) -> list[str]:
    """Returns the obstacles that a run would find in these values, except the permissives."""
    protection = bench.protection.model_copy(update={"response": False})
    bare = bench.model_copy(update={"permissives": {}, "protection": protection})
    bank = bench.channel_bank()
    readings = bank.convert(bank.signals(values), np.zeros(len(values), np.uint8))
    causes = Supervisor(bare, programme, Lifecycle()).obstacles(readings)
    return [message("reading_would_bar_start", cause=cause) for cause in causes]


def _oscillations(bench: Bench, programme: Programme | None) -> tuple["Oscillation", ...]:
    """Returns the programme's unstable loops, up to its highest setpoint."""
    from heatbench.control.tuning import find_oscillations  # imports scipy

    if programme is None:
        return tuple(find_oscillations(bench))
    extremes = {zone: programme.extremes_of(zone) for zone in bench.zones}
    if not any(each.keys() & {Mode.TEMPERATURE, Mode.FLUX} for each in extremes.values()):
        return ()
    highest = [it[Mode.TEMPERATURE][1] for it in extremes.values() if Mode.TEMPERATURE in it]
    found = find_oscillations(bench, max(highest, default=None))
    return tuple(each for each in found if each.mode in extremes[each.zone])


def _warning_of(found: "Oscillation") -> Message:
    loop = {"zone": found.zone, "power": found.power, "period_s": found.period_s}
    if found.temperature is None:
        return message("flux_gains_oscillate", **loop)
    return message("gains_oscillate", **loop, temperature_c=found.temperature)
