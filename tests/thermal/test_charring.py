import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from heatbench.files import InputError, load_yaml
from heatbench.thermal import Body, Conduction, ConvergenceError, Face, Material
from tests.thermal.ablation_cases import radiant, tacot, three_solids

R = 8.314462618
REACTION = {"share": 0.6, "pre_exponential": 1e6, "activation_energy": 1e5}
HOT_C = 700 - 273.15
RATE = 1e6 * math.exp(-1e5 / (R * 700))


def layer(*reactions, thickness=0.004, **keys):
    virgin = {"density": 500, "specific_heat": 1500, "conductivity": 0.2}
    charring = {"reactions": list(reactions or [REACTION]), **keys}
    return virgin | {"thickness": thickness, "charring": charring}


def slab(*layers, **keys):
    return Body.model_validate({"shape": "slab", "layers": layers} | keys)


def kept_hot(described, seconds, steps=200):
    """The body starts at 700 K with both faces held there, so only a reaction's heat moves it."""
    held = Face(temperature=HOT_C)
    body = Conduction(slab(described, cells=[1, 2]), held, held, initial_temperature=HOT_C)
    for _ in range(steps):
        body.step(seconds / steps)
    return body.decomposition


@pytest.mark.parametrize(
    ("order", "left"),
    [
        (1, lambda k: math.exp(-k)),
        (2, lambda k: 1 / (1 + k)),
        (3, lambda k: (1 + 2 * k) ** -0.5),
        (0.5, lambda k: max(1 - k / 2, 0) ** 2),
    ],
)
@pytest.mark.parametrize("seconds", [20, 100])
def test_an_isothermal_reaction_follows_its_closed_form(order, left, seconds):
    state = kept_hot(layer(REACTION | {"order": order}), seconds, steps=3)
    assert state.mass_fraction == pytest.approx(0.4 + 0.6 * left(RATE * seconds), abs=1e-9)


def test_reactions_in_series_follow_bateman_s_solution():
    second = REACTION | {"share": 0.3, "pre_exponential": 3e6, "after": 1}
    first_left, slower = math.exp(-RATE * 30), math.exp(-3 * RATE * 30)
    second_done = 1 - first_left - (first_left - slower) / 2
    expected = 1 - 0.6 * (1 - first_left) - 0.3 * second_done
    assert kept_hot(layer(REACTION, second), 30).mass_fraction == pytest.approx(expected, abs=1e-5)


def test_a_component_follows_the_equation_that_cma_writes():
    component = {"component": {"virgin_density": 90, "char_density": 60}, "order": 3}
    given = component | {"pre_exponential": 1e7, "activation_temperature": 1e5 / R}
    cma = solve_ivp(
        lambda _, rho: -10 * RATE * 90 * ((rho - 60) / 90) ** 3, (0, 50), [90.0], rtol=1e-10
    )
    assert kept_hot(layer(given), 50).mass_loss == pytest.approx(0.004 * (90 - cma.y[0, -1]), 1e-6)


def with_formation_enthalpies(heat, shift=0.0, **keys):
    """With one specific heat for all, a kilogram of gas takes `heat` at every temperature."""
    gas = [[25, shift + heat], [125, shift + heat + 100 * 1500]]
    char = {"formation_enthalpy": shift} | keys.pop("char", {})
    return layer(formation_enthalpy=shift, char=char, gas={"enthalpy": gas}, **keys)


@pytest.mark.parametrize("heat", [1e5, -2e5])
@pytest.mark.parametrize("convention", ["heat", "formation"])
def test_an_insulated_body_ends_at_the_adiabatic_temperature(convention, heat):
    stated = layer(REACTION | {"heat": heat}, gas={"specific_heat": 900})
    described = stated if convention == "heat" else with_formation_enthalpies(heat)
    body = Conduction(slab(described, cells=[1, 3]), Face(), initial_temperature=HOT_C)
    for dt in np.geomspace(0.005, 10, 3000):
        body.step(dt)
    assert body.decomposition.mass_fraction == pytest.approx(0.4, abs=1e-3)
    # m c dT = heat dm, as the gas leaves at the solid's temperature.
    expected = HOT_C + heat / 1500 * math.log(body.decomposition.mass_fraction)
    assert body.temperature == pytest.approx(expected, abs=0.02)


def heated(body, steps=100, seconds=60.0, face=None):
    solver = Conduction(body, face or Face(emissivity=0.8))
    for count in range(1, steps + 1):
        solver.step(seconds / steps, 6e4 * math.sin(math.pi / 2 * count / steps) ** 2)
    return solver


def test_both_conventions_agree_whatever_the_zero_of_the_enthalpies():
    char = {"conductivity": 0.5}
    stated = heated(slab(layer(REACTION | {"heat": 4e5}, char=char)))
    assert stated.decomposition.mass_fraction < 0.85
    for shift in (0.0, -7e6):
        other = heated(slab(with_formation_enthalpies(4e5, shift, char=char)))
        assert other.temperature == pytest.approx(stated.temperature, abs=1e-5)


def test_mass_and_energy_are_conserved_under_a_cover_and_a_sloping_load():
    cover = {"thickness": 5e-4, "material": "stainless-304"}
    ablator = with_formation_enthalpies(4e5, -1e6) | {"contact_resistance": 1e-3}
    ablator["conductivity"] = {"k_xx": 0.5, "k_zz": 0.2, "k_xz": 0.1}
    body = Body(shape="plate", length=0.02, cells=[6, 24], layers=[cover, ablator, cover])
    plate = Conduction(body, Face(emissivity=0.5, convection=10))
    widths, before = np.convolve(np.diff(plate.x), [0.5, 0.5]), plate.stored_heat
    rates = [[0.0, 0.0]]
    for count in range(1, 1201):
        plate.step(0.1, 7e4 * (0.5 + plate.x / 0.02) * math.sin(math.pi * count / 1200) ** 2)
        gas = plate.decomposition.gas_flux
        carried = gas * (-1e6 + 4e5 + 1500 * (plate.temperature[:, 0] - 25))
        rates.append([gas @ widths, (plate.face_flux("front") - carried) @ widths])
    mass, heat = np.trapezoid(rates, dx=0.1, axis=0)
    assert plate.decomposition.mass_fraction < 0.8
    assert mass == pytest.approx(0.02 * plate.decomposition.mass_loss, rel=1e-4)
    assert heat == pytest.approx(plate.stored_heat - before, rel=1e-4)


def test_the_flux_through_a_held_face_includes_the_heat_of_pyrolysis():
    held = Face(temperature=HOT_C)
    thin = slab(layer(REACTION | {"heat": 5e5}, thickness=1e-5), cells=[1, 2])
    body = Conduction(thin, held, initial_temperature=HOT_C)
    for _ in range(100):
        body.step(0.1)
    expected = 5e5 * 300 * 1e-5 * RATE * math.exp(-10 * RATE)
    assert body.face_flux("front") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("refined", ["time", "space"])
def test_the_solver_stays_of_second_order(refined):
    def result(level):
        cells, steps = (20, 200 * level) if refined == "time" else (20 * level, 200)
        face = Face(emissivity=0.65, absorptivity=0.65)
        body = heated(slab(three_solids(), cells=[1, cells]), steps, face=face)
        return np.array([*body.temperature[0, [0, -1]], body.decomposition.mass_fraction])

    coarse, middle, fine = map(result, (2, 4, 8))
    assert np.log2((coarse - middle) / (middle - fine)) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    "shape", [{"shape": "plate", "length": 0.1}, {"shape": "ring", "radius": 0.1}]
)
def test_an_even_load_chars_every_shape_as_it_does_a_slab(shape):
    face = Face(emissivity=0.65, absorptivity=0.65)
    expected = heated(slab(three_solids(), cells=[1, 20]), face=face)
    body = heated(slab(three_solids(), cells=[4, 20], **shape), face=face)
    assert body.temperature - expected.temperature == pytest.approx(0, abs=1e-6)
    ours, theirs = body.decomposition, expected.decomposition
    assert ours.mass_loss == pytest.approx(theirs.mass_loss)
    assert ours.gas_flux == pytest.approx(theirs.gas_flux[0])
    assert ours.front_depth(0.5) == pytest.approx(theirs.front_depth(0.5)[0])
    assert theirs.front_depth(0.5) > 0


def test_a_layer_may_be_split_in_two():
    whole = heated(slab(layer(thickness=0.004), cells=[1, 120]))
    split = heated(slab(layer(thickness=0.001), layer(thickness=0.003), cells=[1, 120]))
    assert split.decomposition.gas_flux == pytest.approx(whole.decomposition.gas_flux, rel=1e-3)
    assert split.temperature[0, [0, -1]] == pytest.approx(whole.temperature[0, [0, -1]], abs=0.05)


def test_a_charred_face_has_the_optics_and_conductivity_of_the_char():
    char = {"emissivity": 0.9, "absorptivity": 0.8, "conductivity": 0.5}
    front = Face(emissivity=0.3, absorptivity=0.4, ambient=-273.15)
    body = Conduction(slab(layer(char=char)), front, Face(convection=20), initial_temperature=800)
    for _ in range(50):
        body.step(0.2, 0.4 * 1e5)
    body.steady(0.4 * 1e5)
    face, back = body.temperature[0, [0, -1]]
    conducted = 0.8 * 1e5 - 0.9 * 5.670374419e-8 * (face + 273.15) ** 4
    assert conducted == pytest.approx(20 * (back - 20), rel=1e-6)
    assert conducted == pytest.approx(0.5 * (face - back) / 0.004, rel=1e-6)


def test_a_step_that_fails_leaves_the_char_as_it_was():
    failing, sound = (heated(slab(three_solids()), steps=30) for _ in range(2))
    with pytest.raises(ConvergenceError):
        failing.step(50.0, -1e7)
    assert failing.face_flux("front") == pytest.approx(sound.face_flux("front"))
    for body in (failing, sound):
        body.step(2.0, 6e4)
    assert failing.temperature == pytest.approx(sound.temperature, abs=1e-6)


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def test_tacot_meets_pato(check_data):
    rows = tacot()
    error = rows[:, :7] - table(check_data / "tacot/case1_pato_temperature.csv")[1:, 1:]
    assert np.sqrt(np.mean(error**2, axis=0)).max() < 3
    assert np.abs(error).max() < 6
    times, gas, *fronts, mass = table(check_data / "tacot/case1_pato_gas_fronts.csv")[1:].T
    heating = (times >= 5) & (times <= 60)
    assert rows[heating, 7] == pytest.approx(gas[heating], rel=0.03)
    assert pytest.approx(np.array(fronts), abs=2e-4) == rows[:, 8:10].T
    assert 1 - rows[-1, 10] == pytest.approx(1 - mass[-1], rel=0.03)


@pytest.mark.parametrize("flux", [25, 50])
def test_the_radiant_case_meets_gpyro(check_data, flux):
    expected = table(check_data / f"radiant-char/gpyro_q{flux}.csv")
    rms = np.sqrt(np.mean((radiant(1e3 * flux, expected[:, 0]) - expected[1:, 1:]) ** 2, axis=0))
    assert rms[1:].max() < 2
    assert rms[0] < 0.02 * expected[:, 1].max()


@pytest.mark.parametrize("name", ["TACOT", "li-900"])
def test_a_stored_body_is_read_back_whole(name):
    body = slab({"thickness": 0.01, "material": name}, three_solids())
    assert Body.model_validate(body.model_dump(mode="json")) == body


def test_a_layer_that_overrides_every_property_still_chars():
    own = {"density": 300, "specific_heat": 1000, "conductivity": 0.3, "thickness": 0.01}
    assert slab(own | {"material": "TACOT"}).chars
    assert not slab(own | {"material": "TACOT", "charring": None}).chars


ONE = "{share: 50 %, pre_exponential: 1e6, activation_energy: 100 kJ/mol"


@pytest.mark.parametrize(
    ("charring", "said"),
    [
        (f"reactions: [{ONE}}}, {ONE}}}]", "reactions: the reactions turn 100 % of the mass"),
        (f"reactions: [{ONE}, after: 1}}]", "after: reaction 1 can only follow an earlier"),
        (f"reactions: [{ONE}, product: {{}}}}]", "product: the product of the last reaction"),
        (f"reactions: [{ONE[:-7]}}}]", "Did you mean '100 kJ/mol'"),
        (f"reactions: [{ONE}, activation_temperature: 9000}}]", "exactly one of"),
        (f"reactions: [{ONE}}}], formation_enthalpy: 0", "the gas needs its enthalpy too"),
        (f"reactions: [{ONE}}}], gas: {{enthalpy: [[0, 0], [1, 1]]}}", "virgin material has none"),
        (
            f"reactions: [{ONE}, heat: 1e5}}], formation_enthalpy: 0, "
            "gas: {enthalpy: [[0, 0], [1, 1]]}",
            "heat: the formation enthalpies already contain",
        ),
    ],
)
def test_a_mistake_in_the_charring_block_is_named(tmp_path, charring, said):
    path = tmp_path / "wood.yaml"
    path.write_text(f"density: 500\nspecific_heat: 1\nconductivity: 1\ncharring: {{{charring}}}\n")
    with pytest.raises(InputError, match="line 4") as raised:
        load_yaml(path, Material)
    assert said in str(raised.value)


def test_the_manual_s_materials_can_be_read(tmp_path):
    page = (Path(__file__).parents[2] / "docs/reference/materials.md").read_text("utf-8")
    found = []
    for example in re.findall(r"```yaml\n(.*?)```", page, re.DOTALL):
        (tmp_path / "a.yaml").write_text(example, "utf-8")
        found.append(load_yaml(tmp_path / "a.yaml", Material).model)
    assert [each.depends_on_pressure for each in found] == [True, True, False]
    assert found[2].phases[-1].density == pytest.approx(0.3 * 470)
