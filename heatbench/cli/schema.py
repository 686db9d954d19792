"""`heatbench schema`: prints or writes the JSON Schemas of the YAML files."""

import json
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

import typer

from heatbench.cli.common import JsonFlag, OverwriteFlag, print_result

KINDS = {
    "bench": "heatbench.bench:Bench",
    "devices": "heatbench.bench:DevicesFile",
    "flux-matrix": "heatbench.bench.flux_matrix:FluxMatrix",
    "material": "heatbench.thermal:Material",
    "cyclogram": "heatbench.control.cyclogram.segments:SegmentFile",
    "scene": "heatbench.radiative_design.scene:Description",
    "enclosure": "heatbench.radiative_design.zonal:EnclosureDescription",
    "study": "heatbench.analysis.identification.study:Study",
    "layout": "heatbench.files.tables:TableLayout",
    "wall": "heatbench.analysis.walls.wall_file:Wall",
}
"""Each kind of YAML file, and its model."""

_ALL = "all"


def schema_text(kind: str) -> str:
    """Returns the JSON Schema of one kind of file."""
    from heatbench.files import json_schema_text

    return json_schema_text(resolve_name(KINDS[kind]), f"heatbench {kind} file")


def command(
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help=f"{', '.join(KINDS)}; or {_ALL}, with --out.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help=f"The file to write; for {_ALL}, the folder."),
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Print the JSON Schema of a kind of YAML file, for checking and completion in an editor."""
    from heatbench.core import InputError, suggest
    from heatbench.files import check_free, new_file

    kind = kind.casefold()
    if kind != _ALL and kind not in KINDS:
        raise InputError(f"there is no kind of file {kind!r}", mend=suggest(kind, KINDS))
    if out is None:
        if kind == _ALL:
            raise InputError("all the schemas need a folder", mend="Name one with --out.")
        print(_in_ascii(schema_text(kind)))
        return
    paths = {each: out / f"{each}.schema.json" for each in KINDS} if kind == _ALL else {kind: out}
    for path in paths.values():
        check_free(path, overwrite)
    for each, path in paths.items():
        with new_file(path, overwrite) as draft:
            draft.write_text(schema_text(each), encoding="utf-8", newline="")
    files = list(map(str, paths.values()))
    print_result(as_json, {"files": files}, *files)


def _in_ascii(text: str) -> str:
    """Escapes all other characters, since a terminal's code page may lack some unit symbols."""
    return json.dumps(json.loads(text), indent=1)
