import json
import math

import pytest

from heatbench.files import InputError, Kind, load_yaml
from heatbench.thermal import Body, Conduction, Face

RING = """\
shape: ring
radius: 616 mm
span: 180 deg
mirrored: true
cells: [12, 10]
layers:
  - {thickness: 20 mm, material: ti-6al-4v, density: 4.5 g/cm3}
  - thickness: 5 mm
    contact_resistance: 1e-3 m2K/W
    material: felt.yaml
  - name: composite
    thickness: 1 mm
    density: 1550
    specific_heat: [[293.15 K, 0.9 kJ/kgK], [300, 1400]]
    conductivity:
      k_xx: 5
      k_zz: [[20, 2], [220, 2.5]]
      k_xz: -1.8
"""
FELT = "name: felt\ndensity: 100\nspecific_heat: 1000\nconductivity: 0.04\n"


@pytest.fixture
def load(tmp_path):
    def read(text, felt=FELT):
        (tmp_path / "felt.yaml").write_text(felt, encoding="utf-8")
        (tmp_path / "body.yaml").write_text(text, encoding="utf-8")
        return load_yaml(tmp_path / "body.yaml", Body).model

    return read


def test_a_file_with_units_materials_and_overrides(load):
    body = load(RING)
    titanium, felt, composite = body.layers
    assert (body.thickness, body.extent) == pytest.approx((0.026, 0.616 * math.pi))
    assert body.position_kind is Kind.ANGLE
    assert titanium.density == 4500
    assert titanium.conductivity[:3] == ((20, 6.7), (120, 7.8), (220, 8.9))
    assert (felt.name, felt.conductivity, felt.contact_resistance) == ("felt", 0.04, 1e-3)
    assert composite.specific_heat == ((20, 900), (300, 1400))
    assert composite.tensor == (5, ((20, 2), (220, 2.5)), -1.8)
    assert Conduction(body, Face()).temperature.shape == (13, 12)  # the contact has two rows


def test_the_stored_form_needs_no_material_file(load, tmp_path, body_of):
    bodies = [load(RING), body_of("ring", radius=1)]
    (tmp_path / "felt.yaml").unlink()
    for body in bodies:
        assert Body.model_validate(json.loads(json.dumps(body.model_dump(mode="json")))) == body


def test_heat_crosses_a_body_in_its_thickness_squared_over_its_diffusivity():
    layer = {"thickness": "10 mm", "material": "Ti-6Al-4V"}
    body = Body(shape="slab", layers=[layer, layer])
    assert body.diffusion_time == pytest.approx(0.02**2 * 4430 * 546 / 6.7)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("shape: ring", "shape: tube", 1, "'plate', 'ring', 'block'"),
        ("radius: 616 mm", "radius: -1", 2, "greater than 0"),
        ("radius: 616 mm", "radius: 616 kg", 2, "not a unit of length"),
        ("mirrored: true", "length: 1", 4, "a ring has no 'length'"),
        ("180 deg", "180", 3, "A bare angle is in radians"),
        ("180 deg", "200 deg", 4, "can be a mirrored half"),
        ("[12, 10]", "[12, 2]", 5, "3 layers need"),
        ("[12, 10]", "[12]", 5, "[along, through]"),
        ("[12, 10]", "[12, 1.5]", 5, "a whole number"),
        ("[12, 10]", "[2000, 2000]", 5, "too many"),
        ("ti-6al-4v", "Ti6Al4V", 7, "Did you mean 'Ti-6Al-4V'?"),
        ("ti-6al-4v", "[a]", 7, "the name of a built-in material"),
        ("material: ti", "materal: ti", 7, "Did you mean 'material'?"),
        ("4.5 g/cm3", "0", 7, "density must be above zero"),
        ("4.5 g/cm3", "1, contact_resistance: 1", 7, "no layer above"),
        ("felt.yaml", "wool.yaml", 10, "wool.yaml: there is no such file"),
        ("    density: 1550\n", "", 11, "'density' is missing"),
        ("[300, 1400]", "[10, 1400]", 14, "10 °C comes after 20 °C"),
        ("[300, 1400]", "[300, 1,4]", 14, "could mark decimals"),
        ("[300, 1400]", "[300, 1, 4]", 14, "a pair [temperature, value]"),
        ("[[20, 2], [220, 2.5]]", "\n      - [20, 2]\n      - [220, x]", 19, "not 'x'"),
        ("[[20, 2], [220, 2.5]]", "[]", 17, "the list is empty"),
        ("[220, 2.5]", "[220, 0.5]", 18, "not positive definite at 220 °C"),
        ("k_xx: 5", "k_xx: -5", 16, "conductivity must be above zero"),
        ("k_xx: 5", "k_x: 5", 16, "Did you mean"),
        ("      k_xx: 5\n", "", 15, "'k_xx' is missing"),
    ],
)
def test_a_fault_gets_one_plain_message_with_its_line(load, old, new, line, words):
    with pytest.raises(InputError) as caught:
        load(RING.replace(old, new))
    message = str(caught.value)
    assert f"body.yaml, line {line}," in message
    assert words in message
    assert "\n" not in message


def test_a_fault_in_a_material_file_names_both_files(load):
    with pytest.raises(InputError, match=r"body.yaml, line 10.*felt.yaml, line 2.*above zero"):
        load(RING, FELT.replace("100\n", "-100\n"))


def test_a_shape_needs_its_size(load):
    with pytest.raises(InputError, match="a ring needs its 'radius'"):
        load(RING.replace("radius: 616 mm\n", ""))


@pytest.mark.parametrize(
    ("keys", "positions_deg", "expected_deg"),
    [
        ({}, [0, 190, -30, 360, 725], [0, 190, 330, 0, 5]),
        ({"span": "270 deg"}, [0, -1e-12, 270, -100, 360], [0, 0, 270, 260, 0]),
        (
            {"span": "180 deg", "mirrored": True},
            [180, -180, -30, 345, 540],
            [180, 180, 30, 15, 180],
        ),
        ({"span": "60 deg", "mirrored": True}, [-60, 310], [60, 50]),
    ],
)
def test_angles_wrap_and_fold(body_of, keys, positions_deg, expected_deg):
    ring = body_of("ring", radius=2, **keys)
    found = [math.degrees(ring.x_of(math.radians(each)) / 2) for each in positions_deg]
    assert found == pytest.approx(expected_deg, abs=1e-9)


def test_positions_on_a_plate_and_a_slab(body_of):
    assert body_of("plate", length=0.1, mirrored=True).x_of(-0.04) == 0.04
    assert (body_of().x_of(0.3), body_of().extent) == (0, 0)


@pytest.mark.parametrize(
    ("keys", "position", "words"),
    [
        ({"shape": "plate", "length": 0.1}, -0.04, "-40 mm is outside the plate"),
        ({"shape": "plate", "length": 0.1, "mirrored": True}, 0.2, "spans -100 mm to 100 mm"),
        ({"shape": "ring", "radius": 1, "span": "180 deg"}, math.radians(200), "200 deg"),
        ({"shape": "ring", "radius": 1}, math.inf, "not a finite number"),
    ],
)
def test_a_position_outside_is_refused(body_of, keys, position, words):
    with pytest.raises(InputError, match=words):
        body_of(**keys).x_of(position)
