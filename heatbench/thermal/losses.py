"""How a face gives off heat, in the keys that bench files and studies share."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from heatbench.core import Kind
from heatbench.files import KeyedError, Length, Model, Positive, Share, in_units
from heatbench.thermal.faces import Orientation


class NaturalFlow(Model):
    length: Annotated[Length, Positive]
    """The height of a vertical face, or the area over the perimeter of a level one."""
    orientation: Orientation
    """Which way the face looks."""


class FaceLosses(Model):
    emissivity: Share = 0.0
    """For its radiation to the ambient."""
    convection: Annotated[float, in_units(Kind.FILM_COEFFICIENT), Field(ge=0)] = 0.0
    """The film coefficient to the ambient."""
    natural_convection: NaturalFlow | None = None
    """Instead of `convection`: a coefficient that follows the temperature."""

    @model_validator(mode="after")
    def _one_convection(self) -> Self:
        if self.convection and self.natural_convection:
            raise KeyedError(("convection",), "give convection or natural_convection, not both")
        return self
