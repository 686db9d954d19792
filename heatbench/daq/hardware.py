"""Combines the devices of a bench into one `Rig`."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatbench.bench import CONTACTOR, WATCHDOG_WAIVER, Bench, DeviceWiring
from heatbench.core import Indices, InputError, Kind
from heatbench.daq.device import make_device
from heatbench.daq.guardian import Guardian
from heatbench.daq.locks import exclusive_use
from heatbench.daq.rig import Outputs, Rig, Sample, link_lost_cause
from heatbench.daq.worker import DeviceWorker
from heatbench.messages import message
from heatbench.sensors import Quality, Readings

_MIN_IO_RATE_HZ = 10.0
_OPEN_TIMEOUT_S = 30.0
_CLOSE_TIMEOUT_S = 5.0


def beats_per_tick(bench: Bench) -> int:
    """Returns the I/O cycles per control tick. At least 10 a second feed the watchdogs."""
    return math.ceil(_MIN_IO_RATE_HZ / bench.rate - 1e-9)


def check_fit_to_heat(bench: Bench) -> None:
    """Raises InputError if the wiring, the watchdog or the specimen is missing."""
    devices, terminals = bench.devices.values(), bench.terminals
    _check_has_devices(bench)
    unwired = [name for name in terminals.inputs if not any(name in d.inputs for d in devices)]
    unwired += [name for name in terminals.outputs if not any(name in d.outputs for d in devices)]
    if unwired:
        raise InputError(message("not_wired", terminals=unwired), bench.name)
    if bench.waive_watchdog is None and not any(CONTACTOR in d.guarded_outputs for d in devices):
        raise InputError(
            message("no_watchdog"),
            bench.name,
            f"Give its device a 'watchdog', or write: waive_watchdog: {WATCHDOG_WAIVER}",
        )
    if bench.specimen is None and bench.protection.response:
        raise InputError(
            message("no_specimen"),
            bench.name,
            "Describe the specimen approximately, or write 'protection: {response: off}'.",
        )


def _check_has_devices(bench: Bench) -> None:
    if not bench.devices:
        mend = "Add them, or rehearse without hardware: see `heatbench emulate BENCH`."
        raise InputError(message("no_devices"), bench.name, mend)


class _Link(NamedTuple):
    worker: DeviceWorker
    wiring: DeviceWiring
    channels: Indices
    """The indices of the device's inputs among the bench's channels."""
    outputs: Indices

    @staticmethod
    def to(name: str, bench: Bench) -> "_Link":
        wiring, terminals = bench.devices[name], bench.terminals
        rate = bench.rate * beats_per_tick(bench)
        is_switch = [bench.channels[each].kind is Kind.SWITCH for each in wiring.inputs]
        device = make_device(wiring, terminals, rate)
        channels, outputs = list(terminals.inputs), list(terminals.outputs)
        return _Link(
            DeviceWorker(name, device, np.array(is_switch, bool), len(wiring.outputs), 1 / rate),
            wiring,
            np.array([channels.index(each) for each in wiring.inputs], np.intp),
            np.array([outputs.index(each) for each in wiring.outputs], np.intp),
        )


class HardwareRig:
    """The real devices as a `Rig`. With `heats`, it can heat and a guardian process runs.

    `run_path` is the run file in which the guardian records its actions.
    """

    def __init__(self, bench: Bench, heats: bool = True, run_path: Path | None = None) -> None:
        """Loads the drivers, without connecting."""
        _check_has_devices(bench)
        if heats:
            check_fit_to_heat(bench)
        self.fault: str | None = None
        self.warnings: list[str] = []
        """After `close`, a warning for each device whose outputs are not confirmed off."""
        self.guardian = Guardian(bench, run_path) if heats else None
        self._bench, self._exits = bench, ExitStack()
        self._links = [_Link.to(name, bench) for name in bench.devices]
        auxiliaries = (False,) * len(bench.auxiliaries)
        self._outputs = Outputs(np.zeros(len(bench.zones)), False, auxiliaries)
        self._may_heat = heats

    @property
    def remarks(self) -> list[str]:
        """The reasons why channels are bad, from the devices that report them."""
        return [remark for link in self._links for remark in link.worker.remarks]

    def open(self) -> None:
        """Locks the devices, starts the guardian, and connects with every output off."""
        try:
            self._exits.enter_context(exclusive_use(self._bench))
            self._exits.callback(self._release_guardian)
            if self.guardian is not None:
                self.guardian.start()
            self._exits.callback(self._close_devices)
            self._open_devices()
        except BaseException:
            self._exits.close()
            raise

    def _release_guardian(self) -> None:
        guardian, self.guardian = self.guardian, None
        if guardian is not None:
            guardian.release()

    def _open_devices(self) -> None:
        workers = [link.worker for link in self._links]
        for worker in workers:
            worker.start()
        # The devices that are already open are served meanwhile, or their watchdogs would expire.
        self._serve_until(
            lambda: (
                all(w.is_open.is_set() for w in workers) or any(w.is_done.is_set() for w in workers)
            ),
            _OPEN_TIMEOUT_S,
        )
        for worker in sorted(workers, key=lambda worker: not worker.is_done.is_set()):
            if not worker.is_open.is_set() or worker.is_done.is_set():
                cause = worker.error or message("device_not_open")
                place = message("device", device=worker.name)
                raise InputError(cause, place, message("nothing_heated"))

    def _serve_until(self, is_done: Callable[[], bool], longest_s: float) -> None:
        deadline = time.monotonic() + longest_s
        while not is_done() and time.monotonic() < deadline:
            for worker, *_ in self._links:
                worker.take_sample()
            self.shut_off()
            time.sleep(0.05)

    def read(self, time: float) -> Sample:
        """Returns the newest sample. A lost essential link or guardian sets `fault`."""
        raw = np.full(len(self._bench.channels), np.nan)
        status = np.full(len(raw), Quality.STALE, np.uint8)
        for worker, wiring, channels, _ in self._links:
            sample = worker.take_sample()
            if worker.unanswered_s() <= wiring.link_timeout:
                raw[channels], status[channels] = sample
            elif wiring.essential:
                self._fail(self._link_lost(worker))
        if self.guardian is not None and (why := self.guardian.fault):
            self._fail(why)
        return Sample(raw, status)

    def _link_lost(self, worker: DeviceWorker) -> str:
        wiring = self._bench.devices[worker.name]
        zones = [
            name
            for name, zone in self._bench.zones.items()
            if name in wiring.outputs or zone.sensor in wiring.inputs
        ]
        return link_lost_cause(zones, worker.name, worker.error)

    def _fail(self, why: str) -> None:
        self.fault, self._may_heat = self.fault or why, False

    def write(self, outputs: Outputs) -> None:
        """Queues the outputs and sends the guardian's heartbeat. After a fault the heat is off."""
        drive = outputs.drive
        if drive.shape != self._outputs.drive.shape or not ((drive >= 0) & (drive <= 1)).all():
            self._fail(message("impossible_output", outputs=list(map(str, drive.tolist()))))
            outputs = self._outputs
        self._outputs = outputs if self._may_heat else outputs.without_heat()
        drive, contactor, auxiliaries = self._outputs
        levels = np.concatenate((drive, [contactor, *auxiliaries]))
        if (guardian := self.guardian) is not None:
            guardian.beat()
        for worker, _, _, wired in self._links:
            if worker.is_open.is_set():
                worker.submit(levels[wired])

    def shut_off(self) -> None:
        """Zeroes every zone and opens the contactor."""
        self.write(self._outputs.without_heat())

    def close(self) -> None:
        """Zeroes the outputs, disconnects, stops the guardian and releases the locks."""
        self._exits.close()

    def _close_devices(self) -> None:
        self._may_heat = False
        for worker, *_ in self._links:
            worker.request_close()
        self._serve_until(
            lambda: all(link.worker.is_done.is_set() for link in self._links), _CLOSE_TIMEOUT_S
        )
        self.warnings = [
            message(
                "outputs_not_confirmed_off",
                device=worker.name,
                reason=worker.error or message("no_answer"),
            )
            for worker, wiring, *_ in self._links
            if wiring.outputs and worker.is_open.is_set() and not worker.has_closed_cleanly
        ]


def monitor(
    bench: Bench, rig: Rig, seconds: float, observe: Callable[[float, Sample, Readings], None]
) -> None:
    """Opens the rig with the heat off, and passes each sample to `observe` for `seconds`."""
    bank, period = bench.channel_bank(), 1 / (bench.rate * beats_per_tick(bench))
    rig.open()
    with closing(rig):
        began = time.monotonic()
        while True:
            elapsed = time.monotonic() - began
            sample = rig.read(elapsed)
            rig.shut_off()
            observe(elapsed, sample, bank.convert(*sample))
            if elapsed >= seconds:
                return
            time.sleep(period)
