"""When a run must stop, and how it ends."""

from typing import Annotated

from pydantic import Field

from heatbench.files import (
    Duration,
    Flux,
    Model,
    Positive,
    Share,
    Temperature,
    TemperatureDifference,
)


class Limits(Model):
    temperature: Temperature
    """For every thermometer in the specimen that has no limit of its own."""
    flux: Annotated[Flux, Positive] | None = None
    """For every flux gauge that has no limit of its own. The default is the top of its range."""
    delay: Annotated[Duration, Field(le=10)] = 0.2
    """How long a limit must be passed before it trips, so that one wild sample does not."""
    sensor_loss: Annotated[Duration, Field(le=10)] = 0.5
    """How long a zone keeps its last power while its control reading is bad."""
    hold: Annotated[Duration, Positive] = 600.0
    """After this long, a hold aborts the run."""
    manual: Annotated[Duration, Positive] = 30.0
    """After this long, manual power expires."""
    start: Duration = 10.0
    """How long an unattended start waits for the permissives."""


class Protection(Model):
    """The heater check and the specimen check. Powers are shares of full power."""

    response: bool = True
    """Off, nothing tells dead or stuck lamps from healthy ones but the limits."""
    tolerance: Annotated[Share, Positive] = 0.25
    """How wrong the twin's gains may be without an alarm. A larger value also trips later."""
    floor: Annotated[Share, Positive] = 0.04
    """What is let pass whatever the power. A quarter of it applies to heat that is missing."""
    jump: Annotated[Share, Positive] = 0.08
    """A sudden change of the delivered heat raises an alarm from twice this share of that heat."""
    flame: Annotated[Flux, Field(ge=0)] = 25e3
    """The heat that a flame may add in air, once the surface is above 200 to 250 °C."""
    divergence: Annotated[TemperatureDifference, Positive] = 0.8
    """How far a sensor and its backup may move apart, on top of their noise and their lag."""
    spike: Annotated[TemperatureDifference, Positive] = 2.0
    """The least jump from one sample to the next that is taken for a wild sample."""


class Cooling(Model):
    """Logging goes on with the heat off until every zone is `below`, within these times."""

    below: Temperature = 50.0
    """The temperature at which a zone has cooled."""
    at_least: Duration = 5.0
    """The shortest time that is logged."""
    at_most: Duration = 600.0
    """The longest time that is logged."""
