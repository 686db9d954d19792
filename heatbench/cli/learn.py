"""`learn`: corrects the feed-forward and calibrates the twin from a completed run."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli.common import JsonFlag, OverwriteFlag, print_json, say_summary

if TYPE_CHECKING:
    from heatbench.control.procedures import LearningResult
    from heatbench.control.tuning import TwinFit


_UNDETERMINED = "undetermined, so not changed"


def command(
    run: Annotated[Path, typer.Argument(help="A completed run.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new feed-forward file, for `run --learned`."),
    ] = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The run's bench file. A calibrated copy is saved."),
    ] = None,
    calibrate: Annotated[
        bool, typer.Option(help="Also fit the twin's lamp gains and heat losses.")
    ] = True,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Correct the feed-forward from a run's error, and calibrate the twin against the run."""
    from heatbench.bench import load_bench
    from heatbench.control.procedures import learn_from_run
    from heatbench.control.tuning import write_calibration
    from heatbench.files import check_free, fresh_name
    from heatbench.runs import Run

    with Run(run) as log:
        out = out or fresh_name(Path(f"{run.stem}-learned.json"))
        check_free(out, overwrite, [bench])
        described = load_bench(bench) if bench else None
        result = learn_from_run(log, calibrate, described.model if described else None)
    result.feed_forward.save(out, overwrite)
    revised = None
    if bench and described and result.fit:
        revised = fresh_name(bench.with_stem(f"{bench.stem}-calibrated"))
        write_calibration(described, result.fit, revised)
    if as_json:
        learned = {"learned": str(out), "rounds": result.feed_forward.rounds}
        changes = {"largest_change": result.largest_change}
        print_json(
            learned | changes | _fit_as_json(result.fit) | {"bench": revised and str(revised)}
        )
    else:
        _say(result, out, revised)


def _fit_as_json(fit: "TwinFit | None") -> dict[str, object]:
    if fit is None:
        return {}
    blocks = {
        key: {name: asdict(it) | {"determined": it.is_determined} for name, it in factors.items()}
        for key, factors in (("gains", fit.gains), ("losses", fit.losses))
    }
    return {**blocks, "twin_rms_before_k": fit.rms_before_k, "twin_rms_after_k": fit.rms_after_k}


def _say(result: "LearningResult", out: Path, revised: Path | None) -> None:
    from heatbench.report import Summary, TextTable

    changes = [[zone, f"{100 * change:.1f} %"] for zone, change in result.largest_change.items()]
    headline = f"Round {result.feed_forward.rounds}. Run the same cycle with: --learned {out}"
    tables = [TextTable("", ["Zone", "Largest change of feed-forward"], changes)]
    if (fit := result.fit) is None:
        say_summary(Summary(headline, tables=tables))
        return
    factors = {f"lamp gain of {zone}": it for zone, it in fit.gains.items()}
    factors |= {key.replace("_", " "): it for key, it in fit.losses.items()}
    rows = [
        [name, f"{it.value:.3f} ± {it.uncertainty:.3f}", "" if it.is_determined else _UNDETERMINED]
        for name, it in factors.items()
    ]
    header = ["Parameter of the twin", "Factor, with its 95 % confidence interval", ""]
    notes = [
        f"The twin differs from the run by {fit.rms_before_k:.2f} K RMS before the calibration,"
        f" and by {fit.rms_after_k:.2f} K after it.",
        f"New bench file: {revised}" if revised else "To save the calibration, add --bench FILE.",
    ]
    say_summary(Summary(headline, tables=[*tables, TextTable("", header, rows)], notes=notes))
