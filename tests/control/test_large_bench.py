"""Work that grows with the number of zones must not hold up one tick: the guardian allows 0.5 s."""

import pytest

from benchmarks.real_time import ZONES, large_bench
from heatbench.bench import Bench
from heatbench.control import Controller
from heatbench.control.loop import zone
from heatbench.daq import SimulatedRig
from heatbench.runs import Command
from heatbench.thermal import body
from tests.support import programme_of


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)

    def noting(*arguments, **keys):
        calls.append(keys)
        return function(*arguments, **keys)

    monkeypatch.setattr(module, name, noting)
    return calls


@pytest.fixture(scope="module")
def bench():
    return Bench.model_validate(large_bench())


def test_slow_sensors_get_their_gains_a_few_zones_at_a_time(bench, tmp_path, monkeypatch):
    controller = Controller(bench, programme_of(tmp_path, bench, "time,T\n0,20\n60,50\n"))
    calls, rig = counted(monkeypatch, zone, "detuned"), SimulatedRig(bench)
    commands = [Command("sample_period", each.sensor, 0.5) for each in bench.zones.values()]
    sample, per_tick = rig.read(0.0), []
    for tick in range(25):
        before = len(calls)
        controller.step(tick / bench.rate, sample, commands if tick == 0 else [])
        per_tick.append(len(calls) - before)
    assert max(per_tick) <= 5
    assert sorted(each["zone"] for each in calls) == sorted(bench.zones)


def test_the_positions_of_the_flux_matrix_are_parsed_once(bench, tmp_path, monkeypatch):
    programme = programme_of(tmp_path, bench, "time,T\n0,20\n60,50\n")
    calls = counted(monkeypatch, body, "parse_quantity")
    Controller(bench, programme)
    assert len(calls) <= 2 * ZONES
