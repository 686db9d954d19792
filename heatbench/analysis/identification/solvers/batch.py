"""Many studies at once. They are read here, so that whoever fits them needs no file."""

from collections.abc import Callable, Generator, Sequence
from itertools import count
from pathlib import Path

from heatbench.analysis.identification.results import Identification, Plan
from heatbench.analysis.identification.solvers.planning import plan_read_study, read_for_plan
from heatbench.analysis.identification.solvers.procedure import (
    ReadStudy,
    fit_read_study,
    read_for_fit,
)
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
    """Each study's place in `studies`, with its result or its failure, as they come.

    The options are those of `identify`, or with `plan` of `plan_study`, and hold for every study.
    """
    read: dict[int, ReadStudy] = {}
    for number, study in enumerate(studies):
        try:
            if plan:
                read[number] = read_for_plan(study, logs, without, table_options)
            else:
                read[number] = read_for_fit(study, logs, without, table_options, method)
        except Exception as error:  # one bad study must not lose the others
            yield number, error
    numbers, work = list(read), plan_read_study if plan else _fit
    outcomes = (workers or Workers()).outcomes(work, list(read.values()), progress)
    try:
        for place, outcome in outcomes:
            del read[numbers[place]]
            yield numbers[place], outcome
    except WorkerError as error:  # the cluster is lost, and with it only what is not yet done
        yield from ((number, error) for number in read)
    finally:
        outcomes.close()


def _fit(study: ReadStudy) -> Identification | Plan:
    # Nobody knows how many iterations there will be, so the share only nears 1.
    shares = (done / (done + _USUAL_ITERATIONS / 2) for done in count(1))
    return fit_read_study(study, lambda _: report_progress(next(shares)))
