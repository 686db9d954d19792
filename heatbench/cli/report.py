"""`heatbench report`: writes the HTML report of a run."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag, print_result, tell_notes


def command(
    *,
    run: options.LogFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The HTML file. By default it gets an unused name."),
    ] = None,
    overwrite: OverwriteFlag = False,
    table_flags: options.TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Write a run's report: one HTML file that opens offline."""
    from heatbench.files import fresh_name
    from heatbench.runs import open_log, write_report

    with open_log(run, table_flags.options) as log:
        tell_notes(run, log.reading_notes)
        out = out or fresh_name(Path(f"{run.stem}.html"))
        write_report(log, out, overwrite)
    print_result(as_json, {"report": str(out), "outcome": log.ending.outcome}, f"Report: {out}")
