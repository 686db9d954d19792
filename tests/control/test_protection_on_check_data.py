"""Cases from outside the project, on which protection must stay quiet."""

import asyncio

import pytest

from heatbench.bench import load_bench
from heatbench.control import Execution, Simulation, load_cyclogram
from heatbench.control.replay import Rerun
from heatbench.runs import Run, open_log
from tests.support import PLATE, Loop, plate, write

# Measured by A. Dowling's group, Notre Dame. Their model: 0.767 K/%, lags of 149.2 and 17.6 s.
HEATER_LOGS = ["tclab_sine_test_5min_period.csv", "validation_experiment_env_2_step_50_run_1.csv"]
GAIN_K, LAG_S, SENSOR_LAG_S = 76.7, 149.2, 17.6


@pytest.mark.parametrize("name", HEATER_LOGS)
@pytest.mark.parametrize("stated", [0.6, 1.0, 1.4])
@pytest.mark.parametrize("rate", [1, 10])
def test_a_measured_heater_replays_without_a_trip(check_data, tmp_path, name, stated, rate):
    convection = 8000 / LAG_S  # the plate holds 8000 J/m²K
    bench = plate(
        {
            "rate": rate,
            "channels.q1": None,
            "channels.T1.lag": stated * SENSOR_LAG_S,
            "zones.zone1.flux_gauge": None,
            "specimen.front": {"absorptivity": 1, "emissivity": 0, "convection": convection},
            "specimen.front.ambient": 22.5,
            "specimen.flux_matrix.zones.zone1": GAIN_K * convection,
        }
    )
    rows = (check_data / "heater-steps" / name).read_text("utf-8").partition("\n")[2]
    with open_log(write(tmp_path / name, "Time,T1 [degC],T2,Q1 [%],Q2\n" + rows)) as log:
        replay = asyncio.run(Rerun(log, bench, columns={"zone1": "Q1"}).run())
    assert [event.text for event in replay.events if event.kind == "trip"] == []
    assert replay.ending.duration_s > 590


def test_the_trial_case_of_overlapping_zones_completes_with_no_alarm(check_data, tmp_path):
    folder, out = check_data / "trial-cases", tmp_path / "overlap.run"
    bench = load_bench(folder / "overlapping_zones.yaml")
    execution = Execution(
        bench, load_cyclogram(folder / "power_70.csv", bench.model), out, Simulation()
    )
    assert (execution.run().outcome, execution.warnings) == ("completed", [])
    with Run(out) as run:
        assert [event.text for event in run.events() if event.kind in ("alarm", "trip")] == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("cyclogram", ["time,P [%]\n0,60\n70,60\n", "time,T\n0,20\n70,160\n"])
def test_zones_that_light_one_place_raise_nothing(tmp_path, cyclogram, seed):
    zone, sensor = PLATE["zones"]["zone1"] | {"flux_gauge": None}, PLATE["channels"]["T1"]
    changes = {"cooling.at_least": 20, "cooling.at_most": 20}
    for number, flux in enumerate([1e4, 3e4, 2e4], start=1):
        changes[f"channels.T{number}"] = sensor | {"noise": 0.1, "lag": 0.5}
        changes[f"zones.zone{number}"] = zone | {"sensor": f"T{number}"}
        changes[f"specimen.flux_matrix.zones.zone{number}"] = flux
    loop = Loop(tmp_path, cyclogram, changes, mismatch=0.15, seed=seed)
    assert (loop.finish().outcome, loop.events("alarm")) == ("completed", [])
