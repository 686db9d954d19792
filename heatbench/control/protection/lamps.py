"""What the twin says of the lamps: thermometers and gauges weighed together, and put in words."""

from collections.abc import Sequence

import numpy as np

from heatbench.bench import Bench
from heatbench.control.cyclogram import Mode
from heatbench.control.protection.alarms import AlarmPanel
from heatbench.control.protection.gauges import GaugeWatch
from heatbench.control.protection.response import Discrepancy, ResponseWatch
from heatbench.control.protection.thermometers import Finding, Thermometers
from heatbench.control.states import Lifecycle
from heatbench.files import Bools, Floats, Kind, format_quantity
from heatbench.runs import Outcome
from heatbench.sensors import Readings

_AFTERGLOW_DELAYS = 10
_STILL_HEATED_AT = 0.2


class LampWatch:
    def __init__(self, bench: Bench, life: Lifecycle, alarms: AlarmPanel) -> None:
        self.response = ResponseWatch(bench)
        self._gauges = GaugeWatch(bench)
        self._bench, self._zones = bench, list(bench.zones)
        self._life, self._alarms = life, alarms
        self._was_stuck = np.zeros(len(self._zones), bool)
        self._seen_cooling_s = np.zeros(len(self._zones))
        self._still_heated: dict[str, str] = {}

    @property
    def expected(self) -> Floats:
        """Every channel as the twin has it."""
        return self.response.observer.twin.values

    @property
    def may_be_heated(self) -> bool:
        """With the heat off. After a stuck regulator, the contactor has yet to prove itself."""
        return bool((self._seem_heated() | self._was_stuck & ~self._are_settled()).any())

    @property
    def hazards(self) -> list[str]:
        """What the end of the run does not end."""
        unproved = np.flatnonzero(self._was_stuck & ~self._are_settled()).tolist()
        doubts = [
            f"it could not be seen whether the contactor has cut off {self._zones[number]}:"
            " check the supply"
            for number in unproved
        ]
        return [*self._still_heated.values(), *doubts]

    def _seem_heated(self) -> Bools:
        return self.response.observer.steady_surplus > _STILL_HEATED_AT

    def _are_settled(self) -> Bools:
        return self._seen_cooling_s > _AFTERGLOW_DELAYS * self.response.observer.delay

    def begin(self, temperatures: Floats, readings: Readings) -> None:
        self.response.begin(temperatures)
        self._gauges.begin(readings.values)

    def judge(
        self, dt: float, readings: Readings, modes: Sequence[Mode], thermometers: Thermometers
    ) -> Finding | None:
        """Trips or alarms; or finds that it is a sensor, which its backup can replace."""
        gauges = self._gauges
        disagreeing = gauges.disagreeing(dt, readings.values, self.expected)
        gauged = np.sign(
            gauges.measured - gauges.expected, where=disagreeing, out=np.zeros(len(modes))
        )
        found = self.response.judge(
            dt, thermometers.surprise, thermometers.noise, thermometers.is_still, gauged
        )
        if found is not None:
            if finding := thermometers.dispute(found.zone, found.surplus, readings):
                return finding
            self._was_stuck[found.zone] = found.surplus > 0
            self._life.trip(self._explain(found, thermometers), self._zones[found.zone])
        for number in np.flatnonzero(disagreeing).tolist():
            zone = self._zones[number]
            gauge = self._bench.zones[zone].flux_gauge
            reads, due = (
                format_quantity(round(each[number], -2), Kind.FLUX)
                for each in (gauges.measured, gauges.expected)
            )
            text = f"{gauge} reads {reads} where the power of {zone} should give {due}"
            if modes[number] is not Mode.FLUX:
                self._alarms.sound(f"{gauge} disagrees", text, zone)
            elif found is None:
                self._life.trip(f"{text}: the gauge or the lamps have failed", zone)
        return None

    def watch_cooling(self, dt: float, thermometers: Thermometers) -> None:
        """With the contactor open, only one that has welded can still heat."""
        observer, life = self.response.observer, self._life
        surprise = thermometers.surprise_in_cooling(self.expected)
        # What a lost or detached sensor does to the twin, its neighbours would have to make up.
        for number in np.flatnonzero(np.isnan(surprise)).tolist():
            observer.reset(number, 0.0)
        observer.correct(dt, surprise, least=-_STILL_HEATED_AT / 4)
        self._seen_cooling_s += dt * np.isfinite(surprise)
        for number in np.flatnonzero(self._are_settled() & self._seem_heated()).tolist():
            zone = self._zones[number]
            text = f"{zone} still seems heated with the contactor open: CUT THE SUPPLY"
            if life.coming_outcome is not Outcome.TRIPPED:
                life.trip(text, zone)
            # Apart from the trip, whose first cause is usually the stuck regulator.
            self._alarms.sound(f"{zone} is still heated", text, zone)
            self._still_heated[zone] = text

    def _explain(self, found: Discrepancy, thermometers: Thermometers) -> str:
        """With what the backup and the gauge say of it, since they tell lamps from sensors."""
        number, is_short = found.zone, found.surplus < 0
        zone, in_use = self._zones[number], thermometers.name_in_use(number)
        lamps = "dead lamps" if is_short else "a regulator stuck on"
        is_the_lamps = not thermometers.has_failed[number].any() or self._gauges.is_off[number]
        if found.is_still and not is_the_lamps:
            return (
                f"{in_use} stands still while the power of {zone} changes: it is frozen, or {lamps}"
            )
        sensor = "" if is_the_lamps else f", or a detached, reversed or frozen {in_use}"
        return (
            f"{zone} warms {'less' if is_short else 'more'} than its power of"
            f" {100 * found.commanded:.0f} % should make it, by {100 * abs(found.surplus):.0f} % of"
            f" full power: {lamps}{sensor}"
        )
