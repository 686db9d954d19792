"""`heatbench design cyclogram`: zone powers against time."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.design import shared
from heatbench.cli.options.table import TableFlags


def command(
    *,
    scene_file: shared.SceneFile,
    load: Annotated[
        Path | None, typer.Argument(help="A table of the flux or the surface temperature in time.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The cyclogram, as CSV. The default is a new name."),
    ] = None,
    matrix: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The bench's flux matrix. The default is a new name."),
    ] = None,
    report: shared.Report = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The load's column, if there are several.")
    ] = None,
    bench: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="For a load in degrees: the bench that has the specimen."
        ),
    ] = None,
    body: shared.Body = None,
    table_flags: TableFlags,
    rays: shared.Rays = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Compute each zone's power against time for a heat load, and the bench's flux matrix."""
    from heatbench import radiative_design as design
    from heatbench.files.tables import read_table
    from heatbench.radiative_design.reports import records, summaries

    scene, count = design.load_scene(scene_file), shared.parse_rays(rays)
    load = load or scene.description.load
    table = read_table(load, table_flags.options) if load else None
    out, report = shared.out_and_report(out, report)
    paths = shared.claim_outputs(
        scene,
        overwrite,
        [each for each in (load, bench) if each],
        cyclogram=out or "cyclogram.csv",
        matrix=matrix or "flux_matrix.yaml",
        report=report or "cyclogram.html",
    )
    with shared.sampling(seed, threads) as sampling:
        result = design.cyclogram(
            scene, table, column=column, sampling=sampling, bench=bench, body=body, **count
        )
    result.write_table(paths["cyclogram"], overwrite)
    result.write_matrix(paths["matrix"], overwrite)
    design.write_report(result, paths["report"], overwrite)
    record = records.cyclogram_record(result) if as_json else None
    shared.finish(summaries.cyclogram_summary(result), record, paths)
