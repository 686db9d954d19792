"""Combines the runs of a flux measurement into a corrected flux matrix."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heatbench.bench import Bench, Calibration, Specimen
from heatbench.control.procedures.flux_measurement.positions import face_of, in_space, matrix_places
from heatbench.control.procedures.flux_measurement.shape_fit import Samples, fit_shape
from heatbench.control.procedures.flux_measurement.steps import gauges_of, specimen_with_matrix
from heatbench.control.recording import stored_bench
from heatbench.core import Floats, InputError, option, suggest
from heatbench.estimation import COVERAGE_FACTOR
from heatbench.runs import Log, Outcome, Source
from heatbench.thermal import Place

if TYPE_CHECKING:
    from heatbench.control.procedures.flux_measurement.gauge_fit import GaugeFit

_SEEN_FROM = 0.1
"""A gauge sees a zone if it gets this share of the zone's peak flux."""
_SIGNIFICANT = 5.0
_PLACES_FOR_SHAPE = 2
_PLAUSIBLE_FACTORS = 0.5, 2.0
_MOST_UNCERTAINTY = 0.5
_MOST_MISFIT = 0.03
_MOST_NONLINEARITY = 0.15
_DEAD_GAUGE_SHARE = 0.2
_DARK_LIMIT = 0.05
_MOST_GAUGE_ERROR = 0.3


class GaugeReading(NamedTuple):
    """One zone's steady flux on one gauge at full power. Fluxes are in W/m²."""

    gauge: str
    run: str
    traced: float
    measured: float
    uncertainty: float
    """The half-width of the 95 % confidence interval of the measured flux."""
    sees_zone: bool


@dataclass(frozen=True)
class ZoneCorrection:
    """The correction of one zone's flux."""

    factor: float | None
    """The measured total flux over the traced one. None if the zone keeps its traced flux."""
    uncertainty: float | None
    """The half-width of the factor's 95 % confidence interval."""
    shape_change: float | None
    """The largest change beyond the factor, as a share of the peak. None with too few gauges."""
    readings: tuple[GaugeReading, ...]


@dataclass(frozen=True)
class FluxCorrection:
    """The corrected flux matrix, and how it differs from the traced one."""

    zones: dict[str, ZoneCorrection]
    at: tuple[Place, ...]
    """The places of the new matrix, as a file writes them."""
    flux: dict[str, tuple[float, ...]]
    """Each zone's flux in W/m² at each place, or one value for a uniform flux."""
    runs: tuple[str, ...]
    is_simulated: bool
    warnings: tuple[str, ...]

    @property
    def is_complete(self) -> bool:
        """Whether every zone was corrected."""
        return all(zone.factor is not None for zone in self.zones.values())


class _Point(NamedTuple):
    """What one gauge measured of one zone in one run. Errors are standard ones."""

    gauge: str
    run: str
    position: float | Floats
    flux: float
    own_error: float
    common_error: float


def correct_flux_matrix(
    bench: Bench, logs: Sequence[Log], *, gauges: Collection[str] = (), gauge_error: float = 0.03
) -> FluxCorrection:
    """Corrects the bench's flux matrix from one or more runs in which each zone was on alone.

    Each run holds the places that its gauges had, so they can be moved between the runs. `gauges`
    names those to use, by default all. `gauge_error` is the 95 % limit of their calibration error,
    as a share of the reading.
    """
    from heatbench.control.procedures.flux_measurement.gauge_fit import fit_gauges  # loads numba

    specimen = specimen_with_matrix(bench).model_copy(update={"calibration": Calibration()})
    if not logs:
        raise InputError("at least one run is needed", option("logs"))
    benches = check_measurement(bench, logs, gauges, gauge_error)
    points: dict[str, list[_Point]] = {zone: [] for zone in bench.zones}
    warnings: list[str] = []
    for log, ran in zip(logs, benches, strict=True):
        if not (names := [name for name in gauges_of(ran) if name in gauges or not gauges]):
            raise InputError("the run has no flux gauge to use", log.place)
        fit = fit_gauges(log, ran, names)
        found = _collect(fit, log.place, ran, specimen, points)
        warnings += [f"{log.place}: {text}" if len(logs) > 1 else text for text in found]
    places = [_places_that_see(specimen, zone, points[zone]) for zone in bench.zones]
    at, positions = matrix_places(specimen, max(places) >= _PLACES_FOR_SHAPE)
    zones, flux = {}, {}
    for zone in bench.zones:
        zones[zone], row = _correct(specimen, zone, points[zone], positions, gauge_error, warnings)
        flux[zone] = tuple(row.tolist())
    is_simulated = any(log.header.source is Source.SIMULATION for log in logs)
    runs = tuple(log.place for log in logs)
    return FluxCorrection(zones, tuple(at), flux, runs, is_simulated, tuple(warnings))


def check_measurement(
    bench: Bench, logs: Sequence[Log], gauges: Collection[str], gauge_error: float
) -> list[Bench]:
    """Checks the arguments of `correct_flux_matrix`, and returns the bench of each run."""
    benches = [_bench_of(log, bench) for log in logs]
    known = [name for each in (bench, *benches) for name in gauges_of(each)]
    for name in gauges:
        if name not in known:
            cause = f"there is no flux gauge {name!r}"
            raise InputError(cause, option("gauges"), suggest(name, known))
    if not 0 <= gauge_error <= _MOST_GAUGE_ERROR:
        cause = f"the error must be from 0 to {100 * _MOST_GAUGE_ERROR:g} %"
        raise InputError(cause, option("gauge_error"))
    return benches


def _bench_of(log: Log, bench: Bench) -> Bench:
    """Returns the bench of a run, if the run can tell anything about the lamps of `bench`."""
    ran = stored_bench(log)
    if ran is None or ran.specimen is None:
        raise InputError("it holds no bench with the places of the gauges", log.place)
    if log.ending.outcome is not Outcome.COMPLETED:
        cause = f"the run is {log.ending.outcome}, and a flux measurement needs a completed run"
        raise InputError(cause, log.place)
    ratings = [{name: z.lamps.rated_power for name, z in it.zones.items()} for it in (ran, bench)]
    if ratings[0] != ratings[1]:
        raise InputError("its zones or their lamps are not those of the bench file", log.place)
    bodies = ran.specimen.body, specimen_with_matrix(bench).body
    if bodies[0].shape != bodies[1].shape or not math.isclose(
        bodies[0].extent, bodies[1].extent, rel_tol=0.02
    ):
        raise InputError("its dummy has another shape or size than the bench file's", log.place)
    return ran


def _collect(
    fit: "GaugeFit", run: str, ran: Bench, specimen: Specimen, points: dict[str, list[_Point]]
) -> list[str]:
    """Adds the points of one run to those of each zone, and returns the run's warnings."""
    warnings = [f"{name} is left out: too many of its readings are invalid." for name in fit.failed]
    back_gauges = {ran.zones[zone].flux_gauge for zone in specimen.back.zones}
    positions = [specimen.body.position_at(ran.channels[name].at) for name in fit.gauges]
    traced = np.column_stack([specimen.incident_flux(z, np.array(positions)) for z in fit.zones])
    is_lit = fit.flux > _SIGNIFICANT * fit.own_error
    shares = fit.flux.sum(axis=1) / traced.sum(axis=1).clip(1e-300)
    is_expected = traced.max(axis=1) > _SEEN_FROM * traced.max()
    usual = np.median(shares[is_expected & is_lit.any(axis=1)]) if is_lit[is_expected].any() else 1
    for row, name in enumerate(fit.gauges):
        if is_expected[row] and shares[row] < _DEAD_GAUGE_SHARE * usual:
            warnings.append(
                f"{name} is left out: it reads {100 * shares[row]:.0f} % of the traced flux."
                " Check its polarity, its cover and the lamps above it."
            )
            continue
        if is_lit[row].any() and fit.misfits[row] > _MOST_MISFIT:
            warnings.append(
                f"The readings of {name} differ from the fit by {100 * fit.misfits[row]:.0f} % of"
                " their range. Check its noise, its cooling and its 'lag'."
            )
        for column, zone in enumerate(fit.zones):
            errors = fit.own_error[row, column], fit.common_error[column]
            if specimen.lights_back(zone) == (name in back_gauges) and np.isfinite(errors[0]):
                flux = fit.flux[row, column]
                points[zone].append(_Point(name, run, positions[row], *map(float, (flux, *errors))))
    return warnings + _nonlinearity_warnings(fit)


def _nonlinearity_warnings(fit: "GaugeFit") -> list[str]:
    is_seen = (fit.flux > _SIGNIFICANT * fit.own_error).any(axis=0)
    errors = np.abs(fit.light_at_lowest_power / fit.lowest_power - 1) * is_seen
    if errors[worst := int(errors.argmax())] <= _MOST_NONLINEARITY:
        return []
    zones = ", ".join(fit.zones[n] for n in np.flatnonzero(errors > _MOST_NONLINEARITY))
    return [
        f"The light of {zones} is not proportional to the power: at"
        f" {100 * fit.lowest_power[worst]:.0f} %, {fit.zones[worst]} gives"
        f" {100 * fit.light_at_lowest_power[worst]:.0f} % of its full light. The matrix allows for"
        " that, but the twin does not. Check the regulator's 'firing' and 'dead_band', and the"
        " lamps' 'exponent'."
    ]


def _samples(specimen: Specimen, zone: str, positions: Floats) -> Samples:
    return Samples(in_space(specimen.body, positions), specimen.incident_flux(zone, positions))


def _sees(specimen: Specimen, zone: str, points: Sequence[_Point]) -> list[bool]:
    """Returns whether each point lies well within the zone's traced light."""
    if not points:
        return []
    peak = specimen.incident_flux(zone, face_of(specimen.body)[0]).max()
    traced = specimen.incident_flux(zone, np.array([point.position for point in points]))
    return [bool(each > _SEEN_FROM * peak) for each in traced]


def _places_that_see(specimen: Specimen, zone: str, points: Sequence[_Point]) -> int:
    seeing = zip(points, _sees(specimen, zone, points), strict=True)
    return len({np.round(point.position, 4).tobytes() for point, sees in seeing if sees})


def _covariance(points: Sequence[_Point], gauge_error: float) -> Floats:
    """Half of the calibration's variance is common to all gauges, as that of a reference is."""
    flux, names = np.array([it.flux for it in points]), np.array([it.gauge for it in points])
    common = flux * [point.common_error for point in points]
    calibration = (gauge_error / COVERAGE_FACTOR) ** 2 * (1 + (names[:, None] == names)) / 2
    own = np.diag([point.own_error**2 for point in points])
    return np.asarray(own + np.outer(common, common) + calibration * np.outer(flux, flux))


def _correct(
    specimen: Specimen,
    zone: str,
    points: Sequence[_Point],
    positions: Floats,
    gauge_error: float,
    warnings: list[str],
) -> tuple[ZoneCorrection, Floats]:
    """Returns a zone's correction and its row of the new matrix, and adds to the warnings."""
    old = np.array(specimen.flux_matrix.zones[zone])
    if len(old) not in (1, len(positions)):
        old = specimen.incident_flux(zone, positions)
    kept = f"{zone} keeps its traced flux"
    if not points:
        warnings.append(f"{kept}: no gauge measured it while it was on alone.")
        return ZoneCorrection(None, None, None, ()), old
    gauges = _samples(specimen, zone, np.array([point.position for point in points]))
    measured, covariance = np.array([it.flux for it in points]), _covariance(points, gauge_error)
    widths = COVERAGE_FACTOR * np.sqrt(np.diag(covariance))
    readings = tuple(
        GaugeReading(point.gauge, point.run, float(traced), point.flux, float(width), sees)
        for point, traced, width, sees in zip(
            points, gauges.traced, widths, _sees(specimen, zone, points), strict=True
        )
    )
    unchanged = ZoneCorrection(None, None, None, readings), old
    if not (places := _places_that_see(specimen, zone, points)):
        warnings.append(f"{kept}: no gauge sees it. Move one under it, and measure again.")
        return unchanged
    on_face, areas = face_of(specimen.body)
    has_shape = places >= _PLACES_FOR_SHAPE
    if not has_shape:  # the factor alone must then fit the one place that sees the zone
        used = np.array([reading.sees_zone for reading in readings])
        gauges = Samples(gauges.points[used], gauges.traced[used])
        measured, covariance = measured[used], covariance[np.ix_(used, used)]
    wanted = _samples(specimen, zone, positions if has_shape else on_face[:1])
    fit = fit_shape(gauges, measured, covariance, _samples(specimen, zone, on_face), areas, wanted)
    uncertainty = COVERAGE_FACTOR * fit.factor_error
    result = f"{fit.factor:.2f} ± {uncertainty:.2f} times the traced flux"
    if fit.factor < _DARK_LIMIT or uncertainty > _MOST_UNCERTAINTY * fit.factor:
        warnings.append(
            f"{kept}: the gauges give {result}. Check that its lamps light, that the gauges and"
            f" the outputs are not crossed, or increase {option('power')}."
        )
        return unchanged
    if not _PLAUSIBLE_FACTORS[0] <= fit.factor <= _PLAUSIBLE_FACTORS[1]:
        warnings.append(
            f"{zone} gives {result}, which a tracing error hardly explains. Check its lamps, and"
            " the gauges' calibration."
        )
    if not has_shape:
        return ZoneCorrection(fit.factor, uncertainty, None, readings), fit.factor * old
    scaled = fit.factor * wanted.traced
    change = float(np.abs(fit.at_wanted - scaled).max() / scaled.max())
    return ZoneCorrection(fit.factor, uncertainty, change, readings), fit.at_wanted
