"""`heatbench run`: runs a cyclogram on the twin or on the hardware."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options, serving
from heatbench.cli.common import JsonFlag, tell, tell_notes


def command(
    *,
    bench: options.BenchFile,
    cyclogram: Annotated[Path, typer.Argument(help=options.CYCLOGRAM_HELP)],
    out: options.NewRun = None,
    sim: Annotated[bool, typer.Option("--sim", help="Simulate on the digital twin.")] = False,
    hardware: options.OnHardware = False,
    devices: options.Devices = None,
    speed: options.Speed = None,
    feed_forward: options.FeedForward = True,
    learned: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this feed-forward file from `learn`.")
    ] = None,
    mismatch: options.Mismatch = 0.0,
    seed: options.Seed = 0,
    noise_seed: Annotated[
        int | None, typer.Option(min=0, help="A separate random seed for the noise alone.")
    ] = None,
    fault: options.Faults = None,
    resume_at: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help="Resume the cyclogram at this time, after a ramp from the present temperatures.",
        ),
    ] = None,
    rejoin_rate: Annotated[
        str, typer.Option(metavar="RATE", help="That ramp's rate.")
    ] = "20 K/min",
    commands: Annotated[
        list[str] | None,
        typer.Option(
            "--command",
            metavar="COMMAND@SECONDS",
            help="Give an operator's command at a set time, such as hold@800. May be repeated.",
        ),
    ] = None,
    column: options.Columns = None,
    table_flags: options.TableFlags,
    strict: options.Strict = False,
    as_json: JsonFlag = False,
    console: options.ConsoleFlag = False,
    access_flags: options.AccessFlags,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for Arm and Start on the console.")
    ] = False,
    mqtt_flags: options.MqttFlags,
) -> None:
    """Run a cyclogram on a bench, and log it.

    While it runs in a terminal, type hold, resume, abort and the other commands that it lists.
    Ctrl-C switches the heat off and ends the run.
    """
    from heatbench.bench import load_bench
    from heatbench.cli.live import run_in_view
    from heatbench.cli.results import present_run
    from heatbench.control import Execution, load_cyclogram, parse_timed_command, resumed_at
    from heatbench.control.feed_forward import load_feed_forward
    from heatbench.core import InputError, Kind, split_quantity
    from heatbench.files import fresh_name
    from heatbench.messages import coded

    if sim == hardware:
        mend = "Give either --sim, for the bench's twin, or --hardware."
        raise InputError("exactly one of --sim and --hardware is needed", mend=mend)
    described = load_bench(bench, devices)
    publishing = mqtt_flags.telemetry(described.model)
    access = access_flags.access_if(console)
    if wait and not console:
        raise InputError(
            "without a console, nobody could start the run", "--wait", "Add --console."
        )
    speed = speed or ("1" if console else None)
    on = options.where(described.model, sim, speed, mismatch, seed, fault, noise_seed)
    loaded = load_cyclogram(cyclogram, described.model, column or (), table_flags.options)
    if resume_at is not None:
        time = options.quantity(resume_at, Kind.TIME, "--from")
        rate = options.quantity(rejoin_rate, Kind.TEMPERATURE_RATE, "--rejoin-rate")
        if not split_quantity(rejoin_rate)[1]:
            mend = f"Write '{rate:g} K/min', or '{rate:g} K/s'."
            raise InputError("the rate needs its unit", "--rejoin-rate", mend)
        loaded = replace(
            loaded, programme=resumed_at(loaded.programme, time, rate, described.model)
        )
    out = out or fresh_name(Path(f"{cyclogram.stem}.run"))
    script = [parse_timed_command(text, described.model) for text in commands or ()]
    if learned is not None and not feed_forward:
        raise InputError("this option cannot be used with --no-feed-forward", "--learned")
    planned = feed_forward if learned is None else load_feed_forward(learned, loaded.programme)
    execution = Execution(described, loaded, out, on, script, planned, launch=not wait)
    tell_notes(cyclogram, loaded.notes)
    with serving.serving_run(access, execution) as backend:
        with publishing as telemetry:
            ending = run_in_view(execution, telemetry, backend)
        undelivered = telemetry.warnings if telemetry else []
        for warning in undelivered:
            tell(f"WARNING: {warning}")
        warnings = [*execution.warnings, *undelivered]
        predicted = execution.forecast_warnings
        more = {"forecast_warnings": predicted, "forecast_warning_codes": [*map(coded, predicted)]}
        code = present_run(out, ending, as_json, warnings, more=more, strict=strict)
    raise typer.Exit(code)
