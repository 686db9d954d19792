"""The properties of the layers at a parameter vector, and their derivatives."""

import math
from collections.abc import Iterator

import numpy as np

from heatbench.analysis.identification.model.parameters import TENSOR, Parameters
from heatbench.analysis.identification.study import StudyBody
from heatbench.core import Floats
from heatbench.thermal import ConductivityTensor, Layer, LayerChange, Property, values_at


def body_at(body: StudyBody, parameters: Parameters, vector: Floats) -> StudyBody:
    """Returns the body with the properties that the parameter vector gives."""
    layers = [_layer_at(layer, i, parameters, vector) for i, layer in enumerate(body.layers)]
    return body.model_copy(update={"layers": tuple(layers)})


def tensor_at(parameters: Parameters, vector: Floats, index: int) -> tuple[Floats, Floats, Floats]:
    """Returns k_xx, k_zz and k_xz of one layer at its knots, in W/(m K)."""
    along, through, coupling = (vector[parameters.blocks[kind, index].columns] for kind in TENSOR)
    return np.exp(along), np.exp(through), np.tanh(coupling) * np.exp((along + through) / 2)


def layer_changes(
    body: StudyBody, parameters: Parameters, vector: Floats
) -> Iterator[tuple[int, LayerChange]]:
    """Yields each entry that affects a layer, with the derivative of that layer's properties.

    `body` must be the body at `vector`.
    """
    for block in parameters.blocks.values():
        kind, index = block.key
        if not isinstance(index, int) or kind in ("flux", "initial_temperature"):
            continue
        layer, column, scale = body.layers[index], int(block.columns[0]), block.scale
        if kind == "contact_resistance":
            yield column, LayerChange(index, log_contact_resistance=scale)
        elif kind == "conductivity":
            k_xx, k_zz, k_xz = (_scaled(each, scale) for each in layer.tensor)
            yield column, LayerChange(index, tensor=(k_xx, k_zz, k_xz))
        elif block.source:  # density or specific heat: the model uses only their product
            yield column, LayerChange(index, _scaled(layer.specific_heat, scale))
        else:
            for column, unit in zip(block.columns, np.eye(len(block.knots)), strict=True):
                yield column, _knot_change(layer, index, kind, block.knots, unit)


def _knot_change(layer: Layer, index: int, kind: str, knots: Floats, unit: Floats) -> LayerChange:
    if kind == "specific_heat":
        return LayerChange(index, _curve(knots, unit * values_at(layer.specific_heat, knots)))
    k_xx, k_zz, k_xz = (values_at(each, knots) for each in layer.tensor)
    mean = np.sqrt(k_xx * k_zz)
    rises: dict[str, tuple[Floats | float, ...]] = {
        "k": (k_xx, k_zz, 0),
        "k_xx": (k_xx, 0, k_xz / 2),
        "k_zz": (0, k_zz, k_xz / 2),
        "k_xz": (0, 0, mean - k_xz**2 / mean),
    }
    along, through, across = (_curve(knots, unit * rise) for rise in rises[kind])
    return LayerChange(index, tensor=(along, through, across))


def _layer_at(layer: Layer, index: int, parameters: Parameters, vector: Floats) -> Layer:
    def value(kind: str, given: Property) -> Property:
        block = parameters.blocks.get((kind, index))
        if block is None or block.source:
            return _scaled(given, math.exp(parameters.error(vector, kind, index)))
        values = np.exp(vector[block.columns])
        return _curve(block.knots, values) if len(block.knots) else float(values[0])

    conductivity: Property | ConductivityTensor
    if ("k", index) in parameters.blocks:
        conductivity = value("k", 0.0)
    elif block := parameters.blocks.get(("k_xx", index)):
        curves = (_curve(block.knots, each) for each in tensor_at(parameters, vector, index))
        conductivity = _tensor(*curves)
    elif isinstance(layer.conductivity, ConductivityTensor):
        conductivity = _tensor(*(value("conductivity", each) for each in layer.tensor))
    else:
        conductivity = value("conductivity", layer.conductivity)
    keys = ("density", "specific_heat", "contact_resistance")
    others = {key: value(key, getattr(layer, key)) for key in keys}
    return layer.model_copy(update={"conductivity": conductivity, **others})


def _tensor(k_xx: Property, k_zz: Property, k_xz: Property) -> ConductivityTensor:
    return ConductivityTensor.model_construct(k_xx=k_xx, k_zz=k_zz, k_xz=k_xz)


def _curve(knots: Floats, values: Floats) -> Property:
    return tuple(zip(knots.tolist(), values.tolist(), strict=True))


def _scaled(given: Property, factor: float) -> Property:
    if isinstance(given, tuple):
        return tuple((knot, value * factor) for knot, value in given)
    return given * factor
