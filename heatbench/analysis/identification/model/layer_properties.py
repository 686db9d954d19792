"""The properties of the layers at a parameter vector, and their derivatives."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from heatbench.analysis.identification.model.parameters import OF_A_RUN, Block, Parameters
from heatbench.analysis.identification.model.tensor import tensor_slopes, tensor_values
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
    COMPONENTS,
    ConductivityTensor,
    ConvergenceError,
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
            added = tuple(_scaled(each, scale) for each in layer.full_tensor)
            yield column, LayerChange(index, tensor=added)
        elif block.source:  # density or specific heat: the model uses only their product
            yield column, LayerChange(index, _scaled(layer.specific_heat, scale))
        else:
            yield from _knot_changes(block, parameters, vector)


def _knot_changes(
    block: Block, parameters: Parameters, vector: Floats
) -> Iterator[tuple[int, LayerChange]]:
    index, knots = int(block.key[1]), block.knots
    if block.kind in COMPONENTS:
        slopes = tensor_slopes(vector[parameters.tensor_columns(index)])
        rises = slopes[COMPONENTS.index(block.kind)]
    else:
        rises = np.outer([1, 1, 0], block.values(vector))
    for column, unit in zip(block.columns, np.eye(len(knots)), strict=True):
        curves = tuple(_curve(knots, unit * rise) for rise in rises)
        if block.kind == "specific_heat":
            yield column, LayerChange(index, curves[0])
        else:
            yield column, LayerChange(index, tensor=curves)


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
        if owner != index or kind in OF_A_RUN or kind in COMPONENTS[1:]:
            continue
        if kind == "k_xx":
            components = tensor_values(vector[parameters.tensor_columns(index)])
            curves: dict[str, Any] = {
                key: _curve(block.knots, each)
                for key, each in zip(COMPONENTS, components, strict=False)
            }
            tensor = ConductivityTensor.model_construct(**curves)
            layer = layer.model_copy(update={"conductivity": tensor})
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
