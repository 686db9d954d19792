"""`devices`: shows live readings with the heat off, or runs the wiring pulse."""

import math
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import Exit, JsonFlag, print_json, say, say_table

if TYPE_CHECKING:
    from heatbench.bench import Bench
    from heatbench.control import Hardware, PulseResult, Simulation
    from heatbench.runs import Ending

_WATCH_IN_A_PIPE_S = 1.0


def command(
    bench: options.BenchFile,
    pulse: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="Heat this zone gently, to check its wiring."),
    ] = None,
    power: Annotated[
        str, typer.Option(metavar="PERCENT", help="The highest power of the pulse.")
    ] = "10 %",
    rise: Annotated[
        str,
        typer.Option(metavar="KELVINS", help="The pulse stops at this rise of any thermometer."),
    ] = "2 K",
    seconds: Annotated[
        float | None,
        typer.Option(
            min=0,
            help="The longest burst of the pulse, or else how long to show the readings."
            " By default they are shown until Ctrl-C, or for 1 s in a pipe.",
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="RUN", help="The pulse's run file.")] = None,
    devices: options.Devices = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use the bench's digital twin.")] = False,
    fault: options.Faults = None,
    as_json: JsonFlag = False,
) -> None:
    """Connect, and show live readings with every output off; or pulse one zone."""
    from heatbench.bench import load_bench
    from heatbench.cli.live import run_in_view
    from heatbench.control.procedures import run_wiring_pulse
    from heatbench.core import Kind
    from heatbench.files import fresh_name

    described = load_bench(bench, devices)
    on = options.where(described.model, sim, None, 0.0, 0, fault)
    if pulse is None:
        if seconds is None:
            seconds = math.inf if sys.stderr.isatty() and not as_json else _WATCH_IN_A_PIPE_S
        raise typer.Exit(_watch(described.model, on, seconds, as_json))
    share, out = options.share(power, "--power"), out or fresh_name(Path("pulse.run"))
    rise_k = options.quantity(rise, Kind.TEMPERATURE_DIFFERENCE, "--rise")
    ending, result = run_wiring_pulse(
        described, pulse, out, on, power=share, seconds=seconds, rise=rise_k, execute=run_in_view
    )
    raise typer.Exit(_print_pulse(ending, result, out, as_json))


def _watch(bench: "Bench", on: "Simulation | Hardware", seconds: float, as_json: bool) -> Exit:
    from heatbench.cli.live.boards import BADGES
    from heatbench.cli.live.channels import HEADINGS, ChannelBoard
    from heatbench.cli.live.screen import showing
    from heatbench.control import Simulation
    from heatbench.daq import HardwareRig, SimulatedRig, monitor

    rig = (
        SimulatedRig(bench, faults=on.faults)
        if isinstance(on, Simulation)
        else HardwareRig(bench, heats=False)
    )
    board = ChannelBoard(BADGES["simulation" if isinstance(on, Simulation) else "hardware"], bench)
    with showing(board), suppress(KeyboardInterrupt):
        monitor(bench, rig, seconds, board.note)
    remarks = rig.remarks if isinstance(rig, HardwareRig) else []
    if as_json:
        print_json({"channels": board.as_json(), "fault": rig.fault, "remarks": remarks})
    else:
        say_table(HEADINGS, board.rows())
        for text in filter(None, [rig.fault, *remarks]):
            say(f"\n{text}")
    return Exit.OUT_OF_TOLERANCE if board.bad_channels or rig.fault else Exit.DONE


def _print_pulse(ending: "Ending", result: "PulseResult", out: Path, as_json: bool) -> Exit:
    from heatbench.cli.results import exit_code
    from heatbench.control import Wiring
    from heatbench.runs import outcome_text

    if as_json:
        print_json(ending.as_json() | asdict(result) | {"run": str(out)})
    else:
        rises = result.rises_k.items()
        rows = [[name, "no reading" if math.isnan(k) else f"{k:+.2f} K"] for name, k in rises]
        say_table(["Sensor", "Rise"], rows)
        say(f"\nWiring: {result.wiring}: {result.text}.\nRun: {out}, {outcome_text(ending)}")
    return exit_code(ending, result.wiring is Wiring.RIGHT)
