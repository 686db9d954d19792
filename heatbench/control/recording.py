"""Defines what a run file stores of a bench, a cyclogram and each tick, and reads it back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from heatbench import __version__
from heatbench.bench import Bench, Regulators
from heatbench.control.controller import Tick, ZoneStatus
from heatbench.control.cyclogram import Cyclogram, Mode, Programme
from heatbench.control.feed_forward import FeedForward
from heatbench.control.states import State
from heatbench.core import Kind, display_unit
from heatbench.daq import Sample
from heatbench.runs import (
    FREE_COOLING,
    Attachment,
    Command,
    Ending,
    Header,
    Log,
    Role,
    Row,
    Series,
    Source,
    ZoneBand,
    stored_model,
)
from heatbench.sensors import Quality

# In the order of ZoneStatus.
_ZONE_NUMBERS = {
    Role.SETPOINT: Kind.TEMPERATURE,
    Role.TEMPERATURE: Kind.TEMPERATURE,
    Role.POWER: Kind.FRACTION,
    Role.FEED_FORWARD: Kind.FRACTION,
    Role.FLUX_SETPOINT: Kind.FLUX,
    Role.FLUX: Kind.FLUX,
}
_STATE_CODES = {state: code for code, state in enumerate(State)}
_MODE_CODES = {mode: code for code, mode in enumerate(Mode)}


class Layout:
    """The columns of a bench's run files, in display units."""

    def __init__(self, bench: Bench) -> None:
        self._regulators = Regulators(bench.zones.values())
        zones, channels = bench.zones.items(), bench.channels.items()
        self._widths = [
            ZoneStatus._fields.index("mode" if zone.flux_gauge else "flux_setpoint")
            for zone in bench.zones.values()
        ]
        shown = [
            (name, role, display_unit(kind))
            for name, width in zip(bench.zones, self._widths, strict=True)
            for role, kind in list(_ZONE_NUMBERS.items())[:width]
        ]
        shown += [(name, Role.VALUE, display_unit(channel.kind)) for name, channel in channels]
        numbers = [
            Series("programme_time", Role.RUN, "s"),
            Series("programme_place", Role.RUN, "1"),
            *(Series(name, role, unit.symbol) for name, role, unit in shown),
            *(Series(name, Role.SIGNAL, zone.regulator.input.unit) for name, zone in zones),
            *(Series(name, Role.RAW, it.sensor.signal_unit.symbol) for name, it in channels),
        ]
        self._scale = np.ones(1 + len(numbers))
        self._scale[3 : 3 + len(shown)] = [1 / unit.scale for _, _, unit in shown]
        qualities = tuple(quality.label for quality in Quality)
        self.series = (
            *numbers,
            Series("state", Role.RUN, labels=tuple(map(str, State))),
            Series("contactor", Role.RUN, labels=("open", "closed")),
            *(Series(name, Role.RUN, labels=("off", "on")) for name in bench.auxiliaries),
            *(Series(name, Role.MODE, labels=tuple(map(str, Mode))) for name in bench.zones),
            *(Series(name, Role.QUALITY, labels=qualities) for name in bench.channels),
            *(Series(name, Role.STATUS, labels=qualities) for name in bench.channels),
            FREE_COOLING,
        )

    def row(
        self, tick: Tick, sample: Sample, commands: Sequence[Command], ending: Ending | None
    ) -> Row:
        """Converts one tick to a row of the run file."""
        head = [tick.time, tick.programme_time, tick.programme_place]
        codes = [_STATE_CODES[tick.state], tick.outputs.contactor, *tick.outputs.auxiliaries]
        for zone, width in zip(tick.zones, self._widths, strict=True):
            head += zone[:width]  # type: ignore[arg-type]  # the slice leaves out the mode
            codes.append(_MODE_CODES[zone.mode])
        signal = self._regulators.signal(tick.outputs.drive)
        mark = np.array([tick.is_free_cooling], np.uint8)
        return Row(
            np.concatenate((head, tick.readings.values, signal, sample.raw)) * self._scale,
            np.concatenate((np.array(codes, np.uint8), tick.readings.quality, sample.status, mark)),
            tick.events,
            commands,
            ending,
        )


def header_for(
    bench: Bench,
    bench_file: Attachment,
    cyclogram: Cyclogram,
    source: Source,
    settings: Mapping[str, Any],
) -> Header:
    """Returns the header of a new run file.

    It holds the texts of the bench and the cyclogram, and also their parsed forms. Those include
    every default and every named file, so a replay needs nothing else.
    """
    return Header(
        title=f"{bench.name}: {cyclogram.name}",
        source=source,
        series=Layout(bench).series,
        started=datetime.now().astimezone().isoformat(timespec="seconds"),
        software=f"heatbench {__version__}",
        zones={name: ZoneBand(z.tolerance, z.flux_tolerance) for name, z in bench.zones.items()},
        attachments={
            "bench": bench_file,
            "cyclogram": Attachment(cyclogram.name, cyclogram.text),
            "resolved_bench": Attachment("bench.json", bench.model_dump_json()),
            "programme": Attachment("programme.json", cyclogram.programme.model_dump_json()),
        },
        settings=settings,
        notes=cyclogram.notes,
    )


def with_feed_forward(header: Header, feed_forward: FeedForward) -> Header:
    """Returns the header with the feed-forward attached."""
    stored = Attachment("feed_forward.json", feed_forward.to_json())
    rounds = f"learnt, round {feed_forward.rounds}" if feed_forward.rounds else "from the twin"
    return replace(
        header,
        attachments={**header.attachments, "feed_forward": stored},
        settings={**header.settings, "feed-forward": rounds},
    )


def stored_feed_forward(log: Log) -> FeedForward | None:
    """Returns the feed-forward that a run used, or None if it used none."""
    stored = log.header.attachments.get("feed_forward")
    return None if stored is None else FeedForward.from_json(stored.text, log.place)


def stored_bench(log: Log) -> Bench | None:
    """Returns the bench that a run used, or None for an imported log."""
    return stored_model(log, "resolved_bench", Bench)


def stored_programme(log: Log) -> Programme | None:
    """Returns the programme that a run followed, or None for an imported log."""
    return stored_model(log, "programme", Programme)
