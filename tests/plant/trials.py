"""A controller stepped against the plant, through the public API alone."""

import functools
import itertools
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatbench.bench import Bench
from heatbench.control import Controller, State, load_cyclogram
from heatbench.control.feed_forward import feed_forward_of, plan_programme
from heatbench.control.tuning import tuned_bench
from heatbench.runs import Command
from tests.plant.effects import EFFECTS, draw_effects
from tests.plant.rig import Plant
from tests.plant.specimens import Case, bench_description, programme_text
from tests.support import changed

_FINAL = (State.COMPLETED, State.TRIPPED, State.ABORTED)


@dataclass
class Trial:
    controller: Controller
    plant: Plant
    ticks: list
    surface: list
    """The true temperature under each zone's sensor, at each tick."""

    @property
    def ending(self):
        return self.controller.ending

    def events(self, *kinds):
        """With their times counted from the start of the heating, as those of failures are."""
        start = self.plant.started_at or 0.0
        events = (event for tick in self.ticks for event in tick.events if event.kind in kinds)
        return [event._replace(time=event.time - start) for event in events]

    def series(self, field):
        """Indexed [tick, zone]: `surface`, or a field of the zones' status."""
        if field == "surface":
            return np.array(self.surface)
        return np.array([[getattr(zone, field) for zone in tick.zones] for tick in self.ticks])

    def rms_error(self):
        """Of the control reading over the whole programme, in the worst zone."""
        is_flux = self.plant.case.control == "flux"
        fields = ("flux", "flux_setpoint") if is_flux else ("temperature", "setpoint")
        error = self.series(fields[0]) - self.series(fields[1])
        return float(np.sqrt(np.nanmean(error**2, axis=0)).max())


def healthy_case(seed, name=None):
    """Any specimen, instruments and effects: one effect alone, a random half, or all of them."""
    random = np.random.default_rng([seed, 7])
    name = name or ("ring" if seed % 10 == 9 else ("coupon", "tile", "cork")[seed % 10 % 3])
    control = "flux" if random.random() < 0.3 else "temperature"
    chosen = (
        [EFFECTS[random.integers(len(EFFECTS))]],
        [each for each in EFFECTS if random.random() < 0.5],
        EFFECTS,
    )[random.integers(3)]
    return Case(
        name,
        control,
        gauges=control == "flux" or random.random() < 0.5,
        backups=random.random() < 0.5,
        feedback=(None, None, "current", "power")[random.integers(4)],
        effects=draw_effects(seed, chosen),
        seed=seed,
        has_second_peak=random.random() < 0.3,
    )


def programme_for(bench, text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cyclogram.csv")
        path.write_text(text, encoding="utf-8")
        return load_cyclogram(path, bench).programme


def bench_for(case, changes=None):
    """With the gains that `tune` finds from the data sheet, and from any stated sample period.

    `changes` are to its description, as in `{"protection.response": False}`. They may state gains.
    """
    changes = changes or {}
    bench = Bench.model_validate(changed(bench_description(case), changes))
    periods = [
        bench.channels[name].sample_period if name in bench.channels else None
        for name in ("T1", "q1")
    ]
    tuned, zones = _tuned(case.name, *periods), {}
    for name, zone in bench.zones.items():
        keys = ["gains", "gain_schedule"] * (not zone.has_gains)
        keys += ["flux_gains"] * (zone.flux_gauge is not None and zone.flux_gains is None)
        zones[name] = zone.model_copy(update={key: getattr(tuned.zones[name], key) for key in keys})
    return bench.model_copy(update={"zones": zones})


@functools.cache
def _tuned(specimen, thermometer_period_s, gauge_period_s):
    case = Case(specimen, gauges=True)
    periods_s = {"sensor": thermometer_period_s, "gauge": gauge_period_s}
    stated = {
        f"channels.{name}.sample_period": periods_s[role]
        for name, role, _ in case.channels
        if periods_s[role]
    }
    return tuned_bench(Bench.model_validate(changed(bench_description(case), stated)))


def run_case(case, bench=None, cyclogram=None, feed_forward=False, until_s=None, plant=None):
    """To the end of the cooling, or `until_s` after the start of the heating."""
    bench = bench or bench_for(case)
    programme = programme_for(bench, cyclogram or programme_text(case))
    trial = Trial(Controller(bench, programme), plant or Plant(case), [], [])
    controller, plant = trial.controller, trial.plant
    if feed_forward:
        plan = plan_programme(bench, programme)
        controller.use_feed_forward(feed_forward_of(plan, bench, programme))
    for number in itertools.count():
        time = number / bench.rate
        tick = controller.step(time, plant.read(time), [] if number else [Command("launch")])
        plant.write(tick.outputs)
        trial.ticks.append(tick)
        trial.surface.append(plant.surface)
        is_time = None not in (until_s, plant.started_at) and time >= plant.started_at + until_s
        if tick.state in _FINAL or is_time:
            break
    return trial
