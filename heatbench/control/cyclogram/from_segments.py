"""Converts YAML segments (ramp and soak) to a programme, and checks them against the bench."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from heatbench.bench import Bench
from heatbench.control.cyclogram.from_table import profile_from_table
from heatbench.control.cyclogram.programme import (
    Mode,
    Profile,
    Programme,
    Ramp,
    Stage,
    Switching,
    Target,
    Wait,
)
from heatbench.control.cyclogram.segments import (
    EVERY_ZONE,
    RampSegment,
    Segment,
    SegmentFile,
    WaitSegment,
)
from heatbench.control.cyclogram.setpoints import (
    COMMANDED_KINDS,
    MODE_OF_KIND,
    mode_fault,
    setpoint_fault,
    setpoint_scale,
)
from heatbench.core import InputError, Kind, limits, parse_any_quantity, parse_quantity, suggest
from heatbench.files import Document, Keys
from heatbench.files.tables import TableOptions, read_table

_RATE_KINDS = {
    Mode.TEMPERATURE: Kind.TEMPERATURE_RATE,
    Mode.FLUX: Kind.FLUX_RATE,
    Mode.POWER: Kind.FRACTION_RATE,
}


def programme_from_segments(
    document: Document[SegmentFile], folder: Path, bench: Bench, options: TableOptions | None
) -> tuple[Programme, list[str]]:
    """Returns the programme, and notes on what was assumed."""
    compiler = _Compiler(document, folder, bench, options)
    with limits.counted_together():
        order = compiler.order_of(document.model.segments, ("segments",))
    planned, is_open_ended = _planned_times([compiler.stages[i] for i in order], bench)
    programme = Programme(
        zones=tuple(bench.zones),
        stages=tuple(compiler.stages),
        order=tuple(order),
        holdback=document.model.holdback,
        planned=tuple(planned),
        is_open_ended=is_open_ended,
    )
    if missing := [zone for zone in bench.zones if not programme.modes_of(zone)]:
        cause = f"no segment commands {', '.join(missing)}"
        raise InputError(cause, document.tree.name, "To leave a zone off, step it to 0 %.")
    if not any(planned) and not is_open_ended:
        raise InputError("the programme takes no time", document.tree.name, "Add a hold.")
    return programme, compiler.notes


class _Compiler:
    def __init__(
        self,
        document: Document[SegmentFile],
        folder: Path,
        bench: Bench,
        options: TableOptions | None,
    ) -> None:
        self.stages: list[Stage] = []
        self.notes: list[str] = []
        self._tree, self._folder, self._bench, self._options = document.tree, folder, bench, options

    @contextmanager
    def _at(self, *keys: str | int) -> Iterator[None]:
        """Adds the line of these keys to an error that names no place."""
        try:
            yield
        except InputError as error:
            place = error.place or self._tree.place(keys)
            raise InputError(error.cause, place, error.mend) from None

    def order_of(
        self, segments: Sequence[Segment], keys: Keys, is_free_cooling: bool = False
    ) -> list[int]:
        """Converts the segments to stages, and returns their order with all repeats written out."""
        order: list[int] = []
        for index, segment in enumerate(segments):
            here, is_marked = (*keys, index), is_free_cooling or segment.free_cooling
            if segment.repeat is None:
                stage = self._stage(segment, here)
                self.stages.append(_as_free_cooling(stage) if is_marked else stage)
                part, times = [len(self.stages) - 1], 1
            else:
                inner = (*here, "repeat", "segments")
                part = self.order_of(segment.repeat.segments, inner, is_marked)
                times = segment.repeat.times
            limits.SEGMENTS.check(len(order) + len(part) * times, self._tree.place(here))
            order += part * times
        return order

    def _stage(self, segment: Segment, keys: Keys) -> Stage:
        if segment.ramp is not None:
            return self._ramp(segment.ramp, (*keys, "ramp"))
        if segment.step is not None:
            return Ramp(targets=self._targets(segment.step, (*keys, "step")))
        if segment.wait_until is not None:
            with self._at(*keys, "wait_until"):
                return self._wait(segment.wait_until)
        if segment.table is not None:
            limits.NAMED_FILES.add(1, self._tree.place((*keys, "table")))
            table = read_table(self._folder / segment.table.replace("\\", "/"), self._options)
            profile, notes = profile_from_table(table, self._bench)
            self.notes += notes
            return profile
        if segment.switch is not None:
            known = self._bench.auxiliaries
            for name in segment.switch.keys() - known.keys():
                place = self._tree.place((*keys, "switch", name))
                raise InputError(f"there is no auxiliary {name!r}", place, suggest(name, known))
            return Ramp(switchings=tuple(Switching(0.0, *each) for each in segment.switch.items()))
        return Ramp(duration=segment.hold or 0.0)

    def _ramp(self, ramp: RampSegment, keys: Keys) -> Ramp:
        targets = self._targets(ramp.to, (*keys, "to"))
        if ramp.time is not None:
            return Ramp(targets=targets, duration=ramp.time)
        with self._at(*keys, "rate"):
            modes = {target.mode for target in targets.values()}
            if len(modes) > 1:
                raise InputError(
                    "the targets have different units, so one rate cannot apply",
                    mend="Give 'time'.",
                )
            rate = abs(parse_quantity(ramp.rate, _RATE_KINDS[modes.pop()]))
            if rate == 0:
                raise InputError("at a rate of zero the ramp would never end")
        return Ramp(targets=targets, rate=rate)

    def _targets(self, given: Mapping[str, Any], keys: Keys) -> dict[str, Target]:
        bench, targets = self._bench, {}
        for name in given:
            if name != EVERY_ZONE and name not in bench.zones:
                place = self._tree.place((*keys, name))
                raise InputError(f"there is no zone {name!r}", place, suggest(name, bench.zones))
        for zone in bench.zones:
            name = zone if zone in given else EVERY_ZONE
            if name in given:
                with self._at(*keys, name):
                    value, unit = parse_any_quantity(given[name], COMMANDED_KINDS)
                    mode = MODE_OF_KIND[unit.kind]
                    value *= setpoint_scale(bench, zone, unit.kind)
                    fault = mode_fault(bench, zone, mode) or setpoint_fault(
                        bench, zone, mode, value
                    )
                    if fault:
                        raise InputError(fault)
                targets[zone] = Target(mode=mode, value=value)
        return targets

    def _wait(self, wait: WaitSegment) -> Wait:
        channels = self._bench.channels
        for name in wait.channel:
            if name not in channels:
                raise InputError(f"there is no channel {name!r}", mend=suggest(name, channels))
        kinds = {channels[name].kind for name in wait.channel} or {Kind.TEMPERATURE}
        if len(kinds) > 1:
            raise InputError("the channels measure different quantities")
        kind = kinds.pop()
        above, below = (
            None if bound is None else parse_quantity(bound, kind)
            for bound in (wait.above, wait.below)
        )
        if above is not None and below is not None and above >= below:
            raise InputError("'above' must be less than 'below', or the wait could never end")
        stage = Wait(
            channels=wait.channel,
            above=above,
            below=below,
            within=wait.within,
            lasting=wait.lasting,
            limit=wait.limit,
            text="",
        )
        return stage.model_copy(update={"text": str(stage.condition(self._bench))})


def _as_free_cooling(stage: Stage) -> Stage:
    return stage.model_copy(update={"free_cooling": (0.0,) if isinstance(stage, Profile) else True})


def _planned_times(stages: Sequence[Stage], bench: Bench) -> tuple[list[float], bool]:
    """Returns each stage's time as far as it is known in advance, and whether any is unknown."""
    times, is_open_ended = [], False
    last = dict.fromkeys(bench.zones, Target(mode=Mode.POWER, value=0.0))
    for stage in stages:
        if isinstance(stage, Wait):
            times.append(0.0)
            is_open_ended = True
        elif isinstance(stage, Profile):
            times.append(stage.times[-1])
            ends = zip(bench.zones, stage.modes, stage.rows[-1], strict=True)
            last = {zone: Target(mode=mode, value=value) for zone, mode, value in ends}
        else:
            pairs = [(last[zone], target) for zone, target in stage.targets.items()]
            known = [abs(b.value - a.value) for a, b in pairs if a.mode is b.mode]
            times.append(max(known, default=0.0) / stage.rate if stage.rate else stage.duration)
            is_open_ended |= stage.rate is not None and len(known) < len(pairs)
            last |= stage.targets
    return times, is_open_ended
