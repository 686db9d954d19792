"""`heatbench import`: converts a table to a run file."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, print_result


def command(
    *,
    file: Annotated[
        Path, typer.Argument(help="The table: CSV, text, XLSX, LVM, TDMS, Parquet or MATLAB.")
    ],
    out: options.NewRun = None,
    table_flags: options.TableFlags,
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
    record = {"run": str(out), "rows": extent.rows, "duration_s": extent.duration}
    text = f"{out}: {extent.rows} rows over {extent.duration:.10g} s, of {', '.join(names)}"
    print_result(as_json, record | {"columns": names, "notes": notes}, text, *notes)
