"""The compiled heat balance, its exact Jacobian, and one implicit step.

Compiled code that calls these must be in this file, because numba's cache notices no other.
The step of a charring body calls `pyrolysis_kernels`, so its cache key has a digest of that file.
"""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatbench.core import ZERO_CELSIUS_K, Floats
from heatbench.core.compiling import entry, inner
from heatbench.thermal import pyrolysis_kernels as pyrolysis
from heatbench.thermal.boundary import AMBIENT, FLUX, HELD
from heatbench.thermal.decomposition import Reactor
from heatbench.thermal.network import BEFORE, ENTHALPY, NOW, POTENTIALS, STORING, TRIAL, Network

Points = NDArray[np.void]

TOLERANCE_K = 1e-8
MOST_ITERATIONS = 60
KRYLOV_VECTORS = 5
_KRYLOV_REDUCTION = 1e-4
_MOST_KRYLOV_ITERATIONS = 3000


class State(NamedTuple):
    """The work arrays of the solver."""

    temperature: Floats
    heat: Floats
    loads: Floats
    residual: Floats
    potentials: Floats
    slopes: Floats
    band: Floats
    """The Jacobian or its factors: entry (i, j) is at [i, half-width + j − i]."""
    factored_for: Floats
    """The rate for which `band` holds factors that are worth using again, or NaN."""
    krylov: Floats
    """Work vectors, if the links outside `band` are solved for by iteration. Otherwise empty."""


@inner
def _nusselt(rayleigh: float, rising: float, prandtl_term: float) -> tuple[float, float]:
    """Nu and d ln Nu / d ln Ra. `rising` is above zero if buoyancy lifts gas off the face."""
    if rising == 0:  # Churchill and Chu
        term = 0.387 * (rayleigh * prandtl_term) ** (1 / 6)
        return (0.825 + term) * (0.825 + term), term / (0.825 + term) / 3
    if rising < 0:  # VDI Heat Atlas
        return 0.6 * (rayleigh * prandtl_term) ** 0.2, 0.2
    laminar, turbulent = 0.54 * rayleigh**0.25, 0.15 * rayleigh ** (1 / 3)  # McAdams
    return (laminar, 0.25) if laminar > turbulent else (turbulent, 1 / 3)


@inner
def _loss(point: Any, temperature: float, ambient: float) -> tuple[float, float]:
    """The flux that a point loses, and its derivative by the point's temperature."""
    excess = temperature - ambient
    surface_k, ambient_k = temperature + ZERO_CELSIUS_K, ambient + ZERO_CELSIUS_K
    cube = abs(surface_k) * surface_k * surface_k  # keeps a stray iterate's loss monotonic
    radiated = cube * surface_k - ambient_k * ambient_k * ambient_k * ambient_k
    radiation = point.radiation * point.emitting
    loss = radiation * radiated + point.film * excess
    slope = 4 * radiation * cube + point.film
    if point.natural > 0:
        film_k = (surface_k + ambient_k) / 2
        viscous, conducting = film_k + point.viscosity_k, film_k + point.conductivity_k
        cubed = film_k * film_k * film_k
        rayleigh = point.buoyancy * abs(excess) * viscous * viscous / (cubed * cubed)
        # One is added so that h stays above zero, and smooth, as the excess vanishes.
        nusselt, power = _nusselt(rayleigh + 1, point.upward * excess, point.prandtl_term)
        power *= rayleigh / (rayleigh + 1)
        film = point.natural * math.sqrt(cubed) / conducting * nusselt
        by_film_k = 1.5 / film_k - 1 / conducting + power * (2 / viscous - 6 / film_k)
        loss += film * excess
        slope += film * (1 + power + excess * by_film_k / 2)
    return loss, slope


@inner
def _evaluate(cubics: Floats, piece: int, kind: int, rise: float) -> tuple[float, float]:
    """A potential and its slope, at a temperature that is `rise` above the piece's origin."""
    linear, square, cubic = cubics[piece, 1, kind], cubics[piece, 2, kind], cubics[piece, 3, kind]
    cubic *= rise
    mean = linear + rise * (square + cubic)
    return cubics[piece, 0, kind] + rise * mean, linear + rise * (2 * square + 3 * cubic)


@entry
def store_heat(network: Network, state: State) -> None:
    """Evaluates the potentials, their slopes and the nodes' enthalpy at the trial temperatures."""
    for node in range(len(state.residual)):
        state.heat[TRIAL, node] = 0.0
    ranges, cubics = network.piece_range, network.piece_cubics
    for site in range(len(network.site_node)):
        node, piece = network.site_node[site], network.site_piece[site]
        temperature = state.temperature[TRIAL, node]
        while temperature < ranges[piece, 0] or temperature > ranges[piece, 1]:
            network.site_piece[site] += 1 if temperature > ranges[piece, 1] else -1
            piece = network.site_piece[site]
        rise = temperature - ranges[piece, 2]
        first = site * cubics.shape[2]
        for kind in range(POTENTIALS):  # a loop of fixed length is unrolled
            entry = np.uintp(first + kind)
            state.potentials[entry], state.slopes[entry] = _evaluate(cubics, piece, kind, rise)
        enthalpy = state.potentials[np.uintp(first + ENTHALPY)]
        state.heat[TRIAL, node] += network.site_volume[site] * enthalpy
    for site in range(len(network.site_node) if cubics.shape[2] > POTENTIALS else 0):
        piece = network.site_piece[site]
        rise = state.temperature[TRIAL, network.site_node[site]] - ranges[piece, 2]
        for kind in range(POTENTIALS, cubics.shape[2]):
            entry = np.uintp(site * cubics.shape[2] + kind)
            state.potentials[entry], state.slopes[entry] = _evaluate(cubics, piece, kind, rise)


@inner
def _storing(heat: Floats, node: int, rate: float, memory: float) -> float:
    """The rate at which a node's heat rises at the end of the step, by BDF2."""
    gained, earlier = heat[TRIAL, node] - heat[NOW, node], heat[NOW, node] - heat[BEFORE, node]
    return rate * gained - memory * earlier  # type: ignore[no-any-return]


@inner
def _add_outflow(network: Network, points: Points, state: State) -> None:
    """Adds to the residual what each node passes on and loses, less the flux that it is given."""
    ends, residual = network.link_ends, state.residual
    for link in range(len(ends)):
        drop = state.potentials[ends[link, 2]] - state.potentials[ends[link, 3]]
        flow = network.link_shape[link] * drop
        residual[ends[link, 0]] += flow
        residual[ends[link, 1]] -= flow
    for index in range(len(points)):
        point = points[index]
        if not point.held:
            ambient = state.loads[TRIAL, AMBIENT, index]
            loss, _ = _loss(point, state.temperature[TRIAL, point.node], ambient)
            absorbed = point.absorbing * state.loads[TRIAL, FLUX, index]
            residual[point.node] += point.area * (loss - absorbed)


@inner
def _linearise(network: Network, points: Points, state: State, rate: float) -> None:
    """The residual's Jacobian, less any links that do not fit in the band."""
    band, ends, per_site = state.band, network.link_ends, network.piece_cubics.shape[2]
    half = band.shape[1] // 2
    for node in range(len(band)):
        for place in range(band.shape[1]):
            band[node, place] = 0.0
    for site in range(len(network.site_node)):
        capacity = network.site_volume[site] * state.slopes[site * per_site + ENTHALPY]
        band[network.site_node[site], half] += rate * capacity
    for link in range(len(ends)):
        first, second = ends[link, 0], ends[link, 1]
        apart = np.int64(second) - np.int64(first)
        if -half <= apart <= half:
            by_first = network.link_shape[link] * state.slopes[ends[link, 2]]
            by_second = network.link_shape[link] * state.slopes[ends[link, 3]]
            band[first, half] += by_first
            band[first, half + apart] -= by_second
            band[second, half] += by_second
            band[second, half - apart] -= by_first
        elif len(state.krylov):
            band[first, half] += network.link_shape[link] * state.slopes[ends[link, 2]]
            band[second, half] += network.link_shape[link] * state.slopes[ends[link, 3]]
    for index in range(len(points)):
        point = points[index]
        ambient = state.loads[TRIAL, AMBIENT, index]
        _, slope = _loss(point, state.temperature[TRIAL, point.node], ambient)
        band[point.node, half] += point.area * slope


@inner
def _hold(points: Points, band: Floats) -> None:
    """Makes the rows of the nodes with a prescribed temperature rows of the identity."""
    half = band.shape[1] // 2
    for index in range(len(points)):
        if points[index].held:
            for place in range(band.shape[1]):
                band[points[index].node, place] = 1.0 if place == half else 0.0


@inner
def _factorise(band: Floats) -> None:
    """Banded L D U in place, keeping 1 / D. The diagonal is strong enough to need no pivoting."""
    count, half = len(band), band.shape[1] // 2
    for pivot in range(count):
        inverse = band[pivot, half] = 1 / band[pivot, half]
        reach = min(half, count - 1 - pivot)
        for below in range(1, reach + 1):
            multiple = band[pivot + below, half - below] * inverse
            band[pivot + below, half - below] = multiple
            for right in range(1, reach + 1):
                source, target = np.uintp(half + right), np.uintp(half + right - below)
                band[pivot + below, target] -= multiple * band[pivot, source]
        for right in range(1, reach + 1):
            band[pivot, half + right] *= inverse


@inner
def _solve(band: Floats, values: Floats) -> None:
    count, half = len(band), band.shape[1] // 2
    for row in range(count):
        total = values[row]
        for place in range(max(0, half - row), half):
            total -= band[row, np.uintp(place)] * values[np.uintp(row + place - half)]
        values[row] = total
    for row in range(count - 1, -1, -1):
        total = values[row] * band[row, half]
        for right in range(min(half, count - 1 - row), 0, -1):
            total -= band[row, np.uintp(half + right)] * values[np.uintp(row + right)]
        values[row] = total


@inner
def _apply(network: Network, points: Points, state: State, given: Floats, result: Floats) -> None:
    """The Jacobian times a vector, divided by the Jacobian's part in the band."""
    ends, half = network.link_ends, state.band.shape[1] // 2
    for node in range(len(result)):
        result[node] = 0.0
    for link in range(len(ends)):
        first, second = ends[link, 0], ends[link, 1]
        if abs(np.int64(second) - np.int64(first)) > half:
            result[first] -= network.link_shape[link] * state.slopes[ends[link, 3]] * given[second]
            result[second] -= network.link_shape[link] * state.slopes[ends[link, 2]] * given[first]
    for index in range(len(points)):
        if points[index].held:
            result[points[index].node] = 0.0
    _solve(state.band, result)
    for node in range(len(result)):
        result[node] += given[node]


@inner
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for node in range(len(first)):
        total += first[node] * second[node]
    return total


@inner
def _iterate(network: Network, points: Points, state: State) -> None:
    """Turns the solution for the band alone, in `residual`, into that for the whole Jacobian.

    The method is BiCGSTAB (van der Vorst, 1992), with the columns as the preconditioner.
    """
    work, solution = state.krylov, state.residual
    left, shadow, direction, along, across = work[0], work[1], work[2], work[3], work[4]
    for node in range(len(solution)):
        left[node] = shadow[node] = direction[node] = solution[node]
        solution[node] = 0.0
    overlap = _dot(left, left)
    enough = max(_KRYLOV_REDUCTION**2 * overlap, (0.01 * TOLERANCE_K) ** 2)
    if overlap <= enough:
        return
    for _ in range(_MOST_KRYLOV_ITERATIONS):
        _apply(network, points, state, direction, along)
        step = overlap / _dot(shadow, along)
        for node in range(len(solution)):
            solution[node] += step * direction[node]
            left[node] -= step * along[node]
        if not _dot(left, left) > enough:
            return
        _apply(network, points, state, left, across)
        smoothing = _dot(across, left) / _dot(across, across)
        for node in range(len(solution)):
            solution[node] += smoothing * left[node]
            left[node] -= smoothing * across[node]
        earlier, overlap = overlap, _dot(shadow, left)
        if not _dot(left, left) > enough or overlap * smoothing == 0:
            return
        kept = overlap / earlier * step / smoothing
        for node in range(len(solution)):
            direction[node] = left[node] + kept * (direction[node] - smoothing * along[node])
    solution[0] = math.nan


@inner
def _correct(network: Network, points: Points, state: State) -> float:
    """One Newton update of the trial temperatures. Gives its largest size, in tolerances."""
    for index in range(len(points)):
        if points[index].held:
            state.residual[points[index].node] = 0.0
    _solve(state.band, state.residual)
    if len(state.krylov):
        _iterate(network, points, state)
    largest = hottest = total = 0.0
    for node in range(len(state.residual)):
        state.temperature[TRIAL, node] -= state.residual[node]
        largest = max(largest, abs(state.residual[node]))
        hottest = max(hottest, state.temperature[TRIAL, node])
        total += state.residual[node]
    return largest / (TOLERANCE_K + 1e-12 * hottest) if math.isfinite(total) else math.inf


@inner
def _plausible(points: Points, state: State, growth: float, most_departure: float) -> bool:
    """Whether the trial is above absolute zero, and near the extrapolated temperatures."""
    temperature = state.temperature
    for node in range(len(state.residual)):
        now, trial = temperature[NOW, node], temperature[TRIAL, node]
        state.residual[node] = trial - now - growth * (now - temperature[BEFORE, node])
        if trial < -ZERO_CELSIUS_K - 1e-3:
            return False
    for index in range(len(points)):
        if points[index].held:
            state.residual[points[index].node] = 0.0
    departures = 0
    for node in range(len(state.residual)):
        departures += abs(state.residual[node]) > most_departure
    return departures == 0


@inner
def _accept(state: State, rate: float, memory: float) -> None:
    """Stores the trial solution as the present state."""
    temperature, heat = state.temperature, state.heat
    for node in range(len(state.residual)):
        heat[STORING, node] = _storing(heat, node, rate, memory)
        temperature[BEFORE, node], heat[BEFORE, node] = temperature[NOW, node], heat[NOW, node]
        temperature[NOW, node], heat[NOW, node] = temperature[TRIAL, node], heat[TRIAL, node]
    for kind in range(state.loads.shape[1]):
        for index in range(state.loads.shape[2]):
            state.loads[NOW, kind, index] = state.loads[TRIAL, kind, index]


@entry
def net_flux(network: Network, points: Points, state: State, flux: Floats) -> None:
    """The flux into each free point at the trial. A held node's intake is left in the residual."""
    store_heat(network, state)
    for node in range(len(state.residual)):
        state.residual[node] = state.heat[STORING, node]
    _add_outflow(network, points, state)
    for index in range(len(points)):
        point, ambient = points[index], state.loads[TRIAL, AMBIENT, index]
        loss, _ = _loss(point, state.temperature[TRIAL, point.node], ambient)
        flux[index] = point.absorbing * state.loads[TRIAL, FLUX, index] - loss


@entry
def factorise(network: Network, points: Points, state: State, rate: float, loss: Floats) -> None:
    """Factorises the Jacobian after `store_heat`, and writes each boundary node's loss."""
    _linearise(network, points, state, rate)
    _hold(points, state.band)
    _factorise(state.band)
    for index in range(len(points)):
        point, ambient = points[index], state.loads[TRIAL, AMBIENT, index]
        loss[index], _ = _loss(point, state.temperature[TRIAL, point.node], ambient)


@inner
def _advance(
    network: Network,
    points: Points,
    state: State,
    reactor: Reactor | None,
    dt: float,
    growth: float,
    most_departure: float,
) -> bool:
    """Takes one BDF2 step to the trial loads. If it fails, the present state is unchanged.

    `growth` is dt over the previous step, or 0 for a restart. An infinite dt gives the steady
    state. The variable-step formula is that of Hairer, Nørsett and Wanner, Solving Ordinary
    Differential Equations I, section III.5.
    """
    rate, memory = (1 + 2 * growth) / (1 + growth) / dt, growth * growth / (1 + growth) / dt
    temperature = state.temperature
    for node in range(len(state.residual)):
        now = temperature[NOW, node]
        temperature[TRIAL, node] = now + growth * (now - temperature[BEFORE, node])
    for index in range(len(points) - 1, -1, -1):  # a corner follows the front or the back
        if points[index].held:
            temperature[TRIAL, points[index].node] = state.loads[TRIAL, HELD, index]
    stale = not abs(state.factored_for[0] - rate) < 0.02 * rate
    size, settled = 0.0, False
    for iteration in range(MOST_ITERATIONS):
        if reactor is not None:
            pyrolysis.react(reactor, network, points, temperature, dt if rate > 0 else 0.0)
        store_heat(network, state)
        if reactor is not None:
            pyrolysis.release_gas(reactor, network, state.potentials, rate, memory)
        if settled:
            if iteration > (2 if state.band.shape[1] == 3 else 4):  # narrow factors are cheap
                state.factored_for[0] = math.nan
            if not _plausible(points, state, growth, most_departure if rate > 0 else math.inf):
                break
            _accept(state, rate, memory)
            if reactor is not None:
                pyrolysis.accept(reactor, state.heat)
            return True
        for node in range(len(state.residual)):
            state.residual[node] = _storing(state.heat, node, rate, memory)
            if reactor is not None:
                state.residual[node] += reactor.node_sink[node]
        _add_outflow(network, points, state)
        if stale:
            _linearise(network, points, state, rate)
            if reactor is not None:
                pyrolysis.linearise(reactor, network, state.slopes, state.band)
            _hold(points, state.band)
            _factorise(state.band)
            state.factored_for[0] = rate
        earlier, size = size, _correct(network, points, state)
        if size == math.inf:
            break
        # Updates that shrink by size / earlier each time add up to size² / (earlier − size).
        settled = size < 1 or size * size < earlier - size
        stale = iteration > 0 and size > 0.1 * earlier
    state.factored_for[0] = math.nan
    if reactor is not None:
        pyrolysis.react(reactor, network, points, temperature, 0.0)
    return False


@entry
def advance(
    network: Network, points: Points, state: State, dt: float, growth: float, most_departure: float
) -> bool:
    """Takes one step of an inert body, as `_advance` describes. It has no code for charring."""
    return _advance(network, points, state, None, dt, growth, most_departure)


def _compile_charring(source_digest: str) -> Callable[..., bool]:
    @entry
    def advance_charring(
        reactor: Reactor,
        network: Network,
        points: Points,
        state: State,
        dt: float,
        growth: float,
        most_departure: float,
    ) -> bool:
        _ = source_digest
        return _advance(network, points, state, reactor, dt, growth, most_departure)

    return advance_charring


advance_charring = _compile_charring(
    hashlib.sha256(Path(pyrolysis.__file__).read_bytes()).hexdigest()
)
"""The same as `advance`, for a body that has charring layers."""
