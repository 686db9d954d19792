from dataclasses import asdict

import numpy as np
import pytest
from scipy import signal

from heatbench.bench import Gains, load_bench
from heatbench.control import Execution, Simulation, load_cyclogram
from heatbench.control.loop.pid import Pid
from heatbench.control.tuning import (
    Plant,
    calibrate_twin,
    design_loops,
    fit_lag_model,
    tune_twin,
)
from heatbench.daq import parse_fault
from heatbench.runs import Run
from tests.control.test_feed_forward import TWO_ZONES
from tests.support import PLATE, Loop, plate, plate_file, write

LUMP = {"thickness": 0.002, "density": 8000, "specific_heat": 500, "conductivity": 1e5}
NOISY = {"channels.T1.noise": 0.05, "channels.T1.lag": 1.0, "specimen.body.layers": [LUMP]}


def with_gains(bench, design, factor=1.0):
    zones = {
        name: zone.model_copy(
            update={"gains": Gains(kp=factor * it.kp, ti=it.ti, td=it.td), "slew": 1e3}
        )
        for (name, zone), it in zip(bench.zones.items(), design.gains, strict=True)
    }
    return bench.model_copy(update={"zones": zones})


def test_the_twin_s_frequency_response_is_that_of_its_lags():
    plant = Plant.of_twin(plate(NOISY), 20)
    s = 1j * plant.frequencies
    exact = 2000 / ((1 + 200 * s) * (1 + s) * (1 + 0.3 * s)) * np.exp(-0.05 * s)
    slow = plant.frequencies < 2
    assert plant.response[slow, 0, 0] == pytest.approx(exact[slow], rel=0.04)


@pytest.mark.parametrize("sensitivity", [1.25, 1.4, 1.8])
def test_the_stated_margin_is_what_the_real_loop_shows(sensitivity):
    """Our own PID, on an exact model in the time domain, against sines of disturbance."""
    design = design_loops(Plant.of_twin(plate(NOISY), 20), sensitivity, ripple=0.05)
    gains = design.gains[0]
    top, bottom, _ = signal.cont2discrete(([2000], np.poly([-1 / 200, -1, -1 / 0.3]) * 60), 0.1)
    pid, state, output, seen = (
        Pid(Gains(kp=gains.kp, ti=gains.ti, td=gains.td)),
        np.zeros(3),
        0.0,
        [],
    )
    for step in range(8192):
        seen.append(output + (step == 1))
        pid.observe(0.1, seen[-1])
        power = pid.step(0.1, 0.0, seen[-1], -1e9, 1e9)
        _, state = signal.lfilter(top[0], bottom, [power], zi=state)
        output = state[0]
    assert np.abs(np.fft.rfft(seen)).max() == pytest.approx(design.peak_sensitivity, abs=0.04)
    assert 0.95 * sensitivity < design.peak_sensitivity <= sensitivity


def test_coupled_zones_stay_stable_up_to_their_gain_margin(tmp_path):
    bench = plate(TWO_ZONES)
    design = design_loops(Plant.of_twin(bench, 20))
    bolder = with_gains(bench, design, 0.95 * design.gain_margin)
    loop = Loop(tmp_path, "time,zone1,zone2\n0,100,104\n200,100,104\n", bench=bolder)
    loop.run(199)
    assert np.ptp(loop.series("temperature")[-300:]) < 0.05


def test_noise_moves_the_power_by_the_stated_ripple(tmp_path):
    bench = plate(NOISY)
    design = design_loops(Plant.of_twin(bench, 20), ripple=0.004)
    loop = Loop(tmp_path, "time,T\n0,300\n200,300\n", bench=with_gains(bench, design))
    loop.run(199)
    assert design.ripple[0] <= 0.004 * 1.005
    assert loop.series("power")[1200:].std() == pytest.approx(design.ripple[0], rel=0.1)


def test_the_present_gains_between_two_of_a_schedule_act_as_the_real_loop_does():
    schedule = [
        {"at": 100, "kp": 0.01, "ti": 20, "td": 1, "derivative_filter": 10},
        {"at": 300, "kp": 0.03, "ti": 10, "td": 4, "derivative_filter": 2},
    ]
    bench = plate(NOISY | {"zones.zone1.gain_schedule": schedule})
    (present,) = tune_twin(bench, [200], with_candidates=True)[200].candidates["present"]
    assert present.td / present.derivative_filter == pytest.approx((0.1 + 2) / 2)
    zone, powers = bench.zones["zone1"], []
    for pid in (Pid(zone.gains, zone.gain_schedule), Pid(Gains(**asdict(present)))):
        pid.take_over(0.0, 200, 200)
        for reading in (200, 199, 199, 199):
            pid.observe(0.1, reading)
            power = pid.step(0.1, 200, reading, -1e9, 1e9)
        powers.append(power)
    assert powers[0] == pytest.approx(powers[1])


def response(time, steps, gain, first, second, dead_time):
    def unit(t):
        t = np.maximum(t - dead_time, 0)
        return 1 - (first * np.exp(-t / first) - second * np.exp(-t / second)) / (first - second)

    given = sum(size * (time >= at) for at, size in steps)
    return given, 21 + gain * sum(size * unit(time - at) for at, size in steps)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("truth", [(2.5, 80, 15, 6), (0.04, 300, 1e-6, 40)])
def test_a_fit_finds_gain_lags_and_dead_time_in_uneven_noisy_rows_with_gaps(truth, seed):
    random = np.random.default_rng(seed)
    time = np.append(0, np.cumsum(random.uniform(0.5, 1.5, 1500)))
    given, output = response(time, [(0, 30), (time[700], 40), (time[1100], -60)], *truth)
    output += 0.2 * truth[0] * random.standard_normal(len(time))
    output[300:350] = np.nan
    model = fit_lag_model(time, given, output)
    assert model.gain == pytest.approx(truth[0], rel=0.01)
    assert model.total_lag_s == pytest.approx(sum(truth[1:]), rel=0.02)
    assert model.lags_s[0] == pytest.approx(truth[1], rel=0.03)
    assert abs(model.gain - truth[0]) < 2 * model.gain_uncertainty < 0.03 * truth[0]


def test_a_failed_sensor_is_left_out_of_the_calibration_whatever_its_name(tmp_path):
    sensor = PLATE["channels"]["T1"] | {"noise": 0.05}
    changes = {"channels.T1": None, "channels.T 1": sensor, "channels.T": sensor}
    changes |= {"zones.zone1.sensor": "T 1", "zones.zone1.backup": "T"}
    bench = load_bench(plate_file(tmp_path, changes))
    ramp = load_cyclogram(write(tmp_path / "c.csv", "time,T\n0,20\n60,140\n90,140\n"), bench.model)
    detached = parse_fault("detached-sensor:zone1@30", bench.model)
    Execution(bench, ramp, tmp_path / "a.run", Simulation(faults=(detached,))).run()
    with Run(tmp_path / "a.run") as run:
        fit = calibrate_twin(run, bench.model)
    assert fit.gains["zone1"].value == pytest.approx(1, abs=0.01)
