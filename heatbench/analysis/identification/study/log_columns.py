"""The columns of a log that a run names, in SI units and °C."""

import math
from collections.abc import Sequence

import numpy as np

from heatbench.analysis.identification.study.balance import Balance
from heatbench.analysis.identification.study.faces import Gauges, MappedFlux, ZoneFlux
from heatbench.analysis.identification.study.signals import Signal
from heatbench.analysis.identification.study.study_file import StudyRun
from heatbench.analysis.log_cleaning import FEWEST_READINGS, valid_readings
from heatbench.core import Floats, InputError, Kind, match_names, suggest
from heatbench.runs import Log, Role

_GAP_IN_ROWS = 10
_LATEST_FIRST_MASS = 0.02  # of the duration


class LogColumns:
    """Reads the columns that a run names, in one pass over the log."""

    def __init__(self, log: Log, run: StudyRun) -> None:
        self._log = log
        self.notes = list(log.reading_notes)
        flux = run.heated.incident_flux
        loads = [c for face in run.faces.values() for c in (face.ambient, face.temperature)]
        temperatures = [*run.sensors, *loads]
        fluxes = list(flux.gauges) if isinstance(flux, Gauges) else [flux]
        self._names = [series.name for series in log.header.series]
        factors = [flux.scale] if isinstance(flux, MappedFlux) else []
        if isinstance(flux, ZoneFlux):
            logged = [name for name in self._names if name.endswith(Role.POWER.of(""))]
            factors += logged if flux.powers is None else flux.powers.values()
        named = [*temperatures, *fluxes, *factors, run.pressure, run.mass and run.mass.column]
        wanted = [each for name in named if isinstance(name, str) for each in _with_quality(name)]
        time, columns = log.read(*match_names(wanted, self._names))
        first, last = run.between or (-math.inf, math.inf)
        rows = (time >= first) & (time <= last)
        self.time = time[rows]
        self._columns = {name: values[rows] for name, values in columns.items()}
        if len(np.unique(self.time)) < FEWEST_READINGS:
            where = f" between {first:g} and {last:g} s" if run.between else ""
            raise InputError(f"there are only {len(self.time)} rows{where}", log.place)
        self._note_assumed_unit(temperatures, "°C")
        self._note_assumed_unit(fluxes, "W/m²")
        self._note_assumed_unit([run.pressure], "Pa")

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def _note_assumed_unit(self, named: Sequence[object], unit: str) -> None:
        bare = [n for n in self._columns if n in named and not self._log.series(n).unit]
        if bare:
            verbs = "has no unit, and is" if len(bare) == 1 else "have no unit, and are"
            self.notes.append(f"{', '.join(bare)} {verbs} taken to be in {unit}.")

    def good(self, name: str, kind: Kind | None) -> tuple[Floats, Floats]:
        """Returns the times and the valid readings. Without `kind`, they keep their unit."""
        if name not in self._columns:
            mend = suggest(name, self._names)
            raise InputError(f"there is no column {name!r}", self._log.place, mend)
        values = self._columns[name].astype(float)
        try:
            values = self._log.series(name).in_base_unit(values, kind) if kind else values
        except InputError as error:
            raise InputError(error.cause, self._log.place) from None
        flagged = np.not_equal(self._columns.get(Role.QUALITY.of(name), 0), 0)
        return valid_readings(name, self.time, values, flagged, kind, self.notes)

    def mass_fractions(self, balance: Balance) -> tuple[Floats, Floats]:
        """Returns the times, and the mass of the charring layers over their initial mass."""
        time, values = self.good(balance.column, None)
        if len(time) < FEWEST_READINGS:
            cause = f"the column {balance.column!r} has too few good readings"
            raise InputError(cause, self._log.place)
        if time[0] - self.time[0] > _LATEST_FIRST_MASS * np.ptp(self.time):
            cause = f"{balance.column!r} has no good reading before {time[0]:g} s"
            mend = "The loss of mass counts from the start, so add the reading there."
            raise InputError(cause, self._log.place, mend)
        try:
            return time, balance.fractions(values, self._log.series(balance.column).unit)
        except InputError as error:
            raise InputError(error.cause, self._log.place, error.mend) from None

    def signal(self, name: str, kind: Kind, lag: float) -> Signal:
        """Returns a column as a load. `lag` is that of its gauge, in s."""
        time, values = self.good(name, kind)
        if not len(time):
            raise InputError(f"the column {name!r} has no good reading", self._log.place)
        edges = np.concatenate([self.time[:1], time, self.time[-1:]])
        gap = int(np.argmax(np.diff(edges)))
        if edges[gap + 1] - edges[gap] > _GAP_IN_ROWS * np.median(np.diff(np.unique(self.time))):
            self.notes.append(
                f"{name} is an input of the model, but has no reading from {edges[gap]:g} to"
                f" {edges[gap + 1]:g} s. The gap is filled by linear interpolation."
            )
        return Signal(time, values, lag)


def _with_quality(name: str) -> tuple[str, str]:
    return name, Role.QUALITY.of(name)
