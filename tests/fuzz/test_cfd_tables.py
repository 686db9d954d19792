"""CFD tables of scattered points."""

import numpy as np

from heatbench.radiative_design.scene.cfd import FluxTable
from heatbench.radiative_design.scene.cfd.points import read_frames
from tests.fuzz.mutations import damaged_text, fuzz
from tests.radiative_design.scenes import rectangle, scene_of

ROWS = "0,0,0,-1e5\n1,0,0,-2e5\n0,1,0,-3e5\n1,1,0,-4e5\n"
TEXTS = [
    f"x-coordinate, y-coordinate, z-coordinate, heat-flux\n{ROWS}",
    f'"Points:0","Points:1","Points:2","Heat Flux (W/m^2)"\n{ROWS}',
    "t [s];x_m;y_m;q_kW_m2\n0;0;0;1,5\n0;1;0;2\n0;0;1;2\n5;0;0;3\n5;1;1;3\n5;1;0;4\n",
    'TITLE = "a"\nVARIABLES = "X" "Y" "Z" "Q [W/cm2]"\n'
    + "".join(
        f'ZONE T="w", N=4, E=1, SOLUTIONTIME={time}\n{ROWS.replace(",", " ")}1 2 4 3\n'
        for time in (0, 1.5)
    ),
]


def test_reading(tmp_path):
    keys = FluxTable(table=tmp_path / "cfd")

    def parse(text):
        keys.table.write_bytes(text.encode())
        for frame in read_frames(keys)[0]:
            assert frame.points.shape == (len(frame.fluxes), 3)
            assert np.isfinite([frame.time, frame.points.sum(), frame.fluxes.sum()]).all()

    fuzz(parse, TEXTS, damaged_text, 600)


def test_mapping(tmp_path):
    surface, targets = rectangle("a", (0, 0, 0), cells=[2, 2]), {"a": {"flux": {"table": "cfd"}}}

    def parse(text):
        (tmp_path / "cfd").write_bytes(text.encode())
        fluxes = scene_of(tmp_path, [surface], targets=targets).loads["a"].fluxes
        assert 0 <= fluxes.min() <= fluxes.max() < np.inf

    fuzz(parse, TEXTS, damaged_text, 60)
