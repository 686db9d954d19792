"""The data from which the console and the reports draw a body in three dimensions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

DRAWING_SCRIPTS = Path(__file__).with_name("drawing")
"""The folder of the scripts that draw a body in a browser."""


@dataclass
class BodyMarker:
    """A sensor, drawn at the point of the heated face above it."""

    channel: str
    point: list[float]
    normal: list[float]
    """It points out of the body."""
    depth_mm: float
    kind: Literal["field", "deeper", "gauge"]
    """A thermometer from which the field is interpolated, a deeper one, or a flux gauge."""


@dataclass
class BodyDrawing:
    """The triangles of a body, its sensors, and the weights that interpolate between them."""

    points: list[list[float]]
    """In mm, in the frame of the body. Those of the heated face come first."""
    face: list[list[int]]
    """The triangles of the heated face, anticlockwise from outside."""
    unheated: list[list[int]]
    """The triangles of the rim and the back."""
    markers: list[BodyMarker]
    sources: list[str]
    """The thermometers from which the field is interpolated."""
    weights: list[list[tuple[int, float]]]
    """For each point of the face, pairs of an index in `sources` and its weight.

    The weights add up to 1 near the thermometers, and to less far from all of them.
    """
    field_depths_mm: tuple[float, float]
    """The least and the greatest depth of those thermometers."""


@dataclass
class BodyFigure:
    """A body with the readings of its sensors at several times, of which one is shown first."""

    body: BodyDrawing
    time: Sequence[float]
    readings: Mapping[str, Sequence[float | None]]
    """Each sensor's reading at each time. An invalid one is None."""
    units: Mapping[str, str]
    first: int
    what: str
    """What the caption calls the values, such as `readings` or `predicted values`."""
