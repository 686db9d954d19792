from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli.common import JsonFlag, OverwriteFlag, print_json, say, say_table

if TYPE_CHECKING:
    from heatbench.control.procedures import Lesson
    from heatbench.control.tuning import TwinFit


def command(
    run: Annotated[Path, typer.Argument(help="A completed run.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The corrected feed-forward, for `run --learned`."),
    ] = None,
    bench: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The run's bench file, to write a calibrated copy beside."
        ),
    ] = None,
    calibrate: Annotated[
        bool, typer.Option(help="Fit the twin's lamp gains and losses too.")
    ] = True,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Correct the feed-forward from a run's error, and calibrate the twin against the run."""
    from heatbench.bench import load_bench, specimen_of, write_revision
    from heatbench.control import stored_bench, stored_feed_forward, stored_programme
    from heatbench.control.feed_forward import feed_forward_of, plan_programme
    from heatbench.control.procedures import check_fit_to_learn_from, learn_feed_forward
    from heatbench.control.tuning import calibrate_twin
    from heatbench.core import InputError
    from heatbench.files import check_free, fresh_name, new_file
    from heatbench.runs import Run

    with Run(run) as log:
        ran, programme = stored_bench(log), stored_programme(log)
        if ran is None or programme is None:
            raise InputError("an imported log holds no bench and no cyclogram", str(run))
        specimen = specimen_of(ran)
        check_fit_to_learn_from(log)
        out = out or fresh_name(Path(f"{run.stem}-learned.json"))
        check_free(out, overwrite, [bench])
        described = load_bench(bench) if bench else None
        if described is not None:
            theirs = specimen_of(described.model).model_copy(
                update={"calibration": specimen.calibration}
            )
            if theirs != specimen or not calibrate:
                cause = (
                    "its specimen is not the one that was run"
                    if calibrate
                    else "there is nothing to write"
                )
                raise InputError(cause, "--bench")
        last = stored_feed_forward(log) or feed_forward_of(
            plan_programme(ran, programme), ran, programme
        )
        lesson = learn_feed_forward(log, ran, programme, last)
        fit = calibrate_twin(log, ran) if calibrate else None
    with new_file(out, overwrite) as draft:
        draft.write_text(lesson.feed_forward.to_json(), encoding="utf-8")
    revised = None
    if bench is not None and described is not None and fit is not None:
        revised = fresh_name(bench.with_stem(f"{bench.stem}-calibrated"))
        write_revision(described, {("specimen", "calibration"): _rounded(fit)}, revised)
    if as_json:
        result = {
            "learned": str(out),
            "rounds": lesson.feed_forward.rounds,
            "largest_change": lesson.largest_change,
        }
        print_json(result | _fit_as_json(fit) | {"bench": revised and str(revised)})
    else:
        _say(lesson, fit, out, revised)


def _rounded(fit: "TwinFit") -> dict[str, object]:
    gains = {zone: round(gain, 3) for zone, gain in fit.calibration.gains.items()}
    return {"gains": gains} | {key: round(getattr(fit.calibration, key), 3) for key in fit.losses}


def _fit_as_json(fit: "TwinFit | None") -> dict[str, object]:
    if fit is None:
        return {}
    blocks = {
        key: {name: asdict(it) | {"determined": it.is_determined} for name, it in factors.items()}
        for key, factors in (("gains", fit.gains), ("losses", fit.losses))
    }
    return {**blocks, "twin_rms_before_k": fit.rms_before_k, "twin_rms_after_k": fit.rms_after_k}


def _say(lesson: "Lesson", fit: "TwinFit | None", out: Path, revised: Path | None) -> None:
    changes = [[zone, f"{100 * change:.1f} %"] for zone, change in lesson.largest_change.items()]
    say_table(["Zone", "Largest change of feed-forward"], changes)
    say(f"\nRound {lesson.feed_forward.rounds}. Run the same cycle with: --learned {out}")
    if fit is None:
        return
    rows = [
        [
            name.replace("_", " "),
            f"{it.value:.3f} ± {it.uncertainty:.3f}",
            "" if it.is_determined else "undetermined, so left",
        ]
        for name, it in (
            *((f"gain of {z}", it) for z, it in fit.gains.items()),
            *fit.losses.items(),
        )
    ]
    say()
    say_table(["The twin's", "Factor (95 %)", ""], rows)
    say(
        f"\nThe twin misses the run by {fit.rms_before_k:.2f} K RMS,"
        f" and calibrated by {fit.rms_after_k:.2f} K."
    )
    say(
        f"New bench file: {revised}"
        if revised
        else "Add --bench FILE to write that into a copy of it."
    )
