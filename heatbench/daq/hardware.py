"""A bench's devices as one rig."""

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

_LEAST_BEAT_RATE = 10.0
_OPEN_WITHIN_S = 30.0
_CLOSE_WITHIN_S = 5.0


def beats_per_tick(bench: Bench) -> int:
    """Devices are served at 10 Hz at least, or a slow loop would starve their watchdogs."""
    return math.ceil(_LEAST_BEAT_RATE / bench.rate - 1e-9)


def check_fit_to_heat(bench: Bench) -> None:
    """Refuses a bench that could heat with nothing to stop it."""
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
            "Describe the specimen, roughly will do; or write 'protection: {response: off}'.",
        )


def _check_has_devices(bench: Bench) -> None:
    if not bench.devices:
        mend = "Add them, or rehearse without hardware: `heatbench emulate BENCH` says how."
        raise InputError(message("no_devices"), bench.name, mend)


class _Link(NamedTuple):
    worker: DeviceWorker
    wiring: DeviceWiring
    channels: Indices
    """Where its inputs stand among the bench's channels."""
    outputs: Indices

    @staticmethod
    def to(name: str, bench: Bench) -> "_Link":
        wiring, terminals = bench.devices[name], bench.terminals
        rate = bench.rate * beats_per_tick(bench)
        is_switch = np.array(
            [bench.channels[each].kind is Kind.SWITCH for each in wiring.inputs], bool
        )
        device = make_device(wiring, terminals, rate)
        channels, outputs = list(terminals.inputs), list(terminals.outputs)
        return _Link(
            DeviceWorker(name, device, is_switch, len(wiring.outputs), 1 / rate),
            wiring,
            np.array([channels.index(each) for each in wiring.inputs], np.intp),
            np.array([outputs.index(each) for each in wiring.outputs], np.intp),
        )


class HardwareRig:
    """Only with `heats` are its outputs ever other than zero, and then a guardian watches."""

    def __init__(self, bench: Bench, heats: bool = True, run_path: Path | None = None) -> None:
        """`run_path` is where the guardian notes what it has done."""
        _check_has_devices(bench)
        if heats:
            check_fit_to_heat(bench)
        self.fault: str | None = None
        self.warnings: list[str] = []
        """After `close`: the devices whose outputs are not known to be off."""
        self.guardian = Guardian(bench, run_path) if heats else None
        self._bench, self._exits = bench, ExitStack()
        self._links = [_Link.to(name, bench) for name in bench.devices]
        self._outputs = Outputs(
            np.zeros(len(bench.zones)), False, (False,) * len(bench.auxiliaries)
        )
        self._may_heat = heats

    @property
    def remarks(self) -> list[str]:
        """Why channels are bad, from the devices that know."""
        return [remark for link in self._links for remark in link.worker.remarks]

    def open(self) -> None:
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
        # Those that are open are served meanwhile, or their watchdogs would run out.
        self._serve_until(
            lambda: (
                all(w.is_open.is_set() for w in workers) or any(w.is_done.is_set() for w in workers)
            ),
            _OPEN_WITHIN_S,
        )
        for worker in sorted(workers, key=lambda worker: not worker.is_done.is_set()):
            if not worker.is_open.is_set() or worker.is_done.is_set():
                cause = worker.error or message("device_not_open")
                place = message("device", device=worker.name)
                raise InputError(cause, place, message("nothing_heated"))

    def _serve_until(self, is_over: Callable[[], bool], longest_s: float) -> None:
        deadline = time.monotonic() + longest_s
        while not is_over() and time.monotonic() < deadline:
            for worker, *_ in self._links:
                worker.take()
            self.shut_off()
            time.sleep(0.05)

    def read(self, time: float) -> Sample:
        raw = np.full(len(self._bench.channels), np.nan)
        status = np.full(len(raw), Quality.STALE, np.uint8)
        for worker, wiring, channels, _ in self._links:
            sample = worker.take()
            if worker.silent_s() <= wiring.link_timeout:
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
                worker.pulse(levels[wired])

    def shut_off(self) -> None:
        self.write(self._outputs.without_heat())

    def close(self) -> None:
        self._exits.close()

    def _close_devices(self) -> None:
        self._may_heat = False
        for worker, *_ in self._links:
            worker.ask_to_close()
        self._serve_until(
            lambda: all(link.worker.is_done.is_set() for link in self._links), _CLOSE_WITHIN_S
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
    """Opens the rig and hands over each sample, for `seconds` or until it is interrupted."""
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
