"""`heatbench show`: summarises a run file or a table."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import Exit, JsonFlag, OverwriteFlag, print_json, say_summary


def command(
    *,
    file: options.LogFile,
    everything: Annotated[
        bool, typer.Option("--all", help="List a run's raw signals and zone series too.")
    ] = False,
    table_flags: options.TableFlags,
    save_layout: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the layout options, for other logs like this one."),
    ] = None,
    overwrite: OverwriteFlag = False,
    strict: options.Strict = False,
    as_json: JsonFlag = False,
) -> None:
    """Summarise a run file or a table: its outcome, columns, units and ranges."""
    from heatbench.cli.results import run_as_json, strict_exit_code, terminal_summary
    from heatbench.core import InputError, pretty_symbol
    from heatbench.files import check_free, tables
    from heatbench.report import Summary, TextTable
    from heatbench.runs import Role, Run, judge_zones, open_log, summarise_columns

    reading = table_flags.options
    if save_layout:
        check_free(save_layout, overwrite, in_use=[file])
    with open_log(file, reading) as log:
        columns, zones, header = summarise_columns(log), judge_zones(log, strict), log.header
        if strict and not zones:
            cause = f"{file} is not a run of heatbench, so it has no zones to judge"
            raise InputError(cause, "--strict", "Leave the option out.")
        code = strict_exit_code(log.ending, zones) if strict else Exit.DONE
        notes = list(header.notes)
        if save_layout:
            tables.save_layout(reading, save_layout, overwrite)
            notes.append(f"The layout is saved. Give --layout {save_layout} for the next log.")
        if bare := [name for name, column in columns.items() if not column.unit]:
            notes.append(f"No unit for {', '.join(bare)}: a temperature is taken to be in °C.")
        if as_json:
            result = run_as_json(log.ending, zones) if isinstance(log, Run) else {}
            if isinstance(log, Run):
                result |= {"programme_s": log.ending.duration_s, "source": header.source}
                result |= {"events": [event.as_json() for event in log.events()]}
            result |= {"duration_s": log.extent.duration, "rows": log.extent.rows}
            result |= {"started": header.started or None, "notes": notes}
            print_json(result | {"columns": {name: asdict(it) for name, it in columns.items()}})
            raise typer.Exit(code)
        if isinstance(log, Run):
            summary = terminal_summary(log, log.ending, zones)
        else:
            started = f", from {header.started}" if header.started else ""
            size = f"{log.extent.rows} rows, {log.extent.duration:.10g} s"
            summary = Summary(f"{file}: a table of {size}{started}")
    listed = [
        s.name for s in header.series if s.name in columns and (everything or s.role is Role.VALUE)
    ]
    rows = [
        [name, pretty_symbol(it.unit) or "–", str(it.count)]
        + [f"{value:.6g}" if it.count else "–" for value in (it.min, it.max)]
        for name, it in ((name, columns[name]) for name in listed)
    ]
    table = TextTable("", ["Column", "Unit", "Count", "Minimum", "Maximum"], rows)
    say_summary(summary._replace(tables=[*summary.tables, table], notes=notes))
    raise typer.Exit(code)
