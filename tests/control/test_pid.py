import numpy as np
import pytest

from heatbench.bench import Gains
from heatbench.control.loop.pid import Pid
from heatbench.control.loop.power_limits import PowerLimits
from tests.support import plate


def pid(**gains):
    return Pid(Gains(**{"kp": 0.1, "ti": 5} | gains))


def hold(loop, seconds, setpoint, reading, low=0.0, high=1.0):
    for _ in range(round(seconds * 10)):
        loop.observe(0.1, reading)
        power = loop.step(0.1, setpoint, reading, low, high)
    return power


def test_the_integral_repeats_the_proportional_part_every_ti():
    assert hold(pid(), 10, 101, 100) == pytest.approx(0.1 * (1 + 10 / 5))


def test_a_long_time_at_full_power_winds_nothing_up():
    loop = pid()
    assert hold(loop, 600, 300, 100) == 1
    assert hold(loop, 0.1, 300, 300) == 0


def test_a_slew_limit_winds_nothing_up():
    loop = pid()
    hold(loop, 60, 103, 100, high=0.2)
    assert hold(loop, 0.1, 100, 100) == 0


def test_a_long_time_too_hot_neither_delays_nor_hastens_the_heat():
    loop = pid()
    loop.take_over(0.8, 100, 100)
    assert hold(loop, 600, 100, 300) == 0
    assert hold(loop, 0.1, 100, 100.5) == 0
    assert hold(loop, 0.1, 100, 99) == pytest.approx(0.1, rel=0.03)


def test_the_derivative_acts_on_the_reading_and_is_filtered():
    loop = pid(ti=0, td=4)
    wide = {"low": -100, "high": 100}
    hold(loop, 1, 0, 0, **wide)
    assert hold(loop, 0.1, 10, 0, **wide) == pytest.approx(1)  # no kick from the setpoint
    jump = hold(loop, 0.1, 1, 1, **wide)
    assert -0.1 * 8 < jump < -0.1 * 6  # kp times the filter's 8, where unfiltered it is 40
    ramp = [hold(loop, 0.1, t, t, **wide) for t in 1 + 0.05 * np.arange(100)]
    assert ramp[-1] == pytest.approx(-0.1 * 4 * 0.5, rel=1e-3)


def test_taking_over_makes_no_bump():
    loop = pid()
    loop.take_over(0.4, 150, 130)
    assert hold(loop, 0.1, 150, 130) == pytest.approx(0.4 + 0.1 / 5 * 20 * 0.1)


def test_cold_filaments_are_let_up_slowly_each_time():
    limits = PowerLimits(plate({"zones.zone1.soft_start": 4}).zones["zone1"])
    for _ in range(2):
        power, rise = 0.0, []
        for _ in range(45):
            power = limits.next_bounds(0.1, power)[1]
            rise.append(power)
        assert rise[0] == 0.05
        assert rise[20] == pytest.approx(0.5)
        assert rise[-1] == 1
        for _ in range(20):
            limits.next_bounds(0.1, 0.0)
