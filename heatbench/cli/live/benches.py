"""The table of all benches on a broker, for `watch`."""

from collections import deque
from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from heatbench.cli.live.boards import ABNORMAL, BADGES, clock, plain_table
from heatbench.console.mqtt import SeenBench, Watch
from heatbench.runs import Event

HEADINGS = ("Bench", "Link", "Source", "State", "Left", "Hottest", "Error", "Power")

_INACTIVE_STATES = ("starting", "idle", "completed", "tripped", "aborted")
_WIDEST_NAME, _WIDEST_CELL = 32, 14
_MOST_ALARMS = 3


class BenchesBoard:
    """Shows one row for each bench on a broker."""

    def __init__(self, watch: Watch) -> None:
        self.events: deque[Event] = deque()
        self._watch = watch

    def headline(self) -> str:
        """Returns the broker's address, with the number of benches or the connection error."""
        watch = self._watch
        if watch.problem:
            return f"{watch.broker}  NO CONNECTION: {watch.problem}"
        count = len(watch.benches())
        more = ", and more that are not shown" if watch.is_overfull else ""
        return f"{watch.broker}  {count or 'no'} bench{'' if count == 1 else 'es'}{more}"

    def render(self) -> RenderableType:
        """Returns the table and the warnings, for a terminal."""
        benches = self._watch.benches()
        table = plain_table(*HEADINGS)
        # Only the name is wrapped on a narrow terminal.
        table.columns[0].no_wrap, table.columns[0].overflow = False, "fold"
        for bench in sorted(benches, key=lambda it: it.status == "offline"):
            style = ABNORMAL if _warnings_of(bench) else "" if bench.status == "online" else "dim"
            table.add_row(*map(Text, self.row(bench)), style=style)
        style = ABNORMAL if self._watch.problem else "bold"
        headline = Text(f"{self.headline()}  (Ctrl-C ends)", style)
        return Group(headline, table, *map(Text, self.remarks(benches)))

    @staticmethod
    def row(bench: SeenBench) -> list[str]:
        """Returns the cells of one bench."""
        state = bench.state
        source = BADGES.get(state.source, state.source) if state and state.source else "–"
        word, left = state.state if state else "–", "–"
        if state and bench.status != "online":
            word = word if word in _INACTIVE_STATES else f"was {word}"
        elif state and state.left_s is not None:
            left = f"{'>' if state.open_ended else ''}{clock(state.left_s)}"
        zones = bench.readings.zones.values() if bench.readings else ()
        errors = (
            zone.temperature_c - zone.setpoint_c
            for zone in zones
            if zone.temperature_c is not None and zone.setpoint_c is not None
        )
        cells = [
            bench.status,
            source,
            word,
            left,
            _largest((zone.temperature_c for zone in zones), "{:.1f} °C"),
            _largest([max(errors, key=abs, default=None)], "{:+z.1f} K"),
            _largest((zone.power_percent for zone in zones), "{:.0f} %"),
        ]
        return [
            _shortened(bench.name, _WIDEST_NAME),
            *(_shortened(cell, _WIDEST_CELL) for cell in cells),
        ]

    @staticmethod
    def remarks(benches: Sequence[SeenBench]) -> list[str]:
        """Returns the warnings, causes and alarms of the benches."""
        return [
            f"{_shortened(it.name, _WIDEST_NAME)}: {text}"
            for it in benches
            for text in _warnings_of(it)
        ]

    def as_json(self, benches: Sequence[SeenBench]) -> dict[str, object]:
        """Returns the JSON result of `watch`."""
        no_readings: dict[str, object] = {"zones": {}, "channels": {}}
        described = {
            bench.name: {
                "status": bench.status,
                "age_s": bench.age_s,
                "unreadable": bench.is_unreadable,
                **(bench.state.model_dump(mode="json") if bench.state else {"state": None}),
                **(bench.readings.model_dump() if bench.readings else no_readings),
            }
            for bench in benches
        }
        watch = self._watch
        return {
            "broker": str(watch.broker),
            "problem": watch.problem,
            "more_benches": watch.is_overfull,
            "benches": described,
        }


def _warnings_of(bench: SeenBench) -> list[str]:
    remarks = ["it sent a message that cannot be read"] if bench.is_unreadable else []
    if (state := bench.state) is None:
        return remarks
    if bench.status in ("offline", "silent") and state.state not in _INACTIVE_STATES:
        remarks.append(f"it went {bench.status} in the middle of a run")
    if state.cause:
        remarks.append(state.cause)
    alarms = [f"ALARM: {it.text}" for it in state.alarms if it.active and bench.status == "online"]
    if len(alarms) > _MOST_ALARMS:
        alarms[_MOST_ALARMS:] = [f"and {len(alarms) - _MOST_ALARMS} more"]
    return remarks + alarms


def _largest(values: Iterable[float | None], pattern: str) -> str:
    known = [value for value in values if value is not None]
    return pattern.format(max(known)) if known else "–"


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
