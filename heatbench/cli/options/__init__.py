"""Options that several commands take. Those that come in groups have a module each."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from heatbench.bench import Bench
    from heatbench.control import Hardware, Simulation
    from heatbench.core import Kind

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="[ZONE=]COLUMN",
        help="The table's column that every zone, or one zone, follows. May be repeated.",
    ),
]
Devices = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A file of devices to use instead of the bench file's."),
]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict", help="Let the verdict and the exit code say whether every zone followed."
    ),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="KIND:TARGET@SECONDS",
        help="A fault for the twin, such as dead-lamps:zone1@800. May be repeated.",
    ),
]
FeedForward = Annotated[
    bool, typer.Option(help="Plan the powers on the twin, so that the PIDs only correct them.")
]
OnHardware = Annotated[
    bool, typer.Option("--hardware", help="Run on the bench's devices. This heats.")
]
Mismatch = Annotated[
    float,
    typer.Option(help="Draw the twin's gains, losses and lags up to this share off the file's."),
]
Seed = Annotated[int, typer.Option(min=0, help="For the mismatch and the noise.")]
Report = Annotated[
    Path | None,
    typer.Option(
        "--out", "--report", metavar="FILE", help="The HTML report. The default is a fresh name."
    ),
]
BenchFile = Annotated[Path, typer.Argument(help="The bench file.")]
LogFile = Annotated[Path, typer.Argument(help="A run file, or any table.")]


def _above_zero(seconds: float | None) -> float | None:
    if seconds is not None and not seconds > 0:
        from heatbench.core import InputError

        raise InputError(f"it must be above 0, not {seconds:g}", "--seconds")
    return seconds


EndAfter = Annotated[
    float | None,
    typer.Option(metavar="N", callback=_above_zero, help="End after this long, not at Ctrl-C."),
]
Speed = Annotated[
    str | None,
    typer.Option(metavar="N|max", help="Times real time. Without --console, max by default."),
]


def parse_speed(text: str | None) -> float | None:
    """None is flat out."""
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
    from heatbench.core import InputError, parse_quantity

    try:
        return parse_quantity(text, kind)
    except InputError as error:
        raise InputError(error.cause, flag, error.mend) from None


def share(text: str, flag: str) -> float:
    """`10 %`. A bare number of 1 or more can only mean per cent too."""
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
        raise InputError(
            "it is for the twin", flag, "Give it with --sim, or to `heatbench emulate`."
        )
    return Hardware()
