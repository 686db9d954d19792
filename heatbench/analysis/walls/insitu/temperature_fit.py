"""Fits the resistance of a wall to temperatures alone, in each time window.

For a trial resistance of the insulating layer, the measured surface temperatures give the flux I
through each surface. The air must then differ from the surface by I / α, where α is the film
coefficient.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from heatbench.analysis.walls.insitu.resampling import DAY, GAP, HOUR, Bins, ResampledLog
from heatbench.analysis.walls.insitu.results import Layers
from heatbench.analysis.walls.insitu.sunshine import sunlit
from heatbench.analysis.walls.logs import Channel
from heatbench.analysis.walls.uncertainty import Window
from heatbench.core import Bools, Floats
from heatbench.estimation import COVERAGE_FACTOR
from heatbench.thermal import SlabModes

PHYSICAL_FILMS = ((2.0, 25.0), (3.0, 100.0))
"""The plausible range of the inner and of the outer film coefficient, in W/m²K."""

_BIN = 2 * HOUR
_OVERLAP = 1.5
"""Neighbouring bins share readings, which makes their mean's variance this much larger."""
_FEWEST_BINS = 3
_WINDOW_LENGTHS = (DAY, 2.5 * DAY, 6 * DAY)
_ENOUGH_KEPT = 0.85
_TRIALS, _FINE_TRIALS = 36, 1200
_CONDUCTIVITIES = (0.004, 4.0)
"""The range of the search in W/(m K), from a vacuum panel to granite."""
_FLAT = 0.35
"""A minimum is flat if its standard deviation is more than this share of the resistance."""
_LEAST_MISFIT_K = 2e-3
_PRIOR_BINS = 6


@dataclass(frozen=True, eq=False)
class ChiSquareProfile:
    """χ² as a function of the resistance in m²K/W. It rises by 1 in one standard deviation."""

    resistances: Floats
    misfit: Floats

    def at(self, resistance: float) -> float:
        """Returns χ² at this resistance, by linear interpolation."""
        return float(np.interp(resistance, self.resistances, self.misfit))

    def minimum(self) -> tuple[float, float]:
        """Returns the best resistance and its standard deviation, or NaN if it is at a limit."""
        best = int(np.argmin(self.misfit))
        if best in (0, len(self.misfit) - 1):
            return math.nan, math.nan
        near, centre = slice(best - 1, best + 2), self.resistances[best]
        curvature, slope, _ = np.polyfit(self.resistances[near] / centre - 1, self.misfit[near], 2)
        if curvature <= 0:
            return math.nan, math.nan
        return float(centre * (1 - slope / (2 * curvature))), float(centre / math.sqrt(curvature))


@dataclass(frozen=True, eq=False)
class SideFit:
    """The fitted windows of one side of the wall."""

    side: int
    windows: tuple[Window, ...]
    profiles: dict[float, ChiSquareProfile]
    """The χ² profile of each fitted window, by its start time."""
    time: Floats
    drop: Floats
    """The temperature drop across the film in each bin, in K."""
    resistances: Floats
    fluxes: Floats
    """The computed flux [trial resistance, bin], in W/m²."""

    @property
    def share_kept(self) -> float:
        """The fraction of the fitted time, without gaps and sunshine, that lies in kept windows."""
        tried = [window for window in self.windows if window.start in self.profiles]
        kept = sum(window.end - window.start for window in tried if not window.dropped)
        return kept / sum(window.end - window.start for window in tried) if tried else 1.0

    def resistance_for(self, film: float) -> float:
        """Returns the resistance at which wall and film pass the same total heat, or NaN."""
        if not len(self.drop):
            return math.nan
        crossings = np.flatnonzero(np.diff(self.fluxes.mean(axis=1) > film * self.drop.mean()))
        return float(self.resistances[crossings[0]]) if len(crossings) else math.nan

    def flux_at(self, resistance: float) -> Floats:
        """Returns the flux in each bin, in W/m², for a wall of this resistance."""
        return np.array([np.interp(resistance, self.resistances, each) for each in self.fluxes.T])


def _best_film(sums: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Returns 1 / α and χ² by total least squares. Both arguments are ordered (ΔT², ΔT I, I²).

    I is computed from noisy temperatures. The ordinary quotient Σ I ΔT / Σ I² would therefore
    favour the wall that damps this noise most.
    """
    (drops, products, fluxes), (drop_noise, shared, flux_noise) = sums, noise
    middle = (drops * flux_noise + fluxes * drop_noise) / 2 - products * shared
    own = np.maximum(drops * fluxes - products**2, 0.0)
    root = np.sqrt(np.maximum(middle**2 - own * (drop_noise * flux_noise - shared**2), 0.0))
    misfit = own / np.maximum(middle + root, 1e-300)
    return (products - misfit * shared) / np.maximum(fluxes - misfit * flux_noise, 1e-12), misfit


def _variance(inverse_film: Floats, noise: Floats) -> Floats:
    """Returns the variance of ΔT − I / α."""
    return np.asarray(noise[0] - 2 * inverse_film * noise[1] + inverse_film**2 * noise[2])


class _Side:
    """The temperature drop across one film, and the flux of each trial wall, in bins."""

    def __init__(self, record: ResampledLog, side: int, air: Channel, sun: Bools) -> None:
        values, known = record.column(air)
        self.side, self._outwards = side, 1 - 2 * side
        self.reasons = np.where(known & record.known, np.where(sun, "in sunshine", ""), GAP)
        self.bins = Bins(record, _BIN, known & ~sun)
        self.drop = self.bins.of(self._outwards * (values - record.surfaces[:, side]))
        self._surface_noise = record.surface_noise
        own_noise = record.noise_of(air) ** 2 + record.surface_noise[side] ** 2
        self._drop_noise = float(own_noise * self.bins.shape @ self.bins.shape)
        self._trials: list[tuple[Floats, Floats, Floats]] = []

    def add_trial(self, pulse: Floats, flux: Floats, history: Floats) -> None:
        side, shape = self.side, self.bins.shape
        smooth = self.bins.smoothed(pulse[:, side])
        shared = smooth[: len(shape), side] @ shape * self._surface_noise[side] ** 2
        flux_noise = np.sum((smooth * self._surface_noise) ** 2)
        noise = np.array([self._drop_noise, -self._outwards * shared, flux_noise])
        self._trials.append((self.bins.of(flux[:, side]), self.bins.of(history[:, side]), noise))

    def trials(self, unexplained: float) -> Floats:
        """Returns a row for each trial: three noise terms, then the flux with a fitted history."""
        least, most = PHYSICAL_FILMS[self.side]
        rows = []
        for flux, history, own_noise in self._trials:
            noise = own_noise + np.array([unexplained, 0, 0])
            both, inverse_film = np.column_stack([self.drop, flux]), np.array(1 / most)
            for _ in range(3):
                prior = np.eye(history.shape[1]) * _variance(inverse_film, noise) / inverse_film**2
                starts = np.linalg.solve(history.T @ history + prior, history.T @ both)
                sums = (both.T @ (both - history @ starts))[np.triu_indices(2)]
                inverse_film = np.clip(_best_film(sums, noise)[0], 0.5 / most, 2 / least)
            rows.append([*noise, *(flux + history @ (starts[:, 0] / inverse_film - starts[:, 1]))])
        return np.array(rows)


class TemperatureProblem:
    """Searches the resistance of the unknown layer, from the air and surface temperatures."""

    def __init__(self, record: ResampledLog, layers: Layers) -> None:
        self._record, self._layers = record, layers
        most, least = (layers.thickness / conductivity for conductivity in _CONDUCTIVITIES)
        self._trials = np.geomspace(least, most, _TRIALS) + layers.known_resistance
        self._fine = np.geomspace(self._trials[0], self._trials[-1], _FINE_TRIALS)

    def modes(self, resistance: float) -> SlabModes:
        """Returns the slab that has this resistance, in m²K/W from surface to surface."""
        layers, resistances = self._layers, self._layers.resistances.copy()
        resistances[layers.index] = max(resistance - layers.known_resistance, 1e-3 * resistance)
        return SlabModes(resistances, layers.capacities)

    def fit(self, rough_resistance: float) -> list[SideFit]:
        """Fits each side that has an air temperature. The first guess serves to detect sunshine."""
        record, airs = self._record, self._record.log.pair("air-")
        shade = sun = np.zeros(len(record.time), bool)
        if airs[1] is not None:
            rough = self.modes(float(np.clip(rough_resistance, *self._trials[[0, -1]])))
            sun = sunlit(record, rough.fluxes(record.dt, record.surfaces)[:, 1])
        sides = [
            _Side(record, side, air, sun if side else shade)
            for side, air in enumerate(airs)
            if air is not None
        ]
        for resistance in self._trials:
            modes = self.modes(resistance)
            pulse = modes.pulse(record.dt, len(record.time))
            flux, history = modes.follow(pulse, record.surfaces), record.unknown_past(modes)
            for side in sides:
                side.add_trial(pulse, flux, history)
        return [self._fit_side(side) for side in sides]

    def _fit_side(self, side: _Side) -> SideFit:
        """Uses windows of one day, or longer ones if too many of those are dropped."""
        fits = []
        for length in _WINDOW_LENGTHS:
            fits.append(self._in_windows(side, length))
            if fits[-1].share_kept >= _ENOUGH_KEPT:
                break
        return max(fits, key=lambda fit: round(fit.share_kept, 3))

    def _in_windows(self, side: _Side, length: float) -> SideFit:
        windows, members = [], {}
        for start, end, reason in self._record.stretches(side.reasons, length):
            own = side.bins.within(start, end)
            reason = reason or ("too short" if own.sum() < _FEWEST_BINS else "")
            windows.append(Window(side.side, start, end, reason))
            if not reason:
                members[start] = own
        unexplained = _LEAST_MISFIT_K**2
        for _ in range(2):  # the second pass adds the variance that sensor noise does not explain
            rows = CubicSpline(np.log(self._trials), side.trials(unexplained))(np.log(self._fine))
            noise, fluxes = rows[:, :3].T, rows[:, 3:]
            minima = {
                start: _WindowFit(side.drop[own], fluxes[:, own], noise)
                for start, own in members.items()
            }
            excess = [(each.excess - 1) * each.variance for each in minima.values()]
            unexplained += max(float(np.median(excess or [0.0])), 0.0)
        profiles = {start: each.profile(self._fine) for start, each in minima.items()}
        assessed = [
            w if w.dropped else minima[w.start].assessed(w, profiles[w.start]) for w in windows
        ]
        curves = side.bins.time, side.drop, self._fine, fluxes
        return SideFit(side.side, tuple(assessed), profiles, *curves)


class _WindowFit:
    """The χ² of one window at each trial resistance, with α fitted for each."""

    def __init__(self, drop: Floats, fluxes: Floats, noise: Floats) -> None:
        sums = np.broadcast_arrays(drop @ drop, fluxes @ drop, np.sum(fluxes**2, axis=1))
        inverse_films, self._misfit = _best_film(np.array(sums), noise)
        best, self._free = int(np.argmin(self._misfit)), len(drop) - 2
        self._inverse_film = float(inverse_films[best])
        self._rms = math.sqrt(np.mean((drop - self._inverse_film * fluxes[best]) ** 2))
        self.variance = float(_variance(inverse_films[best], noise[:, best]))
        self.excess = float(self._misfit[best]) / self._free
        """The reduced χ² at the minimum."""

    def profile(self, resistances: Floats) -> ChiSquareProfile:
        """Scales χ² by its reduced minimum, shrunk towards 1 because there are few bins."""
        excess = (self._free * self.excess + _PRIOR_BINS) / (self._free + _PRIOR_BINS)
        above = self._misfit - self._misfit.min()
        return ChiSquareProfile(resistances, above / (_OVERLAP * max(excess, 1.0)))

    def assessed(self, window: Window, profile: ChiSquareProfile) -> Window:
        resistance, sigma = profile.minimum()
        window = replace(window, misfit=self._rms)
        if math.isnan(resistance):
            is_flat = np.ptp(profile.misfit[_FINE_TRIALS // 3 :]) < 4
            why = "a flat minimum" if is_flat else "no minimum at a physical conductivity"
            return replace(window, dropped=why)
        film = 1 / self._inverse_film if self._inverse_film else math.inf
        window = replace(
            window, resistance=resistance, half_width=COVERAGE_FACTOR * sigma, film=film
        )
        least, most = PHYSICAL_FILMS[window.side]
        if sigma > _FLAT * resistance:
            return replace(window, dropped="a flat minimum")
        if not least <= film <= most:
            return replace(window, dropped="an unphysical film coefficient")
        return window
