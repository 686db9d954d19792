"""`heatbench emulate` serves the twin over Modbus TCP, to rehearse a run on hardware."""

import math
import os
import queue
import shlex
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from signal import SIGINT, SIGTERM
from typing import Annotated, Any

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, print_json, say, tell

_WAKE_S = 0.2  # Windows delivers Ctrl-C only between waits
_FILE_HEADING = "# Written by `heatbench emulate`. The map is the emulator's, not a product's.\n"


def command(
    bench: options.BenchFile,
    devices: options.Devices = None,
    mismatch: options.Mismatch = 0.0,
    seed: options.Seed = 0,
    faults: Annotated[
        list[str] | None,
        typer.Option(
            "--fault",
            metavar="KIND:TARGET@SECONDS",
            help="A fault, timed from when the contactor first closes. May be repeated.",
        ),
    ] = None,
    seconds: options.EndAfter = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="Serve a rehearsal wiring on this port; 0 picks a free one."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Serve the bench's twin over Modbus TCP, to rehearse `run --hardware` with no hardware.

    It listens on loopback only. A bench whose devices are all there is served as it is wired;
    any other gets a rehearsal wiring, which is written to a new file.
    """
    from heatbench.bench import load_bench
    from heatbench.core import signals_handled_by
    from heatbench.daq import LivePlant, parse_fault
    from heatbench.daq.modbus import Emulator, can_be_emulated, rehearsal_devices

    model = load_bench(bench, devices).model
    plant = LivePlant(model, mismatch, seed, [parse_fault(text, model) for text in faults or ()])
    served: dict[str, Any] = model.devices
    is_rehearsal = port is not None or not served or not all(map(can_be_emulated, served.values()))
    if is_rehearsal:
        served = rehearsal_devices(model, port or 0)

    def show(text: str) -> None:
        (tell if as_json else say)(text)
        sys.stdout.flush()

    messages: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    ended_by_signals = signals_handled_by(lambda *_: messages.put(None), SIGINT, SIGTERM)
    with ended_by_signals, plant, Emulator(plant, served, messages.put) as emulator:
        devices = _write_devices(served) if is_rehearsal else devices
        run_line = _run_line(bench, devices)
        show(f"Ready: the twin of {model.name} is on {', '.join(emulator.addresses)}.")
        show(f"In another terminal: {run_line}")
        record = _print_events(messages, seconds or math.inf, show)
    if as_json:
        file = devices and str(devices)
        print_json({"listening": emulator.addresses, "devices": file, "run": run_line} | record)


def _write_devices(devices: dict[str, Any]) -> Path:
    import yaml

    from heatbench.files import fresh_name, new_file

    path = fresh_name(Path("devices_rehearsal.yaml"))
    text = yaml.safe_dump(devices, sort_keys=False, allow_unicode=True, default_flow_style=None)
    with new_file(path) as draft:
        draft.write_text(_FILE_HEADING + text, encoding="utf-8")
    return path


def _run_line(bench: Path, devices: Path | None) -> str:
    words = ["heatbench", "run", str(bench), "CYCLOGRAM", "--hardware"]
    words += ["--devices", str(devices)] if devices else []
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _print_events(
    messages: queue.SimpleQueue[str | None], duration_s: float, show: Callable[[str], None]
) -> dict[str, object]:
    """Prints on this thread, so that a stalled terminal cannot block the server's thread."""
    start, events = time.monotonic(), []
    while (left_s := start + duration_s - time.monotonic()) > 0:
        with suppress(queue.Empty):
            if (text := messages.get(timeout=min(left_s, _WAKE_S))) is None:
                break
            now = time.monotonic() - start
            events.append({"time_s": now, "text": text})
            show(f"{now:8.1f} s  {text}")
    return {"duration_s": time.monotonic() - start, "events": events}
