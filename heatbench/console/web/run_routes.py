"""The routes that read the runs in the folder, including the one being recorded."""

import math
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from heatbench.bench import Bench
from heatbench.console.web import tasks
from heatbench.console.web.dependencies import Context, ServerContext, as_json
from heatbench.console.web.description import describe
from heatbench.console.web.models import EventRecord, RowValues, RunEntry, StoredRun, Trend, rounded
from heatbench.console.web.row_decoder import RowDecoder
from heatbench.console.web.safe_paths import file_in, files_in
from heatbench.control import Programme, stored_bench, stored_programme
from heatbench.core import InputError
from heatbench.files import is_run_file
from heatbench.messages import coded, message
from heatbench.runs import Run, is_listed, read_trend

router = APIRouter(prefix="/api/runs", tags=["runs"])

_MOST_SERIES = 200
_ONE_READER = threading.Lock()
"""More reading threads would compete with the live viewers for the interpreter lock."""

_RunSetup = tuple[Bench | None, Programme | None, RowDecoder]
Time = Annotated[float, Query(allow_inf_nan=False, description="Seconds since the log began.")]


@contextmanager
def _opened(context: ServerContext, name: str) -> Iterator[Run]:
    path = file_in(context.setup.folder, name)
    with _ONE_READER, Run(path) as run:
        yield run


def _entry(run: Run) -> RunEntry:
    header, ending, (_, first_time, last_time) = run.header, run.ending, run.extent
    facts = header.title, header.source, header.started, ending.outcome, ending.cause
    cause = coded(ending.cause, "cause_")
    return RunEntry(Path(run.place).name, *facts, first_time, last_time, **cause)


@lru_cache(4)
def _cached_setup(path: str, _identity: tuple[object, ...]) -> _RunSetup:
    with Run(path) as run:
        bench, programme = stored_bench(run), stored_programme(run)
        return bench, programme, RowDecoder(run.header, bench, programme)


def _setup_of(run: Run) -> _RunSetup:
    return _cached_setup(run.place, (run.header.series, *run.header.attachments.values()))


@router.get("", response_model=list[RunEntry])
def runs(context: Context) -> Response:
    """Lists the runs in the folder, the newest first."""
    found = []
    for path in filter(is_run_file, files_in(context.setup.folder)):
        with suppress(InputError), Run(path) as run:
            found.append(_entry(run))
    return as_json(sorted(found, key=lambda entry: (entry.started, entry.name), reverse=True))


@router.get("/{name}", response_model=StoredRun)
def stored_run(context: Context, name: str) -> Response:
    """Returns a run's description and events."""
    with _opened(context, name) as run:
        bench, programme, _ = _setup_of(run)
        events = [EventRecord.of(it) for n, it in enumerate(run.events()) if is_listed(it, n)]
        description = describe(run.header, bench, programme)
        return as_json(StoredRun(**vars(_entry(run)), description=description, events=events))


@router.get("/{name}/trend", response_model=Trend)
def trend(
    context: Context,
    name: str,
    series: Annotated[list[str], Query(max_length=_MOST_SERIES, description="`zone1.power`")],
    start: Time | None = None,
    end: Time | None = None,
) -> Response:
    """Returns those series for the whole run or an interval, decimated to about 1400 points."""
    window = -math.inf if start is None else start, math.inf if end is None else end
    with _opened(context, name) as run:
        time, columns = read_trend(run, series, *window)
        lines = {name: rounded(values) for name, values in columns.items()}
        return as_json(Trend(time.round(6).tolist(), lines))


@router.get("/{name}/moment", response_model=RowValues)
def moment(context: Context, name: str, time: Time) -> Response:
    """Returns the last row at or before that time."""
    with _opened(context, name) as run:
        if not run.extent.rows:
            raise HTTPException(404, message("run_is_empty"))
        row = run.row_at(time)
        numbers, codes = run.rows(row, row + 1)
        return as_json(_setup_of(run)[2].read(numbers[0], codes[0]))


@router.get("/{name}/download/{kind}", response_class=FileResponse)
async def download(
    context: Context, name: str, kind: Literal["report", "csv", "xlsx", "parquet", "tdms"]
) -> FileResponse:
    """Returns the HTML report, or an export of the run."""
    path = file_in(context.setup.folder, name)
    scratch = Path(tempfile.mkdtemp(prefix="heatbench-"))
    out = scratch / f"{path.stem}.{'html' if kind == 'report' else kind}"
    try:
        await context.workers.run(tasks.write_download, path, out)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    tidy = BackgroundTask(shutil.rmtree, scratch, ignore_errors=True)
    return FileResponse(out, filename=out.name, background=tidy)
