"""`heatbench replay`: replays a log through the controller, or on the console."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli import options, serving
from heatbench.cli.common import JsonFlag, OverwriteFlag, tell_notes

if TYPE_CHECKING:
    from heatbench.console import Access
    from heatbench.files.tables import TableOptions

_FASTEST = 1000.0


def command(
    *,
    run: options.LogFile,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="OTHER", help="Replay with the gains and limits of this bench file."),
    ] = None,
    cyclogram: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Replay with the setpoints of this cyclogram."),
    ] = None,
    twin: Annotated[
        bool,
        typer.Option("--twin", help="Also drive the twin with the logged powers, and plot it."),
    ] = False,
    mapped: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="NAME=COLUMN",
            help="The column that holds a channel, or a zone's power. May be repeated.",
        ),
    ] = None,
    column: options.Columns = None,
    speed: options.Speed = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The HTML report. --bench and --twin always write one."),
    ] = None,
    overwrite: OverwriteFlag = False,
    table_flags: options.TableFlags,
    console: options.ConsoleFlag = False,
    access_flags: options.AccessFlags,
    as_json: JsonFlag = False,
) -> None:
    """Replay a run's logged readings and commands through the controller."""
    from heatbench.bench import load_bench
    from heatbench.cli.live import play_in_view, replay_in_view
    from heatbench.cli.replay.results import present_playback, present_replay
    from heatbench.control import load_cyclogram, stored_bench
    from heatbench.control.replay import Rerun, compare_with_twin, write_replay_report
    from heatbench.core import InputError
    from heatbench.files import check_free, fresh_name
    from heatbench.runs import Run, open_log

    reading = table_flags.options
    pace = options.parse_speed(speed)
    access = access_flags.access_if(console)
    if access is not None:
        if any((bench, cyclogram, twin, mapped, column, out, as_json)):
            cause = "the console only shows the run as it was logged"
            raise InputError(cause, "--console", "Leave out the other options, except --speed.")
        _show_in_console(run, reading, access, pace or (1.0 if speed is None else _FASTEST))
        return
    columns = dict(map(_name_and_column, mapped or ()))
    if column and cyclogram is None:
        raise InputError("this option needs --cyclogram", "--column")
    with open_log(run, reading) as log:
        tell_notes(run, log.reading_notes)
        other = load_bench(bench).model if bench else None
        used = other or stored_bench(log)
        if used is None:
            if twin or cyclogram or columns or out:
                raise InputError("an imported log holds no bench", str(run), "Add --bench FILE.")
            present_playback(log, play_in_view(log, pace), as_json)
            return
        programme = None
        if cyclogram is not None:
            left_over = reading if isinstance(log, Run) else None  # else the flags were for the log
            loaded = load_cyclogram(cyclogram, used, column or (), left_over)
            tell_notes(cyclogram, loaded.notes)
            programme = loaded.programme
        rerun = Rerun(log, other, programme, columns)
        if out is None and (bench or cyclogram or twin):
            out = fresh_name(Path(f"{run.stem}-replay.html"))
        if out is not None:
            check_free(out, overwrite, [run, bench, cyclogram])
        compared = compare_with_twin(log, used, columns) if twin else None
        replay = replay_in_view(rerun, log.header.title, pace)
        if out is not None:
            write_replay_report(log, replay, compared, out, overwrite)
        raise typer.Exit(present_replay(log, replay, compared, out, as_json))


def _show_in_console(path: Path, reading: "TableOptions", access: "Access", speed: float) -> None:
    from tempfile import TemporaryDirectory

    from heatbench.console import Console, Playback
    from heatbench.files import is_run_file
    from heatbench.runs import Run, import_table

    with TemporaryDirectory(prefix="heatbench-") as scratch:
        run = path.resolve()
        if not is_run_file(run):
            import_table(path, run := Path(scratch, f"{path.stem}.run"), reading)
        Run(run).close()  # a damaged file is reported here, and not on the page
        with Console(access, run.parent, playback=Playback(run.name, speed)) as console:
            serving.announce(console, access)
            serving.wait_for_ctrl_c()


def _name_and_column(text: str) -> tuple[str, str]:
    from heatbench.core import InputError

    name, equals, column = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} is not of the form NAME=COLUMN", "--map")
    return name, column
