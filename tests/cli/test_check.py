"""`check` must foresee what a run then meets: before its start, in its loops, and after its end."""

import math

import pytest

from heatbench.control import TripLatch
from heatbench.runs import Run
from tests.support import PLATE, plate_file, write

RAMP = "time,T\n0,20\n20,60\n30,60\n"
K = PLATE["channels"]["T1"]["sensor"]
# 2 × 10⁴ J/m²K with no losses, and a diffusion time of 400 s.
THICK = {
    "rate": 5,
    "zones.zone1.slew": 10,
    "zones.zone1.soft_start": 0,
    "specimen.body.layers": [
        {"thickness": 0.02, "density": 1000, "specific_heat": 1000, "conductivity": 1}
    ],
    "specimen.front.convection": 0,
    "channels.back": {"sensor": K, "depth": 0.02, "limit": 40},
    "cooling": {"at_least": 100, "at_most": 100},
}
BURST = "time,power [%]\n0,40\n20,40\n"
PYROMETER = {"type": "linear", "points": [["4 mA", "300 degC"], ["20 mA", "1400 degC"]]}


def files(folder, changes, cyclogram=RAMP):
    name = "cyclogram.yaml" if "segments" in cyclogram else "cyclogram.csv"
    return plate_file(folder, changes), write(folder / name, cyclogram)


def codes(result):
    return [each["code"] for each in result.json["warning_codes"]]


def back_face_rise(time_s):
    """Of a slab with no losses, under 32 kW/m² from 0 to 20 s. Carslaw and Jaeger's series."""

    def under_a_step(fourier):
        terms = ((-1) ** n / n**2 * math.exp(-((n * math.pi) ** 2) * fourier) for n in range(1, 99))
        return 32e3 * 0.02 / 1 * (fourier - 1 / 6 - 2 / math.pi**2 * sum(terms))

    return under_a_step(time_s / 400) - under_a_step((time_s - 20) / 400)


def test_soak_back_meets_the_closed_form_and_the_run(cli, tmp_path):
    paths = files(tmp_path, THICK, BURST)
    result = cli("check", *paths, "--json")
    assert (result.code, codes(result)) == (1, ["soak_back_over_limit"])
    (back,) = result.json["forecast"]["soak_back"]
    assert back["peak"] == pytest.approx(20 + 32e3 * 20 / 2e4, abs=0.5)
    assert back_face_rise(back["over_limit_at_s"]) == pytest.approx(20, abs=0.5)
    ran = cli("run", *paths, "--sim", "--json").json
    assert ran["tripped_at_s"] == pytest.approx(back["over_limit_at_s"], abs=2)
    assert "run --from" not in cli("show", ran["run"]).out  # nothing is left to take up


def test_soak_back_counts_however_soon_the_logging_stops(cli, tmp_path):
    brief = THICK | {"cooling": {"at_least": 1, "at_most": 1}}
    assert codes(cli("check", *files(tmp_path, brief, BURST), "--json")) == ["soak_back_over_limit"]


def test_soak_back_within_the_limit_is_a_figure_and_no_warning(cli, tmp_path):
    result = cli("check", *files(tmp_path, THICK | {"channels.back.limit": 54}, BURST))
    assert result.code == 0
    assert "back rises after the end" in result.out


def test_a_purge_that_the_cyclogram_switches_on_counts_in_the_soak_back(cli, tmp_path):
    purge = {"auxiliaries.purge": {}, "specimen.front.convection_with": {"purge": 200}}
    text = "time,power [%],purge\n0,40,0\n20,40,0\n20.1,0,1\n22,0,1\n"
    assert codes(cli("check", *files(tmp_path, THICK | purge, text), "--json")) == []


@pytest.mark.parametrize(
    ("changes", "cyclogram", "code"),
    [
        ({"channels.T1": {"sensor": PYROMETER, "depth": 0}}, BURST, "reading_would_bar_start"),
        ({"channels.T1.range": [30, 800]}, BURST, "reading_would_bar_start"),
        (
            {"channels.water": {"sensor": K, "reads": 45, "limit": 40}},
            RAMP,
            "reading_would_bar_start",
        ),
        (
            {"channels.q1.range": ["10 kW/m2", "120 kW/m2"]},
            "time,flux [kW/m2]\n0,20\n5,20\n",
            "reading_would_bar_start",
        ),
        (
            {
                "channels.room": {"sensor": K, "reads": 20, "range": [25, 99]},
                "permissives.climate": {"channel": "room", "below": 40},
            },
            RAMP,
            "permissive_would_bar_start",
        ),
    ],
)
def test_what_bars_the_run_s_start_is_foreseen(cli, tmp_path, changes, cyclogram, code):
    paths = files(tmp_path, changes, cyclogram)
    result = cli("check", *paths, "--json")
    assert (result.code, result.json["can_follow"], codes(result)[0]) == (1, False, code)
    assert len(result.json["obstacles"]) == 1
    ran = cli("run", *paths, "--sim", "--json").json
    assert (ran["outcome"], ran["duration_s"]) == ("aborted", 0)


@pytest.mark.parametrize("more", [{}, {"specimen": None}])
def test_missing_gains_bar_only_a_cyclogram_that_needs_them(cli, tmp_path, more):
    bench, ramp = files(tmp_path, {"zones.zone1.gains": None} | more)
    result = cli("check", bench, ramp, "--json")
    assert (result.code, codes(result)) == (1, ["gains_missing"])
    assert cli("check", bench, write(tmp_path / "power.csv", BURST)).code == 0


def test_a_bench_alone_is_told_of_its_obstacles_and_is_still_valid(cli, tmp_path):
    bench = plate_file(tmp_path, {"zones.zone1.gains": None, "channels.T1.range": [30, 800]})
    result = cli("check", bench, "--json")
    assert (result.code, codes(result)) == (0, ["gains_missing", "reading_would_bar_start"])
    assert "NOT START" in cli("check", bench).out


def test_what_would_refuse_a_run_on_the_hardware_is_told(cli, tmp_path):
    device = {
        "type": "modbus",
        "host": "127.0.0.1",
        "inputs": {"T1": {"input_register": 0, "format": "int16", "unit": "mV"}},
    }
    paths = files(tmp_path, {"devices.rack": device})
    TripLatch(paths[0]).set("the lamps failed", tmp_path / "last.run")
    result = cli("check", *paths, "--json")
    unwired, latched = result.json["obstacles"]
    assert (result.code, "q1" in unwired, "the lamps failed" in latched) == (1, True, True)


# With a lag of 1 s and a delay of 0.5 s, the plate's ultimate gain is below 0.2 of full power a K.
LAGGING = {"channels.T1.lag": 1, "zones.zone1.regulator.dead_time": 0.5}


@pytest.mark.parametrize(
    ("changes", "oscillates"),
    [
        ({"zones.zone1.gains": {"kp": 0.03, "ti": 15}}, False),
        ({"zones.zone1.gains": {"kp": 0.4, "ti": 15}}, True),
        ({"zones.zone1.gains": {"kp": 0.06, "ti": 15}}, False),
        ({"zones.zone1.gains": {"kp": 0.06, "ti": 15}, "channels.T1.sample_period": 5}, True),
    ],
)
def test_gains_are_said_to_oscillate_if_the_run_does(cli, tmp_path, changes, oscillates):
    paths = files(tmp_path, LAGGING | changes, "time,T\n0,20\n100,350\n240,350\n")
    assert ("gains_oscillate" in codes(cli("check", *paths, "--json"))) == oscillates
    ran = cli("run", *paths, "--sim", "--json").json
    with Run(ran["run"]) as run:
        time, columns = run.read("T1")
    late = columns["T1"][(time > 200) & (time < 240)]
    assert (late.max() - late.min() > 0.5) == oscillates


def test_a_loop_that_the_cyclogram_does_not_use_may_oscillate(cli, tmp_path):
    bench, power = files(tmp_path, LAGGING | {"zones.zone1.gains.kp": 0.4}, BURST)
    assert codes(cli("check", bench, power, "--json")) == []
    assert codes(cli("check", bench, "--json")) == ["gains_oscillate"]


def test_flux_gains_that_oscillate_are_told(cli, tmp_path):
    changes = LAGGING | {"zones.zone1.flux_gains": {"kp": 1e-4, "ti": 1}}
    result = cli("check", *files(tmp_path, changes, "time,flux [kW/m2]\n0,0\n9,30\n"), "--json")
    assert codes(result)[0] == "flux_gains_oscillate"


@pytest.mark.parametrize(("period_s", "troubles"), [(0.5, []), (4, ["sample period too long"])])
def test_a_slow_module_s_error_on_a_ramp_is_the_run_s(cli, tmp_path, period_s, troubles):
    slow = {"channels.T1.sample_period": period_s, "zones.zone1.gains": {"kp": 0.01, "ti": 30}}
    paths = files(tmp_path, slow | {"zones.zone1.tolerance": 5}, "time,T\n0,20\n80,260\n")
    stretches = cli("check", *paths, "--json").json["forecast"]["stretches"]
    assert list({each["trouble"] for each in stretches}) == troubles
    zone = cli("run", *paths, "--sim", "--json").json["zones"]["zone1"]
    assert zone["followed"] == (not troubles)
    if troubles:
        worst = max(abs(each["worst_error"]) for each in stretches)
        assert worst == pytest.approx(zone["peak_error_all_k"], abs=0.5)
    assert f"{period_s} s" in cli("check", paths[0]).out


def test_many_stretches_of_one_kind_make_one_warning(cli, tmp_path):
    tooth = "[{step: 60}, {hold: 9}, {step: 20}, {hold: 300}]"
    teeth = f"segments: [{{repeat: {{times: 5, segments: {tooth}}}}}]"
    result = cli("check", *files(tmp_path, {"rate": 2}, teeth), "--json")
    assert len(result.json["forecast"]["stretches"]) >= 10
    assert codes(result).count("band_left_repeatedly") == 2
