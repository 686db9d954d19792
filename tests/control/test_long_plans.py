import numpy as np
import pytest

from heatbench.control.feed_forward import closed_loop, forecast_of, plan, plan_programme
from heatbench.control.feed_forward.planner import step_for
from tests.support import plate, programme_of

CYCLE = "time,T\n0,20\n60,260\n70,260\n101,255\n"


def test_a_plan_that_is_kept_in_fewer_steps_keeps_its_energy_peaks_and_hazards(
    tmp_path, monkeypatch
):
    bench = plate({"channels.T2": {"sensor": "Pt100", "depth": 0, "limit": 200}})
    programme = programme_of(tmp_path, bench, CYCLE)
    monkeypatch.setattr(closed_loop, "MOST_TICKS", 0)
    whole = plan_programme(bench, programme)
    monkeypatch.setattr(plan, "MOST_KEPT_STEPS", 40)
    joined = plan_programme(bench, programme)
    many = round(joined.step_s / whole.step_s)
    assert many > 2
    assert 20 < len(joined.power) <= 40
    means = [part.mean() for part in np.split(whole.power, range(many, len(whole.power), many))]
    assert joined.power[:, 0] == pytest.approx(means)
    assert joined.values[:-1] == pytest.approx(whole.values[:-1:many])
    first, second = (forecast_of(each, bench, programme) for each in (whole, joined))
    assert "T2 would exceed its limit" in first.hazards[0]
    for name in ("hazards", "peak_load_w", "peak_load_at_s", "peak_power"):
        assert getattr(second, name) == getattr(first, name)
    assert second.hottest.temperature_c == first.hottest.temperature_c
    # The last joined step is not full, and counts as if it were.
    filled = 1 + (-len(whole.power) % many) * means[-1] / whole.power.sum()
    assert second.energy_kwh == pytest.approx(filled * first.energy_kwh)


def test_a_week_is_planned_in_steps_of_the_order_of_the_sensors_lag(tmp_path):
    bench = plate({"channels.T1.lag": 4})
    week = programme_of(tmp_path, bench, "time,T\n0,20\n604800,100\n")
    assert 4 < step_for(bench, week) < 3 * 4
