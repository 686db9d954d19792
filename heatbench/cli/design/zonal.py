"""`heatbench design zonal`: the heat balance of an enclosure."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.design import shared


def command(
    enclosure_file: Annotated[
        Path, typer.Argument(metavar="ENCLOSURE", help="The surfaces and gases, as YAML.")
    ],
    rays: shared.Rays = None,
    out: options.Report = None,
    maps: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV file for every zone's results.")
    ] = None,
    factors: Annotated[
        bool, typer.Option("--factors", help="Give the direct factors between the parts too.")
    ] = False,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the steady heat balance of a chamber or furnace, and the flux at chosen points."""
    from heatbench.radiative_design import zonal
    from heatbench.radiative_design.zonal.reports import summary

    count = shared.parse_rays(rays)
    enclosure = zonal.load_enclosure(enclosure_file)
    paths = shared.claim_outputs(enclosure, overwrite, maps=maps, report=out or "zonal.html")
    with shared.sampling(seed, threads) as sampling:
        balance = zonal.solve_balance(enclosure, sampling=sampling, with_factors=factors, **count)
    if maps:
        zonal.write_cells(balance, maps, overwrite)
    zonal.write_report(balance, paths["report"], overwrite)
    record = zonal.balance_record(balance) if as_json else None
    shared.finish(summary.balance_summary(balance), record, paths)
