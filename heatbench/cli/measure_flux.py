"""`measure-flux`: measures each zone's flux on a dummy, and corrects the flux matrix."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import Exit, JsonFlag, OverwriteFlag, print_json, say_summary, tell

if TYPE_CHECKING:
    from heatbench.control.procedures import FluxCorrection


def command(
    *,
    bench: Annotated[Path, typer.Argument(help="The bench file, which describes the dummy.")],
    sim: Annotated[bool, typer.Option("--sim", help="Rehearse on the digital twin.")] = False,
    hardware: options.OnHardware = False,
    logs: Annotated[
        list[Path] | None,
        typer.Option("--log", metavar="RUN", help="Use this earlier run too. May be repeated."),
    ] = None,
    power: Annotated[
        str, typer.Option(metavar="PERCENT", help="The highest of each zone's three steps.")
    ] = "50 %",
    seconds: Annotated[float, typer.Option(help="The length of each step.")] = 10.0,
    cap: Annotated[
        str, typer.Option(metavar="TEMPERATURE", help="The trip limit of the dummy.")
    ] = "150 degC",
    gauges: Annotated[
        list[str] | None,
        typer.Option("--gauge", metavar="CHANNEL", help="Use only this gauge. May be repeated."),
    ] = None,
    gauge_error: Annotated[
        str, typer.Option(metavar="PERCENT", help="The calibration error of the gauges.")
    ] = "3 %",
    devices: options.Devices = None,
    mismatch: options.Mismatch = 0.0,
    seed: options.Seed = 0,
    fault: options.Faults = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The new bench file.")] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Measure each zone's flux on a dummy with flux gauges, and correct the flux matrix.

    The corrected matrix and a bench file that uses it are written beside the old bench file.
    """
    from heatbench.bench import load_bench
    from heatbench.cli.live import run_in_view
    from heatbench.control import procedures
    from heatbench.core import InputError, Kind
    from heatbench.files import check_free, fresh_name
    from heatbench.runs import Outcome, Run, outcome_text

    if (sim and hardware) or not (sim or hardware or logs):
        mend = "Give --sim or --hardware for a new run, or --log RUN for an earlier one."
        raise InputError("exactly one source of new readings, or a run file, is needed", mend=mend)
    described = load_bench(bench, devices)
    out = out or fresh_name(bench.with_stem(f"{bench.stem}-measured"))
    check_free(out, overwrite, [bench, devices])
    on = options.where(described.model, sim, None, mismatch, seed, fault)
    error, chosen = options.share(gauge_error, "--gauge-error"), gauges or ()
    with ExitStack() as stack:
        paths = {path.resolve(): path for path in logs or ()}.values()
        runs = [stack.enter_context(Run(path)) for path in paths]
        if sim or hardware:
            # Whatever would refuse the evaluation must do so before the heat goes on.
            procedures.check_measurement(described.model, runs, chosen, error)
            path = fresh_name(out.with_name("flux-measurement.run"))
            ending = procedures.run_flux_measurement(
                *(described, path, on),
                power=options.share(power, "--power"),
                seconds=seconds,
                cap=options.quantity(cap, Kind.TEMPERATURE, "--cap"),
                execute=run_in_view,
            )
            if ending.outcome is not Outcome.COMPLETED:
                tell(f"No matrix: the run {outcome_text(ending)}. The run file is {path}.")
                if as_json:
                    print_json(ending.as_json() | {"zones": None, "runs": [str(path)]})
                raise typer.Exit(Exit.STOPPED)
            runs.append(stack.enter_context(Run(path)))
        correction = procedures.correct_flux_matrix(
            described.model, runs, gauges=chosen, gauge_error=error
        )
    files: dict[str, Path | None] = {"matrix": None, "bench": None}
    if any(zone.factor is not None for zone in correction.zones.values()):
        matrix = procedures.write_flux_matrix(described, correction, out, overwrite)
        files = {"matrix": matrix, "bench": out}
    if as_json:
        print_json(_record(correction) | {key: it and str(it) for key, it in files.items()})
    else:
        written = [("New flux matrix", files["matrix"]), ("New bench file", files["bench"])]
        run_files = [("Run file", run) for run in correction.runs]
        say_summary(procedures.correction_summary(correction), [*run_files, *written])
    raise typer.Exit(Exit.DONE if correction.is_complete else Exit.OUT_OF_TOLERANCE)


def _record(correction: "FluxCorrection") -> dict[str, object]:
    zones = {
        name: {
            "factor": zone.factor,
            "uncertainty": zone.uncertainty,
            "shape_change": zone.shape_change,
            "gauges": [
                {"gauge": it.gauge, "run": it.run, "sees_zone": it.sees_zone}
                | {"traced_w_m2": it.traced, "measured_w_m2": it.measured}
                | {"uncertainty_w_m2": it.uncertainty}
                for it in zone.readings
            ],
        }
        for name, zone in correction.zones.items()
    }
    return {"zones": zones, "warnings": correction.warnings, "runs": correction.runs}
