"""`heatbench check`: validates a bench and a cyclogram, and prints the forecast."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import Exit, JsonFlag, print_json, say, say_table


def command(
    *,
    bench: options.BenchFile,
    cyclogram: Annotated[Path | None, typer.Argument(help=options.CYCLOGRAM_HELP)] = None,
    column: options.Columns = None,
    table_flags: options.TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Validate a bench file and a cyclogram, and predict whether the bench can follow it."""
    from heatbench.bench import load_bench
    from heatbench.cli import check_output
    from heatbench.control import hardware_obstacles, load_cyclogram, preflight

    document = load_bench(bench)
    described, loaded = document.model, None
    if cyclogram is not None:
        loaded = load_cyclogram(cyclogram, described, column or (), table_flags.options)
    found = preflight(described, loaded.programme if loaded else None)
    found = replace(found, obstacles=(*hardware_obstacles(document), *found.obstacles))
    code = Exit.OUT_OF_TOLERANCE if loaded and found.warnings else Exit.DONE
    if as_json:
        print_json(check_output.as_json(described, loaded, found))
        raise typer.Exit(code)
    say(f"{bench} is valid: {check_output.bench_headline(described)}\n")
    say_table(*check_output.zone_table(described))
    say()
    say_table(*check_output.channel_table(described))
    if loaded is not None:
        say(f"\n{cyclogram} is valid: {check_output.programme_headline(loaded.programme)}\n")
        say_table(*check_output.setpoint_table(loaded.programme))
        for note in loaded.notes:
            say(note)
    if lines := check_output.preflight_lines(found):
        say("\n" + "\n".join(lines))
    if loaded is not None:
        say("\n" + "\n".join(check_output.forecast_lines(found.forecast, found)))
    raise typer.Exit(code)
