"""The study file: a body with unknown properties, its heating runs and the input uncertainties."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from heatbench.analysis.identification.study.balance import Balance
from heatbench.analysis.identification.study.bench_channels import with_bench
from heatbench.analysis.identification.study.body import LayerSize, StudyBody
from heatbench.analysis.identification.study.faces import (
    FrontFace,
    MappedFlux,
    Position,
    PressureLoad,
    StudyFace,
)
from heatbench.core import InputError, Kind, format_quantity, is_keyword, parse_quantity
from heatbench.files import (
    Duration,
    Forms,
    KeyedError,
    Keys,
    Length,
    Model,
    NamedPath,
    Positive,
    Schema,
    Share,
    Takes,
    Temperature,
    TemperatureDifference,
    in_units,
    inline_or_file,
    named_path,
    pinned_on,
)
from heatbench.files.tables import TableLayout, TableOptions
from heatbench.thermal import ROUNDING, SIDES, Side, check_edges

Method: TypeAlias = Literal["gauss-newton", "iterative", "tikhonov"]
Noise = Annotated[TemperatureDifference, Positive]
LogTime = Annotated[float, in_units(Kind.TIME)]
Deviation = Annotated[TemperatureDifference, Field(ge=0)]


@Takes(lambda f: f.either(f.quantity(Kind.LENGTH), f.words("back")))
def _parse_depth(given: object) -> float | str:
    return "back" if is_keyword(given, "back") else parse_quantity(given, Kind.LENGTH)


class Sensor(Model):
    """A temperature sensor in the body."""

    at: Position | None = None
    """A length on a plate, an angle on a ring, or [a, b] or [x, y, z] on a shell."""
    depth: Annotated[Length | Literal["back"], BeforeValidator(_parse_depth)] | None = None
    """The depth below the heated face, or `back`. Only a point [x, y, z] may leave it out."""
    lag: Duration = 0.0
    """The first-order time constant of the sensor."""
    noise: Noise | None = None
    """The standard deviation of one reading. The default is the `noise` of the run."""

    @model_validator(mode="after")
    def _has_depth(self) -> Self:
        if self.depth is None and not (isinstance(self.at, tuple) and len(self.at) == 3):
            raise InputError("the key 'depth' is missing", mend="Add it.")
        return self

    def depth_in(self, body: StudyBody) -> float:
        """Returns the depth in m in this body."""
        if self.depth is None:
            return body.depth_at(self.at)
        return body.thickness if isinstance(self.depth, str) else self.depth


class Uncertain(Model):
    """The standard uncertainty (one standard deviation) of each input of the model."""

    incident_flux: Share = 0.02
    """The uncertainty of the scale of the flux, which is common to all gauges."""
    each_gauge: Share = 0.0
    """The uncertainty of the calibration of each gauge."""
    between_gauges: Share = 0.0
    """The uncertainty of the flux midway between two gauges, and at an edge without one."""
    absorptivity: Share = 0.0
    """The uncertainty of the absorptivity of the front face, if it is given."""
    specific_heat: Share = 0.05
    """The uncertainty of each specific heat that is given."""
    density: Share = 0.0
    """The uncertainty of the density of each layer."""
    conductivity: Share = 0.05
    """The uncertainty of each conductivity that is given."""
    contact_resistance: Share = 0.3
    """The uncertainty of each contact resistance that is given."""
    heat_of_pyrolysis: Share = 0.1
    """The uncertainty of the heats of a layer's reactions, or of its formation enthalpy."""
    reaction_rate: Share = 0.2
    """The uncertainty of the rates of a layer's reactions, as one factor on all of them."""
    mass_loss: Share = 0.02
    """The uncertainty of the mass that a layer's reactions turn into gas."""
    mass_offset: Share = 0.002
    """The uncertainty of the offset of the balance, as a share of the initial mass."""
    pressure: Share = 0.05
    """The uncertainty of the pressure, if a conductivity depends on it."""
    convection: Share = 0.2
    """The uncertainty of each convection coefficient that is given."""
    emissivity: Share = 0.05
    """The uncertainty of each emissivity that is given."""
    sensor_position: Annotated[Length, Field(ge=0)] = 0.2e-3
    """The uncertainty of each sensor's position and depth.

    The depth of a sensor on a face, or between two layers, counts as exact.
    """
    sensor_offset: Deviation = 0.5
    """The uncertainty of the offset of each sensor, and of a logged face temperature."""
    sensor_lag: Share = 0.2
    """The uncertainty of the time constant of each sensor."""
    initial_temperature: Deviation = 0.0
    """The uncertainty of the initial temperature.

    If that temperature comes from the log, the uncertainty is at least the scatter of the first
    readings.
    """


class Planned(Model):
    """The duration and the sample period of a test that has no log yet."""

    duration: Annotated[Duration, Positive]
    """The time that will be logged, including the cooling."""
    every: Annotated[Duration, Positive] = 1.0
    """The time from one reading to the next."""


class StudyRun(Model):
    """One heating run. An entry of `runs` takes its missing keys from the top of the study."""

    log: tuple[NamedPath, ...] = ()
    """A run file or a table, or a list of them."""
    layout: TableLayout | None = None
    """How to read the log, if that is not detected: a layout file, or its keys."""
    between: tuple[LogTime, LogTime] | None = None
    """The first and the last time to use, on the log's clock.

    The body must have a uniform temperature at the first.
    """
    plan: Planned | None = None
    """The test to assume when the confidence intervals are predicted without a log."""
    initial_temperature: Temperature | None = None
    """The uniform temperature at the start. The default is the median of the first readings."""
    pressure: PressureLoad | None = None
    """A pressure, `vacuum`, a column's name, or [time, pressure] pairs.

    The default is that of the `bench`, or else 1 atm.
    """
    layers: tuple[LayerSize, ...] = ()
    """The thickness and density of each layer, where this run's specimen differs from `body`."""
    char_depth: Annotated[Length, Field(ge=0)] = 0.0
    """The depth of the char from an earlier test. The default is that of the `bench`, or 0."""
    mass: Balance | None = None
    """The column in which a balance logged the mass of a charring specimen."""
    front: FrontFace | None = None
    """The heated face."""
    back: StudyFace = StudyFace()
    """The face opposite the heated one."""
    left: StudyFace = StudyFace()
    """The edge at x = 0."""
    right: StudyFace = StudyFace()
    """The edge at the far end of x."""
    edges: StudyFace = StudyFace()
    """The rim of a shell."""
    sensors: Annotated[dict[str, Sensor], Takes(lambda f: f.also(f.list_of(f.text())))] = Field(
        default_factory=dict
    )
    """The temperature sensors, by the names of their columns in the log."""
    noise: Noise | None = None
    """The standard deviation of one reading. By default it is estimated from each column."""

    @field_validator("layout", mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.file()))
    def _layout_from_file(cls, given: object, info: ValidationInfo) -> object:
        return inline_or_file(given, info, TableLayout)

    def table_options(self, given: TableOptions | None) -> TableOptions | None:
        """Returns the options for the log. Those that are `given` have priority over `layout`."""
        return self.layout.options.overridden_by(given) if self.layout else given

    @field_validator("log", mode="before")
    @classmethod
    @Takes(lambda f: f.either(f.one_or_more(), f.nothing()))
    def _one_or_more(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [] if given is None else [given]

    @field_validator(*SIDES, "edges", mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.words("insulated")))
    def _insulated(cls, given: Any) -> Any:
        return {} if is_keyword(given, "insulated") else given

    @field_validator("between")
    @classmethod
    def _rising(cls, given: tuple[float, float] | None) -> tuple[float, float] | None:
        if given and given[0] >= given[1]:
            raise InputError("the second time must come after the first")
        return given

    @property
    def heated(self) -> FrontFace:
        """The front face, which is insulated if the study does not describe it."""
        return self.front or FrontFace()

    @property
    def faces(self) -> dict[Side, StudyFace]:
        """The boundary conditions of all sides, with the front first."""
        sides: tuple[Side, ...] = (*SIDES, "edges")
        return {side: getattr(self, side) or self.heated for side in sides}


def _body_or_bench(f: Forms) -> Schema:
    required = [key for key in f.inner["required"] if key != "body"]
    unless_named = {"if": {"required": ["bench"]}, "else": {"required": ["body"]}}
    return f.inner | {"required": required} | unless_named


class Study(StudyRun):
    """A body and its heating runs, with the unknowns to find from them if there are any."""

    name: str | None = None
    """The report's title."""
    bench: NamedPath | None = None
    """A bench file or a run file. It gives the default `body` and `pressure`.

    With it, `sensors` and `incident_flux` may be lists of channel names.
    """
    body: StudyBody
    """The specimen, with `find` for what is unknown."""
    runs: tuple[StudyRun, ...] = ()
    """Several heating runs to fit together."""
    uncertain: Uncertain = Uncertain()
    """How well the inputs are known, as one standard deviation each."""
    inputs: Literal["auto", "stated", "adjusted"] = "auto"
    """Whether the uncertain inputs stay as stated, or the fit may adjust them."""
    method: Method = "gauss-newton"
    """How the unknowns are fitted."""

    @model_validator(mode="before")
    @classmethod
    @Takes(_body_or_bench)
    def _take_from_bench(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        bench = given.get("bench")
        return with_bench(given, named_path(bench, info) if isinstance(bench, str) else None)

    @property
    def heatings(self) -> list[StudyRun]:
        """The runs with all their keys filled in. A run with several logs gives one for each."""
        shared = {key: getattr(self, key) for key in StudyRun.model_fields}
        heatings = []
        for run in self.runs or [StudyRun()]:
            keys = shared | {key: getattr(run, key) for key in run.model_fields_set}
            for log in [(path,) for path in keys["log"]] or [()]:
                heatings.append(run.model_copy(update=keys | {"log": log}))
        return heatings

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.runs:
            self._check_run(self, {})
        shared = {key: getattr(self, key) for key in StudyRun.model_fields}
        for index, run in enumerate(self.runs):
            own = dict.fromkeys(run.model_fields_set, ("runs", index))
            inherited = {key: each for key, each in shared.items() if key not in own}
            self._check_run(run.model_copy(update=inherited), own)
        heatings = self.heatings
        for key in ("front", "sensors"):
            if not all(getattr(run, key) for run in heatings):
                raise InputError(f"the key {key!r} is missing or empty", mend="Add it.")
        return self

    @property
    def files(self) -> list[Path]:
        """The logs and the other files that the study names."""
        named = [path for run in self.heatings for path in (*run.log, *run.heated.files)]
        return list(filter(None, [self.bench, *named]))

    @property
    def has_unknowns(self) -> bool:
        """Whether anything is marked with `find`."""
        found = [layer.unknowns for layer in self.body.layers]
        found += [face.unknowns for run in self.heatings for face in run.faces.values()]
        return any(found) or any(run.heated.finds_flux for run in self.heatings)

    def _check_run(self, run: StudyRun, written_under: Mapping[str, Keys]) -> None:
        def keys(key: str, *below: str | int) -> Keys:
            return (*written_under.get(key, ()), key, *below)

        if len(run.layers) > len(self.body.layers):
            cause = f"these are {len(run.layers)} layers, but the body has {len(self.body.layers)}"
            raise KeyedError(keys("layers"), cause)
        body = self.body.with_sizes(run.layers)
        if run.mass and not body.chars:
            cause = "no layer chars, so the mass cannot change"
            raise KeyedError(keys("mass"), cause, "Remove it, or give a layer 'charring'.")
        if run.char_depth > body.thickness * (1 + ROUNDING):
            thickness = format_quantity(body.thickness, Kind.LENGTH)
            raise KeyedError(keys("char_depth"), f"the specimen is {thickness} thick")
        if run.mass and run.mass.column in run.sensors:
            cause = f"{run.mass.column!r} is the column of a temperature sensor"
            raise KeyedError(keys("mass"), cause)
        for name, sensor in run.sensors.items():
            self._check_place(sensor.at, keys("sensors", name, "at"))
            if not -ROUNDING <= sensor.depth_in(body) / body.thickness <= 1 + ROUNDING:
                depth, most = (
                    format_quantity(d, Kind.LENGTH) for d in (sensor.depth_in(body), body.thickness)
                )
                cause = f"a depth of {depth} is outside the body, which is {most} thick"
                mend = "A bare number is in metres."
                raise KeyedError(keys("sensors", name, "depth"), cause, mend)
        for key, place in run.heated.places.items():
            self._check_place(place, keys("front", "incident_flux", *key))
        if isinstance(run.heated.incident_flux, MappedFlux) and body.shape in ("slab", "ring"):
            cause = f"a map of x and y cannot describe the flux on a {body.shape}"
            mend = "Give one flux, or gauges with their positions."
            raise KeyedError(keys("front", "incident_flux", "map"), cause, mend)
        insulated = StudyFace().solver_face
        for side, edges in (
            ("left", (run.left.solver_face, insulated)),
            ("right", (insulated, run.right.solver_face)),
            ("edges", (insulated, insulated, run.edges.solver_face)),
        ):
            with pinned_on(*keys(side)):
                check_edges(body, *edges)

    def _check_place(self, at: Position | None, keys: Keys) -> None:
        if at is None and self.body.extent:
            cause = f"a place on a {self.body.shape} needs its position"
            raise KeyedError(keys, cause, "Add 'at'.")
        try:
            self.body.position_at(at)
        except InputError as error:
            unit = "radians: write '15 deg'" if self.body.shape == "ring" else "metres"
            raise KeyedError(
                keys, error.cause, error.mend or f"A bare number is in {unit}."
            ) from None
