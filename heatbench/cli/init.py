"""`heatbench init`: copies the examples."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli.common import JsonFlag, print_result


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the copies.")],
    as_json: JsonFlag = False,
) -> None:
    """Copy the example benches and cyclograms to a folder, with schemas for your editor."""
    from heatbench.bench import copy_examples

    copies = [str(path) for path in copy_examples(folder)]
    start = folder / "one_zone"
    hint = f'Next: heatbench run "{start / "bench.yaml"}" "{start / "ramp_and_hold.csv"}" --sim'
    print_result(as_json, {"files": copies}, *copies, "", hint)
