"""A whole run, from a checked bench and cyclogram to a closed run file."""

import asyncio
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatbench.bench import Bench
from heatbench.control.controller import Controller, Tick
from heatbench.control.cyclogram import Cyclogram
from heatbench.control.feed_forward import FeedForward, feed_forward_of, forecast_of, plan_programme
from heatbench.control.pre_run_check import preflight
from heatbench.control.process_priority import high_priority
from heatbench.control.protection import SamplePeriods, control_channels
from heatbench.control.recording import header_for, with_feed_forward
from heatbench.control.runner import LAUNCH, LAUNCH_AT_ONCE, Runner
from heatbench.control.signals import stopped_by_signals
from heatbench.control.trip_latch import TripLatch
from heatbench.daq import Fault, HardwareRig, PersistentRig, Rig, RunSession, Sample, SimulatedRig
from heatbench.files import Document, check_free
from heatbench.messages import message
from heatbench.runs import (
    FLUSH_INTERVAL_S,
    Attachment,
    Command,
    Ending,
    Event,
    Outcome,
    Recorder,
    Source,
)

_SHORTEST_FLUSH_INTERVAL_S = 0.02
_MOST_WARNINGS = 12
_POLL_S = 0.02
_UNANNOUNCED_WAIT_S = 1.0


@dataclass(frozen=True)
class Simulation:
    """The settings of a run on the bench's digital twin."""

    speed: float | None = None
    """A multiple of real time, or None for as fast as possible."""
    mismatch: float = 0.0
    """The largest random error of the twin's gains, losses and lags, as a share."""
    seed: int = 0
    faults: tuple[Fault, ...] = ()
    noise_seed: int | None = None
    """Gives other noise on the same random bench, as in a series of tests."""

    @property
    def settings(self) -> Mapping[str, object]:
        """The settings that the run file records."""
        faults = {"faults": "; ".join(map(str, self.faults))} if self.faults else {}
        noise = {} if self.noise_seed is None else {"noise seed": self.noise_seed}
        return {"mismatch": self.mismatch, "seed": self.seed} | noise | faults


@dataclass(frozen=True)
class Hardware:
    """The settings of a run on the bench's devices, in real time and under the guardian."""

    open_rig: PersistentRig | None = None
    """Devices that are open already with the heat off, and stay open after the run."""


@dataclass(frozen=True)
class OwnPlant:
    """The settings of a run on a plant of your own, such as a detailed model of the bench."""

    rig: Rig
    """Its `read(time)` advances it to that time. Times before 0 ask for the state at the start."""
    speed: float | None = None
    """A multiple of real time, or None for as fast as possible."""


class Execution:
    """A run that is ready to start. Nothing is connected or written until `run` is called."""

    def __init__(
        self,
        bench: Document[Bench],
        cyclogram: Cyclogram,
        out: Path | str,
        on: Simulation | Hardware | OwnPlant,
        script: Iterable[tuple[float, Command]] = (),
        feed_forward: FeedForward | bool = True,
        launch: bool = True,
    ) -> None:
        """`script` holds commands with their times in seconds. Without `launch`, it waits for
        `arm`.

        If `feed_forward` is True and the bench has a specimen, it is planned on the twin.
        """
        self.forecast_warnings: list[str] = []
        """Everything that the twin predicted before the start. The live view shows only a part."""
        self.warn: Callable[[str], None] = lambda _: None
        """It is called before arming, with each warning of the forecast."""
        self.listeners: list[Callable[[Event], None]] = []
        """They are called with the events before the first tick: those warnings, and a wait."""
        self._feed_forward = feed_forward
        self._lost_log: str | None = None
        self.out = Path(out)
        check_free(self.out)
        self.rig: Rig
        settings: dict[str, object]
        self.latch: TripLatch | None = None
        """The trip latch. Only a run on hardware has one."""
        if isinstance(on, Hardware):
            self.latch = TripLatch.of(bench)
            self.latch.check_clear()
            if on.open_rig is None:
                self.rig = HardwareRig(bench.model, run_path=self.out)
            else:
                self.rig = RunSession(on.open_rig, self.out)
            source, speed, settings = Source.HARDWARE, 1.0, {}
        elif isinstance(on, OwnPlant):
            self.rig = on.rig
            source, speed, settings = Source.SIMULATION, on.speed or 0.0, {"plant": "own"}
        else:
            self.rig = SimulatedRig(bench.model, on.mismatch, on.seed, on.faults, on.noise_seed)
            source, speed, settings = Source.SIMULATION, on.speed or 0.0, dict(on.settings)
        if cyclogram.programme.starts_at:
            settings["resumed at"] = f"{cyclogram.programme.starts_at:g} s"
        bench_file = Attachment(Path(bench.tree.name).name, bench.text)
        self.header = header_for(bench.model, bench_file, cyclogram, source, settings)
        self.controller = Controller(bench.model, cyclogram.programme)
        # The twin samples as the bench file states, and hardware is timed before the clock starts.
        first = LAUNCH if isinstance(on, OwnPlant) else LAUNCH_AT_ONCE
        script = [(0.0, first), *script] if launch else script
        self._measures_periods = launch and isinstance(on, Hardware)
        self.runner = Runner(
            self.controller, self.rig, speed or None, script, isinstance(on, Hardware)
        )
        # Often enough that a kill loses under a second of the run's own time, too.
        self._flush_interval_s = max(FLUSH_INTERVAL_S / max(speed, 1), _SHORTEST_FLUSH_INTERVAL_S)

    @property
    def ending(self) -> Ending:
        """How the run ended. If the end of its run file was lost, it counts as aborted."""
        ending = self.controller.ending
        if self._lost_log is not None and ending.outcome is Outcome.COMPLETED:
            return replace(ending, outcome=Outcome.ABORTED, cause=self._lost_log)
        return ending

    @property
    def warnings(self) -> list[str]:
        """What the operator must know after the run, before leaving the bench."""
        warnings = list(self.controller.hazards)
        for time_s, command in self.runner.unused_script:
            warnings.append(message("command_unused", name=command.name, time_s=time_s))
        if isinstance(self.rig, SimulatedRig):
            warnings += [message("fault_unused", fault=str(it)) for it in self.rig.coming_faults]
        if self._lost_log is not None and self._lost_log != self.controller.ending.cause:
            warnings.append(self._lost_log)
        if not isinstance(self.rig, HardwareRig | RunSession) or self.latch is None:
            return warnings
        warnings += self.rig.warnings
        if missed := self.runner.missed_beats:
            warnings.append(message("ticks_missed", count=missed))
        if self.latch.cause is not None:
            warnings.append(message("trip_latched", bench_file=self.latch.bench_path))
        return warnings

    def foreseen_hazards(self) -> tuple[str, ...]:
        """Returns the limits that the twin would exceed from its initial temperature."""
        bench, programme = self.controller.bench, self.controller.programme
        if bench.specimen is None:
            return ()
        return forecast_of(plan_programme(bench, programme), bench, programme).hazards

    def run(self) -> Ending:
        """Performs the run, and returns how it ended. The heat is off afterwards in every case."""
        return asyncio.run(self.run_async())

    async def run_async(self) -> Ending:
        """Does the same as `run`, on an event loop that is running already."""
        recorder = None
        with ExitStack() as stack:
            stack.enter_context(stopped_by_signals(self.runner.stop))
            if self.latch is not None:
                stack.enter_context(high_priority())
                stack.enter_context(self._latching(self.latch))
            try:
                self.rig.open()
                # On a thread, since devices and guardian must be served meanwhile.
                opening = asyncio.create_task(asyncio.to_thread(self._prepare, self.rig.read(-1.0)))
                await self._wait_without_heat(opening)
                recorder = opening.result()
                await self.runner.run(recorder)
            finally:
                self.rig.close()
                if recorder is not None:
                    recorder.close()
        if (
            isinstance(self.rig, HardwareRig | RunSession)
            and self.latch
            and self.rig.warnings
            and not self.latch.cause
        ):
            self.latch.set(self.rig.warnings[0], self.out)
        if recorder.is_broken:
            self._lost_log = recorder.failure
        return self.ending

    async def _wait_without_heat(self, opening: asyncio.Task[Recorder]) -> None:
        """Serves the devices until the run is prepared, and measures their sample periods."""
        bench, programme = self.controller.bench, self.controller.programme
        periods = SamplePeriods(bench, control_channels(bench, programme) * self._measures_periods)
        announce_at = time.monotonic() + _UNANNOUNCED_WAIT_S
        while not opening.done() or (
            periods.unmeasured and not (self.runner.was_stopped or self.rig.fault)
        ):
            if self._measures_periods:
                periods.update(time.monotonic(), self.rig.read(-1.0).raw)
            self.rig.shut_off()
            if opening.done():
                if time.monotonic() > announce_at and (channels := periods.unmeasured):
                    announce_at = math.inf
                    self._announce("wait", message("measuring_sample_period", channels=channels))
                await asyncio.sleep(_POLL_S)
            else:
                await asyncio.wait([opening], timeout=_POLL_S)
        for channel, period_s in periods.measured.items():
            self.runner.submit(Command("sample_period", channel, round(period_s, 3)))

    def _announce(self, kind: str, text: str) -> None:
        for listen in self.listeners:
            listen(Event(0.0, kind, text))

    def _prepare(self, sample: Sample) -> Recorder:
        """Plans from the temperatures that are measured now, and opens the run file."""
        bench, programme = self.controller.bench, self.controller.programme
        feed_forward = self._feed_forward if isinstance(self._feed_forward, FeedForward) else None
        if bench.specimen is not None:
            values = bench.channel_bank().convert(*sample).values
            start = values[bench.sensor_indices]
            known = start[np.isfinite(start)]
            start = np.nan_to_num(start, nan=known.mean() if len(known) else 0.0)
            predicted = preflight(bench, programme, start if len(known) else None)
            warnings = self.forecast_warnings = predicted.warnings
            for warning in warnings:
                self.warn(warning)
            for warning in warnings[:_MOST_WARNINGS]:
                self._announce("forecast", warning)
            if (more := len(warnings) - _MOST_WARNINGS) > 0:
                self._announce("forecast", message("more_warnings", count=more))
            notes = (*self.header.notes, *(f"Forecast: {warning}." for warning in warnings))
            self.header = replace(self.header, notes=notes)
            if self._feed_forward is True and predicted.plan is not None:
                feed_forward = feed_forward_of(predicted.plan, bench, programme)
        if feed_forward is not None:
            self.controller.use_feed_forward(feed_forward)
            self.header = with_feed_forward(self.header, feed_forward)
        return Recorder(self.out, self.header, self._flush_interval_s)

    @contextmanager
    def _latching(self, latch: TripLatch) -> Iterator[None]:
        """Sets the latch at the moment of a trip, since the program may be killed later."""
        with ThreadPoolExecutor(1, "latch") as thread:

            def note(tick: Tick) -> None:
                for event in tick.events:
                    if event.kind == "trip":
                        thread.submit(latch.set, event.text, self.out)

            self.runner.observers.append(note)
            yield
