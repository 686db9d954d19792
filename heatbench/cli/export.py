"""`heatbench export`: writes a run in another format."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag, print_json, say, tell_notes
from heatbench.cli.options.table import TableFlags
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
    table_flags: TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Export a run as CSV, Parquet, TDMS or XLSX."""
    from heatbench.runs import export_log, open_log

    with open_log(run, table_flags.options) as log, progress_shown("Exporting") as progress:
        export_log(log, out, columns or (), overwrite, partial(progress, "Exporting"))
    tell_notes(run, log.reading_notes)
    if as_json:
        print_json({"file": str(out), "rows": log.extent.rows, "outcome": log.ending.outcome})
    else:
        say(f"{out}: {log.extent.rows} rows (outcome: {log.ending.outcome})")
