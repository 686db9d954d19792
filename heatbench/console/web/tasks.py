"""The tasks for the worker pool: forecasts, reading uploaded cyclograms, and writing downloads."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from heatbench.bench import Bench
from heatbench.console.web.description import points_to_keep
from heatbench.console.web.models import ForecastResult, MessageCode, Trend, rounded
from heatbench.console.web.safe_paths import files_in, is_plain_name
from heatbench.control import Cyclogram, Programme, load_cyclogram, preflight
from heatbench.control.cyclogram import Segment, SegmentFile
from heatbench.core import InputError
from heatbench.files import load_yaml
from heatbench.files.tables import TableOptions
from heatbench.runs import Role, Run, export_log, write_report


def check_programme(bench: Bench, programme: Programme) -> ForecastResult:
    """Simulates the programme on the twin, and returns the forecast."""
    predicted = preflight(bench, programme)
    plan, forecast = predicted.plan, predicted.forecast
    if plan is None or forecast is None:
        raise InputError("the bench file has no 'specimen', so nothing can be predicted")
    powers = list(100 * plan.power.T)
    kept = points_to_keep(powers, len(plan.power))
    time = np.array([demand.programme_time for demand in plan.demands])[kept]
    lines = zip(bench.zones, powers, strict=True)
    return ForecastResult(
        warnings=predicted.warnings,
        duration_s=forecast.duration_s,
        peak_load_kw=forecast.peak_load_w / 1e3,
        peak_power_percent=100 * max(forecast.peak_power.values()),
        energy_kwh=forecast.energy_kwh,
        hottest_c=forecast.hottest.temperature_c,
        power=Trend(rounded(time), {Role.POWER.of(z): rounded(line[kept]) for z, line in lines}),
        caveats=forecast.caveats,
        warning_codes=MessageCode.each(predicted.warnings),
        caveat_codes=MessageCode.each(forecast.caveats),
    )


def load_upload(
    path: Path, bench: Bench, columns: Sequence[str], options: TableOptions
) -> Cyclogram:
    """Loads an uploaded cyclogram. Any table that it names must have been uploaded too."""
    if path.suffix.lower() in (".yaml", ".yml"):
        uploaded = {each.name for each in files_in(path.parent)}
        named = set(_tables_in(load_yaml(path, SegmentFile).model.segments))
        for table in sorted(named):
            if is_plain_name(table):
                _refuse_later_upload(table, uploaded - named, path.name)
            if table not in uploaded:
                mend = "Upload it, and name it without a folder."
                raise InputError(f"there is no uploaded table {table!r}", path.name, mend)
    return load_cyclogram(path, bench, columns, options)


def _refuse_later_upload(table: str, others: set[str], place: str) -> None:
    """Refuses a table that has a later upload, so that an outdated version is not run."""
    name = Path(table)
    following = [name.with_stem(f"{name.stem}-2")]
    if numbered := re.fullmatch(r"(.+)-([2-9]|[1-9][0-9])", name.stem):
        following.append(name.with_stem(f"{numbered[1]}-{int(numbered[2]) + 1}"))
    for later in others.intersection(map(str, following)):
        cause = f"{table!r} has also been uploaded as {later}"
        raise InputError(cause, place, "Use that name, or upload the table under a new name.")


def _tables_in(segments: Sequence[Segment]) -> Iterator[str]:
    for segment in segments:
        if segment.table is not None:
            yield segment.table
        if segment.repeat is not None:
            yield from _tables_in(segment.repeat.segments)


def write_download(run_path: Path, out: Path) -> None:
    """Writes the run's report or export, according to the extension of `out`."""
    with Run(run_path) as run:
        (write_report if out.suffix == ".html" else export_log)(run, out)
