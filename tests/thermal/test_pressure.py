import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import least_squares

from heatbench.files import InputError, load_yaml
from heatbench.thermal import Body, Conduction, Face, Material, PorousLaw

LAW = {"solid": 0.01, "solid_slope": 1e-5, "radiation": 4e-11, "gas_factor": 1.2, "rarefaction": 3}


def tile(conductivity, thickness=0.02, **keys):
    layer = {"density": 150, "specific_heat": 1000, "conductivity": conductivity}
    return Body.model_validate(
        {"shape": "slab", "layers": [layer | {"thickness": thickness}]} | keys
    )


def steady_flux(body, hot, cold, pressure):
    slab = Conduction(body, Face(temperature=hot), Face(temperature=cold), pressure=pressure)
    slab.steady()
    return slab.face_flux("front")[0]


@pytest.mark.parametrize("pressure", [0, 50, 2e3, 101325])
def test_the_steady_flux_is_the_integral_of_the_law(pressure):
    def law(kelvin):  # free air from Incropera and DeWitt, table A.4
        air = np.interp(kelvin, [300, 400, 500, 600, 700], [26.3, 33.8, 40.7, 46.9, 52.4]) / 1e3
        in_gas = 1.2 * air * pressure / (pressure + 3 * kelvin)
        return 0.01 + 1e-5 * kelvin + 4e-11 * kelvin**3 + in_gas

    flux = steady_flux(tile({"porous": LAW}), 700 - 273.15, 300 - 273.15, pressure)
    assert flux == pytest.approx(quad(law, 300, 700)[0] / 0.02, rel=0.02 if pressure else 1e-3)


@pytest.mark.parametrize(("pressure", "k"), [(0, 0.02), (10, 0.02), (100, 0.04), (1e6, 0.06)])
def test_a_table_is_linear_in_the_logarithm_and_constant_outside(pressure, k):
    table = {"by_pressure": [["10 Pa", 0.02], ["10 mbar", [[0, 0.05], [100, 0.07]]]]}
    for form in (table, {"k_xx": 1, "k_zz": table}):
        assert steady_flux(tile(form), 100, 0, pressure) == pytest.approx(k * 100 / 0.02)
        fixed = tile(form).at_pressure(pressure)
        assert steady_flux(fixed, 100, 0, 5e4) == pytest.approx(k * 100 / 0.02)


def test_a_mode_decays_with_the_conductivity_of_each_moment():
    body = tile({"by_pressure": [[1, 0.02], [1e5, 0.07]]}, cells=[1, 200])
    slab = Conduction(body, Face(temperature=0), Face(temperature=0))
    slab.temperature = 100 * np.sin(np.pi * slab.z / 0.02)[None]
    for count in range(1, 401):
        slab.set_pressure(10 ** (5 - count / 80))
        slab.step(0.25)
    rate = (np.pi / 0.02) ** 2 / 1.5e5
    exact = solve_ivp(lambda t, y: -rate * (0.07 - 5e-4 * t) * y, (0, 100), [100.0], rtol=1e-9)
    assert slab.probe(0, 0.01)() == pytest.approx(exact.y[0, -1], rel=3e-4)


def test_the_char_of_a_material_may_depend_on_pressure():
    reaction = {"share": 0.5, "pre_exponential": 1, "activation_energy": 1e3}
    layer = tile(1.0).layers[0].model_dump()
    char = {"conductivity": {"by_pressure": [[1, 0.02], [100, 0.04]]}}
    body = Body(
        shape="slab", layers=[layer | {"charring": {"reactions": [reaction], "char": char}}]
    )
    for each, pressure in ((body, 10), (body.at_pressure(10), 1e5)):
        slab = Conduction(each, Face(temperature=40), Face(temperature=20), pressure=pressure)
        slab.step(100)
        slab.steady()
        assert slab.face_flux("front") == pytest.approx(0.03 * 20 / 0.02)


@pytest.fixture
def li900(check_data):
    return np.loadtxt(check_data / "li900/conductivity.csv", delimiter=",", skiprows=1).T


def test_li_900_has_its_handbook_conductivity(li900):
    body = Body(shape="slab", layers=[{"thickness": 0.01, "material": "LI-900"}])
    for pressure, kelvin, k in li900.T[::6]:
        flux = steady_flux(body, kelvin - 273.1, kelvin - 273.2, pressure)
        assert flux * 0.01 / 0.1 == pytest.approx(k, rel=1e-3)


def test_the_law_fitted_at_three_pressures_predicts_the_other_two(li900):
    pressure, kelvin, k = li900[:, li900[1] > 250]
    fitted = np.isin(pressure.round(), [10, 1013, 101330])

    def errors(factors):
        law = PorousLaw(**dict(zip(LAW, factors * list(LAW.values()), strict=True)))
        return law.values(kelvin - 273.15, pressure) / k - 1

    best = least_squares(lambda x: errors(x)[fitted], np.ones(5), bounds=(1e-6, np.inf)).x
    for other in np.unique(pressure[~fitted]):
        rms = np.sqrt(np.mean(errors(best)[pressure == other] ** 2))
        assert rms < 0.07


@pytest.mark.parametrize(
    ("conductivity", "said"),
    [
        ("{by_pressure: [[10 Pa, 0.1]]}", "two or more pressures"),
        ("{by_pressure: [[0, 0.1], [10, 0.2]]}", "above zero and in rising order"),
        ("{by_pressure: [[1, 0.1], [10, -2]]}", "must be above zero"),
        ("{porous: {gas_factor: 1, rarefaction: 2}}", "would not conduct in vacuum"),
        ("{k_xx: 1, k_zz: {by_pressure: [[1, 0.01], [9, 1]]}, k_xz: 0.5}", "not positive definite"),
    ],
)
def test_a_mistake_in_the_conductivity_is_named(tmp_path, conductivity, said):
    path = tmp_path / "tile.yaml"
    path.write_text(f"density: 500\nspecific_heat: 1\nconductivity: {conductivity}\n")
    with pytest.raises(InputError, match=f"line 3.*{said}"):
        load_yaml(path, Material)
