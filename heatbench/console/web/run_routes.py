"""The runs in the folder, the one being recorded too."""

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
from heatbench.console.web import work
from heatbench.console.web.description import describe
from heatbench.console.web.folder import file_in, files_in
from heatbench.console.web.models import Happening, Moment, RunEntry, StoredRun, Trend, rounded
from heatbench.console.web.moments import MomentReader
from heatbench.console.web.site import Site, TheSite, as_json
from heatbench.control import Programme, stored_bench, stored_programme
from heatbench.core import InputError
from heatbench.files import is_run_file
from heatbench.messages import coded, message
from heatbench.runs import Run, is_listed, read_trend

router = APIRouter(prefix="/api/runs", tags=["runs"])

_MOST_SERIES = 200
_ONE_READER = threading.Lock()
"""More threads would only take the interpreter's turns from the live viewers."""

Time = Annotated[float, Query(allow_inf_nan=False, description="Seconds since the log began.")]


@contextmanager
def _opened(site: Site, name: str) -> Iterator[Run]:
    path = file_in(site.setup.folder, name)
    with _ONE_READER, Run(path) as run:
        yield run


def _entry(run: Run) -> RunEntry:
    header, ending, (_, first_time, last_time) = run.header, run.ending, run.extent
    facts = header.title, header.source, header.started, ending.outcome, ending.cause
    return RunEntry(
        Path(run.place).name, *facts, first_time, last_time, **coded(ending.cause, "cause_")
    )


@lru_cache(4)
def _understood(
    path: str, _identity: tuple[object, ...]
) -> tuple[Bench | None, Programme | None, MomentReader]:
    with Run(path) as run:
        bench, programme = stored_bench(run), stored_programme(run)
        return bench, programme, MomentReader(run.header, bench, programme)


def _understand(run: Run) -> tuple[Bench | None, Programme | None, MomentReader]:
    return _understood(run.place, (run.header.series, *run.header.attachments.values()))


@router.get("", response_model=list[RunEntry])
def runs(site: TheSite) -> Response:
    """The newest first."""
    found = []
    for path in filter(is_run_file, files_in(site.setup.folder)):
        with suppress(InputError), Run(path) as run:
            found.append(_entry(run))
    return as_json(sorted(found, key=lambda entry: (entry.started, entry.name), reverse=True))


@router.get("/{name}", response_model=StoredRun)
def stored_run(site: TheSite, name: str) -> Response:
    """Its description and its events."""
    with _opened(site, name) as run:
        bench, programme, _ = _understand(run)
        events = [Happening.of(it) for n, it in enumerate(run.events()) if is_listed(it, n)]
        description = describe(run.header, bench, programme)
        return as_json(StoredRun(**vars(_entry(run)), description=description, events=events))


@router.get("/{name}/trend", response_model=Trend)
def trend(
    site: TheSite,
    name: str,
    series: Annotated[list[str], Query(max_length=_MOST_SERIES, description="`zone1.power`")],
    start: Time | None = None,
    end: Time | None = None,
) -> Response:
    """The whole history of those series, or a stretch of it, in some 1400 points."""
    window = -math.inf if start is None else start, math.inf if end is None else end
    with _opened(site, name) as run:
        time, columns = read_trend(run, series, *window)
        lines = {name: rounded(values) for name, values in columns.items()}
        return as_json(Trend(time.round(6).tolist(), lines))


@router.get("/{name}/moment", response_model=Moment)
def moment(site: TheSite, name: str, time: Time) -> Response:
    """The last row up to that time."""
    with _opened(site, name) as run:
        if not run.extent.rows:
            raise HTTPException(404, message("run_is_empty"))
        row = run.row_at(time)
        numbers, codes = run.rows(row, row + 1)
        return as_json(_understand(run)[2].read(numbers[0], codes[0]))


@router.get("/{name}/download/{kind}", response_class=FileResponse)
async def download(
    site: TheSite, name: str, kind: Literal["report", "csv", "xlsx", "parquet", "tdms"]
) -> FileResponse:
    """The HTML report, or an export."""
    path = file_in(site.setup.folder, name)
    scratch = Path(tempfile.mkdtemp(prefix="heatbench-"))
    out = scratch / f"{path.stem}.{'html' if kind == 'report' else kind}"
    try:
        await site.jobs.do(work.write_download, path, out)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    tidy = BackgroundTask(shutil.rmtree, scratch, ignore_errors=True)
    return FileResponse(out, filename=out.name, background=tidy)
