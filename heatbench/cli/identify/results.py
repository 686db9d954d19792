"""Prints the result of an identification, and writes its files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from heatbench.analysis import (
    Identification,
    Plan,
    summarise,
    write_identification_report,
    write_material,
)
from heatbench.analysis.identification.report import identified_layers, study_summary
from heatbench.analysis.identification.study import open_study
from heatbench.cli.common import Exit, say_summary
from heatbench.core import InputError
from heatbench.files import check_free, fresh_name


class StudyOutput(NamedTuple):
    """The result of a study, with the files that were written for it."""

    result: Identification | Plan
    report: Path
    materials: list[Path]

    @property
    def exit_code(self) -> Exit:
        """The exit code, which is 1 if the fit failed."""
        has_failed = isinstance(self.result, Identification) and self.result.failure
        return Exit.OUT_OF_TOLERANCE if has_failed else Exit.DONE

    def record(self) -> dict[str, Any]:
        """Returns the JSON record, with the paths of the files."""
        files = {"report": str(self.report), "materials": [str(path) for path in self.materials]}
        return summarise(self.result) | files

    def say(self) -> None:
        """Prints the summary and the paths of the files."""
        files = [("Report", self.report), *(("Material", path) for path in self.materials)]
        say_summary(study_summary(self.result), files)


class Outputs(NamedTuple):
    """The output files that the user asked for. None stands for the default name."""

    report: Path | None
    material: Path | None
    overwrite: bool

    def check(self, study: Path, logs: Sequence[Path], is_plan: bool) -> None:
        """Checks the paths before the fit starts.

        Even --overwrite does not replace an input file.
        """
        model = open_study(study, logs, ())[0].model
        in_use = [study, *logs, *model.files]
        for path in filter(None, (self.report, self.material)):
            check_free(path, self.overwrite, in_use)
            in_use.append(path)
        found = {key for layer in model.body.layers for key in layer.unknowns}
        if self.material and (is_plan or not found - {"contact_resistance"}):
            cause = "no conductivity or specific heat is found here, so there is no material"
            raise InputError(cause, "--material", "Leave it out.")

    def write(self, result: Identification | Plan, study: Path) -> StudyOutput:
        """Writes the report and the material files."""
        ending = "-plan" if isinstance(result, Plan) else ""
        report = self.report or fresh_name(Path(f"{study.stem}{ending}.html"))
        write_identification_report(result, report, self.overwrite)
        return StudyOutput(result, report, self._write_materials(result, report))

    def _write_materials(self, result: Identification | Plan, report: Path) -> list[Path]:
        """Writes a file for each layer with a fitted property. The first gets the given name."""
        if isinstance(result, Plan) or result.failure:
            return []
        first = self.material or fresh_name(report.with_name(f"{report.stem}-material.yaml"))
        paths: list[Path] = []
        for layer in identified_layers(result):
            path = fresh_name(first.with_stem(f"{first.stem}-layer{layer + 1}")) if paths else first
            write_material(result, path, layer, self.overwrite)
            paths.append(path)
        return paths
