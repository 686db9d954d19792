"""The guardian process. It connects to the devices only when it must cut the heat."""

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
from heatbench.daq.guardian.client import HEARTBEAT, HEARTBEAT_TIMEOUT_S, READY, RELEASE
from heatbench.messages import message
from heatbench.runs import note_interruption

_KILL_TIMEOUT_S = 0.2
_RETRY_TIMEOUT_S = 10.0


def main() -> None:
    """Monitors the controller. If that dies or freezes, kills it and zeroes all outputs."""
    # A shutdown signals every process at once, and the guardian must outlive the controller.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if not (line := sys.stdin.buffer.readline()):
        return
    config = json.loads(line)
    controller = psutil.Process(config["controller"])  # psutil detects a reused process ID
    sys.path[:] = config["import_path"]  # to load the same plug-ins as the controller
    # What a driver prints must not reach the controller as an answer.
    pipe = os.dup(sys.stdout.fileno())
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    bench = Bench.model_validate(config["bench"])
    devices = {
        name: make_device(wiring, bench.terminals, bench.rate)
        for name, wiring in bench.devices.items()
        if wiring.outputs
    }
    code = _monitor(pipe)
    if code is None:
        return
    _kill(controller)
    with ThreadPoolExecutor(len(devices)) as threads:
        errors = dict(zip(devices, threads.map(_force_off, devices.values()), strict=True))
    failures = [f"{name} ({error})" for name, error in errors.items() if error]
    done = (
        message("guardian_failed", devices=failures) if failures else message("guardian_cut_heat")
    )
    text = message(code, result=done)
    if config["run"]:
        note_interruption(Path(config["run"]), text)
    with suppress(OSError):
        print(f"heatbench: {text}", file=sys.stderr)


def _monitor(pipe: int) -> str | None:
    """Returns the message code of the controller's failure, or None after a release."""
    received: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:  # on a thread, because Windows cannot wait on a pipe with a deadline
        with suppress(OSError):
            while data := os.read(sys.stdin.fileno(), 4096):
                received.put(data)
        received.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    answer, timeout_s = READY, None
    while True:
        with suppress(OSError):
            os.write(pipe, answer)
        try:
            data = received.get(timeout=timeout_s)
        except queue.Empty:
            return "controller_froze"
        if RELEASE in data:
            return None
        if not data:
            return "controller_died"
        answer, timeout_s = HEARTBEAT, HEARTBEAT_TIMEOUT_S


def _kill(controller: psutil.Process) -> None:
    """Kills the controller. A frozen one holds its ports, and would heat again if it resumed."""
    with suppress(psutil.Error):
        controller.kill()
        deadline = time.monotonic() + _KILL_TIMEOUT_S
        while controller.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
            time.sleep(0.002)


def _force_off(device: Device) -> str:
    """Zeroes a device, with retries, and returns the last error or ""."""
    deadline = time.monotonic() + _RETRY_TIMEOUT_S
    while True:
        try:
            device.force_off()
        except Exception as error:  # no error may stop the other devices from being zeroed
            if time.monotonic() > deadline:
                return str(error) or repr(error)
            time.sleep(0.02)
        else:
            return ""


if __name__ == "__main__":
    main()
