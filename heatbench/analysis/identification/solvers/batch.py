"""Runs many studies in parallel, in local processes or on a cluster."""

from collections.abc import Callable, Generator, Sequence
from itertools import count
from pathlib import Path

from heatbench.analysis.identification.results import Identification, Plan
from heatbench.analysis.identification.solvers.loaded_study import LoadedStudy, load_study
from heatbench.analysis.identification.solvers.planning import plan_loaded
from heatbench.analysis.identification.solvers.procedure import fit_loaded
from heatbench.analysis.identification.study import Method
from heatbench.files.tables import TableOptions
from heatbench.parallel import WorkerError, Workers, report_progress

_USUAL_ITERATIONS = 15


def identify_each(
    studies: Sequence[Path | str],
    *,
    logs: Sequence[Path | str] = (),
    method: Method | None = None,
    without: Sequence[str] = (),
    table_options: TableOptions | None = None,
    plan: bool = False,
    workers: Workers | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Generator[tuple[int, Identification | Plan | Exception]]:
    """Yields the index of each study with its result or its exception, in order of completion.

    The options are those of `identify`, or with `plan` those of `plan_study`. They apply to every
    study. `progress` is called with the completed fraction of the work.
    """
    method = None if plan else method
    read: dict[int, LoadedStudy] = {}
    for number, study in enumerate(studies):
        try:
            read[number] = load_study(study, logs, without, table_options, method, plan)
        except Exception as error:  # the other studies continue
            yield number, error
    numbers, work = list(read), plan_loaded if plan else _fit
    outcomes = (workers or Workers()).outcomes(work, list(read.values()), progress)
    try:
        for place, outcome in outcomes:
            del read[numbers[place]]
            yield numbers[place], outcome
    except WorkerError as error:  # the cluster failed, so each unfinished study gets its error
        yield from ((number, error) for number in read)
    finally:
        outcomes.close()


def _fit(study: LoadedStudy) -> Identification | Plan:
    # The number of iterations is not known in advance, so the fraction only approaches 1.
    shares = (done / (done + _USUAL_ITERATIONS / 2) for done in count(1))
    return fit_loaded(study, lambda _: report_progress(next(shares)))
