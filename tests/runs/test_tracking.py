import numpy as np
import pytest

from heatbench.runs import Outcome, Run, Verdict, judge_zones, write_report, zone_table

TIME = np.arange(1001) / 10


def judged(path):
    with Run(path) as run:
        return judge_zones(run)["z"]


def between(start, end):
    return (start <= TIME) & (end > TIME)


def test_the_error_is_a_one_second_mean(zone_run):
    error = np.where(between(40, 40.2), -20.0, 0)
    zone = judged(zone_run(TIME, setpoint=100, temperature=100 + error, power=50))
    assert zone.peak_error_k == pytest.approx(4)
    assert zone.peak_error_at_s == pytest.approx(40.1)
    assert zone.verdict is Verdict.OUT


def test_being_too_hot_at_zero_power_is_not_following(zone_run):
    temperature = 100 + 360 * between(40, 60)
    path = zone_run(TIME, setpoint=100, temperature=temperature, power=50 * ~between(40, 62))
    zone = judged(path)
    assert (zone.verdict, zone.peak_error_k) == (Verdict.WITHIN, 0)
    assert (zone.followed, zone.peak_error_all_k, zone.deviation_k) == (False, 360, 360)
    assert zone.rms_error_all_k == pytest.approx(360 * np.sqrt(0.2), rel=0.02)
    assert zone_table({"z": zone}, Outcome.COMPLETED)[1][0][:3] == ["z", "NO", "360.00 K"]
    report = words(path)[1]
    assert "Completed, but z did not follow the cyclogram" in report
    assert "NO: z was 360.0 K above its setpoint at 41 s" in report
    with Run(path) as run:
        assert judge_zones(run, strict=True)["z"].verdict is Verdict.OUT


@pytest.mark.parametrize(("gap_s", "followed"), [(0.1, True), (1, True), (1.3, False), (9, False)])
def test_a_zone_has_not_followed_while_it_was_not_measured(zone_run, gap_s, followed):
    temperature = np.where(between(10, 9.95 + gap_s) | between(50, 50.45), np.nan, 100)
    zone = judged(zone_run(TIME, setpoint=100, temperature=temperature, power=50))
    assert (zone.followed, zone.unmeasured_s) == (followed, pytest.approx(max(gap_s - 0.1, 0.4)))


@pytest.mark.parametrize("setpoint", [100, np.nan])
@pytest.mark.parametrize("outcome", [Outcome.TRIPPED, Outcome.ABORTED, Outcome.INTERRUPTED])
def test_a_programme_that_was_cut_short_was_not_followed(zone_run, outcome, setpoint):
    zone = judged(zone_run(TIME, outcome, setpoint=setpoint, temperature=100, power=50))
    assert zone.followed is False


def test_the_time_after_a_jump_of_flux_counts_for_following(zone_run):
    zone = judged(flux_run(zone_run, np.where(TIME < 50, 10, 30), np.where(TIME < 55, 10, 30)))
    assert (zone.verdict, zone.peak_flux_error_w_m2) == (Verdict.WITHIN, 0)
    assert (zone.followed, zone.peak_error_all_k) == (False, None)
    assert (zone.peak_flux_error_all_w_m2, zone.flux_deviation_w_m2) == (20e3, -20e3)


def test_the_rms_of_a_slow_sine(zone_run):
    error = 2 * np.sin(2 * np.pi * TIME / 50)
    zone = judged(zone_run(TIME, setpoint=100, temperature=100 + error, power=50))
    assert zone.rms_error_k == pytest.approx(2 / np.sqrt(2), rel=0.005)
    assert zone.verdict is Verdict.WITHIN


def test_only_too_hot_at_zero_power_is_left_out_and_it_is_reported(zone_run):
    error = 30 * between(20, 50) - 2 * between(70, 80)
    power = np.where(between(20, 51) | between(70, 80), 0, 50)
    zone = judged(zone_run(TIME, setpoint=100, temperature=100 + error, power=power))
    assert zone.peak_error_k == pytest.approx(2)
    assert zone.saturated_s == pytest.approx(30.9)
    assert zone.saturated_excess_k == pytest.approx(30)
    assert "30.0 K too hot at zero power" in zone_table({"z": zone}, Outcome.COMPLETED)[1][0][-1]


def test_bad_readings_and_the_cooling_are_not_errors(zone_run):
    temperature = np.where(between(10, 20), np.nan, 101 - 50 * between(90, 101))
    setpoint = np.where(between(90, 101), np.nan, 100)
    zone = judged(zone_run(TIME, setpoint=setpoint, temperature=temperature, power=50))
    assert (zone.peak_error_k, zone.rms_error_k) == pytest.approx((1, 1))


@pytest.mark.parametrize(("late_s", "verdict"), [(9, Verdict.WITHIN), (12, Verdict.OUT)])
def test_flux_has_a_while_to_settle_after_a_jump(zone_run, late_s, verdict):
    path = zone_run(
        TIME,
        setpoint=np.nan,
        temperature=50,
        power=50,
        flux_setpoint=np.where(TIME < 50, 10, 30),
        flux=np.where(TIME - late_s < 50, 10, 30),
    )
    zone = judged(path)
    assert (zone.verdict, zone.peak_error_k) == (verdict, None)


def test_a_steep_flux_ramp_is_judged(zone_run):
    series = {"flux_setpoint": 30 * TIME, "flux": 30 * TIME - 5}
    zone = judged(zone_run(TIME, setpoint=np.nan, temperature=50, power=50, **series))
    assert zone.peak_flux_error_w_m2 == pytest.approx(5000)


def test_a_zone_that_is_far_too_hot_throughout_is_out_of_tolerance(zone_run):
    assert judged(zone_run(TIME, setpoint=20, temperature=400, power=0)).verdict is Verdict.OUT


def test_a_zone_that_followed_only_power_is_not_judged(zone_run):
    zone = judged(zone_run(TIME, setpoint=np.nan, temperature=50, power=50))
    assert (zone.verdict, zone.followed) == (Verdict.NOT_JUDGED, None)


def test_a_stopped_run_has_no_plain_pass(zone_run):
    zone = judged(zone_run(TIME, setpoint=100, temperature=100, power=50))
    assert zone_table({"z": zone}, Outcome.TRIPPED)[1][0][-1].endswith("until the run stopped")


def flux_run(zone_run, setpoint, flux, power=50):
    return zone_run(
        TIME, setpoint=np.nan, temperature=50, power=power, flux_setpoint=setpoint, flux=flux
    )


def words(path):
    """The verdict, and the report."""
    with Run(path) as run:
        write_report(run, path.with_suffix(".html"))
    verdict = zone_table({"z": judged(path)}, Outcome.COMPLETED)[1][0][-1]
    return verdict, path.with_suffix(".html").read_text(encoding="utf-8")


def test_too_much_flux_at_zero_power_is_left_out_and_named(zone_run):
    path = flux_run(zone_run, 20, np.where(TIME > 50, 80, 20), np.where(TIME > 50, 0, 25))
    zone, (verdict, report) = judged(path), words(path)
    assert (zone.flux_saturated_s, zone.flux_saturated_excess_w_m2) == pytest.approx((50, 60e3))
    assert verdict == "within tolerance; up to 60.0 kW/m² too much flux at zero power"
    assert "except for too much flux at zero power: z" in report


def test_far_too_much_flux_throughout_is_out_of_tolerance(zone_run):
    assert judged(flux_run(zone_run, 20, 80, power=0)).verdict is Verdict.OUT


def pulses(time):
    """Steps of 8 s between 20 and 60, from 32 s on."""
    return np.where((time >= 32) & (time // 8 % 2 == 0), 60, 20)


@pytest.mark.parametrize(("top", "error"), [(20, 40e3), (39, 21e3), (41, 0)])
def test_a_short_pulse_must_get_halfway(zone_run, top, error):
    zone = judged(flux_run(zone_run, pulses(TIME), np.minimum(pulses(TIME - 1), top)))
    assert zone.peak_flux_error_w_m2 == pytest.approx(error)


def test_a_last_pulse_that_never_arrives_is_out_of_tolerance(zone_run):
    zone = judged(flux_run(zone_run, np.where(between(20, 25), 60, np.nan), 0))
    assert (zone.verdict, zone.peak_flux_error_w_m2) == (Verdict.OUT, 60e3)


def test_much_unjudged_time_is_named(zone_run):
    path = flux_run(zone_run, pulses(TIME), pulses(TIME - 1))
    verdict, report = words(path)
    assert verdict == "within tolerance; flux not judged for 78 s (78 %)"  # 10 s, and 32 to 100 s
    assert "except for flux that was not judged: z" in report
