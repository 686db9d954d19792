"""`heatbench import`: converts a table to a run file."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli.common import JsonFlag, print_json, say
from heatbench.cli.options.table import TableFlags


def command(
    *,
    file: Annotated[
        Path, typer.Argument(help="The table: CSV, text, XLSX, LVM, TDMS, Parquet or MATLAB.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="RUN", help="The new run file. It is never overwritten.")
    ] = None,
    table_flags: TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Convert a table from another logger to a run file."""
    from heatbench.files import fresh_name
    from heatbench.runs import Run, import_table

    out = out or fresh_name(Path(f"{file.stem}.run"))
    import_table(file, out, table_flags.options)
    with Run(out) as run:
        extent, notes = run.extent, run.header.notes
        names = [series.name for series in run.header.series]
    if as_json:
        counts = {"rows": extent.rows, "duration_s": extent.duration}
        print_json({"run": str(out), **counts, "columns": names, "notes": notes})
        return
    say(f"{out}: {extent.rows} rows over {extent.duration:.10g} s, of {', '.join(names)}")
    for note in notes:
        say(note)
