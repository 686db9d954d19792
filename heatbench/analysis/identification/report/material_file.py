"""Writes an identified layer as a material file for a bench or another study."""

from pathlib import Path

import yaml

from heatbench.analysis.identification.results import Identification
from heatbench.core import InputError
from heatbench.files import new_file
from heatbench.thermal import ConductivityTensor, Property

_PROPERTIES = ("k", "k_xx", "k_zz", "k_xz", "specific_heat")


def identified_layers(result: Identification) -> list[int]:
    """Returns the indices of the layers whose conductivity or specific heat was found."""
    return sorted({int(each.owner) for each in result.estimates if each.quantity in _PROPERTIES})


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
    conductivity = material.conductivity
    content = {
        "name": material.name or result.study.model.name or f"identified by {source}",
        "density": _listed(material.density),
        "specific_heat": _listed(material.specific_heat),
        "conductivity": {key: _listed(each) for key, each in conductivity}
        if isinstance(conductivity, ConductivityTensor)
        else _listed(conductivity),
    }
    remarks = [f"Identified by {result.method}, in SI and °C. The 95 % confidence intervals are:"]
    for each in result.estimates:
        if each.owner == index and each.quantity in _PROPERTIES:
            remarks += [
                f"  {each.quantity} at {knot:g} °C: ± {width:.2g}{', UNDETERMINED' * bool(flag)}"
                for knot, width, flag in zip(
                    each.knots, each.uncertainty, each.undetermined, strict=True
                )
            ]
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)
    with new_file(Path(path), overwrite) as draft:
        draft.write_text("".join(f"# {line}\n" for line in remarks) + text, encoding="utf-8")


def _listed(given: Property) -> float | list[list[float]]:
    if isinstance(given, tuple):
        return [[knot, float(f"{value:.6g}")] for knot, value in given]
    return float(f"{given:.6g}")
