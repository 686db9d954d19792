"""The response test: compares a measured heat input with the bounds set by the commanded powers.

One test serves flux gauges, regulator feedback, and the heat that a thermometer shows. Every signal
is a share of what all zones at full power give at that sensor. The ratio of measured to commanded
heat is the gain. It adapts during the run, so a slow drift is never a fault.

All compiled code is in this one file, because numba's cache does not notice changes to others.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatbench.bench import Protection
from heatbench.core import Bools, Floats
from heatbench.core.compiling import entry, inner

Records = NDArray[np.void]

_LOW, _NOMINAL, _HIGH, _OWN, _MEASURED = range(5)
_HISTORY_STEPS = 64
_GAIN_MEMORY_S = 6.0
"""The time constant of two lags in series, so that the gain does not adapt to a fault."""
_STATED_GAIN_MEMORY_S = 60.0
_MIN_EXCITATION = 0.05
"""An input below this gives little information about the gain."""
_LEAST_GAIN = 0.3
_FAILED_BELOW = (0.6, 0.86)
"""Factors on 1 − tolerance, which give 0.45 to 0.65. Smoke leaves 0.7, or 0.6 in a mains sag."""
MAINS_CHANGE = 0.15
SENSOR_LAG_MARGIN = 1.7
"""The factor on a sensor's lag that covers a stated value which is 40 % too low."""
_COMMON_RISE, _COMMON_FALL = 0.08, 0.25
"""Sensors that all change by this much show a change of the mains, or smoke."""
_DEAD_BAND_LOSS = 0.06
_DEAD_BAND_SLOPE = 0.3
"""A dead band lowers the gain at low power, by up to this share of a change of power."""
_SPILL_ERROR = 0.35
"""The light from other zones may be off by this share, compared with a zone's own."""
_LOSS_ERROR = 0.35
_SUDDEN_LOSS = 0.1
_RAISED_BY, _LEVEL_WITHIN, _COMMAND_FELL_BY, _LEVEL_FOR_S = 0.08, 0.03, 0.1, 2.5
"""A heat input that stays this level while its command falls does not come from a flame."""
_RIPPLE_MEMORY_S = 30.0
_RIPPLE_MARGIN = 1.5
_HUM_K = 1.8
"""The part of 3 K of mains hum that passes the smoothing."""
_LEAST_DROP_K, _LEAST_RISE_K = 12.0, 40.0
_HUM_UNKNOWN_S = 10.0
_BEAD_K = 20.0
"""How high a bare bead may read in full light."""
BEAD_MEMORIES = (1.0, 4.0, 16.0)
"""The time constants of a bead's response to light, in multiples of the smoothing time."""

_SETTINGS = (
    "lag_s",  # of the sensor, as stated
    "longest_lag_s",
    "sample_period_s",
    "smoothing_s",
    "margin",  # the factor by which a healthy gain may rise at once
    "first_margin",  # the same, before the gain is known
    "floor",
    "tolerance",
    "jump",
)
_ALLOWANCES = (
    "loss",  # what the specimen's faces give off
    "sink",  # what may be missing on a healthy bench, as through a purge
    "source",  # what may be added, as by a flame
    "unmodelled",  # what may flow into a specimen that was hot at the start
)
_RESULTS = (
    "measured",
    "commanded",
    "expected",  # the commanded input times the gain
    "reference",  # of those two, the one that the mismatch refers to
    "gain",
    "excess",  # this and the next two are shares of their thresholds: above 1 is abnormal
    "deficit",
    "mismatch",
    "quick_excess",  # the same with half of the smoothing
    "quick_deficit",
    "sudden_deficit",  # with none, and for a small loss
    "cooling",  # above 1, the reading falls faster than with the lamps off
    "ratio",  # of the measured input to the least that is expected
    "excess_s",  # how long each has been above 1
    "deficit_s",
    "mismatch_s",
)
_STATE = ("quick_gain", "peak_gain", "quick_confidence", "confidence", "stated_gain_weight")
_INPUTS = ("mean_input", "peak_input", "quick_own_share", "own_share")
_LEVEL = ("mean_measured", "level", "level_input", "level_s")
_RIPPLE = ("mean_residual", "ripple_up", "ripple_down", "hum_unknown")
TEST = np.dtype(
    [(name, np.float64) for name in (*_SETTINGS, *_ALLOWANCES, *_RESULTS)]
    + [(name, np.float64) for name in (*_STATE, *_INPUTS, *_LEVEL, *_RIPPLE)]
    + [("stages", np.float64, (3, 5)), ("history", np.float64, (_HISTORY_STEPS, 2))]
    + [(name, np.float64, len(BEAD_MEMORIES)) for name in ("per_kelvin", "past_inputs")]
    + [("steps", np.intp), ("keeps_gain", np.bool_), ("is_read", np.bool_)]
    + [("is_thermometer", np.bool_), ("may_char", np.bool_)],
    align=True,
)


class ResponseTest:
    """One test for each zone. `matrix[sensor, zone]` is the share of the input from a zone."""

    def __init__(self, matrix: Floats, settings: Protection) -> None:
        self._matrix, self._own_share = matrix.T.copy(), np.diag(matrix).copy()
        self._tests = tests = np.zeros(len(matrix), TEST)
        tests["gain"] = tests["quick_gain"] = tests["hum_unknown"] = tests["ratio"] = 1.0
        tests["stated_gain_weight"] = 1.0
        tests["floor"], tests["jump"] = settings.floor, settings.jump
        tests["own_share"] = tests["quick_own_share"] = self._own_share
        tests["tolerance"] = settings.tolerance
        self._fields: dict[str, Floats] = {name: tests[name] for name in TEST.names or ()}
        self._inputs = np.zeros((5, len(matrix)))
        _step_all(tests[:0], 1.0, self._inputs)  # compiles it now, and not during a tick

    def __getitem__(self, field: str) -> Floats:
        """Returns one field of every zone's test, as a view that changes in place."""
        return self._fields[field]

    def __setitem__(self, field: str, value: Floats | Bools | float) -> None:
        self._fields[field][:] = value

    def step(self, dt: float, bounds: Floats, measured: Floats) -> None:
        """Advances by `dt` seconds. `bounds` is each zone's low, nominal and high output.

        NaN in `measured` means that there is no measurement.
        """
        inputs = self._inputs
        np.matmul(bounds, self._matrix, out=inputs[:_OWN])
        inputs[_OWN], inputs[_MEASURED] = self._own_share * bounds[_NOMINAL], measured
        _step_all(self._tests, dt, inputs)

    def reset_zone(self, zone: int) -> None:
        """Discards the recent data of a zone's sensor, which has been found to have failed."""
        test = self._tests[zone]
        test["stages"][:, _MEASURED] = test["gain"] * test["stages"][:, _NOMINAL]
        test["quick_gain"] = test["gain"]
        for name in ("excess", "deficit", "mismatch", "excess_s", "deficit_s", "mismatch_s"):
            test[name] = 0.0


@inner
def _low_pass(value: float, target: float, dt: float, lag_s: float) -> float:
    """The compiled form of `low_pass`."""
    return value + (target - value) * dt / (lag_s + dt)


@inner
def _filter_inputs(test: Any, dt: float, inputs: Floats) -> None:
    """Updates the filters. Stage 0 is what the sensor may show, and stages 1 and 2 smooth that."""
    stages, history = test.stages, test.history
    now = test.steps % _HISTORY_STEPS
    test.steps += 1
    history[now, 0], history[now, 1] = inputs[_LOW], inputs[_HIGH]
    low, high = inputs[_LOW], inputs[_HIGH]
    for back in range(1, min(math.ceil(test.sample_period_s / dt) + 1, _HISTORY_STEPS)):
        low, high = min(low, history[now - back, 0]), max(high, history[now - back, 1])
    stages[0, _LOW] = min(low, _low_pass(stages[0, _LOW], low, dt, test.longest_lag_s))
    stages[0, _HIGH] = max(high, _low_pass(stages[0, _HIGH], high, dt, test.longest_lag_s))
    for row in (_NOMINAL, _OWN):
        stages[0, row] = _low_pass(stages[0, row], inputs[row], dt, test.lag_s)
    test.is_read = not math.isnan(inputs[_MEASURED])
    stages[0, _MEASURED] = inputs[_MEASURED] if test.is_read else test.gain * stages[0, _NOMINAL]
    for stage in (1, 2):
        for row in range(5):
            before = stages[stage - 1, row]
            stages[stage, row] = _low_pass(stages[stage, row], before, dt, test.smoothing_s)


@inner
def _ripple(test: Any, dt: float, residual: float, nominal: float) -> float:
    """Returns the allowance for hum and noise. They have both signs, and a fault has only one."""
    test.mean_residual = _low_pass(test.mean_residual, residual, dt, _GAIN_MEMORY_S)
    lit_s = dt * min(nominal / _MIN_EXCITATION, 1.0)  # hum does not show while the lamps are off
    swing, fading = residual - test.mean_residual, 1 / (1 + lit_s / _RIPPLE_MEMORY_S)
    most = _HUM_K * test.per_kelvin[0]
    test.ripple_up = min(max(swing, test.ripple_up * fading), most)
    test.ripple_down = min(max(-swing, test.ripple_down * fading), most)
    if nominal > _MIN_EXCITATION / 2:
        test.hum_unknown /= 1 + dt / _HUM_UNKNOWN_S
    # Hum follows the current, which is high in a cold filament long before there is light.
    unknown = test.hum_unknown * most * math.sqrt(min(max(2 * test.stages[0, _HIGH], 0.0), 1.0))
    grown = math.sqrt(min(max(test.stages[0, _HIGH] / (test.mean_input + test.floor), 1.0), 6.0))
    seen = min(grown * min(test.ripple_up, test.ripple_down), most)
    return float(max(_RIPPLE_MARGIN * seen, unknown))


@inner
def _bead(test: Any, dt: float, nominal: float) -> tuple[float, float]:
    """Returns the apparent gain and loss of heat from a bare bead that the light warms directly."""
    up = down = 0.0
    for number in range(len(BEAD_MEMORIES)):
        memory_s = BEAD_MEMORIES[number] * test.smoothing_s
        test.past_inputs[number] = _low_pass(test.past_inputs[number], nominal, dt, memory_s)
        apparent = _BEAD_K * test.per_kelvin[number] * (nominal - test.past_inputs[number])
        up, down = max(up, apparent), max(down, -apparent)
    return up, down


@inner
def _floor(test: Any, kelvins: float) -> float:
    """Returns the smallest threshold. It is lower on an insulator, which warms on little power."""
    lowered = min(test.floor, kelvins * test.per_kelvin[0])
    return float(lowered if test.is_thermometer else test.floor)


@inner
def _relative_deficit(test: Any, stage: Any, kept: float, sink: float, errors: float) -> float:
    """Returns the missing heat over its threshold, if the share `kept` must arrive."""
    # A gain above 1 may have been learned from a flame, which can go out.
    gain = max(min(test.gain, math.sqrt(test.gain)), _LEAST_GAIN) * (1 + test.confidence) / 2
    lower_power = _DEAD_BAND_SLOPE * max(test.mean_input - stage[_LOW], 0.0)
    dead_band = min(lower_power + _DEAD_BAND_LOSS * (1 - test.confidence), _DEAD_BAND_LOSS)
    expected = gain * max(stage[_LOW] - dead_band, 0.0)
    losses = _LOSS_ERROR * max(test.loss - max(stage[_MEASURED], 0.0), 0.0)
    limit = math.sqrt(((1 - kept) * expected) ** 2 + sink**2 + losses**2 + errors**2)
    limit += test.floor / 4 + test.unmodelled + (test.floor / 2 if expected < test.floor else 0.0)
    return float((expected - stage[_MEASURED]) / limit)


@inner
def _steady_input(tests: Records, by: float) -> tuple[float, float]:
    """Returns a weight that falls from 1 to 0 as all sensors change by the share `by`.

    The second value is the sum of their inputs.
    """
    changed = total = 0.0
    for number in range(len(tests)):
        stage, gain = tests[number].stages[2], tests[number].gain
        if tests[number].is_read:
            change = stage[_MEASURED] / gain - stage[_NOMINAL]
            changed += min(max(change / by, 0.0), stage[_NOMINAL])
            total += stage[_NOMINAL]
    return (1 - (changed / total) ** 2, total) if total > 0 else (0.0, 1.0)


@inner
def _test_deficit(test: Any, errors: float, steady: float) -> None:
    """Tests for too little heat. `steady` is the share that other sensors show unchanged."""
    stages, sink = test.stages, test.sink * max(math.sqrt(test.peak_gain), 1.0)
    least, most = _FAILED_BELOW[0] * (1 - test.tolerance), _FAILED_BELOW[1] * (1 - test.tolerance)
    kept = min(least + (1 - least) * steady, most)
    test.deficit = _relative_deficit(test, stages[2], kept, sink, errors)
    test.quick_deficit = _relative_deficit(test, stages[1], kept, sink, 2 * errors)
    expected = test.gain * stages[0, _NOMINAL]
    limit = math.hypot(_SUDDEN_LOSS * max(expected, test.loss), 2 * errors) + test.floor / 4
    test.sudden_deficit = (expected - stages[0, _MEASURED]) / (limit + test.unmodelled)
    flowing = test.loss + max(test.mean_measured, 0.0)  # out through the face, and inwards
    limit = math.sqrt(sink**2 + (_LOSS_ERROR * flowing) ** 2 + (2 * errors) ** 2)
    limit += _floor(test, _LEAST_DROP_K) + test.unmodelled
    test.cooling = -stages[1, _MEASURED] / max(limit, 1e-9)
    least = test.gain * stages[2, _LOW]
    test.ratio = stages[2, _MEASURED] / least if least > test.floor / 2 else 1.0


@inner
def _track_level(test: Any, dt: float, ripple: float) -> None:
    """Tracks how long the measured heat has been level, and the command when that began."""
    measured = test.stages[1, _MEASURED]
    test.mean_measured = _low_pass(test.mean_measured, measured, dt, 2 * _GAIN_MEMORY_S)
    if abs(measured - test.level) > _LEVEL_WITHIN or ripple > _LEVEL_WITHIN:
        is_raised = measured - test.mean_measured > _RAISED_BY
        test.level, test.level_s = measured, 0.0
        test.level_input = test.stages[1, _NOMINAL] * is_raised
    test.level += min(max(measured - test.level, 0.0), dt * _LEVEL_WITHIN / _LEVEL_FOR_S)
    test.level_s += dt


@inner
def _ignores_command(test: Any) -> bool:
    """Returns whether the heat stays level while the command falls, as with a stuck regulator."""
    measured, high = test.stages[1, _MEASURED], test.stages[1, _HIGH]
    least_s = _LEVEL_FOR_S * max(test.smoothing_s, 1.0) + test.sample_period_s
    has_fallen = test.gain * (test.level_input - high) > _COMMAND_FELL_BY * max(measured, 0.5)
    # A face that chars becomes darker, and may absorb the same heat from less light.
    return bool(has_fallen and not test.may_char and least_s < test.level_s < 4 * least_s)


@inner
def _test_excess(test: Any, errors: float, steady: float, source: float) -> None:
    """Tests for too much heat. `steady` is 1 if other sensors rule out a rise of the mains."""
    high, gain = test.stages[2, _HIGH], max(test.gain, test.peak_gain)
    gain += test.stated_gain_weight * max(1 - gain, 0.0)  # the run may have begun in a mains sag
    margin = test.margin + (1 - test.confidence) * max(test.first_margin - test.margin, 0.0)
    margin -= MAINS_CHANGE * min(steady, 2 / 3)
    slope = min(_DEAD_BAND_LOSS / max(test.peak_input, 1e-9), _DEAD_BAND_SLOPE)
    stronger = gain * (margin - 1) * high + slope * max(high - test.peak_input, 0.0)
    losses = _LOSS_ERROR * max(test.loss - gain * high, 0.0)
    limit = math.sqrt(stronger**2 + source**2 + losses**2 + errors**2)
    limit += _floor(test, _LEAST_RISE_K) * max(test.own_share, 0.6) + test.unmodelled / 5
    test.excess = (test.measured - gain * high) / limit
    test.quick_excess = (test.stages[1, _MEASURED] - gain * test.stages[1, _HIGH]) / limit


@inner
def _test_mismatch(test: Any, errors: float) -> None:
    """Tests for a sudden change of the gain, and for a gain beyond the tolerance."""
    stage = test.stages[2]
    nominal, changed = stage[_NOMINAL], abs(stage[_NOMINAL] - test.mean_input)
    timing = 0.3 * (stage[_HIGH] - stage[_LOW]) + 0.1 * changed
    losses = _LOSS_ERROR * max(test.loss - test.expected, 0.0)
    limit = math.sqrt(timing**2 + losses**2 + errors**2) + test.floor / 4 + test.unmodelled
    sudden = 2 * test.jump * stage[_OWN] + (1 - test.confidence) ** 2 * nominal
    # A gauge needs no model of the specimen, so it can show a smaller change.
    gauge_limit = math.hypot(timing / 2, errors) + test.floor / 8 + test.unmodelled
    sudden_limit = limit if test.is_thermometer else gauge_limit
    sudden = (test.measured - test.expected) / math.hypot(test.gain * sudden, sudden_limit)
    lasting = test.tolerance * (nominal + _LOSS_ERROR * test.loss)
    lasting = (test.measured - nominal) / (math.hypot(lasting, limit) + test.floor / 2)
    before, is_sudden = test.mismatch, abs(sudden) > min(abs(lasting), 1.0)
    test.mismatch, test.reference = (sudden, test.expected) if is_sudden else (lasting, nominal)
    test.mismatch_s *= before * test.mismatch > 0


@inner
def _adapt_gain(test: Any, dt: float) -> None:
    """Adapts the gain to the measurement, unless a fault is suspected."""
    nominal, memory_s = test.stages[2, _NOMINAL], _GAIN_MEMORY_S * max(test.smoothing_s, 1.0)
    test.mean_input = _low_pass(test.mean_input, nominal, dt, 2 * memory_s)
    if test.keeps_gain or test.excess > 1 or test.deficit > 1:
        return
    error = _MIN_EXCITATION + test.unmodelled + max(test.loss - test.expected, 0.0)
    error += min(max(test.measured - test.expected, 0.0), test.source)
    step = dt * nominal**2 / (nominal**2 + error**2) * (1 - max(test.deficit, 0.0))
    if step > 0:
        gain = min(max(test.measured / nominal, _LEAST_GAIN), test.first_margin)
        test.quick_gain = _low_pass(test.quick_gain, gain, step, memory_s)
        test.gain = _low_pass(test.gain, test.quick_gain, step, memory_s)
        own_share = test.stages[2, _OWN] / nominal
        test.quick_own_share = _low_pass(test.quick_own_share, own_share, step, memory_s)
        test.own_share = _low_pass(test.own_share, test.quick_own_share, step, memory_s)
        test.stated_gain_weight /= 1 + step / _STATED_GAIN_MEMORY_S
        test.quick_confidence = _low_pass(test.quick_confidence, 1.0, step, memory_s)
        test.confidence = _low_pass(test.confidence, test.quick_confidence, step, memory_s)
    if test.confidence > 0.9:
        test.peak_gain = max(test.peak_gain, test.gain)
    if test.gain > 0.95 * test.peak_gain:  # there is no smoke
        test.peak_input = max(test.peak_input, test.mean_input)


@inner
def _on_delay(seconds: float, dt: float, is_true: bool) -> float:
    """Counts time up while true and down while false, so that one sample decides nothing."""
    return seconds + dt if is_true else max(0.5 * seconds - dt, 0.0)


@entry
def _step_all(tests: Records, dt: float, inputs: Floats) -> None:
    for number in range(len(tests)):
        _filter_inputs(tests[number], dt, inputs[:, number])
    not_risen, total = _steady_input(tests, _COMMON_RISE)
    not_fallen = _steady_input(tests, -_COMMON_FALL)[0]
    for number in range(len(tests)):
        test = tests[number]
        nominal = test.commanded = test.stages[2, _NOMINAL]
        test.measured, test.expected = test.stages[2, _MEASURED], test.gain * nominal
        ripple = _ripple(test, dt, test.measured - test.expected, nominal)
        bead_up, bead_down = _bead(test, dt, test.stages[1, _NOMINAL])
        own = test.stages[2, _OWN]
        # The gain was learned for one mixture of the zone's own light and that of others.
        remixed = _SPILL_ERROR * test.gain * (own - test.own_share * nominal)
        errors = math.hypot(ripple, remixed)
        spill = 1 - own / nominal if nominal > own else 0.0
        _test_deficit(test, math.hypot(errors, bead_down), not_fallen * spill)
        _track_level(test, dt, ripple)
        source = 0.0 if _ignores_command(test) else test.source
        _test_excess(test, math.hypot(errors, bead_up), not_risen * (1 - nominal / total), source)
        _test_mismatch(test, math.hypot(errors, max(bead_up, bead_down) / 2))
        if not test.is_read:
            continue
        test.excess_s = _on_delay(test.excess_s, dt, test.excess > 1)
        test.deficit_s = _on_delay(test.deficit_s, dt, max(test.deficit, test.quick_deficit) > 1)
        test.mismatch_s = _on_delay(test.mismatch_s, dt, abs(test.mismatch) > 1)
        _adapt_gain(test, dt)
