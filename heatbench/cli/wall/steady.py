"""`heatbench wall steady`: the steady state of a wall file."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.wall import shared


def command(
    wall: Annotated[Path, typer.Argument(metavar="WALL", help="The wall file: layers and air.")],
    out: options.Report = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Compute the temperature and humidity through a wall, and where vapour condenses."""
    from heatbench import analysis
    from heatbench.analysis.walls.reports import steady_summary

    report = shared.report_path(out, "steady", overwrite, wall)
    result = analysis.solve_steady(analysis.load_steady_wall(wall))
    analysis.write_steady_report(result, report, overwrite)
    record = analysis.steady_record(result) if as_json else None
    shared.finish(steady_summary(result), record, report=report)
