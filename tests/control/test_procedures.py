"""The wiring pulse, the step test and learning, called from Python."""

import pytest

from heatbench.bench import Mismatch, load_bench
from heatbench.control import Execution, OwnPlant, Simulation, Wiring, load_cyclogram
from heatbench.control.feed_forward import load_feed_forward
from heatbench.control.procedures import learn_from_run, run_step_test, run_wiring_pulse
from heatbench.control.tuning import write_calibration, write_gains
from heatbench.core import InputError
from heatbench.daq import parse_fault
from heatbench.runs import Run, judge_zones
from tests.plant import Case, Plant, bench_description
from tests.support import plate, plate_file, write


@pytest.fixture
def bench(tmp_path):
    return load_bench(plate_file(tmp_path, {"channels.T1.noise": 0.02}))


def test_a_pulse_confirms_the_wiring_of_a_plant_of_one_s_own(tmp_path):
    case = Case("coupon")
    bench = load_bench(write(tmp_path / "coupon.yaml", bench_description(case)))
    ending, result = run_wiring_pulse(bench, "zone1", tmp_path / "a.run", OwnPlant(Plant(case)))
    assert (ending.outcome, result.wiring) == ("completed", Wiring.RIGHT)
    assert 2 <= result.rises_k["T1"] < 8


def test_a_pulse_finds_dead_lamps_and_its_advice_names_the_parameters(tmp_path, bench):
    dead = Simulation(faults=(parse_fault("dead-lamps:zone1@0", bench.model),))
    _, result = run_wiring_pulse(bench, "zone1", tmp_path / "a.run", dead, seconds=2)
    assert result.wiring is Wiring.NO_RESPONSE
    assert "`rise`, `seconds` or `power`" in result.text


def test_a_step_test_finds_the_plate_s_response_and_its_gains_can_be_saved(tmp_path, bench):
    ending, tuning, failure = run_step_test(bench, tmp_path / "a.run", Simulation())
    assert (ending.outcome, failure) == ("completed", None)
    # 2000 K (1 − exp(−t / 200 s)) after the 40 s of a step, less 0.8 s of lags.
    assert tuning.plant.step[-1, 0, 0] == pytest.approx(356, rel=0.02)
    written = write_gains(bench, tuning, tmp_path / "tuned.yaml").zones["zone1"].gains
    assert written.kp == pytest.approx(tuning.overall.gains[0].kp)


def test_a_step_test_that_is_stopped_gives_no_gains(tmp_path, bench):
    def abort_at_once(execution):
        execution.runner.observers.append(lambda _: execution.runner.stop("smoke"))
        return execution.run()

    result = run_step_test(bench, tmp_path / "a.run", Simulation(), execute=abort_at_once)
    assert (result.ending.outcome, result.tuning) == ("aborted", None)
    assert "smoke" in result.failure


@pytest.mark.parametrize(
    "given", [{"cap": 40}, {"power": 0.5}, {"seconds": 0}, {"sensitivity": 9}, {"ripple": 0}]
)
def test_a_step_test_refuses_a_bad_parameter_before_it_heats(tmp_path, bench, given):
    with pytest.raises(InputError) as refusal:
        run_step_test(bench, tmp_path / "a.run", Simulation(), **given)
    assert refusal.value.place == f"`{next(iter(given))}`"
    assert not (tmp_path / "a.run").exists()


def test_learning_lowers_the_error_and_finds_the_true_lamp_gain(tmp_path, bench):
    table = write(tmp_path / "c.csv", "time,T\n0,20\n10,20\n40,140\n70,140\n")
    cyclogram, twin = load_cyclogram(table, bench.model), Simulation(mismatch=0.15, seed=3)
    Execution(bench, cyclogram, tmp_path / "a.run", twin).run()
    with Run(tmp_path / "a.run") as run:
        learned, before_k = learn_from_run(run), judge_zones(run)["zone1"].rms_error_k
        with pytest.raises(InputError, match="`bench`: its specimen is not the one that was run"):
            learn_from_run(run, bench=plate({"specimen.front.absorptivity": 0.5}))
    learned.feed_forward.save(tmp_path / "learned.json")
    saved = load_feed_forward(tmp_path / "learned.json", cyclogram.programme)
    Execution(bench, cyclogram, tmp_path / "b.run", twin, feed_forward=saved).run()
    with Run(tmp_path / "b.run") as run:
        assert judge_zones(run)["zone1"].rms_error_k < 0.8 * before_k
    calibrated = write_calibration(bench, learned.fit, tmp_path / "calibrated.yaml")
    true_gain = Mismatch.draw(bench.model, 0.15, 3).zone_gain[0]
    assert calibrated.specimen.calibration.gains["zone1"] == pytest.approx(true_gain, abs=0.01)
