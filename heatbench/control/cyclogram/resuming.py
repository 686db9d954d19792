"""Resumes a cyclogram in the middle, after an interrupted run."""

import math
from bisect import bisect_right
from collections.abc import Mapping

from heatbench.bench import Bench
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
from heatbench.core import ROOM_C, TIME_SLACK_S, InputError, Kind, option

_OFF = Target(mode=Mode.POWER, value=0.0)
_SETTLED_FOR_S = 3.0
_SETTLING_LIMIT_S = 3600.0


def resumed_at(programme: Programme, time: float, rate: float, bench: Bench) -> Programme:
    """Returns the rest of `programme` from `time` in seconds, preceded by a return to that state.

    Zones under temperature control ramp at `rate`, in K/s, from their readings to their setpoints
    at that time, and settle there. The other zones are off meanwhile. The auxiliaries are set as
    they were. The last wait on each channel outside the specimen, as for a vacuum, must be met
    again.
    """
    is_at_an_open_end = programme.is_open_ended and time == programme.planned_s
    if not (0 <= time < programme.planned_s or is_at_an_open_end):
        cause = f"{time:g} s is not within the cyclogram's {programme.planned_s:g} s"
        raise InputError(cause, option("resumed_at.time"))
    if not rate > 0:
        raise InputError("the rate must be above zero", option("resumed_at.rate"))
    now = dict.fromkeys(programme.zones, _OFF)
    switched: dict[str, bool] = {}
    ambient_waits: dict[tuple[str, ...], Wait] = {}
    position, into = 0, time
    cold_c = bench.specimen.initial_temperature if bench.specimen else ROOM_C
    while position + 1 < len(programme.order):
        stage, planned = programme.stages[programme.order[position]], programme.planned[position]
        if isinstance(stage, Wait) and _is_for_the_surroundings(stage, bench):
            ambient_waits[stage.channels] = stage
        # A wait, or a ramp from a reading, takes no planned time: one at this time is run.
        is_open = isinstance(stage, Wait) or (
            isinstance(stage, Ramp) and stage.rate and not planned
        )
        if into < planned - TIME_SLACK_S or (is_open and into <= TIME_SLACK_S):
            break
        _, now = _rest_of(stage, planned, planned, now, cold_c)
        switched |= _switched_by(stage, planned)
        position, into = position + 1, max(into - planned, 0.0)
    stage = programme.stages[programme.order[position]]
    if isinstance(stage, Ramp) and into > TIME_SLACK_S:
        earlier = (programme.stages[index] for index in programme.order[:position])
        is_cold = all(_is_unheated(each, bench) for each in earlier)
        if _has_unknown_start(stage, now, cold_c if is_cold else math.inf):
            start, end = time - into, time - into + programme.planned[position]
            cause = f"the ramp from {start:g} to {end:g} s began from a reading that is not known"
            raise InputError(
                cause, option("resumed_at.time"), f"Resume at {start:g} or at {end:g} s."
            )
    rest, now = _rest_of(
        stage, into, programme.planned[position], now, cold_c, is_still_to_run=True
    )
    switched |= _switched_by(stage, into)

    warm = {zone: target for zone, target in now.items() if target.mode is Mode.TEMPERATURE}
    approach: list[Stage] = [
        Ramp(switchings=tuple(Switching(0, *each) for each in switched.items()))
    ]
    approach += ambient_waits.values()
    if warm:
        band = min(bench.zones[zone].tolerance for zone in warm)
        text = f"every zone within {band:g} K of its setpoint, to resume at {time:g} s"
        approach.append(Ramp(targets=warm, rate=rate))
        approach.append(
            Wait(within=band, lasting=_SETTLED_FOR_S, limit=_SETTLING_LIMIT_S, text=text)
        )
    added = (*approach, Ramp(targets=now), rest)
    first = len(programme.stages)
    return programme.model_copy(
        update={
            "stages": (*programme.stages, *added),
            "order": (*range(first, first + len(added)), *programme.order[position + 1 :]),
            "planned": (
                *[0.0] * (len(added) - 1),
                programme.planned[position] - into,
                *programme.planned[position + 1 :],
            ),
            "is_open_ended": programme.is_open_ended or bool(warm or ambient_waits),
            "starts_at": time,
        }
    )


def _is_for_the_surroundings(wait: Wait, bench: Bench) -> bool:
    channels = [bench.channels[name] for name in wait.channels]
    return any(not (each.is_in_specimen or each.kind is Kind.FLUX) for each in channels)


def _is_unheated(stage: Stage, bench: Bench) -> bool:
    if isinstance(stage, Wait):
        return _is_for_the_surroundings(stage, bench)
    return isinstance(stage, Ramp) and all(target == _OFF for target in stage.targets.values())


def _has_unknown_start(ramp: Ramp, before: Mapping[str, Target], start_c: float) -> bool:
    """Returns whether a ramp began at an unknown reading: one that was not the cold start."""
    return any(
        end.mode is Mode.TEMPERATURE and before[zone].mode is not end.mode and end.value < start_c
        for zone, end in ramp.targets.items()
    )


def _switched_by(stage: Stage, time: float) -> dict[str, bool]:
    switchings = () if isinstance(stage, Wait) else stage.switchings
    return {each.auxiliary: each.is_on for each in switchings if each.time <= time}


def _rest_of(
    stage: Stage,
    into: float,
    planned: float,
    before: Mapping[str, Target],
    cold_c: float,
    is_still_to_run: bool = False,
) -> tuple[Stage, dict[str, Target]]:
    """Returns the rest of a stage after `into` seconds, and every zone's setpoint at that time."""
    now = dict(before)
    if isinstance(stage, Wait):
        return stage, now
    if isinstance(stage, Ramp):
        if stage.rate and not planned and is_still_to_run:
            return stage, now
        share = into / planned if planned else 1.0
        for zone, end in stage.targets.items():
            start = before[zone].value
            if before[zone].mode is not end.mode:
                if planned and into <= TIME_SLACK_S:  # all of it is left, to run from a reading
                    now[zone] = _OFF
                    continue
                # The starting reading is unknown. A cold, dark start gives the least heat.
                start = cold_c if end.mode is Mode.TEMPERATURE else 0.0
            value = end.value if share >= 1 else start + share * (end.value - start)
            now[zone] = Target(mode=end.mode, value=value)
        return stage.model_copy(update={"duration": planned - into, "switchings": ()}), now
    later = bisect_right(stage.times, into)
    row = stage.rows[later - 1]
    if later < len(stage.times):
        share = (into - stage.times[later - 1]) / (stage.times[later] - stage.times[later - 1])
        row = tuple(a + share * (b - a) for a, b in zip(row, stage.rows[later], strict=True))
    rest = Profile(
        modes=stage.modes,
        times=(0.0, *(time - into for time in stage.times[later:])),
        rows=(row, *stage.rows[later:]),
        switchings=tuple(s._replace(time=s.time - into) for s in stage.switchings if s.time > into),
        free_cooling=tuple(max(time - into, 0.0) for time in stage.free_cooling),
    )
    ends = zip(before, stage.modes, row, strict=True)
    return rest, {zone: Target(mode=mode, value=value) for zone, mode, value in ends}
