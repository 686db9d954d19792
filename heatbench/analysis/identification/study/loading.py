"""Loads a study file, and applies the caller's choice of logs and sensors."""

from collections.abc import Sequence
from pathlib import Path

from heatbench.analysis.identification.study.study_file import Study, StudyRun
from heatbench.core import InputError, match_names, suggest
from heatbench.files import Document, load_yaml


def open_study(
    path: Path | str, logs: Sequence[Path | str], without: Sequence[str]
) -> tuple[Document[Study], list[StudyRun]]:
    """Returns the study and its runs, with `logs` instead of its own and `without` some sensors."""
    document = load_yaml(path, Study)
    study, named = document.model, tuple(map(Path, logs))
    runs = study.heatings
    if named and study.runs:
        if len(named) != len(runs):
            cause = f"the study has {len(runs)} runs, but {len(named)} logs are given"
            raise InputError(cause, document.tree.place(("runs",)), "Give one for each, in order.")
        runs = [
            run.model_copy(update={"log": (log,)}) for run, log in zip(runs, named, strict=True)
        ]
    elif named:
        runs = study.model_copy(update={"log": named}).heatings
    known = [name for run in runs for name in run.sensors]
    left_out = match_names(without, known)
    for name in without:
        if name not in left_out:
            raise InputError(f"there is no sensor {name!r}", str(path), suggest(name, known))
    kept = [{n: it for n, it in run.sensors.items() if n not in left_out.values()} for run in runs]
    if not all(kept):
        raise InputError("no sensor is left", str(path), "Leave out fewer sensors.")
    return document, [r.model_copy(update={"sensors": s}) for r, s in zip(runs, kept, strict=True)]
