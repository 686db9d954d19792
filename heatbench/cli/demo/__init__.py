"""`heatbench demo`: simulates a test on the reference bench."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options, serving
from heatbench.cli.common import JsonFlag


def command(
    *,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the run file and the report.")
    ] = Path("heatbench-demo"),
    full: Annotated[
        bool,
        typer.Option("--full", help="Also design the lamps and cyclogram, and identify."),
    ] = False,
    speed: options.Speed = None,
    seed: Annotated[int, typer.Option(min=0, help="The random seed for the sensor noise.")] = 0,
    console: options.ConsoleFlag = False,
    access_flags: options.AccessFlags,
    as_json: JsonFlag = False,
) -> None:
    """Simulate a test on the reference bench, and write its run file and report."""
    from heatbench.bench import examples_folder, load_bench
    from heatbench.cli.live import run_in_view
    from heatbench.cli.results import present_run
    from heatbench.control import Execution, Simulation, load_cyclogram
    from heatbench.core import InputError
    from heatbench.files import fresh_name
    from heatbench.runs import Run, write_report

    access = access_flags.access_if(console)
    simulation = Simulation(options.parse_speed(speed or ("10" if console else None)), seed=seed)
    if full and console:
        raise InputError("the console shows only a single run", "--console", "Leave out --full.")
    if full:
        from heatbench.cli.demo.full_chain import run_full_chain

        raise typer.Exit(run_full_chain(out, simulation, as_json))
    folder = examples_folder() / "docking_ring"
    bench = load_bench(folder / "bench.yaml")
    cyclogram = load_cyclogram(folder / "two_dips.csv", bench.model)
    path = fresh_name(out / "two_dips.run")
    execution = Execution(bench, cyclogram, path, simulation)
    with serving.serving_run(access, execution) as backend:
        ending = run_in_view(execution, backend=backend)
        report = fresh_name(path.with_suffix(".html"))
        with Run(path) as run:
            write_report(run, report)
        code = present_run(path, ending, as_json, report=report)
    raise typer.Exit(code)
