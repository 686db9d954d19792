"""The options, output paths, progress bar and printing that the design commands share."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heatbench.cli.common import Exit, print_json, say_summary
from heatbench.cli.progress import progress_shown

if TYPE_CHECKING:
    from heatbench.radiative_design import Sampling, Scene
    from heatbench.radiative_design.zonal import Enclosure
    from heatbench.report import Summary

SceneFile = Annotated[Path, typer.Argument(metavar="SCENE", help="The scene file.")]
Rays = Annotated[str | None, typer.Option(metavar="N", help="The number of rays, such as 2e7.")]
Seed = Annotated[
    int, typer.Option(min=0, metavar="N", help="The random seed. The same seed repeats a result.")
]
Threads = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="The default is one for each core.")
]
Body = Annotated[
    Literal["plate", "ring", "surface"] | None,
    typer.Option(help="The bench's body. The default is the one that fits the first target."),
]
KeepLamps = Annotated[bool, typer.Option("--keep-lamps", help="Keep the scene's own lamp counts.")]
Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE", help="The HTML report. The default is a new name."),
]


def parse_rays(text: str | None) -> dict[str, int]:
    """Returns --rays as a keyword argument, or no argument if the default is to be used."""
    from heatbench.core import InputError
    from heatbench.radiative_design import MAX_RAYS

    if text is None:
        return {}
    try:
        rays = float(text)
    except ValueError:
        rays = 0
    if not (1 <= rays <= MAX_RAYS and rays == int(rays)):
        mend = f"Give a whole number up to {MAX_RAYS:.0e}, such as 2000000 or 2e6."
        raise InputError(f"{text!r} is not a number of rays", "--rays", mend)
    return {"rays": int(rays)}


def claim_outputs(
    scene: "Scene | Enclosure",
    overwrite: bool,
    inputs: Sequence[Path] = (),
    /,
    **outputs: Path | str | None,
) -> dict[str, Path]:
    """Checks the output paths before any long work. A string is the ending of a default name."""
    from heatbench.files import check_free, fresh_name
    from heatbench.radiative_design import Scene

    inputs = [*inputs, *(scene.named_paths.values() if isinstance(scene, Scene) else ())]
    paths: dict[str, Path] = {}
    for key, given in outputs.items():
        if given is None:
            continue
        path = given if isinstance(given, Path) else fresh_name(Path(f"{scene.path.stem}-{given}"))
        read = inputs if key == "scene" else [scene.path, *inputs]  # a scene may replace itself
        check_free(path, overwrite, [*read, *paths.values()])
        paths[key] = path
    return paths


def out_and_report(out: Path | None, report: Path | None) -> tuple[Path | None, Path | None]:
    """Returns both paths. An --out that ends in .html is taken as the report."""
    if out is not None and report is None and out.suffix.lower() in (".html", ".htm"):
        return None, out
    return out, report


@contextmanager
def sampling(seed: int, threads: int | None) -> Iterator["Sampling"]:
    """Gives the sampling settings, and shows a progress bar within the block."""
    from heatbench.radiative_design import Sampling

    with progress_shown("Starting (the first run compiles the ray tracer)") as progress:
        yield Sampling(seed, threads, progress)


def finish(
    summary: "Summary", record: Mapping[str, object] | None, paths: Mapping[str, Path]
) -> None:
    """Prints the JSON record if there is one, or else the summary. A failure is exit code 1."""
    if record is not None:
        print_json({**record, **{key: str(path) for key, path in paths.items()}})
    else:
        say_summary(summary, paths.items())
    if summary.has_failed:
        raise typer.Exit(Exit.OUT_OF_TOLERANCE)
