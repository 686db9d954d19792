"""`heatbench identify`: fits one study or several, and writes their reports."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag, print_json


def command(
    *,
    studies: Annotated[
        list[Path],
        typer.Argument(
            metavar="STUDY...",
            help="The study file: body, sensors and unknowns. Several are fitted in parallel.",
        ),
    ],
    logs: Annotated[
        list[Path] | None,
        typer.Option(
            "--log",
            metavar="FILE",
            help="A run file or any table, instead of the study's. Repeat it to fit several.",
        ),
    ] = None,
    method: Annotated[
        Literal["gauss-newton", "iterative", "tikhonov"] | None,
        typer.Option(help="The default is the study's method, or else gauss-newton."),
    ] = None,
    plan: Annotated[
        bool, typer.Option("--plan", help="Predict the intervals, and rank sensor positions.")
    ] = False,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="SENSOR", help="A sensor to leave out. May be repeated."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The HTML report, or a folder for several. The default is a new file here.",
        ),
    ] = None,
    material: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The material file. The default is beside the report."),
    ] = None,
    worker_flags: options.WorkerFlags,
    overwrite: OverwriteFlag = False,
    table_flags: options.TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Find conductivity, other properties or the surface flux from logged temperatures."""
    from heatbench.cli.identify.batch import Batch
    from heatbench.cli.identify.request import Request
    from heatbench.cli.identify.results import Outputs

    request = Request(logs or [], method, without or [], table_flags.options, plan)
    if len(studies) > 1:
        batch = Batch(studies, out, material, overwrite, plan)
        with worker_flags.started() as workers:
            request.do_each(studies, workers, batch.take)
        raise typer.Exit(batch.finish(as_json))
    (study,), outputs = studies, Outputs(out, material, overwrite)
    outputs.check(study, request.logs, plan)
    if worker_flags.cluster is None:
        result = request.do_here(study)
    else:
        with worker_flags.started() as workers:
            result = request.do_on(workers, study)
    written = outputs.write(result, study)
    if as_json:
        print_json(written.record())
    else:
        written.say()
    raise typer.Exit(written.exit_code)
