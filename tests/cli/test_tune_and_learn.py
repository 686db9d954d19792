from pathlib import Path

import numpy as np
import pytest

from heatbench.bench import Mismatch, load_bench
from heatbench.control.tuning import LoopGains, Plant, peak_sensitivity
from heatbench.runs import Run
from tests.control.test_feed_forward import TWO_ZONES
from tests.plant import Case, bench_description, bench_for
from tests.support import ONE_ZONE, plate_file, write

NOISE = {"channels.T1.noise": 0.02, "channels.T2.noise": 0.02}
CYCLE = "time,T\n" + "".join(f"{t},{110 - 90 * np.cos(t / 35):.2f}\n" for t in range(111))


def test_tune_writes_new_gains_beside_the_old_file_with_its_comments(cli, tmp_path):
    cli("init", "mine")
    old = tmp_path / "mine" / "one_zone" / "bench.yaml"
    result = cli("tune", old, "--at", 20, "--at", "800 K", "--json").json
    new = old.with_name("bench-tuned.yaml")
    assert (result["bench"], old.read_bytes()) == (str(new), ONE_ZONE.read_bytes())
    kept = [line for line in old.read_text().splitlines() if "gains" not in line]
    assert [line for line in new.read_text().splitlines() if line in kept] == kept
    zone = load_bench(new).model.zones["zone1"]
    assert zone.gains.kp == pytest.approx(result["pid"]["zone1"]["kp"])
    assert [each.at for each in zone.gain_schedule] == pytest.approx([20, 526.85])
    assert (
        cli("run", new, old.with_name("ramp_and_hold.csv"), "--sim", "--mismatch", 0.15).code == 0
    )
    again = cli("tune", new, "--at", 20, "--json").json["bench"]
    assert load_bench(again).model.zones["zone1"].gain_schedule == ()
    assert cli("tune", old, "--out", old, "--overwrite").code == 2
    assert "into the folder of the old one" in cli("tune", old, "--out", "elsewhere.yaml").err


def test_tune_gives_a_bench_with_no_gains_those_of_the_whole_range(cli, tmp_path):
    described = bench_description(Case("tile", gauges=True))
    result = cli("tune", write(tmp_path / "tile.yaml", described), "--json").json
    written = load_bench(Path(result["bench"])).model.zones["zone1"]
    tuned = bench_for(Case("tile", gauges=True)).zones["zone1"]
    assert [each.at for each in written.gain_schedule][::5] == [20, 1250]
    for ours, theirs in zip(
        *((zone.gains, zone.flux_gains, *zone.gain_schedule) for zone in (written, tuned)),
        strict=True,
    ):
        assert ours.model_dump() == pytest.approx(theirs.model_dump())
    assert result["flux_pid"]["zone1"]["kp"] == tuned.flux_gains.kp


@pytest.mark.parametrize("seed", range(3))
def test_a_step_test_finds_the_coupling_and_gains_that_keep_their_margin(cli, tmp_path, seed):
    bench = plate_file(tmp_path, TWO_ZONES | NOISE)
    tested = cli("tune", bench, "--sim", "--seed", seed, "--json").json
    assert tested["coupling"]["zone2"]["zone1"] == pytest.approx(3 / 8, abs=0.04)
    gains = tuple(LoopGains(it["kp"], it["ti_s"], it["td_s"]) for it in tested["pid"].values())
    true_plant = Plant.of_twin(load_bench(bench).model, 20)
    assert peak_sensitivity(true_plant, gains) == pytest.approx(1.4, abs=0.07)
    with Run(tested["run"]) as run:
        assert run.read("T1").columns["T1"].max() < 80


def test_a_step_test_keeps_under_its_cap(cli, tmp_path):
    refused = cli("tune", plate_file(tmp_path), "--sim", "--cap", 40)
    assert (refused.code, list(tmp_path.glob("*.run"))) == (2, [])
    assert "would exceed its limit of 40 °C" in refused.err
    # The twin stays under this cap; a bench whose lamps are stronger is stopped by it.
    seed = int(
        np.argmax(
            [Mismatch.draw(load_bench("bench.yaml").model, 0.15, s).zone_gain[0] for s in range(20)]
        )
    )
    stopped = cli(
        "tune", "bench.yaml", "--sim", "--cap", 57.5, "--mismatch", 0.15, "--seed", seed, "--json"
    )
    assert (stopped.code, stopped.json["pid"]) == (3, None)
    assert not list(tmp_path.glob("*tuned*"))


def test_a_step_that_drowns_in_noise_gives_no_gains(cli, tmp_path):
    bench = plate_file(tmp_path, {"channels.T1.noise": 0.5})
    result = cli("tune", bench, "--sim", "--power", "0.3 %", "--json")
    assert (result.code, result.json["pid"]) == (1, None)


@pytest.mark.parametrize(
    ("name", "gain", "total_lag_s"),
    [
        ("tclab_sine_test_5min_period.csv", 0.767, 149.2 + 17.6),
        ("validation_experiment_env_2_step_50_run_1.csv", 0.781, 152 + 13.6),
    ],
)
def test_measured_logs_give_the_published_model(cli, check_data, name, gain, total_lag_s):
    """Measured by A. Dowling's group, Notre Dame."""
    log = check_data / "heater-steps" / name
    result = cli(
        "tune", "--log", log, "--input", "Q1", "--output", "T1", "--out", "fit.html", "--json"
    ).json
    assert result["gain"] == pytest.approx(gain, rel=0.05)
    assert sum(result["lags_s"]) + result["dead_time_s"] == pytest.approx(total_lag_s, rel=0.1)
    assert result["lags_s"] == sorted(result["lags_s"], reverse=True)
    assert result["pid"]["kp"] > 0
    assert result["designed_on"]["residual_rms"] < result["residual_rms"]


def test_tune_reads_one_of_our_own_runs(cli, simulate):
    simulate(cyclogram="time,P [%]\n0,10\n300,10\n300,0\n500,0\n")
    result = cli(
        "tune", "--log", "a.run", "--input", "zone1.power", "--output", "T1", "--json"
    ).json
    assert (result["gain"], result["total_lag_s"]) == pytest.approx((20, 200.8), rel=0.01)


@pytest.mark.parametrize(
    ("given", "output", "code", "message"),
    [
        (lambda t: 0 * t, lambda t: 20 + t / 100, 2, "no excitation"),
        (lambda t: 50.0 * (t > 99), lambda t: 20 + np.sin(t / 7), 1, "explains only"),
        (lambda t: 0 * t + 50, lambda t: 0 * t + 20, 1, "explains only"),
        (lambda t: 0 * t + 50, lambda t: 20 * np.exp(-t / 50), 1, "not a heater"),
    ],
)
def test_a_log_that_says_nothing_gives_no_gains(cli, tmp_path, given, output, code, message):
    time = np.arange(300.0)
    rows = (f"{t},{u},{y}\n" for t, u, y in zip(time, given(time), output(time), strict=True))
    log = write(tmp_path / "log.csv", "time,Q,T1\n" + "".join(rows))
    result = cli("tune", "--log", log, "--input", "Q", "--output", "T1", "--json")
    assert (result.code, result.json.get("pid"), result.json.get("gain")) == (code, None, None)
    assert message in result.err


@pytest.fixture
def series(cli, tmp_path):
    """Runs one cycle on one drawn bench, with fresh noise each time."""
    bench, cycle = plate_file(tmp_path, TWO_ZONES | NOISE), write(tmp_path / "cycle.csv", CYCLE)

    def run(number, *more):
        drawn = ["--mismatch", 0.15, "--seed", 3, "--noise-seed", number]
        return cli("run", bench, cycle, "--sim", *drawn, "--out", f"{number}.run", "--json", *more)

    return run


def test_three_rounds_of_learning_halve_the_error_and_replay_exactly(cli, series):
    errors, more = [], []
    for number in range(4):
        errors.append(
            max(zone["rms_error_k"] for zone in series(number, *more).json["zones"].values())
        )
        learnt = cli("learn", f"{number}.run", "--no-calibrate", "--json").json
        more = ["--learned", learnt["learned"]]
    assert learnt["rounds"] == 4
    assert errors == sorted(errors, reverse=True)
    assert errors[3] < errors[0] / 2
    assert cli("replay", "3.run", "--json").json["max_output_difference"] == 0


def test_learning_finds_the_drawn_gains_and_losses(cli, series):
    series(0, "--no-feed-forward")
    result = cli("learn", "0.run", "--bench", "bench.yaml", "--json").json
    drawn = Mismatch.draw(load_bench("bench.yaml").model, 0.15, 3)
    calibration = load_bench(result["bench"]).model.specimen.calibration
    assert list(calibration.gains.values()) == pytest.approx(drawn.zone_gain, abs=0.01)
    assert calibration.front_losses == pytest.approx(drawn.front_losses, abs=0.03)
    assert result["twin_rms_after_k"] < result["twin_rms_before_k"] / 5


def test_what_a_run_cannot_determine_is_left(cli, simulate):
    simulate("--mismatch", 0.15, cyclogram="time,T\n0,20\n4,21\n")
    losses = cli("learn", "a.run", "--json").json["losses"]["front_losses"]
    assert not losses["determined"]


def test_learning_refuses_what_would_mislead(cli, series, tmp_path):
    series(0, "--command", "abort@30")
    series(1, "--command", "hold@30", "--command", "resume@35")
    assert "needs a completed run" in cli("learn", "0.run").err
    assert "intervened at 30 s" in cli("learn", "1.run").err
    series(2)
    cli("learn", "2.run", "--no-calibrate", "--out", "ff.json")
    text = (tmp_path / "ff.json").read_text()
    write(tmp_path / "bad.json", text.replace('"power":[[0.', '"power":[[7.'))
    assert "not a valid feed-forward" in series(3, "--learned", "bad.json").err
    write(tmp_path / "cycle.csv", CYCLE + "120,200\n")
    assert "another cyclogram" in series(3, "--learned", "ff.json").err


def test_check_predicts_and_run_warns_before_arming(cli, simulate):
    result = simulate(cyclogram="time,T\n0,20\n5,200\n30,200\n")
    assert result.err.index("lamps too weak") < result.err.index("armed")
    checked = cli("check", "bench.yaml", "cycle.csv", "--json")
    assert (checked.code, checked.json["can_follow"]) == (1, False)
    assert checked.json["forecast"]["stretches"][0]["zone"] == "zone1"
    assert "CANNOT follow" in cli("check", "bench.yaml", "cycle.csv").out


def test_the_feed_forward_sets_out_from_what_is_measured_and_can_be_turned_off(simulate):
    for out, more in (("a.run", []), ("b.run", ["--no-feed-forward"])):
        simulate(
            *more,
            cyclogram="time,T\n0,220\n9,220\n",
            changes={"specimen.initial_temperature": 220},
            out=out,
        )
    with Run("a.run") as on, Run("b.run") as off:
        assert on.read("zone1.feed_forward").columns["zone1.feed_forward"][60] == pytest.approx(
            10, abs=0.5
        )
        assert not off.read("zone1.feed_forward").columns["zone1.feed_forward"].any()
