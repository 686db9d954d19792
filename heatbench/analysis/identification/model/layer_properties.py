"""The properties of the layers at a parameter vector, and their derivatives."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from heatbench.analysis.identification.model.parameters import OF_A_RUN, TENSOR, Parameters
from heatbench.analysis.identification.study import (
    NESTED,
    StudyBody,
    StudyLayer,
    replaced_under,
    value_under,
)
from heatbench.core import Floats
from heatbench.files import Keys
from heatbench.thermal import (
    ConductivityTensor,
    ConvergenceError,
    Layer,
    LayerChange,
    PorousLaw,
    PressureDependence,
    Property,
    values_at,
)

_MOST_MASS_LOSS = 0.999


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

    `body` must be the inert body at `vector`. A conductivity that depends on pressure is left out.
    """
    for block in parameters.blocks.values():
        kind, index = block.key
        if not isinstance(index, int) or kind in OF_A_RUN or kind in NESTED:
            continue
        if kind == "conductivity" and body.layers[index].depends_on_pressure:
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


def _layer_at(layer: StudyLayer, index: int, parameters: Parameters, vector: Floats) -> StudyLayer:
    def factor(kind: str) -> float:
        return math.exp(parameters.error(vector, kind, index))

    if layer.charring:
        layer = _with_charring_errors(layer, factor)
    keys = ("conductivity", "density", "specific_heat", "contact_resistance")
    layer = layer.model_copy(
        update={key: _scaled(getattr(layer, key), factor(key)) for key in keys}
    )
    for block in parameters.unknowns():
        kind, owner = block.key
        if owner != index or kind in OF_A_RUN or kind in TENSOR[1:]:
            continue
        if kind == "k_xx":
            curves = (_curve(block.knots, each) for each in tensor_at(parameters, vector, index))
            layer = layer.model_copy(update={"conductivity": _tensor(*curves)})
            continue
        values = block.values(vector)
        value = _curve(block.knots, values) if len(block.knots) else float(values[0])
        if kind in NESTED:
            layer = layer.with_value(kind, value)
        else:
            layer = layer.model_copy(update={"conductivity" if kind == "k" else kind: value})
    return layer


def _with_charring_errors(layer: StudyLayer, factor: Callable[[str], float]) -> StudyLayer:
    if factor("mass_loss") != 1 or factor("density") != 1:
        layer = layer.with_shares(factor("mass_loss"))
        if sum(layer.density_losses) > _MOST_MASS_LOSS * values_at(layer.density, np.zeros(1))[0]:
            raise ConvergenceError("the reactions would leave no char")
    reactions = [("charring", "reactions", number) for number in range(len(layer.density_losses))]
    solids = [("charring", "char"), *((*each, "product") for each in reactions)]
    affected: dict[str, list[Keys]] = {
        "char_k": [(*each, "conductivity") for each in solids],
        "char_specific_heat": [(*each, "specific_heat") for each in solids],
        "gas_specific_heat": [NESTED["gas_specific_heat"].keys],
        "reaction_rate": [(*each, "pre_exponential") for each in reactions],
        "heat_of_pyrolysis": [
            NESTED["formation_enthalpy"].keys,
            *((*r, "heat") for r in reactions),
        ],
    }
    for kind, paths in affected.items():
        for keys in paths if factor(kind) != 1 else ():
            if (given := value_under(layer, keys)) is not None:
                layer = replaced_under(layer, keys, _scaled(given, factor(kind)))
    return layer


def _tensor(k_xx: Property, k_zz: Property, k_xz: Property) -> ConductivityTensor:
    return ConductivityTensor.model_construct(k_xx=k_xx, k_zz=k_zz, k_xz=k_xz)


def _curve(knots: Floats, values: Floats) -> Property:
    return tuple(zip(knots.tolist(), values.tolist(), strict=True))


def _scaled(given: Any, factor: float) -> Any:
    """Multiplies a number, a table or any form of a conductivity."""
    if given is None or factor == 1:
        return given
    if isinstance(given, tuple):
        return tuple((knot, _scaled(value, factor)) for knot, value in given)
    if isinstance(given, ConductivityTensor | PressureDependence | PorousLaw):
        changes = {key: _scaled(each, factor) for key, each in given if key != "rarefaction"}
        return given.model_copy(update=changes)
    return given * factor
