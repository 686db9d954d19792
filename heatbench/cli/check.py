from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import Exit, JsonFlag, print_json, say, say_table
from heatbench.cli.options.table import TableFlags


def command(
    *,
    bench: options.BenchFile,
    cyclogram: Annotated[Path | None, typer.Argument(help="A table, or YAML segments.")] = None,
    column: options.Columns = None,
    table_flags: TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Validate a bench file and a cyclogram, and predict whether the bench can follow it."""
    from heatbench.bench import load_bench
    from heatbench.cli import understood
    from heatbench.control import load_cyclogram
    from heatbench.control.feed_forward import forecast_of, plan_programme

    described = load_bench(bench).model
    loaded = forecast = None
    if cyclogram is not None:
        loaded = load_cyclogram(cyclogram, described, column or (), table_flags.options)
        if described.specimen is not None:
            plan = plan_programme(described, loaded.programme)
            forecast = forecast_of(plan, described, loaded.programme)
    code = Exit.OUT_OF_TOLERANCE if forecast and forecast.warnings else Exit.DONE
    if as_json:
        print_json(understood.as_json(described, loaded) | understood.forecast_json(forecast))
        raise typer.Exit(code)
    say(f"{bench} is valid: {understood.bench_headline(described)}\n")
    say_table(*understood.zone_table(described))
    say()
    say_table(*understood.channel_table(described))
    if loaded is not None:
        say(f"\n{cyclogram} is valid: {understood.programme_headline(loaded.programme)}\n")
        say_table(*understood.setpoint_table(loaded.programme))
        for note in loaded.notes:
            say(note)
        say("\n" + "\n".join(understood.forecast_lines(forecast)))
    raise typer.Exit(code)
