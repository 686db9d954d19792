"""Letter case gives the same result wherever a column is named and only one matches."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from heatbench.analysis.identification.study.loading import open_study
from heatbench.analysis.identification.study.run_data import read_record
from heatbench.control import load_cyclogram
from heatbench.control.replay.log_inputs import LogInputs
from heatbench.files import InputError, match_names
from heatbench.files.tables import TableOptions, read_table
from heatbench.radiative_design import load_scene
from heatbench.radiative_design.sizing.load_history import load_history
from heatbench.radiative_design.sizing.targets import goals_of
from heatbench.runs import open_log
from tests.support import plate, write

FIXTURES = Path(__file__).parent / "fixtures" / "version_1"


@pytest.fixture
def log(tmp_path):
    rows = (f"{t},50,{20 + 100 * (1 - math.exp(-t / 10))},10\n" for t in range(60))
    return write(tmp_path / "log.csv", "TIME [s],POWER [%],t1 [degC],Q1 [kW/m2]\n" + "".join(rows))


@pytest.mark.parametrize(
    ("wanted", "known", "matches"),
    [
        (["зона", "b"], ["ЗОНА", "c"], {"зона": "ЗОНА"}),
        (["Tc"], ["TC", "Tc"], {"Tc": "Tc"}),
        (["tc"], ["TC", "Tc"], {}),
        (["q", "Q"], ["Q"], {"Q": "Q"}),
    ],
)
def test_case_counts_only_where_it_tells_names_apart(wanted, known, matches):
    assert match_names(wanted, known) == matches


def test_two_columns_that_match_are_both_offered(tmp_path):
    table = read_table(write(tmp_path / "a.csv", "time,TC,Tc\n0,1,2\n"))
    with pytest.raises(InputError, match="Did you mean 'TC' or 'Tc'"):
        table.column("tc")


def test_tune(cli, log):
    tuned = cli("tune", "--log", log, "--input", "Power", "--output", "T1", "--json").json
    assert (tuned["gain"], tuned["total_lag_s"]) == pytest.approx((2, 10), rel=0.01)
    assert "same column" in cli("tune", "--log", log, "--input", "t1", "--output", "T1").err


def test_export(cli, log):
    assert cli("export", log, "--columns", "T1", "--columns", "q*", "--out", "a.csv").code == 0
    assert [column.name for column in read_table("a.csv").columns] == ["t1", "Q1"]


def test_a_cyclogram_s_and_the_time_s_column(log, tmp_path):
    (profile,) = load_cyclogram(log, plate(), ["ZONE1=power"]).programme.stages
    assert profile.rows[0] == (0.5,)
    other = write(tmp_path / "a.csv", "a,Ticks [min]\n5,0\n6,1\n")
    for name in ("TICKS", "ticks [MIN]"):
        assert read_table(other, TableOptions(time_column=name)).time.tolist() == [0, 60]


def test_a_replay_s_channels(log):
    with open_log(log) as opened:
        assert next(LogInputs(opened, plate()).rows()).raw[0].tolist() == [20, 10e3]


def test_a_replay_s_switch_needs_no_unit(tmp_path):
    log = write(tmp_path / "log.csv", "time,T1,q1 [kW/m2],DOOR\n0,20,0,1\n1,20,0,0\n")
    with open_log(log) as opened:
        rows = next(LogInputs(opened, plate({"channels.door": {"sensor": "switch"}})).rows())
    assert rows.raw[:, -1].tolist() == [1, 0]


def test_a_study_s_columns_and_words(log, tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    text = (tmp_path / "study.yaml").read_text().replace("insulated", "Insulated")
    text = text.replace("convection: 10", "convection: FIND").replace("knots: 1", "knots: Auto")
    document, (run,) = open_study(write(tmp_path / "study.yaml", text), [log], [])
    record = read_record(run, document.model.body, None)
    assert (record.sensors[0].values[0], record.fluxes[""].values[0]) == (20, 10e3)
    assert list(run.front.unknowns) == ["convection"]


def test_a_scene_s_loads_and_words(tmp_path):
    text = (FIXTURES / "scene.yaml").read_text().replace(
        "rectangle", "RECTANGLE"
    ) + "    by: Cell\n"
    scene = load_scene(write(tmp_path / "scene.yaml", text))
    (plate_goal,) = goals_of(scene)
    rim_goal = replace(plate_goal, surface=replace(plate_goal.surface, name="rim"))
    table = read_table(write(tmp_path / "a.csv", "time,RIM [%],Plate [kW/m2]\n0,0,0\n1,25,10\n"))
    history = load_history(scene, [plate_goal, rim_goal], table, None, None)
    assert history.shares[1].tolist() == [0.5, 0.25]
    assert plate_goal.target.by == "cell"


def test_a_bench_s_words():
    changes = {
        "specimen.body.shape": "Ring",
        "specimen.body.radius": 1,
        "specimen.back": "INSULATED",
    }
    assert plate(changes | {"channels.T1.at": 0, "channels.q1.at": 0}).specimen.body.periodic
