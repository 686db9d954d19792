"""Inputs that are past a limit, each as the command that meets it. They are cheap to make."""

import io
import json
import struct
import zipfile
import zlib
from functools import reduce

import nptdms
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from tests.files.tables.test_matlab import mat
from tests.support import EXAMPLES, PLATE, changed, write

SQUARE = {"name": "a", "shape": "rectangle", "origin": [0, 0, 0], "u": [1, 0, 0], "v": [0, 1, 0]}
PANEL = {"name": "p", "size": [1, 20], "at": {"height": 1}, "lamps": 1000}
STUDY = {
    "body": PLATE["specimen"]["body"]
    | {"layers": [{"thickness": 0.01, "material": "copper", "conductivity": "find"}]},
    "front": {"incident_flux": 1e4, "absorptivity": 1},
    "sensors": {"T1": {"depth": 0}},
    "noise": 0.1,
}
LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


def commands_in(folder):
    """By the name of the limit, or `memory`, and a word on the case."""
    names = (folder / str(number) for number in range(1000))

    def file(content, suffix=".yaml", size_bytes=None):
        path = next(names).with_suffix(suffix)
        content = json.dumps(content) if isinstance(content, dict) else content
        with path.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.truncate(size_bytes)  # the rest takes no room on the disk
        return str(path)

    def show(*content):
        return ["show", file(*content)]

    def check(changes):
        return ["check", file(changed(PLATE, changes))]

    def follow(*segments):
        return ["check", bench, file({"segments": segments})]

    def trace(**scene):
        return ["design", "trace", file({"surfaces": [SQUARE]} | scene)]

    def balance(**enclosure):
        return ["design", "zonal", file({"surfaces": [SQUARE]} | enclosure)]

    def thermogram(*content):
        example = EXAMPLES / "wall_insitu"
        log = [str(example / "five_days.csv"), "--wall", str(example / "wall.yaml")]
        columns = ["--inner=T_in", "--outer=T_out", "--air-inner=air_in"]
        return ["wall", "insitu", *log, *columns, "--thermogram", file(*content)]

    def cfd(content):
        return trace(targets={SQUARE["name"]: {"flux": {"table": file(content, ".csv")}}})

    def mesh(*content, copies=1):
        surface = {"shape": "mesh", "file": file(*content)}
        return trace(surfaces=[surface | {"name": str(n)} for n in range(copies)])

    bench, table = file(PLATE), file("t,T\n0,20\n1,30\n", ".csv")
    layer = PLATE["specimen"]["body"]["layers"][0]
    plate = {"shape": "plate", "length": 1, "layers": [layer]}
    material = write(folder / "copper.yaml", "# " + "x" * 4_999_900).name
    triangle = struct.pack("<12fH", *[0] * 6, 1, 0, 0, 0, 1, 0, 0)
    reaction = {"share": 0.01, "pre_exponential": 1e6, "activation_energy": 1e5}
    reactions, block = {"reactions": [reaction] * 21}, plate | {"shape": "block", "width": 1}
    surface = {"shape": "surface", "file": file(_stl_head(200_001) + triangle * 200_001, ".stl")}
    tga = file("time [s],T [K],mass [mg]\n0,300,5\n60,310,5\n", ".csv")
    return {
        "TABLE_BYTES": show("t,a\n0,1\n", ".csv", 51 * 10**9),
        "TABLE_COLUMNS commas": show("t" + ",a" * 300_000 + "\n" + "1," * 300_000, ".csv"),
        "TABLE_COLUMNS blanks": show(("1 " * 17_000 + "\n") * 2, ".txt"),
        "TABLE_CELLS text": show("t" + ",a" * 4999 + "\n" + "1,1\n" * 700_000, ".csv"),
        "TABLE_CELLS parquet": show(_parquet(3_100_000_000), ".parquet"),
        "TABLE_CELLS tdms": show(_tdms(), ".tdms"),
        "memory text": show("t" + ",a" * 999 + "\n" + "1,1\n" * 400_000, ".csv"),
        "memory parquet": show(_parquet(200_000_000), ".parquet"),
        "memory sheet": show(_workbook("AN1000000"), ".xlsx"),
        "LINE_CHARACTERS": show("t,a\n0,1\n" + "1" * 3_000_000, ".csv"),
        "WORKBOOK_BYTES": show(_bomb(said_bytes=4 * 10**9), ".xlsx"),
        "WORKBOOK_PACKING": show(_bomb(), ".xlsx"),
        "WORKBOOK_PACKING understated": show(_bomb(said_bytes=100), ".xlsx"),
        "MATLAB_BYTES": show(_matlab_bomb(), ".mat"),
        "MATLAB_NESTING": show(mat(a=reduce(lambda a, _: {"a": a}, range(30), 1)), ".mat"),
        "FOOTER_ROWS": [*show("t,a\n0,1\n", ".csv"), "--last-row=-100001"],
        "SHEET_CELLS xlsx": show(_workbook("XFD1048576"), ".xlsx"),
        "SHEET_CELLS ods": show(_ods(), ".ods"),
        "YAML_BYTES": ["check", file("name: a\n", ".yaml", 3 * 10**9)],
        "YAML_BYTES named": check(
            {"specimen.body.layers": [{"thickness": 1, "material": material}]}
        ),
        "YAML_NESTING": ["check", file("- " * 1_000_000)],
        "YAML_NESTING itself": ["check", file("name: &a [*a]")],
        "YAML_VALUES aliases": ["check", file(LAUGHS)],
        "YAML_VALUES long text": ["check", file(f"a: &a {'x' * 10**6}\nb: [{'*a,' * 10**4}]")],
        "NAMED_FILES": follow(*[{"table": table}] * 1001),
        "CHANNELS": check({"channels": dict.fromkeys(map(str, range(4001)))}),
        "ZONES": check({"zones": dict.fromkeys(map(str, range(501)))}),
        "SEGMENTS": follow({"step": 20}, _repeated(_repeated(_repeated({"hold": 1})))),
        "PROGRAMME_DAYS": follow({"ramp": {"to": "50 %", "rate": "1e-300 %/s"}}),
        "SETPOINTS": [
            "check",
            file(_bench_of(50)),
            file("t,T\n" + "".join(f"{time},20\n" for time in range(200_001)), ".csv"),
        ],
        "LEARNT_BYTES": ["run", bench, table, "--sim", "--learned", file("{", ".json", 3 * 10**9)],
        "LAYERS": check({"specimen.body.layers": [layer] * 201}),
        "CELLS_EACH_WAY": check({"specimen.body": plate | {"cells": [10**9, 1]}}),
        "SOLVER_SIZE": check({"specimen.body": plate | {"cells": [2000, 2000]}}),
        "REACTIONS": check({"specimen.body.layers": [layer | {"charring": reactions}]}),
        "SHELL_NODES": check({"specimen.body": block | {"cells": [10**5, 10**5, 10]}}),
        "BODY_TRIANGLES": check({"specimen.body": {"layers": [layer]} | surface}),
        "FITTED_REACTIONS": ["kinetics", tga, "--reactions", "1000000"],
        "TGA_RUNS": ["kinetics", *[tga] * 41],
        "PLANNED_ROWS": ["identify", file(STUDY | {"plan": {"duration": 1e12}}), "--plan"],
        "SCENE_SURFACES": trace(surfaces=[SQUARE | {"repeat": 360, "mirrored": True}] * 100),
        "SCENE_CELLS": trace(surfaces=[SQUARE | {"cells": [10**6, 10**6]}]),
        "SCENE_CELLS lamps": trace(panels=[PANEL | {"repeat": 360, "mirrored": True}]),
        "CFD_POINTS": cfd("x,y,z,flux\n" + "0,0,0,1\n" * 5_000_001),
        "CFD_TIMES": cfd("time,x,y,z,flux\n" + "".join(f"{n},0,0,0,1\n" for n in range(201))),
        "MESH_BYTES": mesh("solid", ".stl", 3 * 10**9),
        "MESH_TRIANGLES stl": mesh(_stl_head(4_000_000), ".stl", 84 + 50 * 4_000_000),
        "MESH_TRIANGLES obj": mesh("v 0 0 0\nv 1 0 0\nv 0 1 0\n" + "f 1 2 3\n" * 500_001, ".obj"),
        "MESH_TRIANGLES named": mesh(_stl_head(100_000) + triangle * 100_000, ".stl", copies=200),
        "MESH_VERTICES": mesh("v 0 0 0\n" * 1_500_001, ".obj"),
        "FACE_CORNERS": mesh("v 0 0 0\nf" + " 1" * 100_000, ".obj"),
        "ENCLOSURE_SURFACES": balance(surfaces=[SQUARE | {"repeat": 360, "mirrored": True}]),
        "ENCLOSURE_ZONES": balance(gases=[{"name": "g", "cells": [10**200] * 3}]),
        "ENCLOSURE_ZONES bands": balance(
            bands=[1e-6], gases=[{"name": "g", "cells": [1414, 1, 1]}]
        ),
        "ENCLOSURE_POINTS": balance(profiles=[{"name": "p", "surface": "a", "points": 10**6}]),
        "WALL_LAYERS": ["wall", "steady", file({"layers": [layer] * 41})],
        "THERMOGRAM_BYTES": thermogram("1,1\n", ".csv", 10**9),
        "THERMOGRAM_CELLS": thermogram("1," * 10_000 + "\n1,1" * 10_000, ".csv"),
    }


def _repeated(segment):
    return {"repeat": {"times": 10_000, "segments": [segment]}}


def _bench_of(zones):
    channels = {f"T{n}": PLATE["channels"]["T1"] for n in range(zones)}
    zone = changed(PLATE["zones"]["zone1"], {"flux_gauge": None})
    each = {f"zone{n}": zone | {"sensor": f"T{n}"} for n in range(zones)}
    return changed(PLATE, {"channels": channels, "zones": each, "specimen": None})


def _stl_head(triangles):
    return bytes(80) + struct.pack("<I", triangles)


def _parquet(cells):
    """One small group of rows, which the index at the file's end lists many times."""
    saved, found, index = io.BytesIO(), [], io.BytesIO()
    table = pa.table({"time": np.zeros(500_000), "a": np.zeros(500_000)})
    pq.write_table(table, saved, metadata_collector=found)
    pq.write_metadata(table.schema, index, metadata_collector=found * (cells // 10**6))
    return saved.getvalue() + index.getvalue()[4:]


def _tdms():
    """Channels that share no time, so that their common axis is as long as all together."""
    saved = io.BytesIO()
    with nptdms.TdmsWriter(saved) as writer:
        timings = ({"wf_increment": 1.0, "wf_start_offset": n / 2000} for n in range(2000))
        writer.write_segment(
            [nptdms.ChannelObject("a", str(n), np.zeros(800), it) for n, it in enumerate(timings)]
        )
    return saved.getvalue()


def _workbook(stray_cell=None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["time", "T1"], [0, 20], [1, 21]):
        book.active.append(row)
    book.active[stray_cell or "C1"] = "x"
    book.save(saved)
    return saved.getvalue()


def _matlab_bomb():
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    return mat() + struct.pack("<II", 15, len(packed)) + packed


def _bomb(said_bytes=None):
    packed = io.BytesIO(_workbook())
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", b" " * 25_000_000)
        if said_bytes:
            archive.getinfo("xl/more.xml").file_size = said_bytes
    return packed.getvalue()


def _ods():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="1000000"><table:table-cell'
            ' table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
            "</table:table-row></table:table>",
        )
    return packed.getvalue()
