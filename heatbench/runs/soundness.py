"""Whether what a run file gave back is what was written. SQLite lets any cell hold any type.

Each check raises `ValueError`, which the reader turns into its message on a damaged file.
"""

from functools import cache
from typing import Any, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from heatbench.core import Flags, Floats
from heatbench.runs.model import Extent, Header

T = TypeVar("T")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(tuple[kind], config=ConfigDict(revalidate_instances="always"))


def sound(stored: T) -> T:
    """A dataclass or named tuple whose fields hold what they are declared to."""
    kind: Any = type(stored)
    try:
        checked: T = _adapter(kind).validate_python((stored,))[0]
    except ValidationError as error:
        keys = ".".join(map(str, error.errors()[0]["loc"][1:]))
        raise ValueError(f"{kind.__name__.lower()} {keys} is not what it should be") from None
    return checked


def check_names(header: Header) -> None:
    if len({series.name for series in header.series}) < len(header.series):
        raise ValueError("two series have one name")


def check_times(time: Floats, extent: Extent) -> None:
    is_within = extent.first_time <= time[0] and time[-1] <= extent.last_time
    if not (is_within and (time[1:] >= time[:-1]).all()):
        raise ValueError("its times are out of order")


def check_codes(header: Header, codes: Flags) -> None:
    """`codes` is indexed [series, row]."""
    coded = [series for series in header.series if series.labels]
    for series, highest in zip(coded, codes.max(axis=1, initial=0).tolist(), strict=True):
        if highest >= len(series.labels):
            raise ValueError(f"{series.name} has the code {highest}, which stands for nothing")
