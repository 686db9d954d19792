"""Gains from a log keep their margin on the plant that made it, which is known in closed form."""

import numpy as np
import pytest
from scipy.special import erfc

from heatbench.control.tuning import tune_from_log
from heatbench.runs import open_log
from tests.support import write

TIME = np.arange(400.0)
STEP = 40.0 * (TIME >= 20)


def thick(depth, dead_time=0.0):
    """A half-space under 125 W/m², with k = 0.5 and ρc = 1.5e6 (Carslaw and Jaeger, 2.9)."""

    def rise(time):
        reach = np.sqrt(0.5 / 1.5e6 * np.maximum(time - dead_time, 1e-30))
        z = depth / (2 * reach)
        return 500 * reach * (np.exp(-(z**2)) / np.sqrt(np.pi) - z * erfc(z))

    return rise


def lag(seconds):
    return lambda time: -2 * np.expm1(-time / seconds)


def tuned(folder, rise, given=STEP, noise=0.05, bend=lambda output: output):
    output = bend(np.convolve(np.diff(given, prepend=0), rise(TIME))[: len(TIME)])
    output += 20 + noise * np.random.default_rng(0).standard_normal(len(TIME))
    rows = "".join(f"{t},{u},{y}\n" for t, u, y in zip(TIME, given, output, strict=True))
    with open_log(write(folder / "log.csv", "time,Q,T\n" + rows)) as log:
        return tune_from_log(log, "Q", "T")


def seen_after_a_blip(rise, gains, factor=1.0, count=2000):
    """A PI loop, tick by tick. The spectrum of what it reads is its sensitivity."""
    pulse, power, seen = np.diff(rise(np.arange(count + 1.0))), np.zeros(count), np.zeros(count)
    for now in range(count):
        seen[now] = np.clip((now == 0) + power[:now][::-1] @ pulse[:now], -1e6, 1e6)
        power[now] = -factor * gains.kp * (seen[now] + seen.sum() / gains.ti)
    return seen


@pytest.mark.parametrize(
    ("rise", "noise", "is_two_lags"),
    [
        (thick(0.002), 0.05, False),
        (thick(0.0), 0.05, False),
        (thick(0.001, dead_time=3.4), 0.2, False),
        (lag(100), 0.05, True),
        (lag(0.1), 0.05, True),
    ],
    ids=["thick", "surface", "delayed", "one lag", "quicker than a row"],
)
def test_the_margin_holds_on_the_plant_that_made_the_log(tmp_path, rise, noise, is_two_lags):
    tuning = tuned(tmp_path, rise, noise=noise)
    gains = tuning.design.gains[0]
    assert np.abs(np.fft.rfft(seen_after_a_blip(rise, gains))).max() == pytest.approx(1.4, abs=0.1)
    bolder = seen_after_a_blip(rise, gains, 0.9 * tuning.design.gain_margin)
    assert np.abs(bolder[-100:]).max() < 1e-3
    assert ["two lags" in doubt for doubt in tuning.doubts] == ([] if is_two_lags else [True])


def test_a_ramp_hides_the_quick_part_and_gives_cautious_gains(tmp_path):
    rise = thick(0.002)
    brisk, slow = (tuned(tmp_path, rise, np.clip((TIME - 20) / s, 0, 40)) for s in (5, 8))
    assert "cautious" in brisk.doubts[-1]
    for tuning in (brisk, slow):
        assert np.abs(np.fft.rfft(seen_after_a_blip(rise, tuning.design.gains[0]))).max() < 1.5


def test_a_log_that_no_linear_plant_explains_gets_a_warning(tmp_path):
    tuning = tuned(tmp_path, lag(100), bend=lambda output: output + 3 * np.sin(TIME / 9))
    assert "the stability margin is uncertain" in " ".join(tuning.doubts)
