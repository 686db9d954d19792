"""Writes fitted reactions as a material file."""

from pathlib import Path
from typing import Any

import yaml

from heatbench.analysis.kinetics.report import reaction_table
from heatbench.analysis.kinetics.results import Kinetics
from heatbench.core import InputError, option
from heatbench.files import new_file, plain_content
from heatbench.thermal import LEAST_CHAR_YIELD, Material, load_material

_COPIED = Material.model_fields.keys() - {"name"}
_WITHOUT_BASE = (
    "NOT MEASURED: TGA gives no density, specific_heat or conductivity. Add them to this file, or",
    "to the layer that names it. Until then, the material is refused.",
    "TGA gives no heat of pyrolysis and no properties of the char or the gas either. Until you add",
    "them, the heat is zero and the char has the properties of the virgin material.",
)


def load_base(base: Material | Path | str) -> Material:
    """Returns the material that supplies the properties which TGA does not measure."""
    material = base if isinstance(base, Material) else load_material(base)
    if isinstance(material.density, tuple):
        cause = "its density depends on temperature, but a charring material needs one number"
        raise InputError(cause, option("base"))
    return material


def write_kinetics_material(
    result: Kinetics,
    path: Path | str,
    base: Material | Path | str | None = None,
    overwrite: bool = False,
) -> None:
    """Writes the reactions as YAML, with their intervals and warnings as comments.

    `base` is a material, a built-in name or a file that supplies all other properties. Without
    it they are left out, so the file can be used only after they are added.
    """
    remarks = ["Reactions fitted by `heatbench kinetics` to these TGA runs:"]
    remarks += [f"  {Path(each.curve.source).name}" for each in result.runs]
    if result.above is not None:
        remarks.append(f"The shares and the density refer to the mass at {result.above:.0f} °C.")
    remarks.append(f"The RMS residual is {100 * result.rms:.2f} %. The 95 % intervals are:")
    table = reaction_table(result)
    for number, *cells in table.rows:
        described = (f"{name} {cell}" for name, cell in zip(table.header[1:], cells, strict=True))
        remarks.append(f"  {number}: {'; '.join(described)}")
    remarks += [f"WARNING: {each}" for each in result.warnings]
    # The margin keeps the sum of the rounded shares within the limit.
    scale = min(1.0, (1 - LEAST_CHAR_YIELD - 1e-5) / (1 - result.residue))
    if scale < 1:
        remarks.append(f"The shares are reduced to leave {100 * LEAST_CHAR_YIELD:g} % as char.")
    reactions: list[dict[str, object]] = [
        {
            "share": plain_content(scale * each.share),
            "pre_exponential": plain_content(each.pre_exponential),
            "activation_energy": f"{each.activation_energy / 1e3:.7g} kJ/mol",
            "order": plain_content(each.order),
        }
        for each in result.reactions
    ]
    if base is None:
        content: dict[str, Any] = {"charring": {"reactions": reactions}}
        remarks += _WITHOUT_BASE
    else:
        content = _on_base(load_base(base), reactions, remarks)
    text = yaml.safe_dump(
        content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120
    )
    printable = ("".join(it if it.isprintable() else " " for it in line) for line in remarks)
    with new_file(Path(path), overwrite) as draft:
        draft.write_text("".join(f"# {line}\n" for line in printable) + text, encoding="utf-8")


def _on_base(
    base: Material, reactions: list[dict[str, object]], remarks: list[str]
) -> dict[str, Any]:
    content = {key: it for key, it in plain_content(base).items() if key in _COPIED}
    remarks.append("NOT MEASURED BY TGA: all other values are copied from the base material.")
    old = base.charring.reactions if base.charring else ()
    lost = base.density_losses
    if heat := sum(each.heat * mass / sum(lost) for each, mass in zip(old, lost, strict=True)):
        remarks.append("Each reaction has the mean heat of pyrolysis of the base material.")
        reactions = [each | {"heat": plain_content(heat)} for each in reactions]
    elif not old:
        remarks.append("The heat of pyrolysis is zero, and the char has the virgin properties.")
    if any(each.product for each in old):
        remarks.append("The intermediate products of the base material are left out.")
    return content | {"charring": content.get("charring", {}) | {"reactions": reactions}}
