"""Reads the sensor readings and the loads of one run from its log, in SI units and °C."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from heatbench.analysis.identification.study.body import StudyBody
from heatbench.analysis.identification.study.faces import FindFlux, Gauges, Load
from heatbench.analysis.identification.study.signals import Signal
from heatbench.analysis.identification.study.study_file import Sensor, StudyRun
from heatbench.analysis.log_cleaning import FEWEST_READINGS, remove_readings, valid_readings
from heatbench.core import Floats, InputError, Kind, limits, match_names, suggest
from heatbench.estimation import estimate_noise, find_spikes
from heatbench.files.tables import TableOptions
from heatbench.runs import Log, Outcome, Role, open_log, outcome_text
from heatbench.thermal import Side

_MOST_BINS, _PLANNED_BINS = 1200, 200
_LEAST_RISE_TO_NOISE = 3
_LEAST_NOISE_K = 0.01
_GAP_IN_ROWS = 10


@dataclass(frozen=True, eq=False)
class SensorData:
    """The valid readings of one sensor. The fit uses the means of bins of consecutive readings.

    `x` and `depth` are in m, `lag` is in s, and `noise` is a standard deviation in K.
    """

    name: str
    x: float
    depth: float
    lag: float
    noise: float
    time: Floats
    values: Floats
    most_bins: int = _MOST_BINS

    @cached_property
    def averaging(self) -> csr_array:
        """The matrix [bin, reading] of the means. The model passes it too, so there is no bias."""
        count = len(self.time)
        bins = np.arange(count) // math.ceil(count / self.most_bins)
        return csr_array((1 / np.bincount(bins)[bins], (bins, np.arange(count))))

    @property
    def counts(self) -> Floats:
        """The number of readings in each bin."""
        return np.diff(self.averaging.indptr).astype(float)


@dataclass(eq=False)
class RunRecord:
    """The measured data of one run: its sensors, loads and initial temperature."""

    run: StudyRun
    name: str
    time: Floats
    sensors: list[SensorData] = field(default_factory=list)
    fluxes: dict[str, Signal] = field(default_factory=dict)
    """The flux in W/m² by gauge, or under an empty name if it is uniform over the face."""
    temperatures: dict[Side, Signal] = field(default_factory=dict)
    """The prescribed temperature of a face, or the ambient temperature of one that loses heat."""
    initial_temperature: float = 20.0
    notes: list[str] = field(default_factory=list)
    early_end: str = ""
    """How and why the logged run stopped, if it did not complete."""

    @property
    def duration(self) -> float:
        """The time from the first row to the last, in s."""
        return float(self.time[-1] - self.time[0])

    @property
    def initial_deviation(self) -> float:
        """The standard deviation, in K, of an initial temperature that comes from the log."""
        if self.run.initial_temperature is not None:
            return 0.0
        first = [sensor.values[0] for sensor in self.sensors]
        return max(float(np.std(first)), min(sensor.noise for sensor in self.sensors))


def read_record(run: StudyRun, body: StudyBody, options: TableOptions | None) -> RunRecord:
    """Reads and cleans the log of a run. Raises InputError if the log shows no heating."""
    with open_log(run.log[0], options) as log:
        columns = _Columns(log, run)
        record = RunRecord(run, log.place, columns.time, notes=columns.notes)
        if log.ending.outcome not in (Outcome.COMPLETED, Outcome.IMPORTED):
            ending = outcome_text(log.ending).rstrip(".")
            was = "" if log.ending.outcome is Outcome.TRIPPED else "was "
            record.early_end = f"The log is of a run that {was}{ending}."
        for name, sensor in run.sensors.items():
            time, values = columns.good(name, Kind.TEMPERATURE)
            if len(time) < FEWEST_READINGS:
                record.notes.append(f"{name} has too few good readings, and is left out.")
            else:
                record.sensors.append(_cleaned(record, name, sensor, body, time, values))
        if not record.sensors:
            raise InputError(f"no sensor has {FEWEST_READINGS} good readings", log.place)
        _add_loads(record, columns.signal)
    first = float(np.median([sensor.values[0] for sensor in record.sensors]))
    given = run.initial_temperature
    record.initial_temperature = first if given is None else given
    if given is None:
        record.notes.append(f"The initial temperature is taken from the log: {first:.1f} °C.")
    elif abs(first - given) > 5 + 5 * max(sensor.noise for sensor in record.sensors):
        record.notes.append(f"The log starts at {first:.1f} °C, but the study at {given:g} °C.")
    if body.cells:
        record.notes.append("The body's 'cells' are not used: the mesh is refined automatically.")
    _check_heating(record)
    return record


def planned_record(run: StudyRun, body: StudyBody, options: TableOptions | None) -> RunRecord:
    """Returns the record of a planned test. Without `plan`, its times and loads come from a log."""
    if run.plan is None:
        with open_log(run.log[0], options) as log:
            columns = _Columns(log, run)
            record = RunRecord(run, log.place, columns.time, notes=columns.notes)
            _add_loads(record, columns.signal)
    else:
        limits.PLANNED_ROWS.check(run.plan.duration / run.plan.every)
        count = max(round(run.plan.duration / run.plan.every), FEWEST_READINGS)
        record = RunRecord(run, "the plan", np.linspace(0, run.plan.duration, count + 1))
        _add_loads(record, _no_column)
    start = run.initial_temperature
    record.initial_temperature = 20.0 if start is None else start
    values = np.full(len(record.time), record.initial_temperature)
    for name, sensor in run.sensors.items():
        noise = sensor.noise or run.noise
        if noise is None:
            raise InputError("a plan needs the sensors' 'noise'", mend="Add it to the study.")
        place = (body.x_at(sensor.at), sensor.depth)
        series = SensorData(name, *place, sensor.lag, noise, record.time, values, _PLANNED_BINS)
        record.sensors.append(series)
    _check_loads(record)
    return record


def _no_column(name: str, kind: Kind, lag: float) -> Signal:
    mend = "Give it as a number or as [time, value] pairs; or remove 'plan' and name a log."
    raise InputError(f"a planned test has no column {name!r} for its {kind}", mend=mend)


class _Columns:
    """Reads the columns that a run names, in one pass over the log."""

    def __init__(self, log: Log, run: StudyRun) -> None:
        self._log = log
        self.notes = list(log.reading_notes)
        flux = run.heated.incident_flux
        loads = [c for face in run.faces.values() for c in (face.ambient, face.temperature)]
        temperatures = [*run.sensors, *loads]
        fluxes = list(flux.gauges) if isinstance(flux, Gauges) else [flux]
        named = [*temperatures, *fluxes]
        wanted = [each for name in named if isinstance(name, str) for each in _with_quality(name)]
        self._names = [series.name for series in log.header.series]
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

    def _note_assumed_unit(self, named: Sequence[object], unit: str) -> None:
        bare = [n for n in self._columns if n in named and not self._log.series(n).unit]
        if bare:
            verbs = "has no unit, and is" if len(bare) == 1 else "have no unit, and are"
            self.notes.append(f"{', '.join(bare)} {verbs} taken to be in {unit}.")

    def good(self, name: str, kind: Kind) -> tuple[Floats, Floats]:
        if name not in self._columns:
            mend = suggest(name, self._names)
            raise InputError(f"there is no column {name!r}", self._log.place, mend)
        series = self._log.series(name)
        try:
            values = series.in_base_unit(self._columns[name].astype(float), kind)
        except InputError as error:
            raise InputError(error.cause, self._log.place) from None
        flagged = np.not_equal(self._columns.get(Role.QUALITY.of(name), 0), 0)
        return valid_readings(name, self.time, values, flagged, kind, self.notes)

    def signal(self, name: str, kind: Kind, lag: float) -> Signal:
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


def _add_loads(record: RunRecord, column: Callable[[str, Kind, float], Signal]) -> None:
    def signal(load: Load, kind: Kind) -> Signal:
        if isinstance(load, str):
            return column(load, kind, 0.0)
        time, values = np.transpose(load if isinstance(load, tuple) else [(0.0, load)])
        return Signal(time, values)

    flux = record.run.heated.incident_flux
    if isinstance(flux, Gauges):
        record.fluxes = {name: column(name, Kind.FLUX, it.lag) for name, it in flux.gauges.items()}
    elif flux is not None and not isinstance(flux, FindFlux):
        record.fluxes = {"": signal(flux, Kind.FLUX)}
    for side, face in record.run.faces.items():
        if not face.solver_face.insulated:
            load = face.ambient if face.temperature is None else face.temperature
            record.temperatures[side] = signal(load, Kind.TEMPERATURE)


def _cleaned(
    record: RunRecord, name: str, sensor: Sensor, body: StudyBody, time: Floats, values: Floats
) -> SensorData:
    """Removes spikes, and estimates the noise if the study does not give it."""
    noise = sensor.noise or record.run.noise
    if noise is None:
        noise = estimate_noise(values, 2, "clipped", _LEAST_NOISE_K)
        record.notes.append(f"{name}: the noise is estimated from the log as {noise:.2g} K.")
    scatter = max(noise, estimate_noise(values, 2, "median", _LEAST_NOISE_K))
    spikes = find_spikes(values, scatter, threshold="local", padding="mirror")
    time, values = remove_readings(name, time, values, spikes, "spikes", record.notes)
    place = (body.x_at(sensor.at), min(max(sensor.depth, 0.0), body.thickness))
    return SensorData(name, *place, sensor.lag, noise, time, values)


def _check_heating(record: RunRecord) -> None:
    def rise(sensor: SensorData) -> float:
        parts = np.array_split(sensor.values, min(max(len(sensor.values) // 10, 2), 50))
        return float(np.ptp([part.mean() for part in parts]))

    if all(rise(sensor) < _LEAST_RISE_TO_NOISE * sensor.noise for sensor in record.sensors):
        most = max(map(rise, record.sensors))
        raise InputError(
            f"the log shows no heating: no sensor changes by more than {most:.2g} K, which is less"
            f" than {_LEAST_RISE_TO_NOISE} times its noise",
            record.name,
            record.early_end or "Check that this is the right log, and the right columns.",
        )
    _check_loads(record)


def _check_loads(record: RunRecord) -> None:
    start, time = record.initial_temperature, record.time
    driven = [signal.peak(time) > 0 for signal in record.fluxes.values()]
    driven += [signal.peak(time, start) > 1 for signal in record.temperatures.values()]
    if not any(driven) and not record.run.heated.finds_flux:
        raise InputError(
            "there is no heating: the flux is zero throughout, and no face is warmed or cooled",
            record.name,
            "Check 'incident_flux', or write 'incident_flux: find'.",
        )
