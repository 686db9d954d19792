"""Devices that stay open between runs, so that purge and extraction never drop out."""

import threading
import time
from pathlib import Path

from heatbench.bench import Bench
from heatbench.daq.guardian import Guardian
from heatbench.daq.hardware import HardwareRig, check_fit_to_heat
from heatbench.daq.rig import Outputs, Sample
from heatbench.messages import message

_UNSERVED_FOR_S = 0.15
_LOOK_EVERY_S = 0.03
_OFF_WITHIN_S = 2.0


class StandingRig(HardwareRig):
    """It heats only while it is lent to a run, and only then does a guardian watch."""

    def __init__(self, bench: Bench) -> None:
        check_fit_to_heat(bench)
        super().__init__(bench, heats=False)
        self._served_at = time.monotonic()
        self._is_closing = threading.Event()

    def open(self) -> None:
        super().open()
        keeper = threading.Thread(target=self._keep_serving, name="standing rig", daemon=True)
        keeper.start()
        self._exits.callback(keeper.join)
        self._exits.callback(self._is_closing.set)

    def write(self, outputs: Outputs) -> None:
        self._served_at = time.monotonic()
        super().write(outputs)

    def _keep_serving(self) -> None:
        """Bridges the pauses between two loops. Never in a run, whose freeze must be seen."""
        while not self._is_closing.wait(_LOOK_EVERY_S):
            if self.guardian is None and time.monotonic() - self._served_at > _UNSERVED_FOR_S:
                self.shut_off()

    def allow_heat(self, run_path: Path) -> None:
        guardian = Guardian(self._bench, run_path)
        try:
            guardian.start()
        except BaseException:
            guardian.release()
            raise
        self.guardian, self._may_heat = guardian, self.fault is None

    def forbid_heat(self) -> None:
        """Lets the guardian go once every device has taken its zeros, or else has been closed."""
        self._may_heat, since = False, time.monotonic()
        driving = [link.worker for link in self._links if link.wiring.outputs]

        def are_off() -> bool:
            return all(worker.written_as_of > since for worker in driving)

        self._serve_until(lambda: self.fault is not None or are_off(), _OFF_WITHIN_S)
        if not are_off():
            self._fail(message("device_silent"))
        if self.fault is not None:
            self.close()
        else:
            self._release_guardian()


class LentRig:
    """A standing rig as one run sees it."""

    def __init__(self, rig: StandingRig, run_path: Path) -> None:
        self._rig, self._run_path = rig, run_path

    @property
    def fault(self) -> str | None:
        return self._rig.fault

    @property
    def warnings(self) -> list[str]:
        return self._rig.warnings

    @property
    def remarks(self) -> list[str]:
        return self._rig.remarks

    def open(self) -> None:
        self._rig.allow_heat(self._run_path)

    def read(self, time: float) -> Sample:
        return self._rig.read(time)

    def write(self, outputs: Outputs) -> None:
        self._rig.write(outputs)

    def shut_off(self) -> None:
        self._rig.shut_off()

    def close(self) -> None:
        self._rig.forbid_heat()
