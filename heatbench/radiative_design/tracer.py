"""Sends sources' rays through surfaces, in independent replicates whose scatter is the error."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from heatbench.core import Floats, InputError
from heatbench.parallel import usable_cores
from heatbench.radiative_design.kernel import MOST_BOUNCES, follow, sobol_table
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.layout import Source, Surface
from heatbench.radiative_design.packing import Packed

REPLICATES = 32
MOST_RAYS = 10**11
_RAYS_BETWEEN_REPORTS = 1 << 23
_EVEN_SHARE = 0.1
"""Of the rays, shared out evenly, so that a weak source still lights its own corner well."""

Progress = Callable[[str, float], None]
"""Is told what is being done, and the share of it that is done."""

_sobol = cache(sobol_table)


def no_progress(what: str, share: float) -> None:
    pass


@dataclass(frozen=True)
class Sampling:
    seed: int = 0
    threads: int | None = None
    """By default, one a core. The result does not depend on it."""
    progress: Progress = no_progress

    def __post_init__(self) -> None:
        if self.seed < 0 or (self.threads is not None and self.threads < 1):
            raise InputError("the seed cannot be negative, and one thread at least is needed")

    def pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(min(self.threads or usable_cores(), REPLICATES))


def check_rays(rays: int) -> None:
    if not 1 <= rays <= MOST_RAYS:
        raise InputError(f"the number of rays must be within 1 and {MOST_RAYS:.0e}")


def mean_and_error(replicates: Floats) -> tuple[Floats, Floats]:
    return replicates.mean(axis=0), replicates.std(axis=0, ddof=1) / math.sqrt(len(replicates))


def extent_of(surfaces: Sequence[Surface]) -> Floats:
    corners = np.vstack([surface.extent for surface in surfaces])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


class Exposure:
    """Some sources shining on a scene. More rays can be added until the error is small enough."""

    def __init__(
        self,
        packed: Packed,
        sources: Sequence[Source],
        seed: Sequence[int],
        replicates: int = REPLICATES,
    ) -> None:
        self._packed = packed
        self._emitters = [packed.emitter(source) for source in sources]
        powers = np.array([source.power for source in sources])
        self._shares = (1 - _EVEN_SHARE) * powers / powers.sum() + _EVEN_SHARE / len(sources)
        keys = np.random.SeedSequence(seed).generate_state(replicates * len(sources), np.uint64)
        self._keys = keys.reshape(replicates, -1)
        self._round = self._next_ray = np.zeros(len(sources), np.int64)
        self._rounds = 0
        self._sums = np.zeros((replicates, packed.cell_count + 1, 2))

    @property
    def rays(self) -> int:
        return int(self._round.sum()) * self._rounds * len(self._keys)

    def powers(self, cells: slice = slice(None)) -> Floats:
        """[replicate, cell, incident or absorbed] in watts. The last cell absorbs what escapes."""
        return self._sums[:, cells] / self._rounds

    def add(
        self,
        rays: int,
        pool: ThreadPoolExecutor | None = None,
        done: Callable[[float], None] = lambda share: None,
    ) -> None:
        """Traces about so many rays more, in rounds as large as the first call's.

        Each round has the same rays from each source, so one tally serves them all.
        """
        if not self._rounds:
            self._round = np.ceil(self._shares * rays / len(self._keys)).astype(np.int64)
        rounds = max(round(rays / (int(self._round.sum()) * len(self._keys))), 1)
        first = self._next_ray
        counts = rounds * self._round
        steps = math.ceil(int(counts.sum()) * len(self._keys) / _RAYS_BETWEEN_REPORTS)
        stride = -(-counts // (steps * t.PACKET)) * t.PACKET
        for step in range(steps):
            ends = first + np.minimum([step * stride, (step + 1) * stride], counts)
            job = partial(self._follow, ends.T.tolist())
            list((pool.map if pool else map)(job, range(len(self._keys))))
            done((step + 1) / steps)
        self._next_ray = -(-(first + counts) // t.PACKET) * t.PACKET
        self._rounds += rounds

    def _follow(self, ranges: list[list[int]], replicate: int) -> None:
        """One thread has a replicate to itself, so its sums are always made in one order."""
        scratch = t.new_scratch()
        for number, (first, last) in enumerate(ranges):
            whole = self._emitters[number]
            emitter = whole._replace(ray_power=whole.ray_power / int(self._round[number]))
            key, tally = self._keys[replicate, number], self._sums[replicate]
            if not follow(self._packed.world, emitter, scratch, _sobol(), key, first, last, tally):
                cause = f"light is trapped: a ray is still going after {MOST_BOUNCES:,} bounces"
                raise InputError(cause, mend="Give the enclosure's walls some absorptivity.")
