"""The keys of the scene file that name a CFD table, and say how to read it."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, ValidationInfo, field_validator, model_validator

from heatbench.core import InputError, Kind, find_unit, units_of
from heatbench.files import KeyedError, Model, NamedPath, Takes, Turn, in_units
from heatbench.files.tables import TableLayout
from heatbench.radiative_design.scene.surface_file import Point, Size

_Time = Annotated[float, in_units(Kind.TIME)]
_TimedFiles = Annotated[tuple[tuple[_Time, NamedPath], ...], Field(min_length=1)]


class TableColumns(Model):
    """The columns of a CFD table, each by its name or by its number counted from 1."""

    x: str | None = None
    """The column of the x coordinate."""
    y: str | None = None
    """The column of the y coordinate."""
    z: str | None = None
    """The column of the z coordinate."""
    flux: str | None = None
    """The column of the heat flux."""
    time: str | None = None
    """The column of the time."""


class FluxTable(Model):
    """The wanted flux at scattered points, as a CFD program exports it."""

    table: Path | tuple[tuple[float, Path], ...]
    """The file, or [time, file] pairs with one file for each time."""
    columns: TableColumns = TableColumns()
    """The columns whose headings are not recognised."""
    layout: TableLayout = TableLayout()
    """How to read the file, if that is not detected: the keys of a layout file."""
    length_unit: str | None = None
    """The unit of the coordinates, if the headings give none. The default is m."""
    flux_unit: str | None = None
    """The unit of the flux, if its heading gives none. The default is W/m2."""
    sign: Literal["positive", "negative"] | None = None
    """The sign of a flux that heats the wall. The default is that of the sum of all values."""
    mirrored: bool = False
    """The table holds one half. Adds its mirror image in the table's own plane y = 0."""
    rotate: tuple[Turn, Turn, Turn] = (0.0, 0.0, 0.0)
    """The angles by which the points are rotated about x, then y, then z."""
    origin: Point = (0.0, 0.0, 0.0)
    """The point of the scene at which the table's origin is placed."""
    max_distance: Size | None = None
    """Points farther from the surface are left out. The default is 2 % of the surface's size."""

    @field_validator("table", mode="plain")
    @classmethod
    @Takes(lambda f: f.either(f.file(), f.pairs(f.quantity(Kind.TIME), f.file())))
    def _read_files(cls, given: object, info: ValidationInfo) -> object:
        if not isinstance(given, list | tuple):
            return TypeAdapter(NamedPath).validate_python(given, context=info.context)
        files = TypeAdapter(_TimedFiles).validate_python(given, context=info.context)
        if (np.diff([time for time, _ in files]) <= 0).any():
            raise InputError("the times must rise")
        return files

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        for key, kind in (("length_unit", Kind.LENGTH), ("flux_unit", Kind.FLUX)):
            if (spelling := getattr(self, key)) is not None and not find_unit(spelling, kind):
                mend = f"Use one of: {', '.join(unit.symbol for unit in units_of(kind))}."
                raise KeyedError((key,), f"{spelling!r} is not a unit of {kind}", mend)
        return self

    @property
    def files(self) -> dict[tuple[str | int, ...], Path]:
        """Each file, under its keys in this block."""
        if isinstance(self.table, Path):
            return {("table",): self.table}
        return {("table", number, 1): path for number, (_, path) in enumerate(self.table)}
