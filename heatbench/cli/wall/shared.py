"""The options, output names and printing that the wall commands share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from heatbench.cli import options
from heatbench.cli.common import Exit, print_json, say_summary, tell
from heatbench.cli.options.groups import OptionGroup

if TYPE_CHECKING:
    from heatbench.report import Summary

LogFile = Annotated[Path, typer.Argument(metavar="LOG", help="A run file or any table.")]
Inner = Annotated[str, typer.Option(metavar="COLUMN", help="The inner surface's temperature.")]
Outer = Annotated[str, typer.Option(metavar="COLUMN", help="The outer surface's temperature.")]
FLUX_INNER = typer.Option(metavar="COLUMN", help="The flux meter on the inner surface.")
FLUX_OUTER = typer.Option(metavar="COLUMN", help="The flux meter on the outer surface.")


@dataclass(frozen=True)
class EvaluationFlags(OptionGroup):
    """The options of both methods that evaluate a log."""

    meters: Annotated[
        Literal["same", "opposed"] | None,
        typer.Option(
            help="The meters count in one direction, or each counts the heat that enters its face."
            " By default this is inferred from the log."
        ),
    ] = None
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="Skip the log before this, such as '2 h'."),
    ] = None
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Skip the log after this.")] = (
        None
    )
    temperature_error: Annotated[
        str, typer.Option(metavar="K", help="The error limit between two thermometers (95 %).")
    ] = "0.1 K"
    flux_error: Annotated[
        str, typer.Option(metavar="SHARE", help="The error limit of a meter's calibration (95 %).")
    ] = "5 %"

    def keywords(self, layer_error: str = "0") -> dict[str, Any]:
        """Parses the options to the arguments `meters`, `tolerances` and `between`."""
        from heatbench.analysis import Tolerances
        from heatbench.core import InputError, Kind

        tolerances = Tolerances(
            temperature_k=options.quantity(
                self.temperature_error, Kind.TEMPERATURE_DIFFERENCE, "--temperature-error"
            ),
            flux=options.share(self.flux_error, "--flux-error"),
            layers=options.share(layer_error, "--layer-error"),
        )
        start, end = self.start, self.until
        first = -math.inf if start is None else options.quantity(start, Kind.TIME, "--from")
        last = math.inf if end is None else options.quantity(end, Kind.TIME, "--until")
        if first >= last:
            raise InputError("it must be later than --from", "--until")
        return {"meters": self.meters, "tolerances": tolerances, "between": (first, last)}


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
