"""The twin running in real time, as the plant behind emulated devices."""

import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from heatbench.bench import CONTACTOR, Bench
from heatbench.core import Floats
from heatbench.daq.faults import Fault, FaultKind
from heatbench.daq.rig import Outputs
from heatbench.daq.simulated import SimulatedRig

_MIN_RATE_HZ = 50.0


class LivePlant:
    """A context manager that steps the twin on a thread. Any thread may use it.

    The times of the faults count from when the contactor first closes.
    """

    def __init__(
        self, bench: Bench, mismatch: float = 0.0, seed: int = 0, faults: Iterable[Fault] = ()
    ) -> None:
        self.bench = bench
        self.levels = dict.fromkeys(bench.terminals.outputs, 0.0)
        """Every output by name, from 0 to 1."""
        self._rig = SimulatedRig(bench, mismatch, seed)
        self._index_of = {name: index for index, name in enumerate(bench.channels)}
        self._raw = self._rig.read(0.0).raw
        self._scheduled = deque(sorted(faults, key=lambda fault: fault.time))
        self._injected: deque[Fault] = deque()
        self._spikes: dict[str, float] = {}
        """Each spike is kept until it is read, since a device may read less often than it steps."""
        self._first_closed_at: float | None = None
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._keep_stepping, name="plant", daemon=True)

    def __enter__(self) -> Self:
        """Starts the simulation."""
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    @property
    def is_link_down(self) -> bool:
        """Whether a `link-lost` fault is active. A device must then ignore all requests."""
        return self._rig.link_lost_at is not None

    @property
    def is_heat_off(self) -> bool:
        """Whether the contactor is open and every zone's output is zero."""
        return not any(self.levels[name] for name in (CONTACTOR, *self.bench.zones))

    def signals(self, channels: Sequence[str]) -> Floats:
        """Returns raw signals in the channels' own units. NaN means an open sensor."""
        raw = self._raw[[self._index_of[name] for name in channels]]
        if self._spikes:
            raw[:] = [self._spikes.pop(*each) for each in zip(channels, raw, strict=True)]
        return raw

    def true_values(self) -> dict[str, float]:
        """Returns each channel's reading without faults and noise, in base units."""
        return dict(zip(self.bench.channels, self._rig.twin.values.tolist(), strict=True))

    def inject(self, fault: Fault) -> None:
        """Starts a fault at the next step, whatever its `time` is."""
        self._injected.append(fault)

    def _keep_stepping(self) -> None:
        period, origin, steps = 1 / max(self.bench.rate, _MIN_RATE_HZ), time.monotonic(), 0
        while not self._done.wait(origin + (steps + 1) * period - time.monotonic()):
            steps = max(steps + 1, int((time.monotonic() - origin) / period))
            self._step(steps * period)

    def _step(self, now: float) -> None:
        levels = self.levels.copy()
        if levels[CONTACTOR] and self._first_closed_at is None:
            self._first_closed_at = now
        if self._first_closed_at is not None:
            while self._scheduled and self._scheduled[0].time <= now - self._first_closed_at:
                self._injected.append(self._scheduled.popleft())
        due = [self._injected.popleft() for _ in range(len(self._injected))]
        for fault in due:
            self._rig.inject(fault)
        self._rig.outputs = Outputs(
            np.array([levels[zone] for zone in self.bench.zones]),
            bool(levels[CONTACTOR]),
            tuple(bool(levels[name]) for name in self.bench.auxiliaries),
        )
        raw = self._rig.read(now).raw.copy()
        for name in {fault.target for fault in due if fault.kind is FaultKind.SPIKE}:
            index = self._index_of[name]
            self._spikes[name], raw[index] = raw[index], self._raw[index]
        self._raw = raw
