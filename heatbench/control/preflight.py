"""All that can be known before a run: what would bar its start, and what the twin foresees."""

from dataclasses import dataclass

import numpy as np

from heatbench.bench import Bench, Twin
from heatbench.control.cyclogram import Programme
from heatbench.control.cyclogram.programme import Ramp
from heatbench.control.feed_forward import Forecast, Plan, forecast_of, plan_programme
from heatbench.control.feed_forward.permits import Permits
from heatbench.control.latch import TripLatch
from heatbench.control.protection import Supervisor
from heatbench.control.states import Lifecycle
from heatbench.daq import check_fit_to_heat
from heatbench.files import Document, Floats, InputError
from heatbench.messages import message, message_of


@dataclass(frozen=True)
class Preflight:
    obstacles: tuple[str, ...]
    """What would bar the start."""
    plan: Plan | None = None
    forecast: Forecast | None = None
    """None without a cyclogram, or without a specimen."""

    @property
    def warnings(self) -> list[str]:
        """The gravest come first."""
        foreseen = self.forecast.warnings if self.forecast else []
        return list(dict.fromkeys([*self.obstacles, *foreseen]))


def preflight(bench: Bench, programme: Programme | None, start: Floats | None = None) -> Preflight:
    """`start` is each zone's temperature; by default the specimen's initial one."""
    if bench.specimen is None:
        return Preflight(())
    if programme is None:
        idle = Programme(
            zones=tuple(bench.zones), stages=(Ramp(duration=1),), order=(0,), planned=(1,)
        )
        values = Twin(bench).values
        return Preflight(
            (*Permits(bench, idle, values).barring, *_bad_readings(bench, idle, values))
        )
    plan = plan_programme(bench, programme, start)
    obstacles = *plan.permits.barring, *_bad_readings(bench, programme, plan.values[0])
    return Preflight(obstacles, plan, forecast_of(plan, bench, programme))


def hardware_obstacles(bench: Document[Bench]) -> list[str]:
    """Why `run --hardware` would be refused. A bench with no devices is not meant for that."""
    found: list[str] = []
    if bench.model.devices:
        for check in (lambda: check_fit_to_heat(bench.model), TripLatch.of(bench).check_clear):
            try:
                check()
            except InputError as error:
                found.append(message("hardware_would_be_refused", cause=message_of(error)))
    return found


def _bad_readings(bench: Bench, programme: Programme, values: Floats) -> list[str]:
    """The run's own obstacles on these values, apart from the permissives."""
    protection = bench.protection.model_copy(update={"response": False})
    bare = bench.model_copy(update={"permissives": {}, "protection": protection})
    bank = bench.channel_bank()
    readings = bank.convert(bank.signals(values), np.zeros(len(values), np.uint8))
    causes = Supervisor(bare, programme, Lifecycle()).obstacles(readings)
    return [message("reading_would_bar_start", cause=cause) for cause in causes]
