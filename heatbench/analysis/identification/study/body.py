"""The body of a study: layers whose properties may be marked with `find`."""

from collections.abc import Sequence
from typing import Annotated, Any, Self, TypeAlias, cast

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from heatbench.analysis.identification.study.material_unknowns import (
    ALL_HEATS,
    NESTED,
    nested_forms,
    replaced_under,
    take_nested,
    value_under,
)
from heatbench.analysis.identification.study.unknowns import (
    Find,
    check_single,
    take_unknowns,
    with_unknowns,
)
from heatbench.core import Floats, Kind, format_quantity
from heatbench.files import KeyedError, Length, Model, Positive, Takes, in_units
from heatbench.thermal import (
    STANDARD_PRESSURE,
    Body,
    ConductivityTensor,
    Layer,
    PressureDependence,
    Property,
)
from heatbench.thermal.shell import Patch

Coordinates: TypeAlias = float | tuple[float, ...]
"""A length on a plate, an angle on a ring, or the face coordinates or the point on a shell."""

_OWN_UNKNOWNS = ("conductivity", "specific_heat", "contact_resistance")


class LayerSize(Model):
    """What differs in one layer of the specimen of one run."""

    thickness: Annotated[Length, Positive] | None = None
    """The thickness of the layer in this specimen."""
    density: Annotated[float, in_units(Kind.DENSITY), Positive] | None = None
    """The density of the layer in this specimen. For a charring layer it is the virgin one."""


class StudyLayer(Layer):
    """A layer in which properties may be marked with `find`."""

    unknowns: dict[str, Find] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    @Takes(lambda f: nested_forms(f, with_unknowns(f, _OWN_UNKNOWNS)))
    def _take_unknowns(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        given, nested = take_nested(given, info)
        starts: dict[str, float | None] = {"conductivity": 1.0, "specific_heat": 1000.0}
        if given.get("material"):
            starts = dict.fromkeys(starts)
        given = take_unknowns(given, starts | {"contact_resistance": 1e-3})
        return given | {"unknowns": given["unknowns"] | nested}

    @model_validator(mode="after")
    def _check_unknowns(self) -> Self:
        check_single(self.unknowns, "contact_resistance", self.contact_resistance)
        if self.unknowns.get("specific_heat", Find()).find == "tensor":
            raise KeyedError(("specific_heat", "find"), "only a conductivity can be a tensor")
        is_tensor = isinstance(self.conductivity, ConductivityTensor)
        if is_tensor and "conductivity" in self.unknowns and not self.finds_tensor:
            raise KeyedError(("conductivity", "start"), "a scalar cannot start from a tensor")
        for name in (each for each in NESTED if each in self.unknowns):
            self._check_nested(name)
        return self

    def _check_nested(self, name: str) -> None:
        keys, start = NESTED[name].keys, self.start_of(name)
        if isinstance(start, ConductivityTensor):
            raise KeyedError(keys, "a scalar cannot start from a tensor", "Give a 'start'.")
        if start == 0 and not NESTED[name].is_signed:
            raise KeyedError(keys, "the start must be above zero")
        if name.startswith("heat_of_reaction") and ALL_HEATS in self.unknowns:
            cause = "one heat for all reactions is found already"
            raise KeyedError(keys, cause, "Remove one of the two.")
        uses_enthalpies = self.charring and self.charring.formation_enthalpy is not None
        if uses_enthalpies and (name.startswith("heat_of") or name == "gas_specific_heat"):
            cause = "this is not used by a material with formation enthalpies"
            raise KeyedError(keys, cause, "Write 'formation_enthalpy: find' instead.")

    def start_of(self, name: str) -> Property:
        """Returns the present value of one of the `NESTED` properties, at 1 atm."""
        if name == ALL_HEATS and self.charring:
            losses, reactions = self.density_losses, self.charring.reactions
            return sum(it.heat * m for it, m in zip(reactions, losses, strict=True)) / sum(losses)
        keys = NESTED[name].keys
        value = value_under(self, keys)
        if value is None or isinstance(value, PressureDependence):
            value = getattr(self.at_pressure(STANDARD_PRESSURE).phases[-1], str(keys[-1]))
        return cast(Property, value)

    def with_value(self, name: str, value: Property) -> Self:
        """Returns a copy with a new value for one of the `NESTED` properties."""
        paths = [NESTED[name].keys]
        if name == ALL_HEATS:
            paths = [("charring", "reactions", i, "heat") for i in range(len(self.density_losses))]
        for keys in paths:
            self = replaced_under(self, keys, value)
        return self

    def with_size(self, size: LayerSize) -> Self:
        """Returns a copy with another thickness or density. Each reaction keeps its share."""
        changes = size.model_dump(exclude_none=True)
        return self.with_shares(1.0).model_copy(update=changes)

    def with_shares(self, factor: float) -> Self:
        """Returns a copy whose reactions state their `share`, multiplied by this factor."""
        if self.charring is None or isinstance(self.density, tuple):
            return self
        reactions = tuple(
            it.model_copy(
                update={"share": factor * loss / self.density, "component": None}
                | {"pre_exponential": it.rate_factor}
            )
            for it, loss in zip(self.charring.reactions, self.density_losses, strict=True)
        )
        return self.model_copy(
            update={"charring": self.charring.model_copy(update={"reactions": reactions})}
        )

    @property
    def finds_tensor(self) -> bool:
        """Whether the conductivity is an unknown tensor."""
        return self.unknowns.get("conductivity", Find()).find == "tensor"


class StudyBody(Body):
    """The shape and the layers of the specimen."""

    layers: Annotated[tuple[StudyLayer, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_tensors(self) -> Self:
        for index, layer in enumerate(self.layers):
            if layer.finds_tensor and self.shape == "slab":
                raise KeyedError(
                    ("layers", index, "conductivity", "find"),
                    "no heat flows along a slab, so a tensor cannot be found",
                    "Find a scalar, or give the body another shape.",
                )
        return self

    def with_sizes(self, sizes: Sequence[LayerSize]) -> Self:
        """Returns the specimen of a run, whose first layers have these sizes."""
        own = [layer.with_size(size) for layer, size in zip(self.layers, sizes, strict=False)]
        return self.model_copy(update={"layers": (*own, *self.layers[len(own) :])})

    def written_position(self, x: float | Floats) -> Coordinates:
        """Returns a position as a file gives it, in m and radians. A `surface` has only points."""
        if not self.is_shell:
            return float(x) / (self.radius or 1.0)
        geometry, point = self.geometry, np.asarray(x)
        own = geometry.coordinates_of(point) if isinstance(geometry, Patch) else point
        return tuple(own.tolist())

    def position_text(self, position: Coordinates) -> str:
        """Formats a `written_position` with its units."""
        if not isinstance(position, tuple):
            return format_quantity(position, self.position_kind)
        kinds = [each.kind for each in self.geometry.coordinates] or [Kind.LENGTH] * 3
        pairs = zip(position, kinds, strict=True)
        return f"[{', '.join(format_quantity(round(it, 6), kind) for it, kind in pairs)}]"

    def label(self, index: int) -> str:
        """Returns a name for the layer that is unique, because results are keyed by it."""
        names = [layer.name or f"layer {n}" for n, layer in enumerate(self.layers, 1)]
        name = names[index]
        return name if names.count(name) == 1 else f"{name} (layer {index + 1})"
