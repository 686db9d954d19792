"""The specimen behind the first target, for a temperature history and for `design bench`."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from heatbench.bench import Losses
from heatbench.core import is_keyword
from heatbench.files import Model, Positive, Pressure, Share, Takes, Temperature
from heatbench.thermal import STANDARD_PRESSURE, Layer


class TargetFace(Losses):
    """The heated face. Its optical properties default to those of the target's surface."""

    absorptivity: Annotated[Share, Positive] | None = None
    """The share of the lamps' light that is absorbed."""


class TargetSpecimen(Model):
    """The layers and the heat losses of the specimen. The keys are those of a bench file."""

    layers: Annotated[tuple[Layer, ...], Field(min_length=1)]
    """The layers, starting at the heated face."""
    initial_temperature: Temperature = 20.0
    """The specimen's temperature at the start."""
    atmosphere: Literal["air", "nitrogen", "vacuum"] = "air"
    """The gas around the specimen. In vacuum there is no convection."""
    pressure: Annotated[Pressure, Positive] = STANDARD_PRESSURE
    """The gas pressure."""
    front: TargetFace = TargetFace()
    """The heated face."""
    back: Losses = Losses()
    """The opposite face, or `insulated`, which is the default."""

    @field_validator("back", mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.words("insulated")))
    def _insulated(cls, given: object) -> object:
        return {} if is_keyword(given, "insulated") else given
