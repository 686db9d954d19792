"""`heatbench design size`: lamp counts and powers."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.design import shared


def command(
    scene_file: shared.SceneFile,
    keep_lamps: shared.KeepLamps = False,
    out: options.Report = None,
    new_scene: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the scene with the new lamp counts.")
    ] = None,
    rays: shared.Rays = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the lamp counts and the powers that give the wanted flux."""
    from heatbench import radiative_design as design
    from heatbench.radiative_design.reports import records, summaries

    scene, count = design.load_scene(scene_file), shared.parse_rays(rays)
    paths = shared.claim_outputs(scene, overwrite, scene=new_scene, report=out or "size.html")
    with shared.sampling(seed, threads) as sampling:
        result = design.size(scene, keep_lamps=keep_lamps, sampling=sampling, **count)
    if new_scene:
        design.write_scene(result.scene, new_scene, overwrite)
    design.write_report(result, paths["report"], overwrite)
    record = records.sizing_record(result) if as_json else None
    shared.finish(summaries.sizing_summary(result), record, paths)
