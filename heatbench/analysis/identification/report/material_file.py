"""Writes an identified layer as a material file for a bench or another study."""

from pathlib import Path

import yaml

from heatbench.analysis.identification.results import Estimate, Identification
from heatbench.analysis.identification.study import NESTED, replaced_under
from heatbench.core import InputError
from heatbench.files import new_file, plain_content
from heatbench.thermal import Material

_OPTICS = ("emissivity", "absorptivity")


def identified_layers(result: Identification) -> list[int]:
    """Returns the indices of the layers in which a property of the material was found."""
    return sorted({int(each.owner) for each in result.estimates if _is_property(each)})


def write_material(
    result: Identification, path: Path | str, layer: int | None = None, overwrite: bool = False
) -> None:
    """Writes the properties of one layer as YAML, with the confidence intervals as comments.

    `layer` counts from 0. The default is the first layer in which a property was found.
    """
    if result.failure:
        raise InputError("a fit that failed gives no material", str(path), result.failure)
    found = identified_layers(result)
    index = found[0] if layer is None and found else layer
    if index is None or index not in found:
        raise InputError("no conductivity or specific heat was found in that layer", str(path))
    material, source = result.body.layers[index], Path(result.study.tree.name).name
    content = {"name": material.name or result.study.model.name or f"identified by {source}"}
    for key in Material.model_fields:
        if key != "name" and getattr(material, key) is not None:
            content[key] = plain_content(getattr(material, key))
    remarks = [f"Identified by {result.method}, in SI and °C. The 95 % confidence intervals are:"]
    for each in result.estimates:
        if each.owner == index and _is_property(each):
            places = [f" at {knot:g} °C" for knot in each.knots] or [""]
            remarks += [
                f"  {each.quantity}{at}: ± {width:.2g}{', UNDETERMINED' * bool(flag)}"
                for at, width, flag in zip(places, each.uncertainty, each.undetermined, strict=True)
            ]
            if each.quantity.endswith(_OPTICS) and each.values[0] > 1:
                remarks.append(
                    f"  {each.quantity} was fitted as {each.values[0]:.3g}, and is cut to 1."
                )
                content = replaced_under(content, NESTED[each.quantity].keys, 1.0)
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)
    with new_file(Path(path), overwrite) as draft:
        draft.write_text("".join(f"# {line}\n" for line in remarks) + text, encoding="utf-8")


def _is_property(estimate: Estimate) -> bool:
    return isinstance(estimate.owner, int) and estimate.quantity != "contact_resistance"
