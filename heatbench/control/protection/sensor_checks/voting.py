"""Compiled checks of single signals, and the voting between a zone's sensor and its backup.

All compiled code is in this one file, because numba's cache does not notice changes to others.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatbench.core import Bools, Floats, Indices
from heatbench.core.compiling import entry, inner

Records = NDArray[np.void]

NO_FAULT, SPIKE, BAD, JUMPED, FROZEN, DIVERGED = range(6)

_FIRST_NOISE_SHARE_OF_SPIKE = 0.25
_STATISTICS_SAMPLES = 100
_CURVATURE_IN_SIGMAS = 1.95  # the mean size of white noise's second difference
_OUTLIER_IN_SIGMAS = 8.0
_LONGEST_SAMPLE_AGE_S = 1.0
_LATE_SAMPLE = 1.25
"""A slow module's sample counts as a repeat when it is this many periods old."""

# A signal is noisy if it often turns and seldom repeats. That takes noise of several counts.
_LEAST_TURNING_SHARE = 0.4
_MOST_REPEATING_SHARE = 0.2
_LEAST_SAMPLES_TO_JUDGE = 30
STILL_SAMPLES = 4
_FROZEN_SAMPLES = 20
_FROZEN_S = 1.0
_FROZEN_SLOW_SAMPLES = 10

# Time constants of the mean offset. The short one detects a sudden fault, the long ones a drift.
_MEAN_LAGS_S = (3.0, 30.0, 300.0)
SHORT, MIDDLE, LONG = range(3)
SHARE_OF_MOVEMENT = 0.35  # of a change; healthy sensors differ by this, through their lags
_DIVERGED_IN_SIGMAS = 4.0
_DIVERGED_FOR_S = 1.5
_BEAD_K = 20.0  # how high a bare bead may read in full light, while the other is shaded
_HUM_K = 6.0  # of both sensors together
_HUM_MEMORY_S, _HUM_UNKNOWN_S = 60.0, 20.0
_HUM_MARGIN = 2.5
_QUIET_K = 0.4  # plain noise has its own allowance
_RATE_WHILE_SUSPECT = 0.1
_SHARE_IN_A_JUMP = 0.8
_UNKNOWN, _THE_SENSOR, _THE_BACKUP = range(3)
_SHIFT_FADES_IN_S = 30.0
_SLACK_S = 1e-6

SENSOR = np.dtype(
    [(name, np.intp) for name in ("channel", "samples", "repeats", "fault_code")]
    + [(name, np.bool_) for name in ("has_failed", "is_noisy", "is_usable")]
    + [
        (name, np.float64)
        for name in (
            "spike",  # the smallest jump that is an outlier
            "period_s",  # of its converter; 0 if that keeps up with the loop
            "still_s",
            "fastest_rate",  # of a true reading; NaN if that is not known
            "accepted",  # the last reading that passed the checks
            "last_raw",
            "last_change",
            "noise",
            "turning",
            "repeating",
            "age_s",
            "outlier_s",
            "bad_s",  # negative while it is not counting
        )
    ],
    align=True,
)
RUNNING_MEAN = np.dtype(
    [(name, np.float64) for name in ("offset", "level", "movement", "light", "light_change")]
)
ZONE = np.dtype(
    [
        (name, np.float64)
        for name in ("reading", "for_loop", "as_sensor", "diverged_s", "shift_share")
    ]
    + [(name, np.float64) for name in ("shift", "hum_up", "hum_down", "lit_s")]
    + [("suspect", np.intp)],
    align=True,
)


def new_sensors(channels: Indices, spike: Floats | float) -> Records:
    """Returns the initial state of these channels. `spike` is the smallest outlier."""
    sensors = np.zeros(channels.shape, SENSOR)
    sensors["channel"], sensors["spike"], sensors["bad_s"] = channels, spike, -1.0
    sensors["fastest_rate"] = sensors["accepted"] = sensors["last_raw"] = np.nan
    sensors["noise"] = _FIRST_NOISE_SHARE_OF_SPIKE * sensors["spike"]
    return sensors


@inner
def _fail(sensor: Any, why: int) -> None:
    if not sensor.has_failed:
        sensor.has_failed, sensor.fault_code = True, why


@inner
def _update_statistics(sensor: Any, change: float) -> None:
    """Updates the running estimate of the noise, and how often the signal turns or repeats."""
    sensor.samples += 1
    weight = 1 / min(sensor.samples + 1, _STATISTICS_SAMPLES)
    curvature = abs(change - sensor.last_change) / _CURVATURE_IN_SIGMAS
    sensor.noise += weight * (curvature - sensor.noise)
    sensor.turning += weight * ((change * sensor.last_change < 0) - sensor.turning)
    sensor.repeating += weight * ((sensor.repeats > 0) - sensor.repeating)
    sensor.last_change = change
    # Updated only when the signal changes, or a freeze would soon count as normal.
    if sensor.samples >= _LEAST_SAMPLES_TO_JUDGE and not sensor.repeats:
        is_turning = sensor.turning > _LEAST_TURNING_SHARE
        sensor.is_noisy = is_turning & (sensor.repeating < _MOST_REPEATING_SHARE)


@inner
def _count_repeats(sensor: Any, dt: float, raw: float) -> bool:
    """Counts equal samples of the converter, not ticks. Returns whether this one is new."""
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
    return float(sensor.spike + _OUTLIER_IN_SIGMAS * sensor.noise)


@inner
def _is_outlier(sensor: Any, dt: float, change: float) -> bool:
    rate = sensor.fastest_rate
    if math.isnan(rate):
        # The highest possible rate is not known, so a step that lasts for two samples is accepted.
        rate = math.inf if sensor.outlier_s else 3 * abs(sensor.last_change) / dt
    # A slow device repeats its sample and then jumps, so the allowed change grows with its age.
    return bool(abs(change) > rate * (sensor.age_s + 2 * dt) + _least_jump(sensor))


@inner
def _check_sample(sensor: Any, dt: float, value: float, raw: float, timeout_s: float) -> None:
    """Checks one sample for a bad signal, an outlier and a frozen value."""
    is_new, was_usable, sensor.is_usable = _count_repeats(sensor, dt, raw), sensor.is_usable, False
    aged = min(sensor.age_s + dt, max(_LONGEST_SAMPLE_AGE_S, _LATE_SAMPLE * sensor.period_s))
    timeout_s += sensor.period_s if not math.isnan(value) else 0.0
    if math.isnan(value):
        # Counts up while bad and down while good, so that a mostly bad sensor fails too.
        sensor.bad_s, sensor.age_s = (sensor.bad_s + dt if sensor.bad_s > -_SLACK_S else 0.0), aged
        if sensor.bad_s >= timeout_s - _SLACK_S:
            _fail(sensor, BAD)
        return
    sensor.bad_s = max(sensor.bad_s - dt, -1.0)
    change = 0.0 if math.isnan(sensor.accepted) else value - sensor.accepted
    if _is_outlier(sensor, dt, change):
        if sensor.outlier_s >= max(timeout_s, dt) - _SLACK_S:
            _fail(sensor, JUMPED)
        sensor.outlier_s += dt
        return
    if not (sensor.outlier_s or sensor.age_s) and _is_abrupt(sensor, change):
        # The lamps could cause this change, so the last reading is kept until the next sample.
        sensor.outlier_s, sensor.age_s, sensor.is_usable = dt, dt, was_usable
        return
    has_come_back = abs(change) <= 2 * abs(sensor.last_change) + _least_jump(sensor)
    if sensor.outlier_s and not sensor.has_failed and has_come_back:
        sensor.fault_code = SPIKE
    sensor.accepted, sensor.outlier_s, sensor.age_s = value, 0.0, (aged if sensor.still_s else 0.0)
    if is_new or change:
        _update_statistics(sensor, change)
    most = _FROZEN_SLOW_SAMPLES if sensor.period_s > dt else max(_FROZEN_SAMPLES, _FROZEN_S / dt)
    if sensor.is_noisy and sensor.repeats >= most:
        _fail(sensor, FROZEN)
    is_still = sensor.is_noisy & (sensor.repeats >= STILL_SAMPLES)
    sensor.is_usable = not (is_still | sensor.has_failed)


@inner
def _hum(zone: Any, dt: float, swing: float, light: float) -> float:
    """Returns the allowance for mains hum, in K. Hum has both signs, and a fault has only one."""
    fading = 1 / (1 + dt / _HUM_MEMORY_S)
    if not math.isnan(swing):
        zone.hum_up = min(max(swing, zone.hum_up * fading), _HUM_K)
        zone.hum_down = min(max(-swing, zone.hum_down * fading), _HUM_K)
    zone.lit_s += dt * (light > 0.02)
    return float(_HUM_MARGIN * max(min(zone.hum_up, zone.hum_down) - _QUIET_K, 0.0))


@inner
def _divergence(
    means: Any,
    dt: float,
    now: tuple[float, float, float],
    allowed: float,
    unseen: tuple[float, float],
) -> tuple[float, bool]:
    """Returns how far the sensor has drifted above its backup, in K, or 0 if that is normal.

    The flag is true if neither light on a bare bead nor unmeasured hum can explain the drift.
    """
    (offset, level, light), (period_s, unknown_hum) = now, unseen
    drift, is_certain = 0.0, False
    for number in range(len(_MEAN_LAGS_S)):
        mean, fading = means[number], 1 / (1 + dt / _MEAN_LAGS_S[number])
        if math.isnan(mean.offset):
            mean.offset, mean.level, mean.light = offset, level, light
        mean.movement = max(abs(level - mean.level), mean.movement * fading)
        mean.light_change = max(abs(light - mean.light), mean.light_change * fading)
        # A slow module may take the two samples a period apart.
        unsynchronised = means[SHORT].movement * period_s / _MEAN_LAGS_S[SHORT]
        beyond = (
            abs(offset - mean.offset) - SHARE_OF_MOVEMENT * mean.movement - allowed - unsynchronised
        )
        if beyond > 0 and not drift:
            drift = offset - mean.offset
        is_certain |= beyond > _BEAD_K * mean.light_change + unknown_hum
    if not is_certain:
        for number in range(len(_MEAN_LAGS_S)):
            mean, weight = means[number], dt / (_MEAN_LAGS_S[number] + dt)
            mean.level += weight * (level - mean.level)
            weight *= _RATE_WHILE_SUSPECT if drift else 1.0
            mean.offset += weight * (offset - mean.offset)
            mean.light += weight * (light - mean.light)
    return drift, is_certain


@inner
def _isolate(zone: Any, sensor: Any, backup: Any, drift: float, runs_hot: bool) -> None:
    """Decides which of two diverging thermometers is faulty.

    It is the one that is frozen, that has jumped, or that shows more heat than the power explains.
    Otherwise it is the colder one, because control by that one would overheat the specimen.
    """
    if (sensor.repeats >= STILL_SAMPLES) != (backup.repeats >= STILL_SAMPLES):
        zone.suspect = _THE_SENSOR if sensor.repeats >= STILL_SAMPLES else _THE_BACKUP
    elif zone.suspect == _UNKNOWN:
        if abs(sensor.last_change - backup.last_change) > _SHARE_IN_A_JUMP * abs(drift):
            has_jumped = abs(sensor.last_change) > abs(backup.last_change)
            zone.suspect = _THE_SENSOR if has_jumped else _THE_BACKUP
        elif (drift > 0) & runs_hot:
            zone.suspect = _THE_SENSOR
    is_the_sensor = drift < 0 if zone.suspect == _UNKNOWN else zone.suspect == _THE_SENSOR
    faulty = sensor if is_the_sensor else backup
    faulty.is_usable = False
    if zone.diverged_s >= _DIVERGED_FOR_S + max(sensor.period_s, backup.period_s) - _SLACK_S:
        _fail(faulty, DIVERGED)


@inner
def _select_reading(
    zone: Any, sensor: Any, backup: Any, mean_offset: float, expected: Floats
) -> None:
    if sensor.is_usable:
        zone.reading = zone.for_loop = zone.as_sensor = sensor.accepted
    elif backup.is_usable:
        mean_offset = 0.0 if math.isnan(mean_offset) else mean_offset
        shift = mean_offset + expected[sensor.channel] - expected[backup.channel]
        zone.reading, zone.for_loop = backup.accepted, backup.accepted + shift * zone.shift_share
        zone.shift, zone.as_sensor = shift, backup.accepted + shift
    else:
        zone.reading = zone.for_loop = zone.as_sensor = math.nan


@entry
def check_each(sensors: Records, dt: float, values: Floats, raw: Floats, timeout_s: float) -> bool:
    """Checks one tick of sensors that have no backup. Returns whether any has a fault."""
    has_fault = False
    for number in range(len(sensors)):
        sensor = sensors[number]
        _check_sample(sensor, dt, values[sensor.channel], raw[sensor.channel], timeout_s)
        has_fault |= sensor.fault_code != NO_FAULT
    return has_fault


@entry
def count_repeats(sensors: Records, dt: float, raw: Floats) -> None:
    """Counts the repeated samples of every zone's pair for one tick, with no checks."""
    for number in range(len(sensors)):
        for sensor in (sensors[number, 0], sensors[number, 1]):
            _count_repeats(sensor, dt, raw[sensor.channel])


@entry
def vote(
    zones: Records,
    sensors: Records,
    means: Records,
    dt: float,
    values: Floats,
    raw: Floats,
    expected: Floats,
    light: Floats,
    runs_hot: Bools,
    divergence: float,
    timeout_s: float,
) -> bool:
    """Checks every zone's pair and selects its reading. Returns whether any sensor has a fault."""
    has_fault = False
    for number in range(len(zones)):
        zone, sensor, backup = zones[number], sensors[number, 0], sensors[number, 1]
        for each in (sensor, backup):
            _check_sample(each, dt, values[each.channel], raw[each.channel], timeout_s)
        drift, is_certain = 0.0, False
        if sensor.is_usable & backup.is_usable:
            offset = sensor.accepted - backup.accepted
            offset -= expected[sensor.channel] - expected[backup.channel]
            allowed = divergence + _DIVERGED_IN_SIGMAS * math.sqrt(
                sensor.noise**2 + backup.noise**2
            )
            level = (sensor.accepted + backup.accepted) / 2
            allowed += _hum(zone, dt, offset - means[number, MIDDLE].offset, light[number])
            period_s = max(sensor.period_s, backup.period_s)
            now = offset, level, light[number]
            unknown_hum = _HUM_K * math.exp(-zone.lit_s / _HUM_UNKNOWN_S)
            drift, is_certain = _divergence(
                means[number], dt, now, allowed, (period_s, unknown_hum)
            )
        zone.diverged_s = zone.diverged_s + dt if drift and is_certain else 0.0
        if drift:
            _isolate(zone, sensor, backup, drift, runs_hot[number])
        else:
            zone.suspect = _UNKNOWN
        if sensor.has_failed:  # permanently, so the offset to the backup fades out
            zone.shift_share /= 1 + dt / _SHIFT_FADES_IN_S
        _select_reading(zone, sensor, backup, means[number, MIDDLE].offset, expected)
        has_fault |= (sensor.fault_code != NO_FAULT) | (backup.fault_code != NO_FAULT)
    return has_fault
