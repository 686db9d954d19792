"""`tune --log`: prints the model that is fitted to a log, and its gains."""

from pathlib import Path

from heatbench.cli.common import Exit, print_json, say_summary, tell, tell_notes
from heatbench.control.tuning import Design, LogTuning, LoopGains, tune_from_log
from heatbench.core import pretty_symbol
from heatbench.files import check_free
from heatbench.files.tables import TableOptions
from heatbench.report import Line, Page, Panel, Summary, thinned, trend_figure
from heatbench.runs import open_log

_DESIGNED_ON = ("residual_rms", "longest_dead_time_s")


def pid_json(gains: LoopGains) -> dict[str, float]:
    """Returns the gains in both the standard form (kp, ti, td) and the parallel form (ki, kd)."""
    parallel = {"ki": gains.ti and gains.kp / gains.ti, "kd": gains.kp * gains.td}
    return {"kp": gains.kp, "ti_s": gains.ti, "td_s": gains.td} | parallel


def margin_text(design: Design) -> str:
    """Returns the peak sensitivity and the stability margins that it guarantees."""
    return (
        f"peak sensitivity {design.peak_sensitivity:.2f}, gain margin at least"
        f" {design.gain_margin:.1f}, phase margin at least {design.phase_margin_deg:.0f}°"
    )


def tune(
    path: Path,
    reading: TableOptions,
    input_name: str,
    output_name: str,
    sensitivity: float,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> Exit:
    """Tunes from two columns of a log, prints the result, and saves a page if `out` is given."""
    with open_log(path, reading) as log:
        tell_notes(path, log.reading_notes)
        if out is not None:
            check_free(out, overwrite, [path])
        tuning = tune_from_log(log, input_name, output_name, sensitivity)
        units = [pretty_symbol(log.series(name).unit) or name for name in (input_name, output_name)]
    model, design, plants = tuning.model, tuning.design, tuning.plants
    facts = _facts(tuning, *units)
    if out is not None:
        page = Page(f"{output_name} against {input_name}: {path.name}")
        page.add_summary(Summary(facts=facts, warnings=tuning.doubts))
        page.add_figure(trend_figure(_panels(tuning, (input_name, output_name), units)))
        page.save(out, overwrite)
    for doubt in tuning.doubts:
        tell(f"{'WARNING' if design else 'No gains'}: {doubt}.")
    if as_json:
        fitted = {
            "gain": model.gain,
            "lags_s": model.lags_s,
            "dead_time_s": model.dead_time_s,
            "total_lag_s": model.total_lag_s,
            "uncertainty": {
                "gain": model.gain_uncertainty,
                "total_lag_s": model.total_lag_uncertainty_s,
            },
        }
        record = (fitted if design else dict.fromkeys(fitted)) | {
            "pid": design and pid_json(design.gains[0]),
            "peak_sensitivity": design and design.peak_sensitivity,
            "designed_on": plants and {key: getattr(plants, key) for key in _DESIGNED_ON},
            "explained": model.explained,
            "residual_rms": model.residual_rms,
            "doubts": tuning.doubts,
        }
        print_json(record)
    else:
        say_summary(Summary(facts=facts), [("Report", out)])
    return Exit.DONE if design else Exit.OUT_OF_TOLERANCE


def _facts(tuning: LogTuning, given: str, output: str) -> list[tuple[str, str]]:
    model, design, plants = tuning.model, tuning.design, tuning.plants
    explained = f"{100 * max(model.explained, 0):.2f} %, residual {model.residual_rms:.2g} RMS"
    facts = [("Explained", explained)]
    if design is None or plants is None:
        return facts
    gains = design.gains[0]
    return [
        ("Gain", f"{model.gain:.4g} ± {model.gain_uncertainty:.2g} {output} per {given}"),
        ("Lags", " and ".join(f"{lag:.4g} s" for lag in model.lags_s)),
        ("Dead time", f"{model.dead_time_s:.3g} s"),
        ("Total lag", f"{model.total_lag_s:.4g} ± {model.total_lag_uncertainty_s:.2g} s"),
        *facts,
        (
            "Designed on",
            f"a sum of modes, residual {plants.residual_rms:.2g} RMS,"
            f" with a dead time of up to {plants.longest_dead_time_s:.3g} s",
        ),
        ("PID", f"kp {gains.kp:g} {given} per {output}, ti {gains.ti:g} s, td {gains.td:g} s"),
        ("Margin", margin_text(design)),
    ]


def _panels(tuning: LogTuning, names: tuple[str, str], units: list[str]) -> list[Panel]:
    time, measured, fitted = tuning.time, tuning.output, tuning.model.fitted
    both = [
        Line(names[1], *thinned(time, measured)),
        Line(names[1], *thinned(time, fitted), "fitted", "pale"),
    ]
    residual = Line(names[1], *thinned(time, fitted - measured), "residual")
    return [
        Panel("Measured, and fitted (pale)", units[1], both),
        Panel("Fitted minus measured", units[1], [residual]),
        Panel("Input", units[0], [Line(names[0], *thinned(time, tuning.given))]),
    ]
