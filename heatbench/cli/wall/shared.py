"""The options, output names and printing that the wall commands share."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heatbench.cli import options
from heatbench.cli.common import Exit, print_json, say_summary, tell

if TYPE_CHECKING:
    from heatbench.analysis import Tolerances
    from heatbench.report import Summary

LogFile = Annotated[Path, typer.Argument(metavar="LOG", help="A run file or any table.")]
Inner = Annotated[str, typer.Option(metavar="COLUMN", help="The inner surface's temperature.")]
Outer = Annotated[str, typer.Option(metavar="COLUMN", help="The outer surface's temperature.")]
FLUX_INNER = typer.Option(metavar="COLUMN", help="The flux meter on the inner surface.")
FLUX_OUTER = typer.Option(metavar="COLUMN", help="The flux meter on the outer surface.")
Meters = Annotated[
    Literal["same", "opposed"] | None,
    typer.Option(
        help="The meters count in one direction, or each counts the heat that enters its face. By"
        " default this is inferred from the log."
    ),
]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="Skip the log before this, such as '2 h'."),
]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Skip the log after this.")]
TemperatureError = Annotated[
    str, typer.Option(metavar="K", help="The error limit between two thermometers (95 %).")
]
FluxError = Annotated[
    str, typer.Option(metavar="SHARE", help="The error limit of a meter's calibration (95 %).")
]


def between(start: str | None, end: str | None) -> tuple[float, float]:
    """Parses --from and --until to times in s, which are infinite if they are not given."""
    from heatbench.core import InputError, Kind

    first = -math.inf if start is None else options.quantity(start, Kind.TIME, "--from")
    last = math.inf if end is None else options.quantity(end, Kind.TIME, "--until")
    if first >= last:
        raise InputError("it must be later than --from", "--until")
    return first, last


def tolerances(temperature: str, flux: str, layers: str = "0") -> "Tolerances":
    """Parses the error limits of the thermometers, the flux meters and the known layers."""
    from heatbench.analysis import Tolerances
    from heatbench.core import Kind

    return Tolerances(
        temperature_k=options.quantity(
            temperature, Kind.TEMPERATURE_DIFFERENCE, "--temperature-error"
        ),
        flux=options.share(flux, "--flux-error"),
        layers=options.share(layers, "--layer-error"),
    )


def report_path(
    out: Path | None, method: str, overwrite: bool, source: Path, *others: Path | None
) -> Path:
    """Returns the path of the report, after checking that it replaces no input file."""
    from heatbench.files import check_free, fresh_name

    wanted = out or fresh_name(Path(f"{source.stem}-{method}.html"))
    check_free(wanted, overwrite, [source, *others])
    return wanted


def finish(summary: "Summary", record: Mapping[str, object] | None, **paths: Path | None) -> None:
    """Prints the record as JSON if there is one, and else the summary. A warning is exit code 1."""
    written = {key: str(path) for key, path in paths.items() if path}
    if record is not None:
        print_json({**record, **written})
    else:
        say_summary(summary._replace(warnings=(), notes=()), written.items())
    for note in summary.notes:
        tell(f"note: {note}")
    for warning in summary.warnings:
        tell(f"warning: {warning}")
    if summary.warnings:
        raise typer.Exit(Exit.OUT_OF_TOLERANCE)
