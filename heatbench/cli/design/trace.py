"""`heatbench design trace`: flux maps by ray tracing."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.design import shared


def command(
    scene_file: shared.SceneFile,
    rays: shared.Rays = None,
    error: Annotated[
        str | None,
        typer.Option(
            metavar="1%", help="Trace until each cell's error is this small, up to --rays."
        ),
    ] = None,
    power: Annotated[
        list[str] | None,
        typer.Option(metavar="[ZONE=]80%", help="The power of all zones or of one. Repeatable."),
    ] = None,
    out: options.Report = None,
    maps: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV file for every cell's flux.")
    ] = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Trace a scene: flux maps with their standard errors, and the energy balance."""
    from heatbench import radiative_design as design
    from heatbench.core import Kind
    from heatbench.radiative_design.reports import records, summaries

    scene = design.load_scene(scene_file)
    wanted = None if error is None else options.quantity(error, Kind.FRACTION, "--error")
    powers: dict[str, float] = {}
    for text in sorted(power or (), key=lambda each: "=" in each):
        zone, _, share = text.rpartition("=")
        zones = [zone] if zone else scene.description.zone_names
        powers |= dict.fromkeys(zones, options.quantity(share, Kind.FRACTION, "--power"))
    count = shared.parse_rays(rays).get("rays")
    paths = shared.claim_outputs(scene, overwrite, maps=maps, report=out or "trace.html")
    with shared.sampling(seed, threads) as sampling:
        result = design.trace(scene, count, error=wanted, powers=powers, sampling=sampling)
    if maps:
        design.write_maps(result, maps, overwrite)
    design.write_report(result, paths["report"], overwrite)
    record = records.trace_record(result) if as_json else None
    shared.finish(summaries.trace_summary(result), record, paths)
