"""Runs the studies of `identify` in this process or on workers, and shows the progress."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from heatbench.analysis import Identification, Iteration, Plan, identify, identify_each, plan_study
from heatbench.analysis.identification.study import Method
from heatbench.cli.common import tell
from heatbench.cli.progress import progress_shown
from heatbench.files.tables import TableOptions
from heatbench.parallel import Workers

Outcome = Identification | Plan | Exception


class Request(NamedTuple):
    """The options of `identify` that apply to every study."""

    logs: Sequence[Path]
    method: Method | None
    without: Sequence[str]
    table_options: TableOptions
    plan: bool

    def do_here(self, study: Path) -> Identification | Plan:
        """Fits or plans one study in this process."""
        shared = self._asdict()
        method, plan = shared.pop("method"), shared.pop("plan")
        with showing_iterations() as progress:
            if plan:
                return plan_study(study, **shared)
            return identify(study, method=method, progress=progress, **shared)

    def do_on(self, workers: Workers, study: Path) -> Identification | Plan:
        """Fits or plans one study on a worker, and raises its error if it fails."""
        outcomes: dict[int, Outcome] = {}
        self.do_each([study], workers, outcomes.__setitem__)
        if isinstance(outcome := outcomes[0], Exception):
            raise outcome
        return outcome

    def do_each(
        self, studies: Sequence[Path], workers: Workers, take: Callable[[int, Outcome], None]
    ) -> None:
        """Runs the studies on workers, and calls `take` with each index and outcome."""
        with progress_shown("Reading the studies") as shown:
            progress = partial(shown, "Planning" if self.plan else "Fitting")
            outcomes = identify_each(studies, **self._asdict(), workers=workers, progress=progress)
            with closing(outcomes):
                for number, outcome in outcomes:
                    take(number, outcome)


@contextmanager
def showing_iterations() -> Iterator[Callable[[Iteration], None]]:
    """Gives a progress callback: a live line on a terminal, or else one line for each stage."""
    stages: list[str] = []

    def counted(iteration: Iteration) -> str:
        stages.append(iteration.stage)
        count = stages.count(iteration.stage)
        return f"{iteration.stage}: iteration {count}, residual / noise {iteration.misfit:.4g}"

    def line_per_stage(iteration: Iteration) -> None:
        is_new, text = iteration.stage not in stages, counted(iteration)
        if is_new:
            tell(text)

    if not sys.stderr.isatty():
        yield line_per_stage
        return
    from rich.console import Console

    with Console(stderr=True).status("reading the study, and loading the solver") as status:
        yield lambda iteration: status.update(counted(iteration))
