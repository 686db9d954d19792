"""`tune`: finds PID gains from the twin, from a step test (autotune) or from a log."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag


def command(
    *,
    bench: Annotated[Path | None, typer.Argument(help="The bench file.")] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEMPERATURE",
            help="Tune at this temperature only. Repeat the option for a gain schedule.",
        ),
    ] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Simulate a step test.")] = False,
    hardware: Annotated[
        bool, typer.Option("--hardware", help="Run a step test on a dummy specimen. This heats.")
    ] = False,
    power: Annotated[str, typer.Option(metavar="PERCENT", help="The power of a step.")] = "10 %",
    seconds: Annotated[float, typer.Option(help="The length of each step and pause.")] = 40.0,
    cap: Annotated[
        str, typer.Option(metavar="TEMPERATURE", help="The trip limit of the step test.")
    ] = "80 degC",
    draws: Annotated[
        int,
        typer.Option(
            min=0,
            max=10_000,
            metavar="N",
            help="Try the present, the new and other gains on N twins with random errors.",
        ),
    ] = 0,
    mismatch: Annotated[
        float | None,
        typer.Option(
            help="The largest random error of the twin's gains, losses and lags, as a share."
            " The default is 0.15 with --draws, and 0 for a step test."
        ),
    ] = None,
    seed: options.Seed = 0,
    worker_flags: options.WorkerFlags,
    devices: options.Devices = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Tune from a run or a table of data.")
    ] = None,
    input_column: Annotated[
        str | None, typer.Option("--input", metavar="COLUMN", help="The heater's column.")
    ] = None,
    output_column: Annotated[
        str | None, typer.Option("--output", metavar="COLUMN", help="The sensor's column.")
    ] = None,
    sensitivity: Annotated[
        float | None,
        typer.Option(
            help="The peak sensitivity Ms: 1.2 is gentle, 2.5 is aggressive. The default is 2 from"
            " the twin, where the worst-case bench must be stable too, and otherwise 1.4."
        ),
    ] = None,
    ripple: Annotated[
        str,
        typer.Option(metavar="PERCENT", help="The largest RMS noise of a zone's power."),
    ] = "0.7 %",
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new bench file; with --log, a page of the fit."),
    ] = None,
    overwrite: OverwriteFlag = False,
    table_flags: options.TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Find PID gains from the twin, from a gentle step test (autotune), or from a log.

    From the twin, they are stable from the initial temperature to the limit, at every power.
    New gains are written beside the old bench file, with its comments kept.
    """
    from heatbench.bench import load_bench
    from heatbench.cli.tune import from_bench, from_log
    from heatbench.cli.tune.sweep import Sweep
    from heatbench.control.tuning import USUAL_MISMATCH, USUAL_RANGE_SENSITIVITY, USUAL_SENSITIVITY
    from heatbench.core import InputError, Kind
    from heatbench.files import check_free, fresh_name

    if (bench is None) == (log is None):
        mend = "Give either a bench file, or --log FILE --input COLUMN --output COLUMN."
        raise InputError("exactly one source of data is needed", mend=mend)
    if (log or sim or hardware) and (draws or worker_flags.are_given):
        cause = "--draws, --workers and --cluster are for tuning from the twin"
        raise InputError(cause, mend="Leave them out with --log, --sim and --hardware.")
    if sensitivity is None:
        sensitivity = USUAL_SENSITIVITY if log or sim or hardware else USUAL_RANGE_SENSITIVITY
    if log is not None:
        if input_column is None or output_column is None or sim or hardware or at:
            raise InputError("--log takes --input and --output, and no --sim, --hardware or --at")
        columns = input_column, output_column
        raise typer.Exit(
            from_log.tune(log, table_flags.options, *columns, sensitivity, out, overwrite, as_json)
        )
    assert bench is not None
    if sum([sim, hardware, bool(at)]) > 1:
        raise InputError("only one of --sim, --hardware and --at can be given")
    most_ripple, described = options.share(ripple, "--ripple"), load_bench(bench, devices)
    out = out or fresh_name(bench.with_stem(f"{bench.stem}-tuned"))
    check_free(out, overwrite, [devices])
    job = from_bench.TuneJob(described, sensitivity, most_ripple, out, overwrite, as_json)
    if not (sim or hardware):
        temperatures = [options.quantity(each, Kind.TEMPERATURE, "--at") for each in at or ()]
        sweep = Sweep(draws, USUAL_MISMATCH if mismatch is None else mismatch, seed)
        if not draws and not worker_flags.are_given:
            # A process can take longer to start than a design takes.
            worker_flags = options.WorkerFlags(count=1)
        with worker_flags.started() as workers:
            code = job.from_twin(temperatures, sweep if draws else None, workers)
        raise typer.Exit(code)
    on = options.where(job.bench.model, sim, None, mismatch or 0.0, seed, None)
    limit = options.quantity(cap, Kind.TEMPERATURE, "--cap")
    raise typer.Exit(job.from_step_test(on, options.share(power, "--power"), seconds, limit))
