"""The plan: the twin's powers and readings along a programme, stored in bounded memory."""

import math
from dataclasses import dataclass

import numpy as np

from heatbench.bench import Bench, Twin
from heatbench.control.cyclogram import Programme
from heatbench.control.feed_forward.permissive_forecast import PermissiveForecast
from heatbench.control.feed_forward.plan_sequencer import Delays, Demand
from heatbench.control.feed_forward.soak_back import SoakBack, soak_back_of
from heatbench.core import Floats
from heatbench.thermal import CHAR_FRONT, PYROLYSIS_FRONT

MOST_KEPT_STEPS = 20_000


class Peaks:
    """The highest values over all planned steps, before any are merged. Times are in seconds."""

    def __init__(self, bench: Bench) -> None:
        limits = (bench.limit_of(name) for name in bench.channels)
        self.limits = np.array([math.inf if each is None else each for each in limits])
        self._rated_w = np.array([zone.lamps.rated_power for zone in bench.zones.values()])
        self.values = np.full(len(bench.channels), -math.inf)
        self.power = np.zeros(len(bench.zones))
        self.load_w, self.load_at_s = -math.inf, 0.0
        self.first_over_limit: tuple[int, float] | None = None
        """The channel's number, and the time."""

    def note_values(self, time: float, values: Floats) -> None:
        """Updates the peaks of the channels, and notes the first limit that is exceeded."""
        np.maximum(self.values, values, out=self.values)
        if self.first_over_limit is None and (is_over := values > self.limits).any():
            self.first_over_limit = int(is_over.argmax()), time

    def note_power(self, time: float, power: Floats) -> None:
        """Updates the peaks of the zones' powers and of the total load."""
        np.maximum(self.power, power, out=self.power)
        if (load_w := float(power @ self._rated_w)) > self.load_w:
            self.load_w, self.load_at_s = load_w, time


@dataclass(frozen=True)
class Char:
    """The state of a charring specimen after it has cooled. It includes any earlier char."""

    mass_loss_kg_m2: float
    """The mean over the heated face."""
    mass_fraction: float
    """The mass of the charring layers over their virgin mass."""
    char_depth_m: float
    """The greatest depth at which 98 % of the mass that can be lost is gone."""
    pyrolysis_depth_m: float
    """The same for 2 %. Below it, the material is still virgin."""


def char_of(twin: Twin) -> Char | None:
    """Returns the present state of the twin's charring layers, or None if it has none."""
    if (state := twin.conduction.decomposition) is None:
        return None
    depths = (float(state.front_depth(each).max()) for each in (CHAR_FRONT, PYROLYSIS_FRONT))
    return Char(state.mass_loss, state.mass_fraction, *depths)


@dataclass(frozen=True, eq=False)
class Plan:
    """A simulated run.

    Arrays are indexed [step] or [step, zone], and a power lasts for its step.
    """

    step_s: float
    demands: list[Demand]
    power: Floats
    values: Floats
    """Every channel at the start of each step, and at the end of the last."""
    hottest: Floats
    """The highest temperature in the body after each step, then its x and its depth.

    On a shell, the number of the node on the face stands for x.
    """
    power_per_slope: Floats
    duration_s: float
    delays: Delays
    peaks: Peaks
    permissives: PermissiveForecast
    start: Floats | None
    """Each zone's starting temperature in °C, or None for the specimen's initial one."""
    soak_back: tuple[SoakBack, ...]
    char: Char | None = None


def hottest_in(twin: Twin) -> tuple[float, float, float]:
    """Returns the highest temperature in the body in °C, then its x and its depth in metres.

    On a shell, the number of the node on the face stands for x.
    """
    body = twin.conduction
    field, x = body.temperature, body.x
    along, down = divmod(int(field.argmax()), len(body.z))
    return field[along, down], along if x.ndim > 1 else x[along], body.z[down]


class PlanBuffer:
    """Collects the steps of a plan. Whenever its buffer is full, it merges them in pairs."""

    def __init__(self, bench: Bench, programme: Programme, step_s: float, values: Floats) -> None:
        """`values` are the channels before the start."""
        self.peaks, self._bench = Peaks(bench), bench
        self._permissives, self._step_s = PermissiveForecast(bench, programme, values), step_s
        self.joined = 1
        """The number of the planner's steps in one stored step."""
        self.demands: list[Demand] = []
        self._values = np.empty((MOST_KEPT_STEPS + 1, len(bench.channels)))
        self._power = np.empty((MOST_KEPT_STEPS, len(bench.zones)))
        self._hottest = np.empty((MOST_KEPT_STEPS, 3))
        self._taken = 0

    def add(
        self, demand: Demand, values: Floats, power: Floats, hottest: tuple[float, float, float]
    ) -> None:
        """Adds a step. `demand` and `values` belong to its start, and `hottest` to its end."""
        time = self._time
        self.peaks.note_values(time, values)
        self.peaks.note_power(time, power)
        self._permissives.watch(time, self._step_s, values, demand.switched)
        if self._taken == self.joined * MOST_KEPT_STEPS:
            self._join_pairs()
        step, part = divmod(self._taken, self.joined)
        self._taken += 1
        if not part:
            self.demands.append(demand)
            self._values[step], self._power[step], self._hottest[step] = values, power, hottest
            return
        self._power[step] += (power - self._power[step]) / (part + 1)
        if hottest[0] > self._hottest[step, 0]:
            self._hottest[step] = hottest

    def end(
        self,
        demand: Demand,
        twin: Twin,
        power_per_slope: Floats,
        delays: Delays,
        start: Floats | None,
    ) -> Plan:
        """Returns the plan.

        `demand` and `twin` are at its end, and the twin is then left to cool.
        """
        values = twin.values
        self.peaks.note_values(self._time, values)
        count = len(self.demands)
        self._values[count] = values
        return Plan(
            step_s=self._step_s * self.joined,
            demands=[*self.demands, demand],
            power=self._power[:count],
            values=self._values[: count + 1],
            hottest=self._hottest[:count],
            power_per_slope=power_per_slope,
            duration_s=self._time,
            delays=delays,
            peaks=self.peaks,
            permissives=self._permissives,
            start=start,
            soak_back=soak_back_of(twin, self._bench, self._time),
            char=char_of(twin),  # after the soak-back, during which the reactions continue
        )

    @property
    def _time(self) -> float:
        return round(self._taken * self._step_s, 6)

    def _join_pairs(self) -> None:
        del self.demands[1::2]
        for step in range(len(self.demands)):  # in place, to keep the peak memory low
            first, second = 2 * step, 2 * step + 1
            self._values[step] = self._values[first]
            self._power[step] = (self._power[first] + self._power[second]) / 2
            self._hottest[step] = max(self._hottest[first].tolist(), self._hottest[second].tolist())
        self.joined *= 2
