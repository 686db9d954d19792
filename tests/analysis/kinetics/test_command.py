"""`heatbench kinetics`: the forms of TGA exports, its refusals, and the files that it writes."""

import json
from pathlib import Path

import numpy as np
import pytest

from heatbench.analysis.identification.study import Study
from heatbench.core import InputError
from heatbench.files import load_yaml, plain_content
from heatbench.thermal import Body, Conduction, Face, load_material
from tests.analysis.kinetics.tga_runs import ONE, TWO, mass_along, measured, ramp, write_run

KEYS = ("share", "pre_exponential_per_s", "activation_energy_j_mol", "order")
TIME, KELVINS = ramp(10)
MASS = mass_along(ONE, TIME, KELVINS)
MINUTES, CELSIUS, RATE = TIME / 60, KELVINS - 273.15, -np.gradient(MASS, TIME)


def record(cli, *arguments):
    result = cli("kinetics", *arguments, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)


def two_rates(truth=TWO):
    rng = np.random.default_rng(2)
    return [write_run(f"{rate}.csv", measured(truth, ramp(rate), rng)) for rate in (3, 30)]


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("time_s,T_K,mass_mg,heat_flow_W_g", (TIME, KELVINS, 5 * MASS, RATE), ()),
        (
            "Time (min),Temperature (°C),Weight (mg),Weight (%),Deriv. Weight (%/°C)",
            (MINUTES, CELSIUS, 7 * MASS, 100 * MASS, RATE),
            (),
        ),
        (
            "#SAMPLE:,resin\n\n##Temp./°C,Time/min,DSC/(mW/mg),Mass/%,Gas Flow(purge1)/(ml/min)",
            (CELSIUS, MINUTES, RATE, 100 * MASS, 50 + 0 * TIME),
            (),
        ),
        (
            "Index,t,Ts,Tr,Value\n[#],[s],[°C],[°C],[mg]",
            (np.arange(len(TIME)), TIME, CELSIUS, CELSIUS + 9, 5 * MASS),
            (),
        ),
        (
            "Time [min],Furnace Temperature [K],Sample Temperature [K],DTG [%/min],Mass [g]",
            (MINUTES, KELVINS + 12, KELVINS, RATE, MASS),
            (),
        ),
        (
            "t (s),Unsubtracted Weight (mg),Baseline Weight (mg),Program Temp (K),Sample Temp (K)",
            (TIME, MASS, 0 * MASS, KELVINS + 5, KELVINS),
            (),
        ),
        ('"Время, мин","Температура, °С","Масса, мг"', (MINUTES, CELSIUS, 9 * MASS), ()),
        ("time [s],T [K],Mass loss [%]", (TIME, KELVINS, 100 - 100 * MASS), ()),
        ("time [s],T [K],TG [mg]", (TIME, KELVINS, 8 * MASS - 8), ("--initial-mass", "8 mg")),
        ("T [°C],mass [%]", (CELSIUS, 100 * MASS), ("--heating-rate", "10K/min")),
        ("Time,T [K],m/m0", (MINUTES, KELVINS, MASS), ("--column-unit", "Time=min")),
        (
            "time [s],A [K],B [K],C,D",
            (TIME, KELVINS + 20, KELVINS, RATE, MASS),
            ("--temperature-column", "B", "--mass-column", "D"),
        ),
        (
            "time [s],T [K],mass [mg]",
            (TIME, KELVINS, np.where(KELVINS > 900, 0.01, MASS)),
            ("--below", "890K"),
        ),
        ("time [s],T [K],mass [mg]", (TIME, KELVINS, MASS + (np.arange(len(TIME)) == 50)), ()),
    ],
)
def test_exports_give_the_same_reaction(cli, header, columns, options):
    (found,) = record(cli, write_run("run.csv", columns, header), *options)["reactions"]
    assert [found[key] for key in KEYS] == pytest.approx(ONE[0], rel=0.03)
    assert found["activation_energy_j_mol"] == pytest.approx(160e3, rel=0.001)


@pytest.mark.parametrize(
    ("header", "columns", "options", "said"),
    [
        ("T [K],mass [%]", (KELVINS, 100 * MASS), (), "--heating-rate."),
        ("time [s],T [K],m [mg]", (TIME % 900, KELVINS, MASS), ("--heating-rate", "1K/s"), "line"),
        ("T [K],mass [%]", (KELVINS, 100 * MASS), ("--heating-rate", "10"), "10K/min"),
        (
            "T [K],mass [%]",
            (np.minimum(KELVINS, 620), 100 * MASS),
            ("--heating-rate", "10K/min"),
            "hold at 347 °C",
        ),
        ("Time,T [K],mass [mg]", (MINUTES, KELVINS, MASS), (), "--column-unit Time=min"),
        ("time [s],Temperature,mass [mg]", (TIME, KELVINS, MASS), (), "no unit of temperature"),
        ("time [s],T [K],mass [mg]", (TIME, CELSIUS, MASS), (), "line 2"),
        ("time [s],T1 [K],T2 [K],m [mg]", (TIME, KELVINS, KELVINS + 5, MASS), (), "'T1', 'T2'"),
        ("time [s],T [K],m1 [mg],m2 [mg]", (TIME, KELVINS, MASS, MASS + 1), (), "--mass-column"),
        ("time [s],T [K],DTG [%/min]", (TIME, KELVINS, RATE), (), "no mass column"),
        ("time [s],T [K],TG [mg]", (TIME, KELVINS, MASS - 1), (), "--initial-mass."),
        ("time [s],T [K],mass [mg]", (TIME, KELVINS, 2 - MASS), (), "loses no mass"),
        ("time [s],T [K],mass [mg]", (TIME, KELVINS, MASS), ("--above", "900"), "only 727 °C"),
        ("time [s],T [K],mass [mg]", (TIME, KELVINS, MASS), ("--below", "20"), "only 0 rows"),
        ("time [s],T [K],mass [mg]", (TIME, KELVINS, MASS), ("--reactions", "0"), "1 or more"),
        ("time [s],T [K],mass [mg]", (TIME, KELVINS, MASS), ("run.csv",), "same readings"),
    ],
)
def test_what_is_missing_or_ambiguous_is_refused(cli, header, columns, options, said):
    result = cli(
        "kinetics", write_run("run.csv", columns, header), *options, "--material", "m.yaml"
    )
    assert (result.code, said in result.err) == (2, True), result.err
    assert [each.name for each in Path().iterdir()] == ["run.csv"]


def test_the_json_reproduces_the_curve_with_the_plain_equation(cli):
    found = record(cli, *two_rates(), "--above", "410K")
    reactions = [[each[key] for key in KEYS] for each in found["reactions"]]
    history = ramp(10, first=410)
    assert mass_along(reactions, *history) == pytest.approx(mass_along(TWO, *history), abs=0.001)
    assert found["rms_percent"] == pytest.approx(0.05, rel=0.25)
    assert [each["notes"] for each in found["runs"]] == [[], []]
    assert "30.csv, 30 K/min" in Path(found["report"]).read_text("utf-8")


def test_the_material_is_refused_until_the_other_properties_are_given(cli):
    assert "2 parallel reactions" in cli("kinetics", *two_rates(), "--material", "m.yaml").out
    body = Path("body.yaml")
    body.write_text("{shape: slab, layers: [{thickness: 0.1 mm, material: m.yaml}]}")
    with pytest.raises(InputError, match="density"):
        load_yaml(body, Body)
    rest = ", density: 500, specific_heat: 1000, conductivity: 100}]"
    body.write_text(body.read_text().replace("}]", rest))
    slab = Conduction(load_yaml(body, Body).model, Face(temperature=77), initial_temperature=77)
    fractions = [1.0]
    for step, celsius in zip(np.diff(TIME), CELSIUS[1:], strict=True):
        slab.step(step, held={"front": celsius})
        fractions.append(slab.decomposition.mass_fraction)
    assert fractions == pytest.approx(mass_along(TWO, TIME, KELVINS), abs=0.002)


@pytest.mark.parametrize("base", ["TACOT", "LI-900"])
def test_a_base_gives_the_other_properties(cli, base):
    record(cli, *two_rates(), "--material", "m.yaml", "--base", base)
    written, known = load_material("m.yaml"), load_material(base)
    assert plain_content(written.phases[0][:3]) == plain_content(known.phases[0][:3])
    assert plain_content(written.phases[1][1:]) == plain_content(known.phases[-1][1:])
    assert [each.share for each in written.charring.reactions] == pytest.approx([0.25, 0.45], 0.01)
    assert "NOT MEASURED" in Path("m.yaml").read_text("utf-8")


def test_a_material_that_leaves_no_char_is_still_valid_and_keeps_the_heat_of_its_base(cli):
    Path("base.yaml").write_text(
        "{density: 1190, specific_heat: 1500, conductivity: 0.2, charring: {reactions: ["
        "{share: 0.2, pre_exponential: 1e9, activation_energy: 1e5, heat: 1e5},"
        "{share: 0.6, pre_exponential: 1e9, activation_energy: 2e5, heat: 5e5}]}}"
    )
    record(cli, *two_rates([(1, *ONE[0][1:])]), "--material", "m.yaml", "--base", "base.yaml")
    (reaction,) = load_material("m.yaml").charring.reactions
    assert (reaction.share, reaction.heat) == pytest.approx((0.995, 4e5), rel=1e-4)


def test_an_input_is_never_overwritten(cli):
    result = cli("kinetics", *two_rates(), "--material", "3.csv", "--overwrite")
    assert (result.code, Path("3.csv").read_text()[:4]) == (2, "time")


def test_a_study_finds_the_properties_that_the_material_lacks(cli):
    record(cli, *two_rates(), "--material", "m.yaml")
    Path("study.yaml").write_text(
        "body: {shape: slab, layers: [{thickness: 5 mm, material: m.yaml, density: 500,"
        " specific_heat: 1500, conductivity: find, charring: {heat: find}}]}\n"
        "front: {incident_flux: 50000, absorptivity: 0.9}\nsensors: {T: {depth: back}}\n"
    )
    (layer,) = load_yaml("study.yaml", Study).model.body.layers
    assert set(layer.unknowns) == {"conductivity", "heat_of_pyrolysis"}
    assert layer.density_losses == pytest.approx([125, 225], rel=0.01)
