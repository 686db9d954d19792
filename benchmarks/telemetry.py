"""What MQTT costs 64 zones and 512 channels, with a healthy, a hung and a dead broker."""

import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, print_row
from benchmarks.real_time import RATE, large_bench
from heatbench.bench import Bench
from heatbench.console.mqtt import Telemetry
from heatbench.console.mqtt.payloads import Payloads, PublishedRun
from heatbench.control.process_priority import high_priority
from tests.mosquitto import Mosquitto
from tests.support import Loop

TICKS = 300  # too few for a hung broker to be given up, so that leaving has to wait


def timed(call, *arguments):
    began = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - began


def spread(label, seconds):
    figures = np.percentile(1e6 * np.array(seconds), [50, 99, 100])
    print_row(label, *(f"{figure:.0f} µs" for figure in figures))


def measure(label, broker, mishap, loop):
    noting = []
    with Telemetry(broker.url, loop.bench) as telemetry, high_priority():
        telemetry.follow("simulation", "large", loop.controller.programme)
        while not telemetry.is_connected:
            time.sleep(0.01)
        mishap(broker)
        for number in range(TICKS):
            time.sleep(1 / RATE)
            noting.append(timed(telemetry.note, loop.ticks[1 + number % 10]))
        left_at = time.perf_counter()
    leaving_s = time.perf_counter() - left_at
    spread(f"noting a tick, {label}", noting)
    print(f"  leaving took {leaving_s:.2f} s; dropped: {telemetry.dropped}")


def main(folder, program):
    print_machine()
    loop = Loop(folder, "time,T\n0,20\n60,50\n", bench=Bench.model_validate(large_bench()))
    tick, payloads = loop.run(10 / RATE), Payloads(loop.bench, "large")
    print_row("", "median", "99 %", "worst")
    ours = [timed(payloads.readings, 0.0, PublishedRun(), tick) for _ in range(TICKS)]
    payload = payloads.readings(0.0, PublishedRun(), tick)
    content = json.loads(payload)
    spread(f"making the readings, {len(payload) / 1e3:.0f} kB", ours)
    spread("json.dumps of them, ready made", [timed(json.dumps, content) for _ in range(TICKS)])
    mishaps = {"healthy": lambda _: None, "hung": Mosquitto.freeze, "dead": Mosquitto.kill}
    for label, mishap in mishaps.items():
        with Mosquitto(program, folder) as broker:
            measure(label, broker, mishap, loop)


if __name__ == "__main__":
    found = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), found or sys.exit("mosquitto is not installed"))
