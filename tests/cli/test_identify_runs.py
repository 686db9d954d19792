"""`heatbench identify` on our own runs that did not go as planned."""

import pytest

from heatbench.runs import Run
from tests.support import write

STUDY = """
bench: bench.yaml
body:
  shape: slab
  layers: [{thickness: 0.002, density: 8000, specific_heat: 500, conductivity: 400}]
front: {incident_flux: q1, absorptivity: find, emissivity: 0, convection: 40}
sensors: [T1]
"""


@pytest.mark.parametrize(
    ("mishap", "said", "code"),
    [
        (["--fault", "detached-sensor:zone1@8"], "run that tripped at", 1),
        (["--command", "abort@8"], "run that was aborted", 0),
    ],
)
def test_an_early_end_is_told_with_its_cause(cli, simulate, tmp_path, mishap, said, code):
    simulate(*mishap, cyclogram="time,T\n0,20\n5,200\n30,300\n")
    with Run("a.run") as run:
        cause = run.ending.cause
        assert any("Forecast:" in note for note in run.header.notes)
    result = cli("identify", write(tmp_path / "study.yaml", STUDY), "--log", "a.run", "--json")
    assert (result.code, "Forecast:" in result.out) == (code, False), result.err
    assert said in result.json["warnings"][0]
    assert cause in result.json["warnings"][0]
