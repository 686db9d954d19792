"""`design cyclogram` for a wanted history of the surface temperature."""

import numpy as np
import pytest

from heatbench.files.tables import read_table
from tests.radiative_design.scenes import square_under_panel, write_scene_file
from tests.support import ONE_ZONE, write

SIGMA = 5.670374419e-8
LAYER = {"density": 2000, "specific_heat": 1000}


def fluxes_for(cli, folder, history, *options, **specimen):
    scene = square_under_panel(1000, lamps=1000, lamp={"power": "10 kW"})
    scene["surfaces"][0] |= {"absorptivity": 0.5, "cells": [1, 1]}
    scene["panels"][0]["reflector"] = {"absorptivity": 1}
    path = write_scene_file(folder, **scene, **({"specimen": specimen} if specimen else {}))
    load = write(folder / "wanted.csv", history)
    result = cli("design", "cyclogram", path, load, "--rays", "1e5", "--json", *options)
    table = read_table(result.json["cyclogram"])
    return table.time, 1e3 * table.column("top.flux").values, result.json


def test_a_ramp_on_a_thick_body_needs_the_flux_of_the_closed_form(cli, tmp_path):
    layers = [LAYER | {"thickness": "40 mm", "conductivity": 1}]
    history = "time [s],T [K]\n0,293.15\n200,693.15\n"
    time, flux, _ = fluxes_for(
        cli, tmp_path, history, layers=layers, front={"emissivity": 0}, back="insulated"
    )
    absorbed = 2 * 2.0 * np.sqrt(2000 * 1000 * 1 * time / np.pi)  # 2 b sqrt(ρ c k t / π)
    assert flux[time > 10] == pytest.approx(absorbed[time > 10] / 0.5, rel=0.01)


def test_a_thin_sheet_needs_its_stored_heat_and_its_losses_and_cannot_be_cooled(cli, tmp_path):
    specimen = {
        "layers": [LAYER | {"thickness": "1 mm", "conductivity": 200}],
        "front": {"convection": 10},
        "back": {"convection": 5},
    }
    history = "time [s],T [degC]\n0,20\n100,520\n200,520\n201,20\n300,20\n"
    time, flux, record = fluxes_for(cli, tmp_path, history, **specimen)
    wanted = np.interp(time, [0, 100], [20, 520])
    losses = 15 * (wanted - 20) + 0.5 * SIGMA * ((wanted + 273.15) ** 4 - 293.15**4)
    is_smooth = (time > 2) & (abs(time - 100) > 2) & (time < 198)
    expected = (2000 * 5 * (time < 100) + losses) / 0.5
    assert flux[is_smooth] == pytest.approx(expected[is_smooth], rel=0.005)
    assert not flux[time > 201].any()
    (warning,) = record["warnings"]
    assert "cools more slowly" in warning


def test_a_bench_file_can_give_the_specimen(cli, tmp_path):
    history = "time [s],T [degC]\n0,20\n10,30\n"
    time, flux, _ = fluxes_for(cli, tmp_path, history, "--bench", ONE_ZONE)
    # 2 mm of stainless steel at 1 K/s: 7900 kg/m³ and about 475 J/(kg K), absorbing 85 %.
    assert np.interp(4, time, flux) == pytest.approx(7900 * 475 * 0.002 / 0.85, rel=0.04)
