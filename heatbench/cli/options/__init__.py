"""Options that several commands share. Each group of options has a module of its own."""

# mypy: implicit-reexport
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli.options.console import AccessFlags, ConsoleFlag
from heatbench.cli.options.mqtt import MqttFlags
from heatbench.cli.options.table import TableFlags
from heatbench.cli.options.workers import WorkerFlags

if TYPE_CHECKING:
    from heatbench.bench import Bench
    from heatbench.control import Hardware, Simulation
    from heatbench.core import Kind

CYCLOGRAM_HELP = "The cyclogram: a table of setpoints, or a YAML file of segments."

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="[ZONE=]COLUMN",
        help="The cyclogram's column with the setpoint of all zones, or of ZONE. May be repeated.",
    ),
]
Devices = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Use the devices in this file, not those in the bench file."),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Pass only if every zone always stayed in its band.")
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="KIND:TARGET@SECONDS",
        help="Inject a fault into the twin, such as dead-lamps:zone1@800. May be repeated.",
    ),
]
FeedForward = Annotated[
    bool, typer.Option(help="Add model-based feed-forward power to the PID output.")
]
OnHardware = Annotated[
    bool, typer.Option("--hardware", help="Run on the real devices. This switches the lamps on.")
]
Mismatch = Annotated[
    float,
    typer.Option(help="Vary the twin's gains, losses and lags at random, by up to this fraction."),
]
Seed = Annotated[int, typer.Option(min=0, help="The random seed for the mismatch and the noise.")]
Report = Annotated[
    Path | None,
    typer.Option(
        "--out",
        "--report",
        metavar="FILE",
        help="The HTML report. By default it gets an unused name.",
    ),
]
BenchFile = Annotated[Path, typer.Argument(help="The bench file.")]
NewRun = Annotated[
    Path | None, typer.Option(metavar="RUN", help="The new run file. It is never overwritten.")
]
LogFile = Annotated[Path, typer.Argument(help="A run file, or any table.")]


def _above_zero(seconds: float | None) -> float | None:
    if seconds is not None and not seconds > 0:
        from heatbench.core import InputError

        raise InputError(f"it must be above 0, not {seconds:g}", "--seconds")
    return seconds


EndAfter = Annotated[
    float | None,
    typer.Option(metavar="N", callback=_above_zero, help="End after N seconds, without Ctrl-C."),
]
Speed = Annotated[
    str | None,
    typer.Option(
        metavar="N|max",
        help="A multiple of real time. The default is max, unless --console is given.",
    ),
]


def parse_speed(text: str | None) -> float | None:
    """Returns the speed as a multiple of real time, or None for as fast as possible."""
    from heatbench.core import InputError

    if text is None or text.casefold() == "max":
        return None
    try:
        speed = float(text.replace(",", "."))
    except ValueError:
        speed = math.nan
    if not 0 < speed < math.inf:
        raise InputError(f"{text!r} is not a speed", "--speed", "Give a number above 0, or max.")
    return speed


def quantity(text: str, kind: "Kind", flag: str) -> float:
    """Parses the value of a flag, with an optional unit, to SI or °C."""
    from heatbench.core import errors_at, parse_quantity

    with errors_at(flag):
        return parse_quantity(text, kind)


def share(text: str, flag: str) -> float:
    """Parses a fraction, such as `10 %` or `0.1`. A bare number of 1 or more is a percentage."""
    from heatbench.core import Kind, split_quantity

    value = quantity(text, Kind.FRACTION, flag)
    return value / 100 if value >= 1 and not split_quantity(text)[1] else value


def where(
    bench: "Bench",
    sim: bool,
    speed: str | None,
    mismatch: float,
    seed: int,
    faults: list[str] | None,
    noise_seed: int | None = None,
) -> "Simulation | Hardware":
    """Returns the simulation's settings, or the hardware. Refuses options that do not apply."""
    from heatbench.control import Hardware, Simulation
    from heatbench.core import InputError
    from heatbench.daq import parse_fault

    if sim:
        injected = tuple(parse_fault(text, bench) for text in faults or ())
        return Simulation(parse_speed(speed), mismatch, seed, injected, noise_seed)
    if speed is not None and parse_speed(speed) != 1:
        raise InputError("hardware runs in real time", "--speed")
    if mismatch or faults:
        flag = "--fault" if faults else "--mismatch"
        mend = "Give it with --sim, or to `heatbench emulate`."
        raise InputError("this option applies only to the twin", flag, mend)
    return Hardware()
