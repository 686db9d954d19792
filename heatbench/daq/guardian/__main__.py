"""The guardian's own process. It holds no device until it has to."""

import json
import os
import queue
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

from heatbench.bench import Bench
from heatbench.daq.device import Device, make_device
from heatbench.daq.guardian.protocol import BEAT, READY, RELEASE, SILENCE_S
from heatbench.messages import message
from heatbench.runs import note_interruption

_DIES_WITHIN_S = 0.2
_KEEPS_TRYING_S = 10.0


def main() -> None:
    # A shutdown signals every process at once, and the controller may need us to the end.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if not (line := sys.stdin.buffer.readline()):
        return
    orders = json.loads(line)
    controller = psutil.Process(orders["controller"])  # it never mistakes a reused number for it
    sys.path[:] = orders["import_path"]  # to load the same plug-ins as the controller
    # What a driver prints must not reach the controller as an answer.
    pipe = os.dup(sys.stdout.fileno())
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    bench = Bench.model_validate(orders["bench"])
    devices = {
        name: make_device(wiring, bench.terminals, bench.rate)
        for name, wiring in bench.devices.items()
        if wiring.outputs
    }
    code = _watch(pipe)
    if code is None:
        return
    _end(controller)
    with ThreadPoolExecutor(len(devices)) as threads:
        errors = dict(zip(devices, threads.map(_force_off, devices.values()), strict=True))
    failures = [f"{name} ({error})" for name, error in errors.items() if error]
    done = (
        message("guardian_failed", devices=failures) if failures else message("guardian_cut_heat")
    )
    text = message(code, result=done)
    if orders["run"]:
        note_interruption(Path(orders["run"]), text)
    with suppress(OSError):
        print(f"heatbench: {text}", file=sys.stderr)


def _watch(pipe: int) -> str | None:
    """Returns the code of what has become of the controller, or None when it lets us go."""
    heard: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:  # on a thread, because Windows cannot wait on a pipe with a deadline
        with suppress(OSError):
            while data := os.read(sys.stdin.fileno(), 4096):
                heard.put(data)
        heard.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    answer, patience = READY, None
    while True:
        with suppress(OSError):
            os.write(pipe, answer)
        try:
            data = heard.get(timeout=patience)
        except queue.Empty:
            return "controller_froze"
        if RELEASE in data:
            return None
        if not data:
            return "controller_died"
        answer, patience = BEAT, SILENCE_S


def _end(controller: psutil.Process) -> None:
    """A frozen process keeps its ports and tasks, and would heat again if it woke."""
    with suppress(psutil.Error):
        controller.kill()
        deadline = time.monotonic() + _DIES_WITHIN_S
        while controller.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
            time.sleep(0.002)


def _force_off(device: Device) -> str:
    """The error that it still gave in the end, if any."""
    deadline = time.monotonic() + _KEEPS_TRYING_S
    while True:
        try:
            device.force_off()
        except Exception as error:  # whatever it is, the other devices must get their turn
            if time.monotonic() > deadline:
                return str(error) or repr(error)
            time.sleep(0.02)
        else:
            return ""


if __name__ == "__main__":
    main()
