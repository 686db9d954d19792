"""`heatbench predict`: the forward calculation of a study, before a test or against its log."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli.common import JsonFlag, OverwriteFlag, print_json, say_summary
from heatbench.cli.options.table import TableFlags


def command(
    *,
    study: Annotated[
        Path, typer.Argument(metavar="STUDY", help="The study file, which has no unknowns.")
    ],
    log: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A run file or any table, to compare with."),
    ] = None,
    run: Annotated[
        int | None,
        typer.Option(metavar="N", help="The run to predict, if the study has several."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="A table to write: .csv, .parquet, .tdms or .xlsx."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The HTML report. The default is a new file here."),
    ] = None,
    overwrite: OverwriteFlag = False,
    table_flags: TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Predict the temperatures, mass loss and char depth of a test, with a confidence band."""
    from heatbench import analysis
    from heatbench.analysis.identification.report import prediction_summary
    from heatbench.analysis.identification.study import open_study
    from heatbench.files import check_free, fresh_name

    in_use = [study, log, *open_study(study, (), ())[0].model.files]
    for path in filter(None, (out, report)):
        check_free(path, overwrite, in_use)
        in_use.append(path)
    result = analysis.predict(study, log=log, run=run, table_options=table_flags.options)
    if out:
        analysis.write_prediction_table(result, out, overwrite)
    report = report or fresh_name(Path(f"{study.stem}-prediction.html"))
    analysis.write_prediction_report(result, report, overwrite)
    if as_json:
        files = {"report": str(report), "table": str(out) if out else None}
        print_json(analysis.prediction_record(result) | files)
    else:
        say_summary(prediction_summary(result), [("Report", report), ("Table", out)])
