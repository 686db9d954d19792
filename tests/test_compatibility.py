"""Files of format version 1, which every later version must open. They are never changed."""

import asyncio
import json
import math
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import Stefan_Boltzmann

from heatbench.analysis import identify, load_steady_wall, solve_steady
from heatbench.bench import load_bench
from heatbench.bench.twin import with_fixed_lags
from heatbench.control import Mode, load_cyclogram, stored_bench, stored_programme
from heatbench.control.feed_forward import load_feed_forward
from heatbench.control.replay import Rerun
from heatbench.files.tables import read_table
from heatbench.radiative_design import load_scene, zonal
from heatbench.runs import Run


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "fixtures" / "version_1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bench(_in_a_copy):
    return load_bench("bench.yaml").model


def test_the_bench_with_the_files_that_it_names(bench):
    zone, channel, rack = bench.zones["zone1"], bench.channels["T1"], bench.devices["rack"]
    assert (bench.name, bench.rate, bench.limits.temperature) == ("Coupon rig", 5, 400)
    assert (zone.lamps.rated_power, zone.gains.kp, zone.gains.ti) == (6000, 0.1, 4)
    assert (zone.regulator.firing, zone.regulator.input.off) == ("burst", 4)
    assert (channel.range, channel.lag) == ((0, 800), 0.5)
    # NIST: type K gives 4.096 mV at 100 °C, and 1.000 mV at the junction's 25 °C.
    assert channel.sensor.value(3.096) == pytest.approx(100, abs=0.02)
    assert bench.channels["q1"].sensor.value(10) == pytest.approx(60e3)
    assert bench.specimen.body.layers[0].conductivity == ((20, 15), (400, 20))
    assert bench.specimen.flux_matrix.zones == {"zone1": (1e5,)}
    assert (rack.inputs["T1"].input_register, rack.outputs["zone1"].counts) == (16, (0, 1000))


def test_a_key_that_is_left_out_keeps_its_meaning_and_a_stored_run_keeps_its_fixed_lag(bench):
    with Run("run.run") as run:
        assert stored_bench(run) == with_fixed_lags(bench, 1.0)


def test_the_cyclogram_table(bench):
    (profile,) = load_cyclogram("cyclogram.csv", bench).programme.stages
    assert (profile.modes, profile.times) == ((Mode.TEMPERATURE,), (0, 6, 9))
    assert np.ravel(profile.rows) == pytest.approx([20, 32, 32])
    assert profile.switchings == ((0, "purge", False), (6, "purge", True), (9, "purge", False))


def test_the_cyclogram_segments(bench):
    programme = load_cyclogram("cyclogram.yaml", bench).programme
    assert programme.planned == (0, 0, 0, 1.5, 0, 1, 0, 1.5, 0, 1, 0)
    assert (programme.stages[1].rate, programme.holdback.band) == (2, 5)
    assert programme.extremes_of("zone1") == {
        Mode.TEMPERATURE: (30, 30),
        Mode.FLUX: (20e3, 20e3),
        Mode.POWER: (0, 0),
    }
    with Run("run.run") as run:
        assert stored_programme(run) == programme


def test_the_scene():
    scene = load_scene("scene.yaml")
    areas = {surface.name: surface.areas.sum() for surface in scene.surfaces}
    assert areas == pytest.approx({"plate": 0.04, "rim": 0.05 * math.pi, "top": 0.06})
    (panel,) = scene.description.panels
    assert (panel.lamps, panel.lamp.power, panel.at.tilt) == (4, 1000, math.radians(5))
    assert (scene.description.targets["plate"].mean, scene.description.reserve) == (20e3, 0.25)


def test_the_enclosure_balances_as_the_closed_form_does():
    balance = zonal.solve_balance(zonal.load_enclosure("enclosure.yaml"), rays=100_000)
    kelvin = balance.surfaces["probe"].totals["temperature_c"].value + 273.15
    radiated_w = 0.8 * math.pi * Stefan_Boltzmann * (kelvin**4 - 300**4)
    assert radiated_w + 2 * (kelvin - 300) == pytest.approx(2000, rel=1e-3)
    seen = balance.gauges["radiometer"]["incident_w_m2"].value
    assert seen == pytest.approx(Stefan_Boltzmann * 300**4, rel=1e-3)


def test_the_wall():
    steady = solve_steady(load_steady_wall("wall.yaml"))
    assert (steady.resistance, steady.flux) == pytest.approx((2.85, 10))
    assert steady.condenses is False


def test_the_study_finds_the_specific_heat_with_which_the_run_was_simulated():
    (estimate,) = identify("study.yaml").estimates
    assert estimate.values == pytest.approx([500], rel=0.03)


def test_the_run(cli):
    shown = cli("show", "run.run", "--json").json
    assert (shown["outcome"], shown["columns"]["T1"]["count"]) == ("completed", 61)
    zone = shown["zones"]["zone1"]  # its flux setpoint jumps from 0 to 20 kW/m²
    assert (zone["followed"], zone["free_cooling_s"]) == (False, 0)
    assert zone["peak_error_all_k"] == max(zone["peak_error_k"], zone["saturated_excess_k"])
    assert cli("export", "run.run", "--out", "run.csv").code == cli("report", "run.run").code == 0
    with closing(sqlite3.connect("run.run")) as db:  # as the manual describes the format
        names = db.execute("SELECT owner, role FROM series WHERE labels = '[]'").fetchall()
        blobs = b"".join(blob for (blob,) in db.execute("SELECT numbers FROM blocks"))
    stored = np.frombuffer(blobs, "<f8").reshape(61, -1)[:, 1 + names.index(("T1", "value"))]
    table = read_table("run.csv")
    assert table.time == pytest.approx(np.arange(61) / 5)
    assert table.column("T1").values.tolist() == stored.tolist()
    with Run("run.run") as run:
        assert run.header.attachments["bench"].text.startswith("version: 1")
        assert [(time, it.text) for time, it in run.commands() if it.text] == [(2, "smoke seen")]
        assert [event.kind for event in run.events()][-2:] == ["end", "finish"]


def test_the_run_s_overview():
    with Run("run.run") as run:
        first = next(series for series in run.header.series if not series.labels)
        values = run.read(first.name)[1][first.name]
        highs = run.overview(16, 0, 61, [0]).highs
    assert highs[:, 0] == pytest.approx(values[:48].reshape(3, 16).max(axis=1))


def test_a_run_of_another_version_replays_up_to_a_correction(cli):
    """Version 0.1.0 eased into a step of flux, the first of which comes at 5 s."""
    replayed = cli("replay", "run.run", "--json").json
    assert (replayed["outcome"], replayed["outputs_compared"]) == ("completed", 4 * 61)
    assert replayed["zones"]["zone1"]["max_output_difference"] > 0.1
    with Run("run.run") as run:
        logged, powers = run.read("zone1.power")[1]["zone1.power"], []
        asyncio.run(Rerun(run).run(observers=[lambda tick: powers.append(tick.zones[0].power)]))
    assert powers[:25] == pytest.approx(logged[:25] / 100, abs=1e-9)


def test_the_run_replays(cli):
    replayed = cli("replay", "run_0.1.1.run", "--json").json
    assert (replayed["outcome"], replayed["outputs_compared"]) == ("completed", 4 * 61)
    assert replayed["max_output_difference"] < 1e-9  # another machine may round otherwise


def test_the_learnt_feed_forward_still_belongs_to_its_cyclogram(bench):
    learnt = load_feed_forward("learned.json", load_cyclogram("cyclogram.yaml", bench).programme)
    stored = json.loads(Path("learned.json").read_bytes())
    assert (learnt.rounds, learnt.values[:, 0].tolist()) == (1, stored["power"])


def assert_refused_as_newer(result, name, known=1):
    assert result.code == 2
    assert name in result.err
    newer = f"format {known + 1} is newer than this heatbench, which reads up to {known}. Upgrade"
    assert newer in result.err
    assert "novelty" not in result.err


@pytest.mark.parametrize("key", ["version", "format"])
@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("bench.yaml", "check bench.yaml"),
        ("devices.yaml", "check bench.yaml"),
        ("flux_matrix.yaml", "check bench.yaml"),
        ("cyclogram.yaml", "check bench.yaml cyclogram.yaml"),
        ("scene.yaml", "design trace scene.yaml"),
        ("enclosure.yaml", "design zonal enclosure.yaml"),
        ("study.yaml", "identify study.yaml"),
        ("wall.yaml", "wall steady wall.yaml"),
    ],
)
def test_a_newer_yaml_file_is_refused_before_its_unknown_keys(cli, name, command, key):
    body = Path(name).read_text(encoding="utf-8").partition("\n")[2]
    Path(name).write_text(f"novelty: 1\n{body}{key}: 2\n", encoding="utf-8")
    assert_refused_as_newer(cli(*command.split()), name)


@pytest.mark.parametrize("command", ["show", "report", "replay", "export", "learn"])
def test_a_newer_run_is_refused_before_its_other_layout(cli, command):
    with closing(sqlite3.connect("run.run")) as db:
        db.executescript("PRAGMA user_version = 3; ALTER TABLE meta RENAME TO novelty;")
    assert_refused_as_newer(
        cli(command, "run.run", *["--out", "a.csv"] * (command == "export")), "run.run", known=2
    )


def test_a_newer_feed_forward_is_refused_before_its_other_keys(cli):
    Path("learned.json").write_text('{"novelty": [], "format": 2}')
    result = cli("run", "bench.yaml", "cyclogram.yaml", "--sim", "--learned", "learned.json")
    assert_refused_as_newer(result, "learned.json")
