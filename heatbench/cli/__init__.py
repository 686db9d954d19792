"""The `heatbench` command. Each subcommand is a module that parses, calls and prints."""

import atexit
import gc
import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from heatbench import __version__
from heatbench.cli.common import Exit, print_json, tell
from heatbench.cli.options.groups import with_groups_expanded
from heatbench.cli.options.mqtt import refuse_stray_passwords

_COMMANDS = (
    *("demo", "init", "check", "run", "console", "emulate", "tune", "learn", "reset", "devices"),
    *("measure-flux", "replay", "watch", "show", "report", "export", "import", "convert"),
    *("identify", "predict", "kinetics", "schema"),
)
_FAMILIES = {
    "design": ("trace", "size", "optimize", "cyclogram", "bench", "zonal"),
    "wall": ("steady", "two-flux", "insitu"),
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"heatbench {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Design, control, log and analyse radiant-heating tests. Start with `heatbench demo`."""


def build_app() -> typer.Typer:
    """Returns the typer application with all commands."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    _add_commands(app, __name__, _COMMANDS)
    for name, commands in _FAMILIES.items():
        package = import_module(f"{__name__}.{name}")
        family = typer.Typer(help=package.HELP, no_args_is_help=True, rich_markup_mode=None)
        _add_commands(family, package.__name__, commands)
        app.add_typer(family, name=name, short_help=package.HELP)
    return app


def _add_commands(app: typer.Typer, package: str, names: tuple[str, ...]) -> None:
    """Adds each command, which is the function `command` in the module of the same name."""
    for name in names:
        module_name = "import_log" if name == "import" else name.replace("-", "_")
        module = import_module(f"{package}.{module_name}")
        settings = getattr(module, "CONTEXT_SETTINGS", None)
        summary = (module.command.__doc__ or "").partition("\n\n")[0]  # or typer cuts it short
        register = app.command(name, context_settings=settings, short_help=summary)
        register(with_groups_expanded(module.command))


def main(arguments: list[str] | None = None) -> None:
    """Runs one command and exits with its code. Bad input gets a message, never a traceback."""
    if arguments is None:
        arguments = sys.argv[1:]
        atexit.register(gc.freeze)  # collecting numba's objects would add 0.4 s to every command
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page may lack ° or Cyrillic
    try:
        refuse_stray_passwords(arguments)
        build_app()(arguments, prog_name="heatbench")
    except ValueError as error:
        from heatbench.core import InputError
        from heatbench.messages import errors_json

        if not isinstance(error, InputError):
            raise
        tell(f"error: {error}")
        if "--json" in arguments:
            print_json(errors_json(error))
        sys.exit(Exit.BAD_INPUT)
    except OSError as error:  # such as a full disk behind stdout
        tell(f"error: {error}")
        sys.exit(Exit.BAD_INPUT)
