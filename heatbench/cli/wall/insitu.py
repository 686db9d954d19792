"""`heatbench wall insitu`: the resistance of an installed wall."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.wall import shared


def command(
    *,
    log: shared.LogFile,
    inner: shared.Inner,
    outer: shared.Outer,
    flux_inner: Annotated[str | None, shared.FLUX_INNER] = None,
    flux_outer: Annotated[str | None, shared.FLUX_OUTER] = None,
    air_inner: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The inner air's temperature.")
    ] = None,
    air_outer: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The outer air's temperature.")
    ] = None,
    wall: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The layers. Needed if there is no meter.")
    ] = None,
    thickness: Annotated[
        str | None, typer.Option(metavar="H", help="Such as '380 mm', for the conductivity.")
    ] = None,
    sun: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Solar irradiance. By default it is inferred."),
    ] = None,
    evaluation: shared.EvaluationFlags,
    layer_error: Annotated[
        str, typer.Option(metavar="SHARE", help="The error limit of the known layers (95 %).")
    ] = "10 %",
    thermogram: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A grid of one surface's temperatures.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="ROW,COLUMN", help="The sensors' cell in the thermogram, from 1."),
    ] = None,
    thermogram_side: Annotated[
        Literal["inner", "outer"] | None, typer.Option(help="By default it is inferred.")
    ] = None,
    thermogram_time: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The log time of the thermogram. The default is the end."
        ),
    ] = None,
    thermogram_air: Annotated[
        str | None,
        typer.Option(metavar="T", help="The air's temperature then. The default is the log's."),
    ] = None,
    map_file: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="A CSV file for the local resistances."),
    ] = None,
    out: options.Report = None,
    overwrite: OverwriteFlag = False,
    table_flags: options.TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Find the resistance and the film coefficients from a log of several days."""
    from heatbench import analysis
    from heatbench.analysis.walls.reports import insitu_summary
    from heatbench.core import InputError, Kind
    from heatbench.files import check_free

    def quantity(text: str | None, kind: Kind, flag: str) -> float | None:
        return None if text is None else options.quantity(text, kind, flag)

    if not thermogram and any(
        (reference, thermogram_side, thermogram_time, thermogram_air, map_file)
    ):
        cause = "--reference, --map and the other --thermogram flags need a thermogram"
        raise InputError(cause, mend="Give its file with --thermogram.")
    cell = _cell(reference)
    air = quantity(thermogram_air, Kind.TEMPERATURE, "--thermogram-air")
    taken_at = quantity(thermogram_time, Kind.TIME, "--thermogram-time")
    report = shared.report_path(out, "insitu", overwrite, log, wall, thermogram)
    if map_file:
        check_free(map_file, overwrite, [log, wall, thermogram, report])
    result = analysis.evaluate_insitu(
        log,
        analysis.InSituColumns(
            inner=inner,
            outer=outer,
            flux_inner=flux_inner,
            flux_outer=flux_outer,
            air_inner=air_inner,
            air_outer=air_outer,
            sun=sun,
        ),
        analysis.load_insitu_wall(wall) if wall else None,
        thickness=quantity(thickness, Kind.LENGTH, "--thickness"),
        table_options=table_flags.options,
        **evaluation.keywords(layer_error),
    )
    facade = None
    if thermogram:
        facade = analysis.map_resistance(
            result, thermogram, side=thermogram_side, reference=cell, air=air, time=taken_at
        )
        if map_file:
            facade.write(map_file, overwrite)
    analysis.write_insitu_report(result, report, overwrite, facade)
    record = analysis.insitu_record(result, facade) if as_json else None
    shared.finish(insitu_summary(result, facade), record, report=report, map=map_file)


def _cell(text: str | None) -> tuple[int, int] | None:
    from heatbench.core import InputError

    if text is None:
        return None
    if match := re.fullmatch(r"\s*([0-9]{1,9})\s*[,; ]\s*([0-9]{1,9})\s*", text):
        return int(match[1]), int(match[2])
    raise InputError(f"{text!r} is not a row and a column", "--reference", "Write it as 12,40.")
