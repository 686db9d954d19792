"""Measured white pine: fits the material at 50 kW/m², then predicts the tests at 30 kW/m².

The TGA runs are by the UL Fire Safety Research Institute, and the heater tests by the University
of Maryland (MaCFP/matl-db, MIT licence). They are read from the check data beside this checkout.

Usage: python -m benchmarks.pine [FOLDER]. The fitted pine.yaml and the reports are kept in FOLDER.
"""

import csv
import math
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from benchmarks.common import print_machine, print_row
from heatbench import analysis
from heatbench.bench import examples_folder

DATA = Path(__file__).parents[2] / "shared" / "data" / "pine"
EXAMPLE = examples_folder() / "charring" / "pine_prediction.yaml"


def heater_tests(flux_kw_m2):
    with (DATA / "tests.csv").open() as file:
        return [row for row in csv.DictReader(file) if int(row["flux_kW_m2"]) == flux_kw_m2]


def conditions(test, example):
    """The keys of one run: the apparatus of the example, with this test's specimen and flux."""
    thickness, diameter = (float(test[key]) / 1e3 for key in ("thickness_mm", "diameter_mm"))
    density = float(test["mass_g"]) / 1e3 / (thickness * math.pi * diameter**2 / 4)
    heating = {"incident_flux": 1e3 * float(test["flux_kW_m2"])}
    return {
        "log": str(DATA / f"{test['test']}.csv"),
        "layers": [{"thickness": thickness, "density": density}],
        "front": example["front"] | heating | {"ambient": f"{test['T_top_surroundings_K']} K"},
        "back": example["back"] | {"ambient": f"{test['T_back_surroundings_K']} K"},
    }


def fit_reactions(folder):
    result = analysis.fit_kinetics(sorted(DATA.glob("tga_*.csv")), above=410 - 273.15)
    analysis.write_kinetics_material(result, folder / "reactions.yaml", overwrite=True)
    analysis.write_kinetics_report(result, folder / "kinetics.html", overwrite=True)
    print_row(f"TGA, {len(result.reactions)} reactions: RMS residual", f"{100 * result.rms:.2f} %")
    print_row("scatter of the repeats", f"{100 * result.scatter:.2f} %")


def fit_properties(folder):
    example = yaml.safe_load(EXAMPLE.read_text("utf-8"))
    runs = [conditions(test, example) for test in heater_tests(50)]
    # The specific heats of the char and the gas, and the optical properties, are assumed.
    wood = {
        "name": "white pine",
        "material": "reactions.yaml",
        "thickness": "8.5 mm",
        "density": round(float(np.mean([run["layers"][0]["density"] for run in runs]))),
        "specific_heat": {"find": "scalar", "knots": [20, 300], "start": 1800},
        "conductivity": {"find": "scalar", "knots": [20, 300], "start": 0.1},
        "charring": {
            "heat": {"find": "scalar", "start": "300 kJ/kg"},
            "char": {
                "conductivity": {"find": "scalar", "knots": [300, 700], "start": 0.2},
                "specific_heat": [[20, 700], [300, 1350], [700, 1800]],
                "emissivity": 0.9,
                "absorptivity": 0.9,
            },
            "gas": {"specific_heat": 1800},
        },
    }
    study = {
        "body": {"shape": "slab", "layers": [wood, example["body"]["layers"][1]]},
        # The scatter between repeats, and not the noise, sets the weight of the two signals.
        "sensors": {"T_back_K": {"depth": "back", "noise": "6 K"}},
        "mass": {"column": "mass_g", "noise": "1.5 %"},
        "uncertain": {"specific_heat": "15 %", "absorptivity": "5 %"},
        "runs": runs,
    }
    (folder / "fit.yaml").write_text(yaml.safe_dump(study), "utf-8")
    result = analysis.identify(folder / "fit.yaml")
    analysis.write_material(result, folder / "pine.yaml", overwrite=True)
    analysis.write_identification_report(result, folder / "fit.html", overwrite=True)
    for each in result.estimates:
        pairs = zip(each.values, each.uncertainty, strict=True)
        print_row(f"{each.quantity}, {each.unit}", *(f"  {a:.3g} ± {b:.2g}" for a, b in pairs))
    print(*result.warnings, sep="\n")


def errors(study, flux_kw_m2):
    """For each test: the RMS errors of the mass fraction and of the back, over the first 900 s."""
    predicted = analysis.predict(study)
    curves = predicted.mass_fraction.values, predicted.sensors["back"].values + 273.15
    for test in heater_tests(flux_kw_m2):
        rows = np.genfromtxt(DATA / f"{test['test']}.csv", delimiter=",", skip_header=1)
        time, grams, kelvins = rows[rows[:, 0] <= 900].T
        pairs = zip(curves, (grams / grams[0], kelvins), strict=True)
        misses = [np.interp(time, predicted.time, curve) - measured for curve, measured in pairs]
        yield test["test"], *(np.sqrt(np.nanmean(each**2)) for each in misses)


def compare(label, study, flux_kw_m2):
    for name, mass, kelvins in errors(study, flux_kw_m2):
        print_row(f"{label} {name}", f"{100 * mass:.1f} %", f"{kelvins:.1f} K")


def compare_fit(folder):
    """The mean specimen and surroundings of the fitted tests, as the example has for its own."""
    study = yaml.safe_load(EXAMPLE.read_text("utf-8"))
    del study["body"]["layers"][0]["density"]
    study["front"] |= {"incident_flux": 50e3, "ambient": "448 K"}
    study["back"] |= {"ambient": "308 K"}
    (folder / "at_50.yaml").write_text(yaml.safe_dump(study), "utf-8")
    compare("fitted:", folder / "at_50.yaml", 50)


if __name__ == "__main__":
    if not DATA.is_dir():
        raise SystemExit("The check data is not beside this checkout.")
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        fit_reactions(folder)
        fit_properties(folder)
        compare_fit(folder)
        compare("predicted:", shutil.copy(EXAMPLE, folder), 30)
    compare("shipped material:", EXAMPLE, 30)
