"""`heatbench wall insitu`, on walls from the tests' own solver and on a measured one."""

from pathlib import Path

import numpy as np
import pytest

from tests.analysis.walls.logs import DAY, HOUR, WALLS, weathered, write_log
from tests.support import write

AIR = ("--air-inner", "air_i", "--air-outer", "air_o", "--wall", "wall.yaml")
METERS = ("--flux-inner", "qi", "--flux-outer", "qo")
EXACT = ("--temperature-error", 0, "--flux-error", 0, "--layer-error", 0)


@pytest.fixture
def insitu(cli, tmp_path):
    def evaluate(case, *flags):
        write(tmp_path / "wall.yaml", case.wall_file())
        log = write_log(tmp_path / "log.csv", case.columns)
        return cli("wall", "insitu", log, "--inner", "Ti", "--outer", "To", "--json", *flags)

    return evaluate


def dropped(found, side):
    return [w for w in found["windows"] if w["side"] == side and not w["kept"]]


def holds(found, case):
    low, high = found["interval_m2k_w"]
    return low < case.resistance < high


@pytest.mark.parametrize("kind", WALLS)
def test_five_days_of_temperatures_alone_come_within_10_percent(insitu, kind):
    case = weathered(kind, 0, sun=100, wind=0.15)
    result = insitu(case, *AIR, *EXACT)
    found = result.json
    assert (result.code, found["method"]) == (0, "temperatures")
    assert found["resistance_m2k_w"] == pytest.approx(case.resistance, rel=0.1)
    assert holds(found, case)
    assert found["films"]["inner"]["coefficient_w_m2k"] == pytest.approx(case.films[0], rel=0.1)
    assert sum(w["weight"] for w in found["windows"] if w["kept"]) == pytest.approx(1)


def test_a_log_without_noise_gives_the_layer_and_both_films(insitu):
    case = weathered("cavity", 1, noise=0)
    found = insitu(case, *AIR).json
    assert found["layer"]["conductivity_w_mk"] == pytest.approx(case.layers[2][1], rel=0.01)
    films = [found["films"][side]["coefficient_w_m2k"] for side in ("inner", "outer")]
    assert films == pytest.approx(case.films, rel=0.02)
    total = case.resistance + sum(1 / film for film in case.films)
    assert found["total_resistance_m2k_w"] == pytest.approx(total, rel=0.01)


def test_noise_makes_no_minimum_at_an_absurd_resistance(insitu):
    case = weathered("concrete", 100)
    resistances = [w["resistance_m2k_w"] for w in insitu(case, *AIR).json["windows"] if w["kept"]]
    assert len(resistances) >= 8
    assert resistances == pytest.approx([case.resistance] * len(resistances), rel=0.15)


@pytest.mark.parametrize("flags", [(), ("--sun", "sun")], ids=["as it shows", "as it is logged"])
def test_sunshine_and_gaps_are_dropped_and_named(insitu, flags):
    case = weathered("cavity", 2, sun=300)
    time, sun = case.columns["time"], case.columns["sun"]
    logged = (time < 50 * HOUR) | (time > 56 * HOUR)
    case.columns = {name: values[logged] for name, values in case.columns.items()}
    found = insitu(case, *AIR, *flags).json
    [gap] = dropped(found, "inner")
    assert gap["reason"] == "a gap in the log"
    assert (gap["start_s"], gap["end_s"]) == pytest.approx((50 * HOUR, 56 * HOUR), abs=1200)
    outer = dropped(found, "outer")
    assert sum(window["reason"] == "in sunshine" for window in outer) >= 4
    assert all(any(w["start_s"] <= t <= w["end_s"] for w in outer) for t in time[sun > 60])
    assert found["resistance_m2k_w"] == pytest.approx(case.resistance, rel=0.1)


def test_a_side_with_no_good_window_takes_its_standard_film(insitu):
    case = weathered("solid brick", 3)
    case.columns["air_o"] = case.columns["To"] + 20 * (case.columns["air_o"] - case.columns["To"])
    found = insitu(case, *AIR).json
    assert "an unphysical film coefficient" in {w["reason"] for w in dropped(found, "outer")}
    assert found["films"]["outer"] == {
        "coefficient_w_m2k": 23,
        "uncertainty_w_m2k": None,
        "measured": False,
    }
    assert found["resistance_m2k_w"] == pytest.approx(case.resistance, rel=0.1)


def test_without_any_weather_the_minima_are_flat_and_the_film_is_assumed(insitu):
    case, random = weathered("cavity", 0), np.random.default_rng(0)
    flux = 25 / (1 / 8.7 + case.resistance + 1 / 23)
    for name, level in {
        "air_i": 20,
        "Ti": 20 - flux / 8.7,
        "To": flux / 23 - 5,
        "air_o": -5,
    }.items():
        case.columns[name] = random.normal(level, 0.1, len(case.columns["time"]))
    result = insitu(case, *AIR)
    assert result.code == 1
    assert "assumed inner film" in result.json["warnings"][0]
    assert not any(window["kept"] for window in result.json["windows"])
    assert result.json["resistance_m2k_w"] == pytest.approx(case.resistance, rel=0.05)
    assert result.json["uncertainty"]["resistance_m2k_w"] > 0.3 * case.resistance


def test_two_meters_need_no_layers_and_beat_the_plain_average(insitu):
    case = weathered("concrete", 0, days=2, sun=200, wind=0.3)
    result, columns = insitu(case, *METERS, *AIR[:2], *EXACT), case.columns
    found = result.json
    assert (result.code, found["method"]) == (0, "fluxes")
    assert found["resistance_m2k_w"] == pytest.approx(case.resistance, rel=0.01)
    assert holds(found, case)
    plain = np.sum(columns["Ti"] - columns["To"]) / columns["qi"].sum()
    assert found["plain_average_m2k_w"] == pytest.approx(plain, rel=1e-3)
    assert abs(found["resistance_m2k_w"] - case.resistance) < abs(plain - case.resistance)
    assert found["films"]["inner"]["coefficient_w_m2k"] == pytest.approx(case.films[0], rel=0.02)
    assert "plain average" in Path(found["report"]).read_text(encoding="utf-8")


def test_one_meter_with_the_layers_gives_the_insulation_though_a_lamp_shone_on_it(insitu):
    case = weathered("timber", 0, days=3)
    case.columns["qi"] += 10 * np.exp(-(((case.columns["time"] - 42 * HOUR) / HOUR) ** 2))
    found = insitu(case, *METERS[:2], *AIR[-2:]).json
    [window] = dropped(found, "inner")
    assert window["start_s"] < 42 * HOUR < window["end_s"]
    assert "times the usual" in window["reason"]
    assert found["layer"]["conductivity_w_mk"] == pytest.approx(case.layers[1][1], rel=0.03)


def test_a_sound_meter_on_a_heavy_wall_is_not_turned(insitu):
    case = weathered("insulated outside", 1000, sun=200, wind=0.3, sky=30)
    found = insitu(case, *METERS[:2]).json
    assert not any("inverted" in note for note in found["notes"])
    assert found["resistance_m2k_w"] == pytest.approx(case.resistance, rel=0.05)


def test_the_measured_wall_is_within_5_percent_of_its_authors_estimate(cli, check_data):
    log = check_data / "wall-insitu" / "DataOWall.csv"  # Gori, Marincioni, Biddulph and Elwell
    columns = ("--inner=T_int", "--outer=T_ext", "--flux-inner=Q_in", "--flux-outer=Q_out")
    result = cli("wall", "insitu", log, *columns, "--json")
    assert result.code == 0
    assert result.json["resistance_m2k_w"] == pytest.approx(0.426, rel=0.05)
    assert result.json["plain_average_m2k_w"] == pytest.approx(0.372, abs=0.001)


def test_meters_whose_means_have_opposite_signs_are_named(insitu):
    case = weathered("concrete", 0, days=2)
    case.columns["qo"] *= -1
    result = insitu(case, *METERS)
    assert result.code == 1
    assert "means of the flux meters have opposite signs" in result.err
    assert result.json["resistance_m2k_w"] == pytest.approx(case.resistance, rel=0.02)


def test_a_short_log_is_refused_or_warned_of(insitu):
    case = weathered("cavity", 0)
    refused = insitu(case, *METERS, "--until", "10 h")
    assert refused.code == 2
    assert "the log is too short: it covers 10 h" in " ".join(refused.err.split())
    warned = insitu(case, *AIR, "--until", 1.5 * DAY)
    assert warned.code == 1
    assert "too short" in warned.err


@pytest.mark.parametrize("flags", [AIR, METERS])
def test_a_difference_too_small_to_resolve_is_refused(insitu, flags):
    case = weathered("cavity", 0)
    case.columns["To"] = case.columns["Ti"] - 0.3
    result = insitu(case, *flags)
    assert result.code == 2
    assert "0.30 K, is too small to resolve" in " ".join(result.err.split())


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ((), "surface temperatures alone"),
        (("--flux-inner", "Q"), "for --flux-inner"),
        (("--flux-inner", "qi", "--flux-outer", "qi"), "both name 'qi'"),
        ((*METERS, "--map", "map.csv"), "need a thermogram"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(insitu, flags, said):
    result = insitu(weathered("concrete", 0, days=1), *flags)
    assert result.code == 2
    assert said in " ".join(result.err.split())


def test_a_logger_s_fault_codes_and_spikes_are_left_out(insitu):
    case = weathered("solid brick", 0)
    case.columns["Ti"][[100, 101, 102]], case.columns["air_i"][300] = -9999, 85
    found = insitu(case, *AIR).json
    assert found["resistance_m2k_w"] == pytest.approx(case.resistance, rel=0.05)
    assert sum("left out" in note for note in found["notes"]) == 2
