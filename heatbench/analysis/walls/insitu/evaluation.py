"""The resistance and the film coefficients of a wall, from a log of several days."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from heatbench.analysis.walls.insitu.flux_method import from_fluxes
from heatbench.analysis.walls.insitu.resampling import DAY, HOUR, ResampledLog
from heatbench.analysis.walls.insitu.results import Film, Layers, MethodResult
from heatbench.analysis.walls.insitu.temperature_method import from_temperatures
from heatbench.analysis.walls.logs import WallLog, read_log
from heatbench.analysis.walls.meter_signs import Meters
from heatbench.analysis.walls.uncertainty import Estimate, Tolerances
from heatbench.analysis.walls.wall_file import STANDARD_FILM_ERRORS, STANDARD_FILMS, InSituWall
from heatbench.core import InputError, option
from heatbench.files.tables import TableOptions
from heatbench.report import format_duration

_SHORTEST = DAY - HOUR
_ADVISED = {"fluxes": 2 * DAY - HOUR, "temperatures": 3 * DAY - HOUR}
_LONGEST_STEP = 3 * HOUR
_UNDETERMINED = 0.25


@dataclass(frozen=True, kw_only=True)
class InSituColumns:
    """The names of the log's columns. `inner` and `outer` are the surface temperatures."""

    inner: str
    outer: str
    flux_inner: str | None = None
    flux_outer: str | None = None
    air_inner: str | None = None
    air_outer: str | None = None
    sun: str | None = None

    def by_flag(self) -> Mapping[str, str | None]:
        """Returns the column names by their role, such as `flux-inner`."""
        return {key.replace("_", "-"): name for key, name in vars(self).items()}


@dataclass(frozen=True, eq=False)
class InSitu:
    """The result of the in-situ method. The thickness is in m."""

    record: ResampledLog
    finding: MethodResult
    thickness: float | None
    layers: Layers | None
    tolerances: Tolerances
    warnings: list[str]
    """Problems that make the result unreliable."""

    @property
    def log(self) -> WallLog:
        """The cleaned columns of the log."""
        return self.record.log

    @property
    def resistance(self) -> Estimate:
        """The resistance from surface to surface, in m²K/W."""
        return self.finding.resistance

    @property
    def films(self) -> tuple[Film, Film]:
        """The inner and the outer film coefficient, in W/m²K."""
        return self.finding.films

    @property
    def total_resistance(self) -> float:
        """The resistance from air to air, in m²K/W."""
        return self.resistance.value + sum(1 / film.value for film in self.films)

    @property
    def total_half_width(self) -> float:
        """The 95 % half-width of the total resistance, in m²K/W.

        The error of a measured film is added linearly, because it has the same causes as the
        wall's.
        """
        measured = sum(film.share / film.value for film in self.films if not film.is_standard)
        sides = zip(self.films, STANDARD_FILM_ERRORS, strict=True)
        assumed = (share / film.value for film, share in sides if film.is_standard)
        return math.hypot(self.resistance.half_width + measured, *assumed)

    @property
    def conductivity(self) -> float:
        """The conductivity of an equivalent uniform wall in W/(m K), or NaN without a thickness."""
        return (self.thickness or math.nan) / self.resistance.value


def evaluate_insitu(
    path: Path | str,
    columns: InSituColumns,
    wall: InSituWall | None = None,
    *,
    thickness: float | None = None,
    meters: Meters | None = None,
    tolerances: Tolerances | None = None,
    between: tuple[float, float] = (-math.inf, math.inf),
    table_options: TableOptions | None = None,
) -> InSitu:
    """Finds the resistance of a wall from its log, with the heat flux meters if any is named.

    Without a meter, it needs the `wall` and an air temperature. `thickness` is in m, and `between`
    limits the times, in s.
    """
    tolerances = tolerances or Tolerances()
    has_meter = columns.flux_inner is not None or columns.flux_outer is not None
    if not has_meter and (wall is None or (columns.air_inner or columns.air_outer) is None):
        raise InputError(
            "surface temperatures alone do not give a resistance",
            mend=f"Name a flux meter with {option('flux_inner')} or {option('flux_outer')}. Without"
            f" one, give {option('wall')}, and {option('air_inner')} or {option('air_outer')}.",
        )
    if thickness is not None and not 0 < thickness < math.inf:
        raise InputError("it must be above zero", option("thickness"))
    record = _checked_record(read_log(path, columns.by_flag(), table_options, between), tolerances)
    layers = Layers.of(wall, record) if wall else None
    films = wall.films if wall else STANDARD_FILMS
    with threadpool_limits(1):  # several BLAS threads are slower on matrices this small
        if has_meter or layers is None:
            finding = from_fluxes(record, layers, films, meters, tolerances)
        else:
            finding = from_temperatures(record, layers, films, tolerances)
    thickness = thickness or (wall.thickness if wall else None)
    return InSitu(record, finding, thickness, layers, tolerances, _warnings(record, finding))


def _checked_record(log: WallLog, tolerances: Tolerances) -> ResampledLog:
    start, end = log.span
    mend = "The method needs at least one day, and works best with three to five."
    if end - start < _SHORTEST:
        cause = f"the log is too short: it covers {format_duration(max(end - start, 0))}"
        raise InputError(cause, log.place, f"{mend} A time without a unit is read as seconds.")
    for channel in log.channels.values():
        if channel.step > _LONGEST_STEP:
            cause = f"{channel.name} is read only every {format_duration(channel.step)}"
            raise InputError(cause, log.place, "The daily cycle needs about one reading an hour.")
    record = ResampledLog(log)
    for role, channel in log.channels.items():
        covered = record.dt * int(np.sum(record.column(channel)[1] & record.known))
        if covered < _SHORTEST and role != "sun":
            cause = f"the log is too short: without gaps, {channel.name} covers"
            raise InputError(f"{cause} {format_duration(covered)}", log.place, mend)
    difference = record.difference[record.known]
    days = np.array_split(difference, max(round(len(difference) * record.dt / DAY), 1))
    noise = math.hypot(*record.surface_noise) / math.sqrt(len(days[0]))
    tolerances.check_difference(float(np.mean([abs(day.mean()) for day in days])), noise, log.place)
    return record


def _warnings(record: ResampledLog, finding: MethodResult) -> list[str]:
    warnings = list(finding.warnings)
    covered, advised = record.dt * record.known.sum(), _ADVISED[finding.method]
    if covered < advised:
        warnings.append(
            f"The log is too short for a reliable result: it covers {format_duration(covered)},"
            f" and this method needs {advised / DAY:.0f} days or more."
        )
    parts = finding.resistance.parts
    share = math.hypot(parts.get("fit", 0.0), parts.get("model", 0.0))
    if share > _UNDETERMINED:
        warnings.append(
            f"The resistance is undetermined: the fit alone gives ±{100 * share:.0f} %. The log is"
            " too short for this wall, or its temperatures vary too little."
        )
    return warnings
