"""Events on a page: as a table, and as marks on its plots."""

from collections.abc import Iterable

from heatbench.report import Mark, Page
from heatbench.runs.model import Event

ABNORMAL_EVENTS = frozenset({"trip", "abort", "alarm", "sensor", "refused", "guardian", "forecast"})

_MARKED = {"trip", "abort", "alarm", "hold", "resume", "manual", "holdback", "note", "end", "spike"}
_ALWAYS_LISTED = {"trip", "abort", "end", "finish", "guardian", "note"}
_MOST_LISTED = 2000


def marks_of(events: Iterable[Event]) -> list[Mark]:
    marked = (event for event in events if event.kind in _MARKED)
    return [Mark(event.time, event.kind, event.kind in ABNORMAL_EVENTS) for event in marked]


def is_listed(event: Event, count: int) -> bool:
    """Of a flood only the first are listed, and the notes, and whatever ended the run."""
    return count < _MOST_LISTED or event.kind in _ALWAYS_LISTED


def add_events(page: Page, events: Iterable[Event]) -> None:
    listed, passed_over = [], 0
    for count, event in enumerate(events):
        if is_listed(event, count):
            listed.append(event)
        else:
            passed_over += 1
    if not listed:
        return
    page.add_heading("Events")
    page.add_table(
        ["Time, s", "Kind", "Of", "What happened"],
        [[f"{event.time:.10g}", event.kind, event.owner, event.text] for event in listed],
        abnormal={row for row, event in enumerate(listed) if event.kind in ABNORMAL_EVENTS},
    )
    if passed_over:
        page.add_remark(f"{passed_over} more events are left out here. An XLSX export has all.")
