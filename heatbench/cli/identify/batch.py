"""`identify` with several studies. Each gets its own files, and a failure stops only that study."""

from collections import Counter
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from heatbench.analysis import Identification, Plan
from heatbench.cli.common import Exit, print_json, say, say_table, tell
from heatbench.cli.identify.results import Outputs, StudyOutput
from heatbench.core import InputError
from heatbench.parallel import WorkerError


class Batch:
    """Collects the results of several studies.

    Report names do not depend on the finishing order.
    """

    def __init__(
        self,
        studies: Sequence[Path],
        folder: Path | None,
        material: Path | None,
        overwrite: bool,
        is_plan: bool,
    ) -> None:
        if material is not None:
            mend = "Leave it out: each is written beside its report."
            raise InputError("one material file cannot serve several studies", "--material", mend)
        if folder is not None and (folder.is_file() or folder.suffix.lower() in (".html", ".htm")):
            mend = "Give a folder."
            raise InputError("one report file cannot serve several studies", "--out", mend)
        self._studies = studies
        replaces = overwrite and folder is not None
        names = _report_paths(studies, folder or Path(), "-plan" * is_plan, replaces)
        self._outputs = [Outputs(path, None, replaces) for path in names]
        self._done: dict[int, StudyOutput | str] = {}

    def take(self, number: int, outcome: Identification | Plan | Exception) -> None:
        """Writes the files of one study at once, so they remain if the batch is interrupted."""
        study = self._studies[number]
        try:
            if isinstance(outcome, Exception):
                raise outcome
            self._done[number] = self._outputs[number].write(outcome, study)
        except Exception as error:  # the other studies continue after any error
            is_explained = isinstance(error, InputError | WorkerError)
            self._done[number] = why = str(error) if is_explained else f"it failed: {error!r}"
            is_named = isinstance(error, InputError) and error.place.startswith(str(study))
            tell(f"error: {why}" if is_named else f"error in {study}: {why}")

    def finish(self, as_json: bool) -> Exit:
        """Prints all results, and returns the worst exit code."""
        done = [(study, self._done[number]) for number, study in enumerate(self._studies)]
        if as_json:
            print_json({"studies": [_record(*each) for each in done]})
        else:
            for study, written in done:
                if isinstance(written, StudyOutput):
                    say(f"=== {study}")
                    written.say()
                    say()
            say_table(["Study", "Outcome"], [[str(study), _outcome(it)] for study, it in done])
        return max(_exit_code(written) for _, written in done)


def _report_paths(studies: Sequence[Path], folder: Path, ending: str, replaces: bool) -> list[Path]:
    """Names the reports.

    Studies with the same file name get the name of their folder as a prefix.
    """
    stems = Counter(study.stem.casefold() for study in studies)
    paths: dict[str, Path] = {}
    for study in studies:
        is_shared = stems[study.stem.casefold()] > 1
        stem = f"{study.resolve().parent.name}-" * is_shared + study.stem + ending
        names = (f"{stem}-{number}.html" if number > 1 else f"{stem}.html" for number in count(1))
        name = next(
            each
            for each in names
            if each.casefold() not in paths and (replaces or not (folder / each).exists())
        )
        paths[name.casefold()] = folder / name
    return list(paths.values())


def _exit_code(written: StudyOutput | str) -> Exit:
    return written.exit_code if isinstance(written, StudyOutput) else Exit.BAD_INPUT


def _record(study: Path, written: StudyOutput | str) -> dict[str, Any]:
    head = {"study": str(study), "exit_code": int(_exit_code(written))}
    return head | (written.record() if isinstance(written, StudyOutput) else {"error": written})


def _outcome(written: StudyOutput | str) -> str:
    if not isinstance(written, StudyOutput):
        return f"ERROR: {written}"
    result = written.result
    if isinstance(result, Plan):
        return f"planned: {written.report}"
    if result.failure:
        return f"FAILED: {result.failure}"
    return f"fitted within {result.residual_rms_k:.2g} K RMS: {written.report}"
