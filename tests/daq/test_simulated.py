import numpy as np
import pytest

from heatbench.daq import Outputs, SimulatedRig, parse_fault
from tests.support import plate


def test_it_hands_over_millivolts_less_the_cold_junction():
    rig = SimulatedRig(plate({"specimen.initial_temperature": 100}))
    assert rig.read(0).raw[0] == pytest.approx(4.096 - 1.000, abs=0.001)  # NIST: 100 and 25 °C


def test_noise_and_counts_are_those_of_the_bench_file():
    rig = SimulatedRig(plate({"channels.T1.noise": "0.5 K", "channels.T1.resolution": "4 uV"}))
    raw = np.array([rig.read(0).raw[0] for _ in range(4000)])
    assert raw / 0.004 == pytest.approx(np.rint(raw / 0.004))
    assert raw.std() == pytest.approx(0.5 * 0.0403, rel=0.05)


def test_an_open_contactor_keeps_the_lamps_dark():
    rig = SimulatedRig(plate())
    rig.write(Outputs(np.ones(1), contactor=False))
    assert rig.read(5).raw[1] == pytest.approx(0, abs=1e-9)
    rig.write(Outputs(np.ones(1), contactor=True))
    assert rig.read(10).raw[1] == pytest.approx(20 * 100 / 120)


def test_a_gauge_that_cannot_read_the_dark_is_explained(caplog):
    SimulatedRig(plate())
    assert not caplog.text
    SimulatedRig(plate({"channels.q1.range": ["10 kW/m2", "120 kW/m2"]}))
    assert "q1 reads 10 kW/m² to 120 kW/m², so with the lamps off it is out of range" in caplog.text


@pytest.mark.parametrize("kind", ["link-lost", "estop"])
def test_a_fault_of_the_whole_bench_notes_a_target_that_is_nothing(kind, caplog):
    stop = {"channels.button": {"sensor": "switch"}}
    bench = plate(stop | {"permissives.estop": {"channel": "button", "state": True}})
    plain = parse_fault(f"{kind}@5", bench)
    for target in ("", "zone1", "T1", "estop", "all", "Bench", "-"):
        assert parse_fault(f"{kind}:{target}@5", bench) == plain
    assert not caplog.text
    assert parse_fault(f"{kind}:zone9@5", bench) == plain
    assert "the bench has no 'zone9'" in caplog.text
