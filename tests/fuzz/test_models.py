"""YAML files and meshes."""

import json
import shutil
import struct
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from heatbench.analysis.identification.study.loading import open_study
from heatbench.bench import load_bench
from heatbench.control import load_cyclogram
from heatbench.files import read_mesh
from heatbench.files.yaml_tree import parse_tree
from heatbench.radiative_design import load_scene, zonal
from heatbench.radiative_design.scene import Mesh
from tests.fuzz.mutations import damaged_bytes, damaged_text, damaged_tree, fuzz
from tests.support import EXAMPLES

FIXTURES = Path(__file__).parents[1] / "fixtures" / "version_1"

EVERY_SENSOR_AND_DEVICE = """
name: a
channels:
  T1: {sensor: {type: XK, cold_junction: room, corrections: [[100, 1], [300, 2]]}, at: 5 deg}
  room: {sensor: {type: rtd, r0: 100, a: 3.9e-3, b: -5.8e-7, span: [0, 200]}, reads: 20}
  p: {sensor: {type: log, points: [[1 V, 1 Pa], [8 V, 1 bar]]}, resolution: 1 mV}
  q: {sensor: {type: flux, polynomial: {coefficients: [0, 5], signals: [0 mV, 20 mV], unit: kW/m2}},
      at: 0}
  room2: {sensor: {type: direct, unit: degC}, reads: 20}
zones:
  z: {sensor: T1, lamps: {count: 2}, gains: {kp: 0.1, ti: 4},
      gain_schedule: [{at: 9, kp: 1, ti: 0}]}
limits: {temperature: 300, hold: 1 min}
alarms: {vacuum: {channel: p, outside: [2 Pa, 1 kPa], deadband: 1}}
specimen:
  body:
    shape: ring
    radius: 0.5
    cells: [8, 4]
    layers:
      - {thickness: 2 mm, material: copper,
         conductivity: {k_xx: 2, k_zz: [[0, 1], [9, 2]], k_xz: 0.1}}
  front: {absorptivity: 1, emissivity: 1, natural_convection: {length: 1, orientation: up}}
  flux_matrix: {at: [0, 90 deg], zones: {z: [1e4, 2e4]}}
devices:
  a: {type: adam-4000, port: COM3, modules: {m: {address: 0x1A, model: 4018+}},
      inputs: {T1: {module: m, channel: 1, unit: mV}}}
  n: {type: nidaqmx, inputs: {room: {channel: Dev1/ai0, wires: 3}, p: Dev1/ai1},
      outputs: {z: Dev1/ao0, contactor: Dev1/port0/line0}, watchdog: 1 s}
  l: {type: ltr27, slot: 1, inputs: {q: {mezzanine: 1, channel: 1}}}
  m: {type: mqtt, broker: "mqtt://127.0.0.1:1883", login: lab,
      inputs: {room2: {topic: a/b, field: c.d, unit: K, stale_after: 9 s}}}
"""
EVERY_SHAPE = """
bands: [3 um]
surfaces:
  - {name: a, shape: disc, centre: [0, 0, 0], normal: [0, 0, 1], radius: 1, inner_radius: 0.1,
     cells: [2, 2], patches: [{rows: [1, 1], absorptivity: [0.2, 0.3]}]}
  - {name: b, shape: cone, base: [0, 0, 2], axis: [0, 0, 1], radius: 1, angles: [0, 90 deg]}
  - {name: c, shape: cap, centre: [0, 0, 4], normal: [0, 0, 1], radius: 1, height: 0.2}
  - {name: d, shape: sphere, centre: [5, 0, 0], radius: 1, repeat: 2, emits: 1, temperature: 900}
  - {name: e, shape: trough, base: [0, 0, 8], axis: [1, 0, 0], normal: [0, 0, 1], width: 1,
     focal_length: 1}
  - {name: f, shape: mesh, file: square.obj, unit: cm, origin: [0, 0, -1], rotate: [0, 0, 1]}
panels:
  - {name: p, size: [0.4, 0.1], at: {height: 1}, bounds: {height: [0.5, 1.5]}, lamps: 2,
     lamp: {diameter: 1 cm}, sides: 3 cm}
targets: {a: {flux: [[0, 1], [90 deg, 2]]}, b: {flux: {windward: 3, leeward: 2, side: 1}}}
"""
EVERY_UNKNOWN = """
body:
  shape: plate
  length: 0.1
  layers:
    - {thickness: 5 mm, material: copper, conductivity: {find: tensor, knots: [20, 200]}}
    - {thickness: 5 mm, material: copper, contact_resistance: find}
front: {incident_flux: {q1: 0, q2: {at: 4 cm, lag: 1}}, absorptivity: find, ambient: room}
back: {temperature: [[0, 20], [1 min, 30]]}
sensors: {T1: {at: 1 cm, depth: 1 mm}}
runs:
  - {log: [a.csv, b.csv], between: [0, 1 min]}
  - {plan: {duration: 9},
     front: {incident_flux: {find: history, every: 1, at: [0]}, absorptivity: 1}}
"""
OBJ = "o a\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvn 0 0 1\nf 1//1 2//1 3//1 -1//1\n"
STL = (
    "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1.5 0\n"
    "endloop\nendfacet\nendsolid a\n"
)


@pytest.mark.parametrize(
    ("kind", "more", "rounds"),
    [
        ("bench", [EVERY_SENSOR_AND_DEVICE], 120),
        ("cyclogram", [], 120),
        ("scene", [EVERY_SHAPE], 100),
        ("enclosure", [(EXAMPLES / "tube_furnace/enclosure.yaml").read_text("utf-8")], 60),
        ("study", [EVERY_UNKNOWN], 100),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_yaml_file_and_what_the_loader_takes_its_schema_takes(tmp_path, kind, more, rounds):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "square.obj").write_text(OBJ)
    bench, path = load_bench(tmp_path / "bench.yaml").model, tmp_path / "damaged.yaml"
    load = {
        "bench": load_bench,
        "cyclogram": lambda path: load_cyclogram(path, bench),
        "scene": load_scene,
        "enclosure": zonal.load_enclosure,
        "study": lambda path: open_study(path, [], []),
    }[kind]
    schema = json.loads((EXAMPLES / "schemas" / f"{kind}.schema.json").read_bytes())
    validator = jsonschema.Draft7Validator(schema)

    def parse_text(text):
        path.write_bytes(text.encode())
        load(path)

    def parse_content(content):
        parse_text(json.dumps(content))
        for error in validator.iter_errors(content):
            raise AssertionError(f"{error.json_path}: {error.message:.200}")

    texts = [(FIXTURES / f"{kind}.yaml").read_text(encoding="utf-8"), *more]
    fuzz(parse_content, [parse_tree(text, "").content for text in texts], damaged_tree, rounds)
    fuzz(parse_text, texts, damaged_text, rounds // 4)


@pytest.mark.parametrize(
    ("name", "sample", "damage"),
    [
        ("a.obj", OBJ, damaged_text),
        ("a.stl", STL, damaged_text),
        (
            "a.stl",
            bytes(80) + struct.pack("<I12fH", 1, *[0] * 6, 1, 0, 0, 0, 1, 0, 0),
            damaged_bytes,
        ),
    ],
    ids=["obj", "text stl", "binary stl"],
)
def test_meshes(tmp_path, name, sample, damage):
    def parse(content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        mesh = Mesh(read_mesh(tmp_path / name))
        assert (mesh.areas > 0).all()
        assert np.isfinite(mesh.tree.boxes).all()

    fuzz(parse, [sample], damage, 300)
