"""Lamps on the back face, and flux meters in the twin."""

import numpy as np
import pytest
from pydantic import ValidationError

from heatbench.bench import Bench, Twin
from tests.support import PLATE, plate

GAUGE = PLATE["channels"]["q1"]
BOTH = {
    "channels.T2": PLATE["channels"]["T1"] | {"depth": 0.002},
    "channels.q2": GAUGE,
    "channels.front": GAUGE | {"meter": "front"},
    "channels.back": GAUGE | {"meter": "back"},
    "zones.zone2": PLATE["zones"]["zone1"] | {"sensor": "T2", "flux_gauge": "q2"},
    "specimen.back": {"absorptivity": 0.5, "convection": 160, "zones": ["zone2"]},
    "specimen.flux_matrix.zones.zone2": 4e4,
}


def test_each_face_takes_its_own_lamps_and_the_meters_read_what_is_conducted():
    bench = plate(BOTH)
    twin = Twin(bench)
    for _ in range(600):
        twin.step(1.0, np.array([0.1, 1.0]))
    values = dict(zip(bench.channels, twin.values, strict=True))
    rise = (0.8 * 1e4 + 0.5 * 4e4) / (40 + 160)
    assert (values["q1"], values["q2"]) == pytest.approx((1e4, 4e4))
    assert values["T1"] == pytest.approx(20 + rise, abs=0.05)
    assert (values["front"], values["back"]) == pytest.approx([8000 - 40 * rise] * 2, rel=1e-3)
    assert Bench.model_validate(bench.model_dump()) == bench


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"specimen.back.absorptivity": None}, "needs its 'absorptivity'"),
        ({"specimen.back.zones": None}, "no lamps heat this face"),
        ({"specimen.back.zones": ["zone3"]}, "zone3"),
        ({"zones.zone1.flux_gauge": "front"}, "not the lamps' light"),
        ({"channels.T1.meter": "front"}, "a flux meter measures heat flux"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(changes, said):
    with pytest.raises(ValidationError, match=said):
        plate(BOTH | changes)
