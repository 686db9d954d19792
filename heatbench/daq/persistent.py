"""Devices that stay connected between runs, so that the purge and the extraction stay on."""

import threading
import time
from pathlib import Path

from heatbench.bench import Bench
from heatbench.daq.guardian import Guardian
from heatbench.daq.hardware import HardwareRig, check_fit_to_heat
from heatbench.daq.rig import Outputs, Sample
from heatbench.messages import message

_MAX_IDLE_S = 0.15
_POLL_S = 0.03
_OFF_TIMEOUT_S = 2.0


class PersistentRig(HardwareRig):
    """A rig that outlives its runs. It heats, under a guardian, only in a `RunSession`."""

    def __init__(self, bench: Bench) -> None:
        check_fit_to_heat(bench)
        super().__init__(bench, heats=False)
        self._written_at = time.monotonic()
        self._is_closing = threading.Event()

    def open(self) -> None:
        """Connects, and starts the thread that feeds the watchdogs between runs."""
        super().open()
        keep_alive = threading.Thread(target=self._keep_serving, name="rig keep-alive", daemon=True)
        keep_alive.start()
        self._exits.callback(keep_alive.join)
        self._exits.callback(self._is_closing.set)

    def write(self, outputs: Outputs) -> None:
        """Sets the outputs. The heat stays off outside a run."""
        self._written_at = time.monotonic()
        super().write(outputs)

    def _keep_serving(self) -> None:
        """Feeds the watchdogs between runs. Never in a run, where a freeze must be detected."""
        while not self._is_closing.wait(_POLL_S):
            if self.guardian is None and time.monotonic() - self._written_at > _MAX_IDLE_S:
                self.shut_off()

    def allow_heat(self, run_path: Path) -> None:
        """Starts a guardian for the run at `run_path`, and then enables the heat."""
        guardian = Guardian(self._bench, run_path)
        try:
            guardian.start()
        except BaseException:
            guardian.release()
            raise
        self.guardian, self._may_heat = guardian, self.fault is None

    def forbid_heat(self) -> None:
        """Disables the heat. The guardian stops once every device is zeroed or closed."""
        self._may_heat, since = False, time.monotonic()
        driving = [link.worker for link in self._links if link.wiring.outputs]

        def are_off() -> bool:
            return all(worker.written_request_at > since for worker in driving)

        self._serve_until(lambda: self.fault is not None or are_off(), _OFF_TIMEOUT_S)
        if not are_off():
            self._fail(message("device_silent"))
        if self.fault is not None:
            self.close()
        else:
            self._release_guardian()


class RunSession:
    """One run's use of a `PersistentRig`. Closing it leaves the devices connected."""

    def __init__(self, rig: PersistentRig, run_path: Path) -> None:
        self._rig, self._run_path = rig, run_path

    @property
    def fault(self) -> str | None:
        """The reason why the bench cannot be controlled, or None."""
        return self._rig.fault

    @property
    def warnings(self) -> list[str]:
        """A warning for each device whose outputs are not confirmed off."""
        return self._rig.warnings

    @property
    def remarks(self) -> list[str]:
        """The reasons why channels are bad, from the devices that report them."""
        return self._rig.remarks

    def open(self) -> None:
        """Starts the guardian and enables the heat."""
        self._rig.allow_heat(self._run_path)

    def read(self, time: float) -> Sample:
        """Returns the newest sample."""
        return self._rig.read(time)

    def write(self, outputs: Outputs) -> None:
        """Sets all outputs."""
        self._rig.write(outputs)

    def shut_off(self) -> None:
        """Zeroes every zone and opens the contactor."""
        self._rig.shut_off()

    def close(self) -> None:
        """Disables the heat and stops the guardian."""
        self._rig.forbid_heat()
