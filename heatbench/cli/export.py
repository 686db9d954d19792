"""`heatbench export`: writes a run in another format."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag, print_result, tell_notes
from heatbench.cli.progress import progress_shown


def command(
    *,
    run: options.LogFile,
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The file to write: .csv, .parquet, .tdms or .xlsx."),
    ],
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--columns",
            metavar="PATTERN",
            help="Export only these columns, such as T1 or 'zone*.power'. May be repeated.",
        ),
    ] = None,
    overwrite: OverwriteFlag = False,
    table_flags: options.TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Export a run as CSV, Parquet, TDMS or XLSX."""
    from heatbench.runs import export_log, open_log

    with open_log(run, table_flags.options) as log, progress_shown("Exporting") as progress:
        export_log(log, out, columns or (), overwrite, partial(progress, "Exporting"))
    tell_notes(run, log.reading_notes)
    rows, outcome = log.extent.rows, log.ending.outcome
    record = {"file": str(out), "rows": rows, "outcome": outcome}
    print_result(as_json, record, f"{out}: {rows} rows (outcome: {outcome})")
