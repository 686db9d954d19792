"""Reads all files of a study before the work starts, so that a worker needs no file access."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, get_args

from heatbench.analysis.identification.model import HeatingRun
from heatbench.analysis.identification.study import (
    Method,
    Study,
    open_study,
    planned_record,
    read_record,
)
from heatbench.core import InputError, option, suggest
from heatbench.files import Document
from heatbench.files.tables import TableOptions


class LoadedStudy(NamedTuple):
    """A study with the data of its runs, and the method that is to fit it."""

    document: Document[Study]
    heatings: list[HeatingRun]
    method: Method


def load_study(
    path: Path | str,
    logs: Sequence[Path | str],
    without: Sequence[str],
    table_options: TableOptions | None,
    method: Method | None = None,
    plan: bool = False,
) -> LoadedStudy:
    """Reads a study for a fit or for a plan. The arguments are those of `identify_each`."""
    if method is not None and method not in get_args(Method):
        raise InputError(f"there is no method {method!r}", mend=suggest(method, get_args(Method)))
    document, runs = open_study(path, logs, without)
    if not document.model.has_unknowns:
        mend = "For example, write 'conductivity: {find: scalar}' or 'incident_flux: find'."
        raise InputError("nothing is marked to be found", document.tree.name, mend)
    runs = [run.model_copy(update={"plan": None}) for run in runs] if logs else runs
    for run in runs:
        if not plan and not run.log:
            mend = (
                f"Add 'log', or give {option('logs')}. Before a test, use {option('plan', True)}."
            )
            raise InputError("the study names no log", document.tree.name, mend)
        if plan and run.heated.finds_flux:
            place = document.tree.place(("front", "incident_flux"))
            raise InputError("a plan needs a known flux", place, "Give the intended flux.")
        if plan and run.plan is None and not (run.log and run.log[0].exists()):
            cause = f"there is no log {str(run.log[0])!r} yet" if run.log else "there is no log"
            mend = f"Add 'plan: {{duration: 600 s}}', or give a simulated run as {option('logs')}."
            raise InputError(f"{cause}, so the duration is unknown", document.tree.name, mend)
    heatings = []
    for number, run in enumerate(runs):
        body = document.model.body.with_sizes(run.layers)
        record = (planned_record if plan else read_record)(run, body, table_options)
        heatings.append(HeatingRun(number, record, body))
    return LoadedStudy(document, heatings, method or document.model.method)
