"""The flux measurement, against light that the twin does not compute."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from heatbench.bench import load_bench
from heatbench.control import OwnPlant, Simulation
from heatbench.control.procedures import (
    correct_flux_matrix,
    run_flux_measurement,
    write_flux_matrix,
)
from heatbench.core import InputError
from heatbench.daq import Sample
from heatbench.runs import Run
from tests.plant import Case, Effects
from tests.plant.flux_trials import measure, ring_errors
from tests.shell_benches import BODIES, shell_bench
from tests.support import PLATE, changed, plate_file, write

LENGTH, WIDTH = 0.4, 0.2
GRID = np.array([[x, y] for x in np.linspace(0, LENGTH, 21) for y in np.linspace(0, WIDTH, 11)])
FIFTEEN = [[x, y] for x in (0.02, 0.11, 0.2, 0.29, 0.38) for y in (0.02, 0.1, 0.18)]
# Each panel is 0.12 m square: its centre x and y, its height, and its exitance.
TRACED = {"left": (0.1, 0.1, 0.1, 2e5), "right": (0.3, 0.1, 0.1, 2e5)}
TRUE = {"left": (0.115, 0.115, 0.1, 1.6e5), "right": (0.3, 0.1, 0.085, 2.2e5)}


def panel_flux(panel, points):
    """From the view factor of a small area to a parallel rectangle (Howell's catalogue, B-3)."""
    x, y, height, exitance = panel

    def corner(a, b):
        along, across = np.hypot(a, height), np.hypot(b, height)
        return (a / along * np.arctan(b / along) + b / across * np.arctan(a / across)) / math.tau

    a, b = x - np.asarray(points)[:, 0], y - np.asarray(points)[:, 1]
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    return exitance * sum(i * j * corner(a + 0.06 * i, b + 0.06 * j) for i, j in signs)


class Dummy:
    """A cooled dummy. Its light is power to the 1.15, with a slow start, and its gauges drift."""

    fault = None

    def __init__(self, gauges, true=TRUE, gains=1.0):
        self._flux = np.column_stack([panel_flux(it, gauges) for it in true.values()])
        self._random, self._time, self._gains = np.random.default_rng(1), 0.0, gains
        self._offsets = self._random.uniform(500, 3000, len(gauges))
        self._light, self._glow, self.drive = np.zeros((3, len(true)))

    def shut_off(self):
        self.drive = 0 * self.drive

    open = close = shut_off

    def write(self, outputs):
        self.drive = np.array(outputs.drive) * outputs.contactor

    def read(self, time):
        dt, self._time = max(time - self._time, 0), max(time, self._time)
        lag = 0.4 + 0.8 * (1 - self._light)
        self._light += (self.drive**1.15 - self._light) * -np.expm1(-dt / lag)
        self._glow += (self._light - self._glow) * dt / 20
        flux = self._flux @ (0.95 * self._light + 0.05 * self._glow) * self._gains
        flux += self._offsets + 3 * self._time + self._random.normal(0, 100, len(flux))
        raw = np.array([*self._random.normal(0, 0.002, 2), *(flux * 20 / 120e3)])
        return Sample(raw, np.zeros(len(raw), np.uint8))


def tile_file(folder, gauges, name="tile.yaml", shape="block", more=None):
    def place(point):
        return [float(it) for it in point] if shape == "block" else float(point[0])

    points = GRID if shape == "block" else GRID[GRID[:, 1] == 0.1]
    thermometer = PLATE["channels"]["T1"]
    channels = {f"T{zone}": thermometer | {"at": place(it[:2])} for zone, it in TRACED.items()}
    channels |= {f"q{n}": PLATE["channels"]["q1"] | {"at": place(p)} for n, p in enumerate(gauges)}
    rest = {"lamps": {"count": 4}, "regulator": {"firing": "power"}}
    layers = [{"thickness": 0.02, "material": "copper"}]
    sizes = {"width": WIDTH, "cells": [20, 10, 2]} if shape == "block" else {}
    changes = {
        "channels": channels,
        "zones": {zone: {"sensor": f"T{zone}", **rest} for zone in TRACED},
        "protection.response": False,
        "specimen.body": {"shape": shape, "length": LENGTH, "layers": layers, **sizes},
        "specimen.flux_matrix": {
            "at": [place(point) for point in points],
            "zones": {zone: panel_flux(it, points).tolist() for zone, it in TRACED.items()},
        },
    }
    return write(folder / name, changed(PLATE, changes | (more or {})))


def measured(folder, gauges, name="a", dummy=None, **described):
    bench = load_bench(tile_file(folder, gauges, f"{name}.yaml", **described))
    ending = run_flux_measurement(bench, folder / f"{name}.run", OwnPlant(dummy or Dummy(gauges)))
    assert ending.outcome == "completed"
    with Run(folder / f"{name}.run") as run:
        return bench, correct_flux_matrix(bench.model, [run])


def error_of(bench, zone, points=GRID):
    """The largest error of the bench's flux, as a share of the true peak."""
    specimen, true = bench.specimen, panel_flux(TRUE[zone], points)
    x = np.pad(points, ((0, 0), (0, 1))) if specimen.body.is_shell else points[:, 0]
    return np.abs(specimen.incident_flux(zone, x) - true).max() / true.max()


def true_factor(zone):
    middles = (GRID + 0.01)[(GRID[:, 0] < LENGTH) & (GRID[:, 1] < WIDTH)]
    return panel_flux(TRUE[zone], middles).sum() / panel_flux(TRACED[zone], middles).sum()


def test_misplaced_panels_over_a_block_are_corrected_in_size_and_shape(tmp_path):
    bench, correction = measured(tmp_path, FIFTEEN)
    write_flux_matrix(bench, correction, tmp_path / "new.yaml")
    new = load_bench(tmp_path / "new.yaml").model
    for zone, found in correction.zones.items():
        assert abs(found.factor - true_factor(zone)) < found.uncertainty < 0.1
        assert error_of(new, zone) < 0.06 < 0.2 < error_of(bench.model, zone)
        readings = [it for it in found.readings if it.sees_zone]
        true = panel_flux(TRUE[zone], [FIFTEEN[int(it.gauge[1:])] for it in readings])
        assert all(
            abs(it.measured - q) < it.uncertainty for it, q in zip(readings, true, strict=True)
        )


def test_a_plate_s_coarse_matrix_gets_enough_points_for_its_shape(tmp_path):
    gauges = [[x, 0.1] for x in np.linspace(0.02, 0.38, 7)]
    bench, correction = measured(tmp_path, gauges, shape="plate")
    write_flux_matrix(bench, correction, tmp_path / "new.yaml")
    new, line = load_bench(tmp_path / "new.yaml").model, GRID[GRID[:, 1] == 0.1]
    assert len(new.specimen.flux_matrix.at) > 70
    for zone in TRUE:
        assert error_of(new, zone, line) < 0.06 < 0.2 < error_of(bench.model, zone, line)


def test_gauges_can_be_moved_between_runs_and_a_zone_without_one_is_kept(tmp_path, cli):
    gains = {"specimen.calibration.gains": {"left": 0.9, "right": 1.1}}
    bench, first = measured(tmp_path, [[0.05, 0.1]], more=gains)
    assert (first.zones["right"].factor, first.zones["left"].shape_change) == (None, None)
    assert any("right keeps its traced flux: no gauge sees it" in it for it in first.warnings)
    done = cli("measure-flux", tmp_path / "a.yaml", "--log", tmp_path / "a.run", "--json")
    new = load_bench(json.loads(done.out)["bench"]).model.specimen
    assert (done.code, new.calibration.gains) == (1, {"right": 1.1})
    old = bench.model.specimen.flux_matrix.zones["right"]
    assert new.flux_matrix.zones["right"] == pytest.approx(old, abs=0.1)

    measured(tmp_path, [[0.3, 0.1], [0.15, 0.15]], "b")
    logs = [part for name in "ab" for part in ("--log", tmp_path / f"{name}.run")]
    done = cli("measure-flux", tmp_path / "a.yaml", *logs, "--json")
    zones = json.loads(done.out)["zones"]
    assert (done.code, zones["left"]["shape_change"] > 0) == (0, True)
    for zone, found in zones.items():
        assert abs(found["factor"] - true_factor(zone)) < found["uncertainty"]


def test_a_covered_gauge_is_left_out_and_a_dark_zone_is_not_corrected(tmp_path):
    dummy = Dummy(FIFTEEN, gains=1.0 * (np.arange(15) != 4))
    _, correction = measured(tmp_path, FIFTEEN, dummy=dummy)
    assert any(it.startswith("q4 is left out") for it in correction.warnings)
    left = correction.zones["left"]
    assert abs(left.factor - true_factor("left")) < left.uncertainty

    dummy = Dummy(FIFTEEN, TRUE | {"right": (0.3, 0.1, 0.1, 0.0)})
    _, correction = measured(tmp_path, FIFTEEN, "b", dummy)
    assert correction.zones["right"].factor is None
    assert any("right keeps its traced flux" in it for it in correction.warnings)
    left = correction.zones["left"]
    assert abs(left.factor - true_factor("left")) < left.uncertainty


def test_the_plant_s_ring_is_measured_through_a_dead_band_and_slow_lamps(tmp_path):
    lamps = Effects(filament_lag_s=0.4, filament_conduction=0.04, glow_share=0.1, delay_s=0.4)
    effects = replace(lamps, dead_band=0.05, dead_band_shifts=True, lamp_flux=0.75, focus=1.2)
    case = Case("ring", gauges=True, effects=effects)
    _, correction, true, angles = measure(case, tmp_path)
    factors, before, after = ring_errors(case, correction, true, angles)
    for found, factor in zip(correction.zones.values(), factors, strict=True):
        assert abs(found.factor - factor) < found.uncertainty < 0.1
    assert (after < before / 2).all()
    assert any("'dead_band'" in warning for warning in correction.warnings)


def test_the_command_finds_a_twin_s_error_and_leaves_the_old_file_alone(cli, tmp_path):
    bench = plate_file(tmp_path)
    before = bench.read_text("utf-8")
    done = cli("measure-flux", bench, "--sim", "--seconds", 6)
    assert (done.code, "Do not use this matrix" in done.out) == (0, True)
    (flux,) = load_bench(tmp_path / "bench-measured.yaml").model.specimen.flux_matrix.zones["zone1"]
    assert (flux, bench.read_text("utf-8")) == (pytest.approx(1e5, rel=0.02), before)


@pytest.mark.parametrize("shape", ["cone", "surface"])
def test_a_curved_body_s_matrix_is_written_so_that_it_loads(cli, tmp_path, shape):
    places = BODIES[shape][1]
    gauges = {f"channels.g{n}": PLATE["channels"]["q1"] | {"at": at} for n, at in enumerate(places)}
    bench = shell_bench(tmp_path, shape, gauges)
    done = cli("measure-flux", bench, "--sim", "--seconds", 5, "--cap", 300, "--json").json
    old, new = (load_bench(each).model.specimen for each in (bench, done["bench"]))
    points = old.body.surface.points
    assert done["zones"]["zone1"]["shape_change"] < 0.01
    assert new.incident_flux("zone1", points) == pytest.approx(
        old.incident_flux("zone1", points), rel=0.03
    )


def test_a_trip_at_the_cap_switches_the_heat_off_and_gives_no_matrix(cli, tmp_path):
    case = Case("coupon", gauges=True, effects=Effects(lamp_flux=1.3))
    ending, *_ = measure(case, tmp_path, cap=105)
    assert (ending.outcome, "105" in ending.cause) == ("tripped", True)
    with Run(tmp_path / "flux.run") as run:
        time, columns = run.read("zone1.power")
    assert not columns["zone1.power"][time >= ending.tripped_at_s].any()
    refused = cli("measure-flux", tmp_path / "bench.yaml", "--log", tmp_path / "flux.run")
    assert (refused.code, "needs a completed run" in refused.err) == (2, True)
    done = cli("measure-flux", plate_file(tmp_path), "--sim", "--fault", "stuck-on:zone1@12")
    assert (done.code, list(tmp_path.glob("*measured*"))) == (3, [])


@pytest.mark.parametrize(
    ("changes", "flags", "said"),
    [
        ({}, ["--cap", 50], "raise the cap"),
        ({"limits.temperature": 60}, [], "raise the cap"),
        ({"zones.zone1.max_power": 0.4}, [], "from 5 to 40 %"),
        ({}, ["--seconds", 1], "a step must last"),
        ({}, ["--gauge", "q2"], "no flux gauge 'q2'"),
        ({}, ["--gauge-error", "90 %"], "from 0 to 30 %"),
        ({"channels.q1": None, "zones.zone1.flux_gauge": None}, [], "no flux gauge"),
        ({"specimen": None}, [], "no flux matrix to correct"),
    ],
)
def test_what_cannot_work_is_refused_before_any_heat(cli, tmp_path, changes, flags, said):
    refused = cli("measure-flux", plate_file(tmp_path, changes), "--sim", *flags)
    assert (refused.code, said in refused.err, list(tmp_path.glob("*.run"))) == (2, True, [])


def test_a_run_of_other_lamps_is_refused(tmp_path):
    run_flux_measurement(load_bench(plate_file(tmp_path)), tmp_path / "a.run", Simulation())
    other = load_bench(plate_file(tmp_path, {"zones.zone1.lamps.count": 6}, "other.yaml"))
    with Run(tmp_path / "a.run") as run, pytest.raises(InputError, match="their lamps"):
        correct_flux_matrix(other.model, [run])
