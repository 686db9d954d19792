"""`heatbench design bench`: a bench file to start from."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli.common import JsonFlag, OverwriteFlag
from heatbench.cli.design import shared
from heatbench.cli.progress import progress_shown


def command(
    *,
    scene_file: shared.SceneFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The bench file. The default is a new name.")
    ] = None,
    report: shared.Report = None,
    body: shared.Body = None,
    rays: shared.Rays = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a bench file with the scene's zones, lamps, body, flux matrix and sensor places."""
    from heatbench import radiative_design as design
    from heatbench.files import fresh_name
    from heatbench.radiative_design.reports import records, summaries

    scene, count = design.load_scene(scene_file), shared.parse_rays(rays)
    out, report = shared.out_and_report(out, report)
    out = out or fresh_name(Path(f"{scene.path.stem}-bench.yaml"))
    claimed = shared.claim_outputs(
        scene, overwrite, report=report or "bench.html", **design.BenchDraft.paths(out)
    )
    with shared.sampling(seed, threads) as sampling:
        draft = design.draft_bench(scene, body=body, sampling=sampling, **count)
    paths = draft.write(out, overwrite) | {"report": claimed["report"]}
    design.write_report(draft, paths["report"], overwrite)
    with progress_shown("Tuning the zones"):
        warnings = [*draft.warnings, *_add_gains(out)]
    record = records.bench_record(draft) | {"warnings": warnings} if as_json else None
    shared.finish(summaries.bench_summary(draft)._replace(warnings=warnings), record, paths)


def _add_gains(path: Path) -> list[str]:
    """Writes the gains of `heatbench tune` into the file. Returns a warning if there are none."""
    from heatbench.bench import load_bench
    from heatbench.control.tuning import gain_changes, tune_range
    from heatbench.core import InputError
    from heatbench.files import edit_yaml, new_file

    bench = load_bench(path)
    try:
        changes = gain_changes(bench.model, tune_range(bench.model))
    except InputError as error:
        return [f"The zones have no PID gains, so they can follow only powers: {error.cause}."]
    with new_file(path, overwrite=True) as draft:
        draft.write_text(edit_yaml(bench.text, str(path), changes), "utf-8", newline="")
    return []
