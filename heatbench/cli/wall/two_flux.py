"""`heatbench wall two-flux`: the conductivity from a temperature step."""

from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.wall import shared


def command(
    *,
    log: shared.LogFile,
    thickness: Annotated[
        str, typer.Option(metavar="H", help="Such as '30 mm'. A bare number is in metres.")
    ],
    inner: shared.Inner,
    outer: shared.Outer,
    flux_inner: Annotated[str, shared.FLUX_INNER],
    flux_outer: Annotated[str, shared.FLUX_OUTER],
    evaluation: shared.EvaluationFlags,
    out: options.Report = None,
    overwrite: OverwriteFlag = False,
    table_flags: options.TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Find the conductivity from two heat flux meters, long before the steady state."""
    from heatbench import analysis
    from heatbench.analysis.walls.reports import two_flux_summary
    from heatbench.core import Kind

    report = shared.report_path(out, "two-flux", overwrite, log)
    result = analysis.evaluate_two_flux(
        log,
        options.quantity(thickness, Kind.LENGTH, "--thickness"),
        inner=inner,
        outer=outer,
        flux_inner=flux_inner,
        flux_outer=flux_outer,
        table_options=table_flags.options,
        **evaluation.keywords(),
    )
    analysis.write_two_flux_report(result, report, overwrite)
    record = analysis.two_flux_record(result) if as_json else None
    shared.finish(two_flux_summary(result), record, report=report)
