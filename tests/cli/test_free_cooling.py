"""Whether a zone followed, with and without marks of free cooling, and `--strict`."""

import math
from pathlib import Path

import pytest

from heatbench.control import resumed_at
from heatbench.control.feed_forward.table import fingerprint_of
from heatbench.files import InputError
from tests.support import Loop, plate, plate_file, programme_of, write

# With no heat, the plate's excess over the room decays with 8000 J/m²K / 40 W/m²K = 200 s.
# From 120 °C it is still at 20 + 100 exp(-10 / 200) when the setpoint has come down to 100 °C.
EXCESS_K = 20 + 100 * math.exp(-10 / 200) - 100
TABLE = "time,zone1,free cooling\n0,20,0\n50,120,\n60,120,{0}\n70,100,\n120,100,0\n130,100,\n"
SEGMENTS = """segments:
  - ramp: {{to: 120 degC, time: 50 s}}
  - hold: 10 s
  - ramp: {{to: 100 degC, time: 10 s}}
    free_cooling: {0}
  - repeat: {{times: 2, segments: [hold: 25 s]}}
    free_cooling: {0}
  - hold: 10 s
"""
both_forms = pytest.mark.parametrize(
    ("name", "text"), [("c.csv", TABLE), ("c.yaml", SEGMENTS)], ids=["table", "segments"]
)


@pytest.fixture
def simulate(cli, tmp_path):
    def call(name, text, *more):
        cyclogram = write(tmp_path / name, text)
        return cli("run", plate_file(tmp_path), cyclogram, "--sim", "--out", "a.run", *more)

    return call


@both_forms
def test_a_marked_stretch_is_followed_but_stays_in_the_peak_error(cli, simulate, name, text):
    result = simulate(name, text.format(1), "--strict", "--json")
    zone = result.json["zones"]["zone1"]
    assert (result.code, zone["followed"], zone["free_cooling_s"]) == (0, True, 60)
    assert zone["peak_error_all_k"] == pytest.approx(EXCESS_K, abs=0.7)
    assert zone["free_cooling_excess_k"] == zone["peak_error_all_k"]
    shown = cli("show", "a.run", "--strict")
    assert (shown.code, "Free cooling  60 s" in shown.out) == (0, True)
    assert cli("check", "bench.yaml", name).code == cli("replay", "a.run").code == 0
    report = Path(cli("report", "a.run", "--json").json["report"]).read_text(encoding="utf-8")
    assert '"x0": 60.0, "x1": 120.0' in report


@both_forms
def test_without_the_mark_only_strict_fails(cli, simulate, name, text):
    result = simulate(name, text.format(0), "--json")
    zone = result.json["zones"]["zone1"]
    assert (result.code, zone["verdict"], zone["followed"]) == (0, "within tolerance", False)
    assert zone["peak_error_all_k"] == pytest.approx(EXCESS_K, abs=0.7)
    assert cli("show", "a.run").code == 0
    strict = cli("show", "a.run", "--strict", "--json")
    assert (strict.code, strict.json["zones"]["zone1"]["verdict"]) == (1, "out of tolerance")
    assert cli("run", "bench.yaml", name, "--sim", "--strict").code == 1
    assert cli("check", "bench.yaml", name).code == 1


@pytest.mark.parametrize(
    ("rows", "sign"),
    [
        ("0,20,1\n5,300,\n", -1),  # too cold
        ("0,20,0\n50,120,1\n51,50,\n60,50,0\n70,50,\n", 1),  # the mark ends too early
    ],
)
def test_what_a_mark_does_not_allow(simulate, rows, sign):
    zone = simulate("c.csv", f"time,zone1,free cooling\n{rows}", "--json").json["zones"]["zone1"]
    assert zone["followed"] is False
    assert sign * zone["deviation_k"] > 60


def test_the_mean_does_not_carry_an_allowed_excess_past_its_stretch(simulate):
    cooled = 20 + 100 * math.exp(-20 / 200)
    rows = f"0,20,0\n50,120,\n55,120,1\n55,20,\n75,20,\n75,{cooled},0\n80,{cooled},\n"
    zone = simulate("c.csv", f"time,zone1,free cooling\n{rows}", "--json").json["zones"]["zone1"]
    assert (zone["followed"], zone["peak_error_all_k"]) == (True, pytest.approx(100, abs=1))


def test_strict_after_an_abort_and_on_a_table(cli, simulate):
    result = simulate("c.csv", TABLE.format(1), "--command", "abort@20")
    assert "NO: the programme did not run to its end" in result.out
    assert (cli("show", "a.run").code, cli("show", "a.run", "--strict").code) == (0, 3)
    refused = cli("show", "c.csv", "--strict")
    assert (refused.code, "no zones to judge" in refused.err) == (2, True)


@both_forms
def test_marks_leave_the_fingerprint_of_a_learnt_file_alone(tmp_path, name, text):
    marked, plain = (programme_of(tmp_path, plate(), text.format(mark)) for mark in (1, 0))
    assert marked != plain
    assert fingerprint_of(marked) == fingerprint_of(plain)


@pytest.mark.parametrize(("start", "marked_s"), [(30, 60), (65, 55), (100, 20), (125, 0)])
@both_forms
def test_a_resumed_run_keeps_the_marks(tmp_path, name, text, start, marked_s):
    loop = Loop(tmp_path, text.format(1), adapt=lambda it, bench: resumed_at(it, start, 5, bench))
    loop.finish()
    assert sum(tick.is_free_cooling for tick in loop.ticks) / 10 == pytest.approx(
        marked_s, abs=0.11
    )


@pytest.mark.parametrize("heading", ["Free_Cooling", "свободное охлаждение"])
@pytest.mark.parametrize(("no", "yes"), [("off", "on"), ("No", "Yes"), ("нет", "да"), ("", "1")])
def test_spellings_of_the_column(tmp_path, heading, no, yes):
    text = f"time,T,{heading}\n0,20,{no}\n10,90,{yes}\n20,30,{yes}\n"
    assert programme_of(tmp_path, plate(), text).stages[0].free_cooling == (10,)


def test_an_auxiliary_of_that_name_is_still_switched(tmp_path):
    bench = plate({"auxiliaries": {"free_cooling": {}}})
    (profile,) = programme_of(tmp_path, bench, TABLE.format(1)).stages
    assert (profile.free_cooling, len(profile.switchings)) == ((), 3)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TABLE.format(2), "neither on nor off"),
        (TABLE.format(1).replace("free cooling", "free coling"), "free cooling"),
        ("segments:\n- {step: 30 degC, free_cooling: true}\n- hold: 5", "Mark the hold"),
        ("segments:\n- free_cooling: true", "exactly one of"),
    ],
)
def test_a_bad_mark_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        programme_of(tmp_path, plate(), text)
