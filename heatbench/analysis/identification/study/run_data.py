"""Reads the sensor readings and the loads of one run from its log, in SI units and °C."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from heatbench.analysis.identification.study.bench_channels import bench_in
from heatbench.analysis.identification.study.body import StudyBody
from heatbench.analysis.identification.study.faces import (
    FindFlux,
    Gauges,
    Load,
    MappedFlux,
    ZoneFlux,
)
from heatbench.analysis.identification.study.flux_sources import FluxMap, light_of, read_map
from heatbench.analysis.identification.study.log_columns import LogColumns
from heatbench.analysis.identification.study.signals import Signal
from heatbench.analysis.identification.study.study_file import Sensor, StudyRun
from heatbench.analysis.log_cleaning import FEWEST_READINGS, remove_readings
from heatbench.core import Floats, InputError, Kind, limits, suggest
from heatbench.estimation import estimate_noise, find_spikes
from heatbench.files.tables import TableOptions
from heatbench.runs import Outcome, PlacedSensor, open_log, outcome_text
from heatbench.thermal import STANDARD_PRESSURE, Side

_MOST_BINS, _PLANNED_BINS = 1200, 200
_LEAST_RISE_TO_NOISE = 3
_LEAST_NOISE_K = 0.01
_MOST_POWER = 1.05
_LEAST_MASS_NOISE_PERCENT, _PLANNED_MASS_NOISE = 0.005, 0.001

Quantity: TypeAlias = Literal[
    "temperature", "mass_percent", "gas_flux", "char_depth", "pyrolysis_depth"
]


@dataclass(frozen=True, eq=False)
class SensorData:
    """The valid readings of one sensor. The fit uses the means of bins of consecutive readings.

    `x` is the position on the face, which is a point on a shell. It and `depth` are in m,
    `lag` is in s, and `noise` is a standard deviation in K. A balance
    is a sensor too. Its readings and its noise are in % of the initial mass.
    """

    name: str
    x: float | Floats
    depth: float
    lag: float
    noise: float
    time: Floats
    values: Floats
    most_bins: int = _MOST_BINS
    quantity: Quantity = "temperature"
    is_real: bool = True
    """False for a result of a prediction that no sensor measures, and that has no sensor errors."""

    @property
    def point(self) -> Floats:
        """The position on the face, followed by the depth."""
        return np.append(self.x, self.depth)

    @property
    def placed(self) -> PlacedSensor:
        """The name and the position, for a drawing."""
        return PlacedSensor(self.name, np.asarray(self.x), self.depth)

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
    """The flux in W/m² by gauge, or under an empty name if it is uniform over the face.

    With a map it is the factor on the map, and with a flux matrix the light of each zone.
    """
    flux_map: FluxMap | None = None
    temperatures: dict[Side, Signal] = field(default_factory=dict)
    """The prescribed temperature of a face, or the ambient temperature of one that loses heat."""
    of_charring: list[SensorData] = field(default_factory=list)
    """The series that are not temperatures, such as the mass."""
    pressure: Signal = field(default_factory=lambda: _constant(STANDARD_PRESSURE))
    """The gas pressure in Pa."""
    initial_temperature: float = 20.0
    notes: list[str] = field(default_factory=list)
    early_end: str = ""
    """How and why the logged run stopped, if it did not complete."""

    @property
    def series(self) -> list[SensorData]:
        """The temperature sensors, followed by the other series."""
        return self.sensors + self.of_charring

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


def read_record(
    run: StudyRun, body: StudyBody, options: TableOptions | None, needs_all: bool = True
) -> RunRecord:
    """Reads and cleans the log of a run. Raises InputError if the log shows no heating.

    Without `needs_all`, a sensor or a balance that has no column in the log is left out.
    """
    with open_log(run.log[0], run.table_options(options)) as log:
        columns = LogColumns(log, run)
        record = RunRecord(run, log.place, columns.time, notes=columns.notes)
        if log.ending.outcome not in (Outcome.COMPLETED, Outcome.IMPORTED):
            ending = outcome_text(log.ending).rstrip(".")
            was = "" if log.ending.outcome is Outcome.TRIPPED else "was "
            record.early_end = f"The log is of a run that {was}{ending}."
        logged = [name for name in run.sensors if needs_all or name in columns]
        for name, sensor in run.sensors.items():
            if logged and name not in logged:
                continue
            time, values = columns.good(name, Kind.TEMPERATURE)
            if len(time) < FEWEST_READINGS:
                record.notes.append(f"{name} has too few good readings, and is left out.")
            else:
                noise = sensor.noise or run.noise
                readings = _cleaned(record, name, time, values, noise, "K", _LEAST_NOISE_K)
                record.sensors.append(placed_sensor(name, sensor, body, *readings))
        if not record.sensors:
            raise InputError(f"no sensor has {FEWEST_READINGS} good readings", log.place)
        if (balance := run.mass) and (needs_all or balance.column in columns):
            name, (time, fractions) = balance.column, columns.mass_fractions(balance)
            noise, least = balance.noise and 100 * balance.noise, _LEAST_MASS_NOISE_PERCENT
            readings = _cleaned(record, name, time, 100 * fractions, noise, "%", least)
            record.of_charring.append(
                SensorData(name, 0.0, 0.0, 0.0, *readings, quantity="mass_percent")
            )
        _add_loads(record, body, columns.signal)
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
        with open_log(run.log[0], run.table_options(options)) as log:
            columns = LogColumns(log, run)
            record = RunRecord(run, log.place, columns.time, notes=columns.notes)
            _add_loads(record, body, columns.signal)
    else:
        limits.PLANNED_ROWS.check(run.plan.duration / run.plan.every)
        count = max(round(run.plan.duration / run.plan.every), FEWEST_READINGS)
        record = RunRecord(run, "the plan", np.linspace(0, run.plan.duration, count + 1))
        _add_loads(record, body, _no_column)
    start = run.initial_temperature
    record.initial_temperature = 20.0 if start is None else start
    values = np.full(len(record.time), record.initial_temperature)
    for name, sensor in run.sensors.items():
        noise = sensor.noise or run.noise
        if noise is None:
            raise InputError("a plan needs the sensors' 'noise'", mend="Add it to the study.")
        series = placed_sensor(name, sensor, body, noise, record.time, values)
        record.sensors.append(replace(series, most_bins=_PLANNED_BINS))
    if balance := run.mass:
        noise = 100 * (balance.noise or _PLANNED_MASS_NOISE)
        readings = (noise, record.time, np.full(len(record.time), 100.0), _PLANNED_BINS)
        record.of_charring.append(
            SensorData(balance.column, 0.0, 0.0, 0.0, *readings, quantity="mass_percent")
        )
    _check_loads(record)
    return record


def placed_sensor(
    name: str, sensor: Sensor, body: StudyBody, noise: float, time: Floats, values: Floats
) -> SensorData:
    """Returns a sensor of the study at its place in the body, with these readings."""
    depth = min(max(sensor.depth_in(body), 0.0), body.thickness)
    return SensorData(name, body.position_at(sensor.at), depth, sensor.lag, noise, time, values)


def _constant(value: float) -> Signal:
    return Signal(np.zeros(1), np.array([value]))


def _no_column(name: str, kind: Kind, lag: float) -> Signal:
    mend = "Give it as a number or as [time, value] pairs; or remove 'plan' and name a log."
    raise InputError(f"a planned test has no column {name!r} for its {kind}", mend=mend)


def _add_loads(
    record: RunRecord, body: StudyBody, column: Callable[[str, Kind, float], Signal]
) -> None:
    def signal(load: Load, kind: Kind) -> Signal:
        if isinstance(load, str):
            return column(load, kind, 0.0)
        time, values = np.transpose(load if isinstance(load, tuple) else [(0.0, load)])
        return Signal(time, values)

    flux = record.run.heated.incident_flux
    if isinstance(flux, Gauges):
        record.fluxes = {name: column(name, Kind.FLUX, it.lag) for name, it in flux.gauges.items()}
    elif isinstance(flux, MappedFlux):
        record.fluxes = {"": signal(flux.scale, Kind.FRACTION)}
        record.flux_map = read_map(flux.map, body, record.notes)
    elif isinstance(flux, ZoneFlux):
        bench = bench_in(flux.matrix)
        for zone in (flux.powers or {}).keys() - bench.zones.keys():
            cause = f"there is no zone {zone!r}"
            raise InputError(cause, str(flux.matrix), suggest(zone, bench.zones))
        powers = {zone: signal(flux.power_of(zone), Kind.FRACTION) for zone in bench.zones}
        if over := [zone for zone, each in powers.items() if np.max(each.values) > _MOST_POWER]:
            mend = "A bare number is a share of 1. Write 50 %, or give the column that unit."
            raise InputError(f"the power of {over[0]} is above 100 %", record.name, mend)
        record.fluxes = light_of(bench, powers, record.time, is_held=flux.powers is None)
    elif flux is not None and not isinstance(flux, FindFlux):
        record.fluxes = {"": signal(flux, Kind.FLUX)}
    if record.run.pressure is not None:
        record.pressure = signal(record.run.pressure, Kind.PRESSURE)
        if negative := int(np.sum(record.pressure.values < 0)):
            record.notes.append(f"{record.run.pressure}: {negative} negative readings count as 0.")
            record.pressure = Signal(record.pressure.time, np.maximum(record.pressure.values, 0.0))
    for side, face in record.run.faces.items():
        if not face.solver_face.insulated:
            load = face.ambient if face.temperature is None else face.temperature
            record.temperatures[side] = signal(load, Kind.TEMPERATURE)


def _cleaned(
    record: RunRecord,
    name: str,
    time: Floats,
    values: Floats,
    noise: float | None,
    unit: str,
    least_noise: float,
) -> tuple[float, Floats, Floats]:
    """Returns the noise, which is estimated if it is not given, and the readings without spikes."""
    if noise is None:
        noise = estimate_noise(values, 2, "clipped", least_noise)
        record.notes.append(f"{name}: the noise is estimated from the log as {noise:.2g} {unit}.")
    scatter = max(noise, estimate_noise(values, 2, "median", least_noise))
    spikes = find_spikes(values, scatter, threshold="local", padding="mirror")
    return noise, *remove_readings(name, time, values, spikes, "spikes", record.notes)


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
