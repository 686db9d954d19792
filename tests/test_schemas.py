"""The JSON Schemas, on files as an editor reads them: as YAML 1.2."""

import json
import re
from functools import cache
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from heatbench.bench import copy_examples
from heatbench.cli.schema import KINDS, schema_text
from heatbench.core.units import spellings_of
from heatbench.files import InputError, Kind, parse_quantity
from heatbench.files.forms import SHARED, Forms
from heatbench.sensors import parse_sensor
from tests.support import EXAMPLES, PLATE, changed

PUBLISHED = EXAMPLES / "schemas"
FIXTURES = Path(__file__).parent / "fixtures" / "version_1"
POINTER = re.compile(r"# yaml-language-server: \$schema=(.*)")


@cache
def validator(name):
    return Draft7Validator(json.loads((PUBLISHED / name).read_bytes()))


def faults(kind, content):
    return [error.message for error in validator(f"{kind}.schema.json").iter_errors(content)]


def as_an_editor_reads(path):
    return YAML(typ="safe").load(path)


def test_the_published_schemas_are_current():
    published = {path.name: path.read_text(encoding="utf-8") for path in PUBLISHED.iterdir()}
    is_current = published == {f"{kind}.schema.json": schema_text(kind) for kind in KINDS}
    assert is_current, "Run: heatbench schema all --out bench_configs/schemas --overwrite"


@pytest.mark.parametrize(
    "kind", ["bench", "cyclogram", "scene", "enclosure", "study", "wall", "layout"]
)
def test_a_schema_is_sound_and_describes_every_key(kind):
    schema = validator(f"{kind}.schema.json").schema
    Draft7Validator.check_schema(schema)
    blocks = {kind: schema} | schema["definitions"]
    assert set(re.findall(r'"#/definitions/(.*?)"', json.dumps(schema))) <= blocks.keys()
    keys = {
        (n, k): v for n, block in blocks.items() for k, v in block.get("properties", {}).items()
    }
    assert [key for key, form in keys.items() if not form.get("description")] == []


@pytest.mark.parametrize(
    "path", sorted(EXAMPLES.rglob("*.yaml")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_an_example_points_to_a_schema_that_takes_it_but_no_wrong_key(path):
    named = path.parent / POINTER.match(path.read_text(encoding="utf-8"))[1]
    assert named.resolve().parent == PUBLISHED.resolve()
    kind, content = named.name.partition(".")[0], as_an_editor_reads(path)
    assert faults(kind, content) == []
    assert faults(kind, content | {"nmae": "a"})
    assert faults(kind, content | {"version": 2})


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.yaml")), ids=lambda path: path.name)
def test_the_files_of_version_1_are_taken(path):
    assert faults(path.stem.replace("_", "-"), as_an_editor_reads(path)) == []


def test_others_studies_are_taken(check_data):
    for name in ("kaowool", "tensor-plate", "tensor-ring"):
        assert faults("study", as_an_editor_reads(check_data / name / "study.yaml")) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"zones.zone1.lamps.cuont": 4},
        {"zones.zone1.lamps.count": 0},
        {"zones.zone1.lamps.count": 2.5},
        {"zones.zone1.gains.kp": None},
        {"zones.zone1.gains.ti": "4 mm"},
        {"zones.zone1.max_power": 80},
        {"zones.zone1.regulator.firing": "often"},
        {"zones.zone1.regulator.input": ["4 mA"]},
        {"channels.T1.sensor": "Pt101"},
        {"channels.T1.sensor.r0": 100},
        {"channels.q1.sensor.cold_junction": 25},
        {"channels.T1.range": ["cold", "hot"]},
        {"specimen.back": "isolated"},
        {"specimen.body.layers": [{"thickness": "2 mm", "density": 1}]},
        {"auxiliaries.purge.initially": "maybe"},
        {"devices.it": {"type": "modbus", "host": "127.0.0.1", "slot": 1}},
    ],
    ids=str,
)
def test_a_slip_deep_in_a_bench_is_underlined(changes):
    assert faults("bench", PLATE) == []
    assert faults("bench", changed(PLATE, changes))


@pytest.mark.parametrize(
    ("kind", "keys", "key", "value"),
    [
        ("scene", ["surfaces", 0], "radius", 1),
        ("scene", ["surfaces", 0], "shape", "square"),
        ("scene", ["panels", 0, "at"], "tilt", "5 mm"),
        ("enclosure", ["gases", 0], "radius", 1),
        ("enclosure", ["gases", 0], "absorption", "1 kg/s"),
        ("enclosure", ["links", 0], "conductance", "1 W"),
        ("enclosure", ["surfaces", 1], "heat", "5 mm"),
        ("study", ["body", "layers", 0], "density", "find"),
        ("study", ["body", "layers", 0], "unknowns", {}),
        ("study", ["body", "layers", 0, "specific_heat"], "knot", 1),
        ("wall", ["layers", 0], "permeability", "1 W"),
        ("wall", ["layers", 0], "conductivity", "seek"),
        ("cyclogram", ["segments", 2, "repeat", "segments", 0], "step", "5 mm"),
        ("cyclogram", ["segments", 1, "ramp"], "speed", 1),
    ],
)
def test_a_slip_deep_in_another_file_is_underlined(kind, keys, key, value):
    block = content = as_an_editor_reads(FIXTURES / f"{kind}.yaml")
    for each in keys:
        block = block[each]
    block[key] = value
    assert faults(kind, content)


def test_a_quantity_s_pattern_agrees_with_the_loader():
    typed = ["kW / m^2", "W/(m·K)", "Дж/(кг·К)", "µm", "℃", "ºC", "deg C", "мм рт. ст.", "[mm]"]
    spellings = [*typed, "W m⁻²", "kg", *(each for kind in Kind for each in spellings_of(kind))]
    texts = [f"{number}{unit}" for unit in spellings for number in ("1,5 ", "+2e-1  ")]
    for kind in Kind:
        forms = Forms({}, dict, {})
        pattern = re.compile(forms.shared[forms.quantity(kind)[SHARED]]["pattern"])
        for text in [*texts, "20mm", "290K", "−7", "0:01:30", "warm"]:
            try:
                is_taken = parse_quantity(text, kind) is not None
            except InputError:
                is_taken = False
            assert bool(pattern.search(text)) == is_taken, (kind, text)


@pytest.mark.parametrize("name", ["тха", "type K", "ТХК (L)", "pt 100", "50М", "ТВР (А-1)"])
def test_a_sensor_s_name_in_any_spelling(name):
    parse_sensor(name)
    assert faults("bench", changed(PLATE, {"channels.T1.sensor": {"type": name}})) == []


def test_copies_of_the_examples_find_their_schemas(cli, tmp_path):
    assert cli("init", "мой стенд").code == 0
    copy_examples(tmp_path / "alone", "one_zone")
    copies = list(tmp_path.rglob("*.yaml"))
    assert {path.parent.name for path in copies} >= {"alone", "docking_ring"}
    for path in copies:
        assert (path.parent / POINTER.match(path.read_text(encoding="utf-8"))[1]).is_file()


def test_the_command(cli):
    published = validator("material.schema.json").schema
    assert cli("schema", "Material").json == published
    assert cli("schema", "material", "--out", "a.json", "--json").json == {"files": ["a.json"]}
    assert json.loads(Path("a.json").read_bytes()) == published
    assert "the file exists" in cli("schema", "material", "--out", "a.json").err
    assert "Did you mean 'scene'" in cli("schema", "scen").err
    assert "--out" in cli("schema", "all").err
