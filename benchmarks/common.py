"""What the benchmarks share."""

import os
import platform
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

HEATBENCH = [sys.executable, "-m", "heatbench"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    processor_seconds: float


def cost_of(*arguments, environment=None):
    """The wall time and peak memory of one heatbench command, start-up included. POSIX only."""
    began = time.perf_counter()
    with subprocess.Popen(
        [*HEATBENCH, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | (environment or {}),
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"heatbench {arguments[0]} ended with code {process.returncode}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    megabytes = usage.ru_maxrss * bytes_per_unit / 1e6
    return Cost(time.perf_counter() - began, megabytes, output, usage.ru_utime + usage.ru_stime)


def print_machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.processor())
    print(f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}\n")


def print_row(*cells):
    print(f"{cells[0]:52}" + "".join(f"{cell:>13}" for cell in cells[1:]), flush=True)
