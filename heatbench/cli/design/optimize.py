"""`heatbench design optimize`: the layout search."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.design import shared
from heatbench.cli.options.workers import WorkerFlags


def command(
    *,
    scene_file: shared.SceneFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new scene. The default is a new name."),
    ] = None,
    report: shared.Report = None,
    rounds: Annotated[
        int, typer.Option(min=1, metavar="N", help="Search rounds, each checked by a ray trace.")
    ] = 12,
    starts: Annotated[
        int,
        typer.Option(
            min=1,
            max=10_000,
            metavar="N",
            help="The number of searches from different layouts. The best is kept.",
        ),
    ] = 1,
    keep_lamps: shared.KeepLamps = False,
    rays: shared.Rays = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    worker_flags: WorkerFlags,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Move and tilt panels and mirrors within their bounds, and write the new scene."""
    from heatbench import radiative_design as design
    from heatbench.radiative_design.reports import records, summaries

    scene, count = design.load_scene(scene_file), shared.parse_rays(rays)
    out, report = shared.out_and_report(out, report)
    paths = shared.claim_outputs(
        scene, overwrite, scene=out or "optimized.yaml", report=report or "optimize.html"
    )
    with (
        worker_flags.started(threads) as workers,
        shared.sampling(seed, threads) as sampling,
    ):
        result = design.optimize(
            scene,
            rounds,
            sampling=sampling,
            starts=starts,
            workers=workers,
            keep_lamps=keep_lamps,
            **count,
        )
    design.write_scene(result.after.scene, paths["scene"], overwrite)
    design.write_report(result, paths["report"], overwrite)
    record = records.optimum_record(result) if as_json else None
    shared.finish(summaries.optimum_summary(result), record, paths)
