"""The result of a kinetic analysis as a summary, as JSON keys and as an HTML page."""

from pathlib import Path

import numpy as np

from heatbench.analysis.kinetics.curves import TgaCurve
from heatbench.analysis.kinetics.results import FittedReaction, FittedRun, Kinetics, losses
from heatbench.core import ZERO_CELSIUS_K
from heatbench.report import Curve, Figure, Page, Summary, TextTable, curve_figure

_VALUES = {
    "share": ("share", "share, %", 100.0, ".1f"),
    "pre_exponential": ("pre_exponential_per_s", "A, 1/s", 1.0, ".2g"),
    "activation_energy": ("activation_energy_j_mol", "E, kJ/mol", 1e-3, ".0f"),
    "order": ("order", "order", 1.0, ".2f"),
}
"""For each value of a reaction: its JSON key, and its heading, factor and format in a table."""
_EXCLUSIONS = (
    "The intervals include noise and the differences between runs. They leave out an error of the "
    "temperature calibration that all runs share, the thermal lag of the sample, and the error of "
    "the model itself. A and E are strongly correlated: use them together, with the digits of the "
    "JSON result or the material file."
)


def kinetics_record(result: Kinetics) -> dict[str, object]:
    """Returns the result under its JSON keys."""
    return {
        "reactions": [_reaction_record(each) for each in result.reactions],
        "rms_percent": 100 * result.rms,
        "residue": result.residue,
        "residue_uncertainty": result.residue_uncertainty,
        "scatter_percent": _percent(result.scatter),
        "runs": [
            {
                "file": each.curve.source,
                "heating_rate_k_s": each.curve.heating_rate,
                "dried": each.curve.dried,
                "rms_percent": 100 * each.rms,
                "prediction_rms_percent": _percent(each.prediction_rms),
                "notes": list(each.curve.notes),
            }
            for each in result.runs
        ],
        "trials": [
            {"reactions": count, "rms_percent": 100 * each.rms, "justified": not each.rejection}
            for count, each in enumerate(result.trials, 1)
        ],
        "warnings": list(result.warnings),
    }


def _reaction_record(reaction: FittedReaction) -> dict[str, object]:
    keys = {name: key for name, (key, *_) in _VALUES.items()}
    return {key: getattr(reaction, name) for name, key in keys.items()} | {
        "intervals": {keys[name]: list(ends) for name, ends in reaction.intervals.items()},
        "undetermined": [keys[name] for name in reaction.undetermined],
    }


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def reaction_table(result: Kinetics) -> TextTable:
    """Returns the reactions with their confidence intervals."""
    columns = {"reaction": [str(number + 1) for number in range(len(result.reactions))]}
    for name, (_, heading, factor, spec) in _VALUES.items():
        columns[heading] = []
        for each in result.reactions:
            value, low, high = (factor * it for it in (getattr(each, name), *each.intervals[name]))
            interval = (
                "undetermined" if name in each.undetermined else f"{low:{spec}} to {high:{spec}}"
            )
            columns[heading].append(f"{value:{spec}} ({interval})")
    return TextTable.from_columns("Reactions, with 95 % confidence intervals", columns)


def kinetics_summary(result: Kinetics) -> Summary:
    """Returns the result as text. Its tables are the reactions, the runs and the trials."""
    count, runs = len(result.reactions), result.runs
    subject = "One reaction fits" if count == 1 else f"{count} parallel reactions fit"
    fitted = "the run" if len(runs) == 1 else f"the {len(runs)} runs"
    start = "the first row" if result.above is None else f"{result.above:.0f} °C"
    residue = f"{100 * result.residue:.1f} ± {100 * result.residue_uncertainty:.1f} %"
    facts = [("Mass counts from", start), ("Residue", residue)]
    if result.scatter is not None:
        facts.append(("Scatter of repeats", f"{100 * result.scatter:.2f} % RMS"))
    of_runs = {
        "file": [Path(each.curve.source).name for each in runs],
        "heating": [_heating(each.curve) for each in runs],
        "lost before, %": [f"{100 * each.curve.dried:.1f}" for each in runs],
        "residual, % RMS": [f"{100 * each.rms:.2f}" for each in runs],
    }
    if predicted := [f"{100 * it.prediction_rms:.2f}" for it in runs if it.prediction_rms]:
        of_runs["predicted from the other rates, % RMS"] = predicted
    trials = [
        [str(number), f"{100 * it.rms:.2f}", f"no: {it.rejection}" if it.rejection else "yes"]
        for number, it in enumerate(result.trials, 1)
    ]
    header = ["reactions", "weighted residual, % RMS", "is the last reaction justified?"]
    return Summary(
        headline=f"{subject} {fitted} to {100 * result.rms:.2f} % of the mass (RMS).",
        facts=facts,
        tables=[
            reaction_table(result),
            TextTable.from_columns("Runs", of_runs),
            TextTable("Number of reactions", header, trials),
        ],
        warnings=result.warnings,
        notes=[_EXCLUSIONS],
    )


def _heating(curve: TgaCurve) -> str:
    if curve.heating_rate:
        return f"{60 * curve.heating_rate:.3g} K/min"
    return f"hold at {curve.main_stage[2] - ZERO_CELSIUS_K:.0f} °C"


def write_kinetics_report(result: Kinetics, path: Path | str, overwrite: bool = False) -> None:
    """Writes the HTML page: the reactions, each run against the fit, and the residuals."""
    summary, page = kinetics_summary(result), Page("Kinetics from thermogravimetry")
    reactions, runs, trials = summary.tables
    page.add_summary(summary)
    page.add_text_table(reactions)
    page.add_remark("Each reaction follows dα/dt = A exp(−E / RT) (1 − α)ⁿ.")
    page.add_text_table(runs)
    residuals = []
    for run in result.runs:
        points = run.curve.points
        fitted = 1 - losses(result.reactions, points.time, points.kelvins).sum(axis=0)
        name, celsius = Path(run.curve.source).name, points.kelvins - ZERO_CELSIUS_K
        residuals.append(Curve(name, celsius, 100 * (points.mass - fitted)))
    page.add_figure(curve_figure(residuals, "temperature, °C", "measured − fitted mass, %"))
    page.add_text_table(trials)
    for run in result.runs:
        page.add_heading(f"{Path(run.curve.source).name}, {_heating(run.curve)}")
        for note in run.curve.notes:
            page.add_remark(note)
        for figure in _run_figures(result, run):
            page.add_figure(figure)
    page.save(Path(path), overwrite)


def _run_figures(result: Kinetics, run: FittedRun) -> list[Figure]:
    """The mass and the mass loss rate. A run with a long hold is drawn against time."""
    points = run.curve.points
    minutes, rises = points.time / 60, np.diff(points.kelvins)
    is_ramp = np.diff(minutes)[rises <= 0.1 * np.median(rises)].sum() < 0.1 * minutes[-1]
    x, title = minutes, "time, min"
    if is_ramp and run.curve.heating_rate:
        x, title = points.kelvins - ZERO_CELSIUS_K, "temperature, °C"
    parts = losses(result.reactions, points.time, points.kelvins)
    lost = {"measured": 1 - points.mass, "fitted": parts.sum(axis=0)}
    masses = [Curve(name, x, 100 * (1 - each)) for name, each in lost.items()]
    lost |= {f"reaction {number}": each for number, each in enumerate(parts, 1)}
    seconds = np.maximum(points.time[4:] - points.time[:-4], 1e-9)  # wide enough to smooth noise
    rates = [Curve(name, x[2:-2], 6e3 * (it[4:] - it[:-4]) / seconds) for name, it in lost.items()]
    return [curve_figure(masses, title, "mass, %"), curve_figure(rates, title, "loss rate, %/min")]
