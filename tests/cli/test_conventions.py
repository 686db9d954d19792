"""What holds for every command alike."""

import shutil
from pathlib import Path

import pytest

from tests.support import EXAMPLES, ONE_ZONE, RING, write

STORED_RUN = Path(__file__).parents[1] / "fixtures" / "version_1" / "run.run"
WALL = EXAMPLES / "wall_steady" / "facade.yaml"
AMBIGUOUS = "time [s];T [degC]\n0;20\n10;21,125\n20;22,125\n"
READERS = pytest.mark.parametrize(
    "command",
    [
        ["show", "table.csv"],
        ["import", "table.csv"],
        ["report", "table.csv"],
        ["export", "table.csv", "--out", "table.parquet"],
        ["replay", "table.csv"],
        ["replay", STORED_RUN, "--cyclogram", "table.csv"],
        ["check", ONE_ZONE, "table.csv"],
    ],
    ids=lambda command: command[0],
)


@READERS
def test_the_flag_that_an_error_asks_for_is_there(cli, command):
    write("table.csv", AMBIGUOUS)
    refused = cli(*command)
    assert (refused.code, "--decimal" in refused.err) == (2, True)
    assert cli(*command, "--decimal", ",").code != 2


@READERS
def test_what_was_assumed_of_a_table_is_told(cli, command):
    write("table.csv", "time,T [degC]\n0,20\n10,21\n20,22\n")
    done = cli(*command)
    assert "seconds are assumed" in done.out + done.err


def test_tuning_from_a_log_tells_of_a_fault_code(cli):
    rows = (f"{t},1,{-9999 if t == 30 else 25 - 5 * 0.9**t:.3f}\n" for t in range(60))
    write("step.csv", "time [s],u,T [degC]\n" + "".join(rows))
    done = cli("tune", "--log", "step.csv", "--input", "u", "--output", "T")
    assert (done.code, "step.csv: " in done.err, "line 32" in done.err) == (0, True, True)


@pytest.mark.parametrize(
    "command",
    [
        ["schema", "bench", "--out"],
        ["tune", ONE_ZONE, "--out"],
        ["design", "trace", RING.with_name("scene.yaml"), "--out"],
        ["design", "trace", RING.with_name("scene.yaml"), "--maps"],
        ["design", "optimize", RING.with_name("scene.yaml"), "--out"],
        ["wall", "steady", WALL, "--out"],
        ["identify", RING.with_name("study.yaml"), "--log", STORED_RUN, "--out"],
        ["report", STORED_RUN, "--out"],
    ],
    ids=lambda command: command[0],
)
def test_not_even_overwrite_replaces_a_run_file(cli, command):
    kept = Path(shutil.copy(STORED_RUN, "only copy.run"))
    refused = cli(*command, kept, "--overwrite")
    assert (refused.code, "never overwritten" in refused.err) == (2, True)
    assert kept.read_bytes() == STORED_RUN.read_bytes()


def test_an_input_is_not_replaced_under_another_name(cli):
    Path("link.html").hardlink_to(shutil.copy(WALL, "wall.yaml"))
    refused = cli("wall", "steady", "wall.yaml", "--out", "link.html", "--overwrite")
    assert (refused.code, "never overwritten" in refused.err) == (2, True)


def test_a_rate_to_rejoin_at_needs_its_unit(cli):
    cycle = ONE_ZONE.with_name("ramp_and_hold.csv")
    refused = cli("run", ONE_ZONE, cycle, "--sim", "--from", 60, "--rejoin-rate", 20)
    assert (refused.code, "Write '20 K/min'" in refused.err) == (2, True)


def test_reset_names_another_bench_file_that_is_tripped(cli):
    write("old.yaml.tripped", "over-temperature")
    said = cli("reset", shutil.copy(ONE_ZONE, "new.yaml"))
    assert "was not tripped" in said.out
    assert 'old.yaml"' in said.err


@pytest.mark.parametrize("family", [(), ("design",), ("wall",)])
def test_the_list_of_commands_cuts_no_summary_short(cli, family):
    listed = cli(*family, "--help").out.partition("Commands:")[2]
    assert listed
    assert "..." not in listed
