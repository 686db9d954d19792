"""`heatbench console`: serves the operator's page for a bench on standby."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli import options, serving
from heatbench.cli.common import tell

if TYPE_CHECKING:
    from heatbench.console import Station
    from heatbench.console.mqtt import Telemetry


def command(
    *,
    bench: options.BenchFile,
    cyclograms: Annotated[
        list[Path] | None,
        typer.Argument(help="Cyclograms to offer, besides those in the bench file's folder."),
    ] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Simulate on the twin (default).")] = False,
    hardware: options.OnHardware = False,
    runs: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder of past and new runs.")
    ] = Path("runs"),
    devices: options.Devices = None,
    speed: Annotated[
        str | None, typer.Option(metavar="N", help="Simulation speed, as a multiple of real time.")
    ] = None,
    feed_forward: options.FeedForward = True,
    mismatch: options.Mismatch = 0.0,
    seed: options.Seed = 0,
    fault: options.Faults = None,
    table_flags: options.TableFlags,
    access_flags: options.AccessFlags,
    mqtt_flags: options.MqttFlags,
) -> None:
    """Serve the operator's web page, and keep the bench on standby between runs.

    Ctrl-C switches the heat off and ends the console.
    """
    from heatbench.bench import load_bench
    from heatbench.console import Console, Station, cyclograms_beside
    from heatbench.control import load_cyclogram
    from heatbench.core import InputError

    if sim and hardware:
        raise InputError("both --sim and --hardware are given", mend="Give only one of them.")
    if runs.exists() and not runs.is_dir():
        raise InputError("this is not a folder", str(runs), "Choose another with --runs.")
    described = load_bench(bench, devices)
    on = options.where(described.model, not hardware, speed or "1", mismatch, seed, fault)
    access = access_flags.access()
    publishing = mqtt_flags.telemetry(described.model)
    given = [
        load_cyclogram(path, described.model, (), table_flags.options) for path in cyclograms or ()
    ]
    offered = cyclograms_beside(described) | {each.name: each for each in given}
    station = Station(described, on, runs, given[0] if given else None, feed_forward)
    with (
        serving.until_interrupted(),
        station,
        Console(access, runs, station, offered) as console,
        publishing as telemetry,
    ):
        serving.announce(console, access)
        where = "on the bench's DEVICES" if hardware else "in simulation"
        tell(f"{described.model.name} is on standby {where}. Runs go to {runs}. Ctrl-C quits.")
        _serve(station, telemetry)


def _serve(station: "Station", telemetry: "Telemetry | None") -> None:
    from heatbench.cli.live import run_in_view
    from heatbench.control import Execution, Runner
    from heatbench.runs import Header, outcome_text

    def run(execution: Execution) -> None:
        tell(f"{execution.out}: {outcome_text(run_in_view(execution, telemetry))}")

    def stand_by(header: Header, runner: Runner) -> None:
        if telemetry is not None:
            station.broker_is_connected = lambda: telemetry.is_connected
            telemetry.follow(header.source, "")
            telemetry.report_to(tell)
            runner.observers.append(telemetry.note)

    station.serve(run, stand_by)
