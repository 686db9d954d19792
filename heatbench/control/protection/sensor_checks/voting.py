"""The compiled tests on each zone's two thermometers, and the choice between them.

All compiled code is in this one file, because numba's cache notices changes to no other.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Bools, Floats, Indices
from heatbench.core.compiling import entry, inner

Records = NDArray[np.void]

NO_NEWS, SPIKE, BAD, JUMPED, FROZEN, PARTED = range(6)

_FIRST_NOISE_SHARE_OF_SPIKE = 0.25
_STATISTICS_SAMPLES = 100
_SIGMAS_IN_MEAN_BEND = 1.95  # the mean size of white noise's second difference
_WILD_IN_SIGMAS = 8.0
_LONGEST_SAMPLE_AGE_S = 1.0
_LATE_SAMPLE = 1.25
"""A slow module's sample is a repeat if it is this many periods old."""

# A signal is lively if it keeps turning and seldom repeats, as only noise of several counts does.
_LEAST_TURNING_SHARE = 0.4
_MOST_REPEATING_SHARE = 0.2
_LEAST_SAMPLES_TO_JUDGE = 30
STILL_SAMPLES = 4
_FROZEN_SAMPLES = 20
_FROZEN_S = 1.0
_FROZEN_SLOW_SAMPLES = 10

# A short memory of how the two usually differ finds a sudden fault, longer ones a creeping one.
_MEMORIES_S = (3.0, 30.0, 300.0)
SHORT, MIDDLE, LONG = range(3)
SHARE_OF_MOVEMENT = 0.35  # healthy sensors part by up to this, as their lags differ
_PARTED_IN_SIGMAS = 4.0
_PARTED_FOR_S = 1.5
_BEAD_K = 20.0  # how high a bare bead may read in full light, where its partner may not
_HUM_K = 6.0  # of both sensors together
_HUM_MEMORY_S, _HUM_UNKNOWN_S = 60.0, 20.0
_HUM_MARGIN = 2.5
_QUIET_K = 0.4  # plain noise has its own allowance
_LEARNS_IN_DOUBT = 0.1
_SHARE_IN_A_JUMP = 0.8
_UNKNOWN, _THE_SENSOR, _THE_BACKUP = range(3)
_SHIFT_FADES_IN_S = 30.0
_SLACK_S = 1e-6

SENSOR = np.dtype(
    [(name, np.intp) for name in ("channel", "samples", "repeats", "news")]
    + [(name, np.bool_) for name in ("has_failed", "is_lively", "is_usable")]
    + [
        (name, np.float64)
        for name in (
            "spike",  # the least jump that is wild
            "period_s",  # of its converter; 0 if that keeps up with the loop
            "still_s",
            "fastest_rate",  # of a true reading; NaN if that is not known
            "accepted",  # the last reading that was believed
            "last_raw",
            "last_change",
            "noise",
            "turning",
            "repeating",
            "age_s",
            "wild_s",
            "bad_s",  # negative while it is not counting
        )
    ],
    align=True,
)
MEMORY = np.dtype([(name, np.float64) for name in ("gap", "level", "movement", "light", "relit")])
ZONE = np.dtype(
    [(name, np.float64) for name in ("reading", "for_loop", "as_sensor", "parted_s", "shift_share")]
    + [(name, np.float64) for name in ("shift", "hum_up", "hum_down", "lit_s")]
    + [("culprit", np.intp)],
    align=True,
)


def new_sensors(channels: Indices, spike: Floats | float) -> Records:
    sensors = np.zeros(channels.shape, SENSOR)
    sensors["channel"], sensors["spike"], sensors["bad_s"] = channels, spike, -1.0
    sensors["fastest_rate"] = sensors["accepted"] = sensors["last_raw"] = np.nan
    sensors["noise"] = _FIRST_NOISE_SHARE_OF_SPIKE * sensors["spike"]
    return sensors


@inner
def _fail(sensor: Any, why: int) -> None:
    if not sensor.has_failed:
        sensor.has_failed, sensor.news = True, why


@inner
def _learn(sensor: Any, change: float) -> None:
    sensor.samples += 1
    weight = 1 / min(sensor.samples + 1, _STATISTICS_SAMPLES)
    bend = abs(change - sensor.last_change) / _SIGMAS_IN_MEAN_BEND
    sensor.noise += weight * (bend - sensor.noise)
    sensor.turning += weight * ((change * sensor.last_change < 0) - sensor.turning)
    sensor.repeating += weight * ((sensor.repeats > 0) - sensor.repeating)
    sensor.last_change = change
    # Judged as of the last change, or a freeze would soon count as its usual manner.
    if sensor.samples >= _LEAST_SAMPLES_TO_JUDGE and not sensor.repeats:
        is_turning = sensor.turning > _LEAST_TURNING_SHARE
        sensor.is_lively = is_turning & (sensor.repeating < _MOST_REPEATING_SHARE)


@inner
def _count_repeats(sensor: Any, dt: float, raw: float) -> bool:
    """In samples of its converter, not in ticks. Says whether this is a new sample."""
    before = sensor.repeats
    if raw == sensor.last_raw:
        sensor.still_s += dt
        is_slow = sensor.period_s > dt
        sensor.repeats = (
            int(sensor.still_s / _LATE_SAMPLE / sensor.period_s) if is_slow else before + 1
        )
    else:
        sensor.still_s, sensor.repeats = 0.0, 0
    sensor.last_raw = raw
    return bool(not sensor.still_s or sensor.repeats != before)


@inner
def _is_abrupt(sensor: Any, change: float) -> bool:
    return bool(abs(change) > 3 * abs(sensor.last_change) + _least_jump(sensor))


@inner
def _least_jump(sensor: Any) -> float:
    return float(sensor.spike + _WILD_IN_SIGMAS * sensor.noise)


@inner
def _is_wild(sensor: Any, dt: float, change: float) -> bool:
    rate = sensor.fastest_rate
    if math.isnan(rate):
        # With nothing to say what is possible, a second sample is believed.
        rate = math.inf if sensor.wild_s else 3 * abs(sensor.last_change) / dt
    # A slow device repeats its sample and then makes up for it, so age counts, not ticks.
    return bool(abs(change) > rate * (sensor.age_s + 2 * dt) + _least_jump(sensor))


@inner
def _take(sensor: Any, dt: float, value: float, raw: float, patience: float) -> None:
    """What a thermometer's own samples give away: a bad, wild or frozen signal."""
    is_new, was_usable, sensor.is_usable = _count_repeats(sensor, dt, raw), sensor.is_usable, False
    aged = min(sensor.age_s + dt, max(_LONGEST_SAMPLE_AGE_S, _LATE_SAMPLE * sensor.period_s))
    patience += sensor.period_s if not math.isnan(value) else 0.0
    if math.isnan(value):
        # Up while bad and down while good, so that a mostly bad sensor is lost too.
        sensor.bad_s, sensor.age_s = (sensor.bad_s + dt if sensor.bad_s > -_SLACK_S else 0.0), aged
        if sensor.bad_s >= patience - _SLACK_S:
            _fail(sensor, BAD)
        return
    sensor.bad_s = max(sensor.bad_s - dt, -1.0)
    change = 0.0 if math.isnan(sensor.accepted) else value - sensor.accepted
    if _is_wild(sensor, dt, change):
        if sensor.wild_s >= max(patience, dt) - _SLACK_S:
            _fail(sensor, JUMPED)
        sensor.wild_s += dt
        return
    if not (sensor.wild_s or sensor.age_s) and _is_abrupt(sensor, change):
        # The lamps could do this, so the next sample decides. The last reading stands until then.
        sensor.wild_s, sensor.age_s, sensor.is_usable = dt, dt, was_usable
        return
    has_come_back = abs(change) <= 2 * abs(sensor.last_change) + _least_jump(sensor)
    if sensor.wild_s and not sensor.has_failed and has_come_back:
        sensor.news = SPIKE
    sensor.accepted, sensor.wild_s, sensor.age_s = value, 0.0, (aged if sensor.still_s else 0.0)
    if is_new or change:
        _learn(sensor, change)
    most = _FROZEN_SLOW_SAMPLES if sensor.period_s > dt else max(_FROZEN_SAMPLES, _FROZEN_S / dt)
    if sensor.is_lively and sensor.repeats >= most:
        _fail(sensor, FROZEN)
    is_still = sensor.is_lively & (sensor.repeats >= STILL_SAMPLES)
    sensor.is_usable = not (is_still | sensor.has_failed)


@inner
def _hum(zone: Any, dt: float, swing: float, light: float) -> float:
    """The allowance for mains hum, which swings both ways, while a fault goes one way only."""
    fading = 1 / (1 + dt / _HUM_MEMORY_S)
    if not math.isnan(swing):
        zone.hum_up = min(max(swing, zone.hum_up * fading), _HUM_K)
        zone.hum_down = min(max(-swing, zone.hum_down * fading), _HUM_K)
    zone.lit_s += dt * (light > 0.02)
    return float(_HUM_MARGIN * max(min(zone.hum_up, zone.hum_down) - _QUIET_K, 0.0))


@inner
def _parting(
    memories: Any,
    dt: float,
    now: tuple[float, float, float],
    allowed: float,
    unseen: tuple[float, float],
) -> tuple[float, bool]:
    """By how much the sensor has moved above its backup, if by more than usual.

    The flag says that neither a bead in the light nor hum that is not yet known can explain it.
    """
    (gap, level, light), (period_s, unknown_hum) = now, unseen
    parted, is_certain = 0.0, False
    for number in range(len(_MEMORIES_S)):
        usual, fading = memories[number], 1 / (1 + dt / _MEMORIES_S[number])
        if math.isnan(usual.gap):
            usual.gap, usual.level, usual.light = gap, level, light
        usual.movement = max(abs(level - usual.level), usual.movement * fading)
        usual.relit = max(abs(light - usual.light), usual.relit * fading)
        # A slow module may take the two samples a period apart.
        unsynchronised = memories[SHORT].movement * period_s / _MEMORIES_S[SHORT]
        beyond = (
            abs(gap - usual.gap) - SHARE_OF_MOVEMENT * usual.movement - allowed - unsynchronised
        )
        if beyond > 0 and not parted:
            parted = gap - usual.gap
        is_certain |= beyond > _BEAD_K * usual.relit + unknown_hum
    if not is_certain:
        for number in range(len(_MEMORIES_S)):
            usual, weight = memories[number], dt / (_MEMORIES_S[number] + dt)
            usual.level += weight * (level - usual.level)
            weight *= _LEARNS_IN_DOUBT if parted else 1.0
            usual.gap += weight * (gap - usual.gap)
            usual.light += weight * (light - usual.light)
    return parted, is_certain


@inner
def _blame(zone: Any, sensor: Any, backup: Any, parted: float, runs_hot: bool) -> None:
    """The one that stands still, or that jumped, or that shows more than the power explains.

    Failing such signs it is the colder, since believing that one would overheat the specimen.
    """
    if (sensor.repeats >= STILL_SAMPLES) != (backup.repeats >= STILL_SAMPLES):
        zone.culprit = _THE_SENSOR if sensor.repeats >= STILL_SAMPLES else _THE_BACKUP
    elif zone.culprit == _UNKNOWN:
        if abs(sensor.last_change - backup.last_change) > _SHARE_IN_A_JUMP * abs(parted):
            has_jumped = abs(sensor.last_change) > abs(backup.last_change)
            zone.culprit = _THE_SENSOR if has_jumped else _THE_BACKUP
        elif (parted > 0) & runs_hot:
            zone.culprit = _THE_SENSOR
    is_the_sensor = parted < 0 if zone.culprit == _UNKNOWN else zone.culprit == _THE_SENSOR
    blamed = sensor if is_the_sensor else backup
    blamed.is_usable = False
    if zone.parted_s >= _PARTED_FOR_S + max(sensor.period_s, backup.period_s) - _SLACK_S:
        _fail(blamed, PARTED)


@inner
def _choose(zone: Any, sensor: Any, backup: Any, usual_gap: float, expected: Floats) -> None:
    if sensor.is_usable:
        zone.reading = zone.for_loop = zone.as_sensor = sensor.accepted
    elif backup.is_usable:
        usual_gap = 0.0 if math.isnan(usual_gap) else usual_gap
        shift = usual_gap + expected[sensor.channel] - expected[backup.channel]
        zone.reading, zone.for_loop = backup.accepted, backup.accepted + shift * zone.shift_share
        zone.shift, zone.as_sensor = shift, backup.accepted + shift
    else:
        zone.reading = zone.for_loop = zone.as_sensor = math.nan


@entry
def take_each(sensors: Records, dt: float, values: Floats, raw: Floats, patience: float) -> bool:
    """One tick for sensors that have no partner. Says whether any has news."""
    has_news = False
    for number in range(len(sensors)):
        sensor = sensors[number]
        _take(sensor, dt, values[sensor.channel], raw[sensor.channel], patience)
        has_news |= sensor.news != NO_NEWS
    return has_news


@entry
def count_repeats(sensors: Records, dt: float, raw: Floats) -> None:
    """One tick for every zone's pair, with nothing judged."""
    for number in range(len(sensors)):
        for sensor in (sensors[number, 0], sensors[number, 1]):
            _count_repeats(sensor, dt, raw[sensor.channel])


@entry
def vote(
    zones: Records,
    sensors: Records,
    memories: Records,
    dt: float,
    values: Floats,
    raw: Floats,
    expected: Floats,
    light: Floats,
    runs_hot: Bools,
    divergence: float,
    patience: float,
) -> bool:
    """One tick for every zone. Says whether any sensor has news."""
    has_news = False
    for number in range(len(zones)):
        zone, sensor, backup = zones[number], sensors[number, 0], sensors[number, 1]
        for each in (sensor, backup):
            _take(each, dt, values[each.channel], raw[each.channel], patience)
        parted, is_certain = 0.0, False
        if sensor.is_usable & backup.is_usable:
            gap = sensor.accepted - backup.accepted
            gap -= expected[sensor.channel] - expected[backup.channel]
            allowed = divergence + _PARTED_IN_SIGMAS * math.sqrt(sensor.noise**2 + backup.noise**2)
            level = (sensor.accepted + backup.accepted) / 2
            allowed += _hum(zone, dt, gap - memories[number, MIDDLE].gap, light[number])
            period_s = max(sensor.period_s, backup.period_s)
            now = gap, level, light[number]
            unknown_hum = _HUM_K * math.exp(-zone.lit_s / _HUM_UNKNOWN_S)
            parted, is_certain = _parting(
                memories[number], dt, now, allowed, (period_s, unknown_hum)
            )
        zone.parted_s = zone.parted_s + dt if parted and is_certain else 0.0
        if parted:
            _blame(zone, sensor, backup, parted, runs_hot[number])
        else:
            zone.culprit = _UNKNOWN
        if sensor.has_failed:  # for good, so the zone goes over to the backup's own reading
            zone.shift_share /= 1 + dt / _SHIFT_FADES_IN_S
        _choose(zone, sensor, backup, memories[number, MIDDLE].gap, expected)
        has_news |= (sensor.news != NO_NEWS) | (backup.news != NO_NEWS)
    return has_news
