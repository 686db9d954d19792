"""The console: what it costs the control loop, how soon it shows things, and a day's run opened."""

import asyncio
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import time
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

import httpx
import numpy as np
from websockets.asyncio.client import connect

from benchmarks.common import cost_of, print_machine, print_row
from benchmarks.real_time import empty_loop, measure, spread
from heatbench.console import Access, Console, ConsoleBackend
from heatbench.console.mqtt import Telemetry
from heatbench.runs import Run
from heatbench.runs.writer import Block, RunWriter
from tests.mosquitto import Mosquitto
from tests.served import Served, chromium, stalled_viewer
from tests.support import RING, TWO_DIPS

VIEWERS = 20
DAY_ROWS = 864_000
ROLES = ("setpoint", "temperature", "power", "flux_setpoint", "flux")

# When each tick was taken, and when the page had been painted with it.
NOTE_PAINTS = """
window.paints = [];
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    this.addEventListener("message", ({ data }) => {
      const { moment, sent_at, age_s } = JSON.parse(data).status;
      if (moment) requestAnimationFrame(() => setTimeout(() =>
        paints.push([moment.time, sent_at - age_s, Date.now() / 1000])));
    });
  }
};
"""
IS_OPENED = """() => document.getElementById("state").textContent === "COMPLETED"
    && document.getElementById("plot").data?.some(({ x }) => x.at(-1) > 86000)"""


async def _view(url, run, pipe):
    """As pages do: the live feed, and the trends of eight zones every five seconds."""
    counts = {"statuses": 0, "trends": 0}
    series = [f"z{zone}.{role}" for zone in range(8) for role in ROLES]

    async def feed():
        async with connect(f"{url.replace('http', 'ws')}api/live", proxy=None) as live:
            async for _ in live:
                counts["statuses"] += 1

    async def trends(client, delay_s):
        await asyncio.sleep(delay_s)
        while True:
            response = await client.get(f"{url}api/runs/{run}/trend", params={"series": series})
            counts["trends"] += response.is_success
            await asyncio.sleep(5)

    async with httpx.AsyncClient(trust_env=False, timeout=60) as client:
        tasks = [asyncio.create_task(feed()) for _ in range(VIEWERS - 1)]
        tasks += [asyncio.create_task(trends(client, 5 * n / VIEWERS)) for n in range(VIEWERS - 1)]
        with stalled_viewer(url):
            pipe.send("ready")
            await asyncio.to_thread(pipe.recv)
        for task in tasks:
            task.cancel()
    pipe.send(counts)


def _viewers(*arguments):
    asyncio.run(_view(*arguments))


@contextmanager
def watched(execution):
    folder, desk, controller = execution.out.parent, ConsoleBackend(), execution.controller
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with (
        Mosquitto(shutil.which("mosquitto") or "/usr/sbin/mosquitto", folder) as broker,
        Telemetry(broker.url, controller.bench) as telemetry,
        Console(Access(port=0), folder, desk) as console,
        desk.monitoring(execution),
    ):
        telemetry.follow(execution.header.source, execution.header.title, controller.programme)
        execution.runner.observers.append(telemetry.note)
        viewers = context.Process(target=_viewers, args=(console.url, execution.out.name, theirs))
        viewers.start()
        ours.recv()
        try:
            yield
        finally:
            ours.send("enough")
            print(f"  the viewers got {ours.recv()}; MQTT dropped {telemetry.dropped}")
            viewers.join()


def on_the_screen(folder, browser, seconds):
    with Served(folder, "run", RING, TWO_DIPS, "--sim", "--console") as served:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.add_init_script(NOTE_PAINTS)
        page.goto(served.url)
        page.wait_for_function("() => document.getElementById('plot').data?.length > 20")
        page.evaluate("paints.length = 0")
        page.wait_for_timeout(1000 * seconds)
        shown, taken, painted = np.array(page.evaluate("paints")).T
        ticks = np.arange(round(10 * shown[0]) + 1, round(10 * shown[-1])) / 10
        first = np.searchsorted(shown, ticks - 1e-6)
        spread(
            "from a tick to the painted page", painted[first] - taken[first] + shown[first] - ticks
        )
        began = time.perf_counter()
        served.web_server.send_signal(signal.SIGSTOP)
        page.wait_for_function("() => !document.getElementById('lost').hidden")
        print_row("until a silent connection is shown", f"{time.perf_counter() - began:.2f} s")
        served.web_server.send_signal(signal.SIGCONT)
        page.close()


def write_a_day(folder):
    """The reference run over and over, in blocks as small as a real-time run leaves."""
    cost_of("run", RING, TWO_DIPS, "--sim", "--out", folder / "cycle.run")
    with Run(folder / "cycle.run") as run:
        (numbers, codes), header, ending = run.rows(0, run.extent.rows), run.header, run.ending
    with closing(RunWriter(folder / "day.run", header)) as writer:
        writer._db.executescript("PRAGMA synchronous = OFF; PRAGMA wal_autocheckpoint = 1000")
        for first in range(0, DAY_ROWS, 3):
            rows = np.arange(first, first + 3)
            picked = (rows - DAY_ROWS) % len(numbers)
            block = numbers[picked]
            block[:, 0] = rows / 10
            writer.write(Block(block, codes[picked]))
        writer.write(ending=ending)
    return folder / "day.run"


def forget(path):
    """Drops the file from the system's cache."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def open_a_day(folder, browser):
    day = write_a_day(folder)
    with Served(folder, "console", RING, "--runs", folder) as served:
        for label in ("not cached", "cached"):
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(served.url)
            page.wait_for_function("() => window.Plotly")
            page.click("[data-tab=runs]")
            button = page.locator("[data-run='day.run']").get_by_role("button", name="Open")
            button.wait_for()
            if label == "not cached":
                forget(day)
            began = time.perf_counter()
            button.click()
            page.wait_for_function(IS_OPENED)
            page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
            what = f"a 24-hour run of {day.stat().st_size / 1e6:.0f} MB opens, {label}"
            print_row(what, f"{time.perf_counter() - began:.2f} s")
            page.close()


def main(folder, seconds):
    print_machine()
    print_row(f"{seconds:g} s each", "median", "99 %", "99.9 %", "worst")
    empty = spread("an empty asyncio loop: lateness", asyncio.run(empty_loop(seconds)))
    for title, company in [
        ("With no console", nullcontext),
        (f"With {VIEWERS} viewers, one of them stalled, and MQTT", watched),
    ]:
        print(f"{title}:")
        measure(Path(tempfile.mkdtemp(dir=folder)), seconds, empty, company)
    with chromium(shutil.which("chromium")) as browser:
        on_the_screen(folder, browser, seconds)
        open_a_day(folder, browser)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), float(sys.argv[1]) if len(sys.argv) > 1 else 60)
