"""The study file: a body with unknown properties, its heating runs and the input uncertainties."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, ValidationInfo, field_validator, model_validator

from heatbench.analysis.identification.study.bench_channels import with_channels
from heatbench.analysis.identification.study.body import StudyBody
from heatbench.analysis.identification.study.faces import FrontFace, StudyFace
from heatbench.core import InputError, Kind, format_quantity, is_keyword
from heatbench.files import (
    Duration,
    KeyedError,
    Keys,
    Length,
    Model,
    NamedPath,
    Positive,
    Share,
    Takes,
    Temperature,
    TemperatureDifference,
    in_units,
    named_path,
    pinned_on,
)
from heatbench.thermal import ROUNDING, SIDES, Side, check_edges

Method: TypeAlias = Literal["gauss-newton", "iterative", "tikhonov"]
Noise = Annotated[TemperatureDifference, Positive]
LogTime = Annotated[float, in_units(Kind.TIME)]
Deviation = Annotated[TemperatureDifference, Field(ge=0)]


class Sensor(Model):
    """A temperature sensor in the body."""

    at: str | float | None = None
    """The position along the face: a length on a plate, or an angle on a ring."""
    depth: Length
    """The depth below the heated face."""
    lag: Duration = 0.0
    """The first-order time constant of the sensor."""
    noise: Noise | None = None
    """The standard deviation of one reading. The default is the `noise` of the run."""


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
    between: tuple[LogTime, LogTime] | None = None
    """The first and the last time to use, on the log's clock.

    The body must have a uniform temperature at the first.
    """
    plan: Planned | None = None
    """The test to assume when the confidence intervals are predicted without a log."""
    initial_temperature: Temperature | None = None
    """The uniform temperature at the start. The default is the median of the first readings."""
    front: FrontFace | None = None
    """The heated face."""
    back: StudyFace = StudyFace()
    """The face opposite the heated one."""
    left: StudyFace = StudyFace()
    """The edge at x = 0."""
    right: StudyFace = StudyFace()
    """The edge at the far end of x."""
    sensors: Annotated[dict[str, Sensor], Takes(lambda f: f.also(f.list_of(f.text())))] = Field(
        default_factory=dict
    )
    """The temperature sensors, by the names of their columns in the log."""
    noise: Noise | None = None
    """The standard deviation of one reading. By default it is estimated from each column."""

    @field_validator("log", mode="before")
    @classmethod
    @Takes(lambda f: f.either(f.one_or_more(), f.nothing()))
    def _one_or_more(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [] if given is None else [given]

    @field_validator(*SIDES, mode="before")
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
        """The boundary conditions of all four sides."""
        return {"front": self.heated, "back": self.back, "left": self.left, "right": self.right}


class Study(StudyRun):
    """A body with unknown properties or an unknown flux, and the runs from which to find them."""

    name: str | None = None
    """The report's title."""
    bench: NamedPath | None = None
    """A bench file. With it, `sensors` and `incident_flux` may be lists of channel names."""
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
    def _take_channels(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        bench = given.get("bench")
        return with_channels(given, named_path(bench, info) if isinstance(bench, str) else None)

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
        self._check_run(self, ())
        for index, run in enumerate(self.runs):
            self._check_run(run, ("runs", index))
        heatings = self.heatings
        for key in ("front", "sensors"):
            if not all(getattr(run, key) for run in heatings):
                raise InputError(f"the key {key!r} is missing or empty", mend="Add it.")
        found = [layer.unknowns for layer in self.body.layers]
        found += [face.unknowns for run in heatings for face in run.faces.values()]
        if not any(found) and not any(run.heated.finds_flux for run in heatings):
            mend = "For example, write 'conductivity: {find: scalar}' or 'incident_flux: find'."
            raise InputError("nothing is marked to be found", mend=mend)
        return self

    def _check_run(self, run: StudyRun, keys: Keys) -> None:
        body = self.body
        for name, sensor in run.sensors.items():
            self._check_place(sensor.at, (*keys, "sensors", name, "at"))
            if not -ROUNDING <= sensor.depth / body.thickness <= 1 + ROUNDING:
                depth, most = (
                    format_quantity(d, Kind.LENGTH) for d in (sensor.depth, body.thickness)
                )
                cause = f"a depth of {depth} is outside the body, which is {most} thick"
                mend = "A bare number is in metres."
                raise KeyedError((*keys, "sensors", name, "depth"), cause, mend)
        for key, place in run.heated.places.items():
            self._check_place(place, (*keys, "front", "incident_flux", *key))
        insulated = StudyFace().solver_face
        for side, edges in (
            ("left", (run.left.solver_face, insulated)),
            ("right", (insulated, run.right.solver_face)),
        ):
            with pinned_on(*keys, side):
                check_edges(body, *edges)

    def _check_place(self, at: str | float | None, keys: Keys) -> None:
        if at is None and self.body.extent:
            cause = f"a place on a {self.body.shape} needs its position"
            raise KeyedError(keys, cause, "Add 'at'.")
        try:
            self.body.x_at(at)
        except InputError as error:
            unit = "radians: write '15 deg'" if self.body.shape == "ring" else "metres"
            raise KeyedError(
                keys, error.cause, error.mend or f"A bare number is in {unit}."
            ) from None
