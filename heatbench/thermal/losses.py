"""The heat losses of a face, with the keys that bench files and study files share."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from heatbench.core import Kind
from heatbench.files import KeyedError, Length, Model, Positive, Share, in_units
from heatbench.thermal.faces import Orientation


class NaturalFlow(Model):
    """The geometry of a face, for the natural convection correlations."""

    length: Annotated[Length, Positive]
    """The height of a vertical face, or the area over the perimeter of a horizontal one."""
    orientation: Orientation
    """The direction in which the face points."""


class FaceLosses(Model):
    """Radiation and convection from a face to its surroundings."""

    emissivity: Share = 0.0
    """The emissivity of the face, for radiation to the surroundings."""
    convection: Annotated[float, in_units(Kind.FILM_COEFFICIENT), Field(ge=0)] = 0.0
    """The heat transfer coefficient between the face and the surroundings."""
    natural_convection: NaturalFlow | None = None
    """Instead of `convection`: a coefficient that follows the temperature."""

    @model_validator(mode="after")
    def _one_convection(self) -> Self:
        if self.convection and self.natural_convection:
            raise KeyedError(("convection",), "give convection or natural_convection, not both")
        return self
