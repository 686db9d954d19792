"""Traces rays in independent replicates, whose scatter gives the standard error."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from heatbench.core import Floats, InputError
from heatbench.estimation import standard_error
from heatbench.parallel import usable_cores
from heatbench.radiative_design.kernel import MAX_BOUNCES, sobol_table, trace_rays
from heatbench.radiative_design.kernel import tables as t
from heatbench.radiative_design.scene import Source
from heatbench.radiative_design.tracing.packing import PackedScene

REPLICATES = 32
MAX_RAYS = 10**11
_RAYS_BETWEEN_REPORTS = 1 << 23
_UNIFORM_SHARE = 0.1
"""The share of the rays that is divided equally, so that weak sources are sampled too."""

Progress = Callable[[str, float], None]
"""A callback that takes the name of the present step and the share of it that is done."""

_sobol = cache(sobol_table)


def no_progress(what: str, share: float) -> None:
    """Ignores a progress report."""
    pass


@dataclass(frozen=True)
class Sampling:
    """The random seed, the number of threads and the progress callback of a ray trace."""

    seed: int = 0
    threads: int | None = None
    """The default is one for each core. The result does not depend on it."""
    progress: Progress = no_progress

    def __post_init__(self) -> None:
        if self.seed < 0 or (self.threads is not None and self.threads < 1):
            raise InputError("the seed must be 0 or more, and the number of threads 1 or more")

    def pool(self) -> ThreadPoolExecutor:
        """Returns a new pool with this number of threads."""
        return ThreadPoolExecutor(min(self.threads or usable_cores(), REPLICATES))


def check_rays(rays: int) -> None:
    """Raises `InputError` if the number of rays is out of range."""
    if not 1 <= rays <= MAX_RAYS:
        raise InputError(f"the number of rays must be from 1 to {MAX_RAYS:.0e}")


def mean_and_error(replicates: Floats) -> tuple[Floats, Floats]:
    """Returns the mean over the first axis, and its standard error."""
    return replicates.mean(axis=0), standard_error(replicates)


class FluxEstimator:
    """Estimates the power from some sources on each cell. More rays can be added at any time."""

    def __init__(
        self,
        packed: PackedScene,
        sources: Sequence[Source],
        seed: Sequence[int],
        replicates: int = REPLICATES,
    ) -> None:
        self._packed = packed
        self._emitters = [packed.emitter(source) for source in sources]
        powers = np.array([source.power for source in sources])
        self._shares = (1 - _UNIFORM_SHARE) * powers / powers.sum() + _UNIFORM_SHARE / len(sources)
        keys = np.random.SeedSequence(seed).generate_state(replicates * len(sources), np.uint64)
        self._keys = keys.reshape(replicates, -1)
        self._round = self._next_ray = np.zeros(len(sources), np.int64)
        self._rounds = 0
        self._sums = np.zeros((replicates, packed.cell_count + 1, 2))

    @property
    def rays(self) -> int:
        """The number of rays traced so far."""
        return int(self._round.sum()) * self._rounds * len(self._keys)

    def powers(self, cells: slice = slice(None)) -> Floats:
        """Returns [replicate, cell, incident or absorbed] in W. The last cell is what escapes."""
        return self._sums[:, cells] / self._rounds

    def add(
        self,
        rays: int,
        pool: ThreadPoolExecutor | None = None,
        done: Callable[[float], None] = lambda share: None,
    ) -> None:
        """Traces about this many more rays, in rounds as large as that of the first call.

        Each round has the same number of rays from each source, so all rounds add to one tally.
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
            job = partial(self._trace_replicate, ends.T.tolist())
            list((pool.map if pool else map)(job, range(len(self._keys))))
            done((step + 1) / steps)
        self._next_ray = -(-(first + counts) // t.PACKET) * t.PACKET
        self._rounds += rounds

    def _trace_replicate(self, ranges: list[list[int]], replicate: int) -> None:
        """Traces one replicate in one thread, so that the order of its sums is reproducible."""
        scratch = t.new_scratch()
        for number, (first, last) in enumerate(ranges):
            whole = self._emitters[number]
            emitter = whole._replace(ray_power=whole.ray_power / int(self._round[number]))
            key, tally = self._keys[replicate, number], self._sums[replicate]
            if not trace_rays(
                self._packed.world, emitter, scratch, _sobol(), key, first, last, tally
            ):
                cause = f"light is trapped: a ray is not absorbed in {MAX_BOUNCES:,} reflections"
                raise InputError(cause, mend="Give the enclosure's walls some absorptivity.")
