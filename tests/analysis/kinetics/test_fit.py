"""The fit, against runs that an independent ODE solver computed."""

import numpy as np
import pytest

from heatbench.analysis import fit_kinetics
from heatbench.analysis.kinetics.arrhenius import convert
from tests.analysis.kinetics.tga_runs import ONE, THREE, TWO, mass_along, measured, ramp, write_run

NAMES = ("share", "pre_exponential", "activation_energy", "order")


@pytest.fixture
def fit(tmp_path):
    def call(truth, histories, errors=None, **options):
        rng = np.random.default_rng(1)
        runs = [measured(truth, each, rng, **(errors or {})) for each in histories]
        paths = [write_run(tmp_path / f"{number}.csv", each) for number, each in enumerate(runs)]
        return fit_kinetics(paths, **options)

    return call


def hold(kelvins):
    time = np.linspace(0, 9000, 900)
    return time, np.interp(time, [0, 200, 8000, 9000], [400, kelvins, kelvins, 350])


@pytest.mark.parametrize("order", [0.5, 1.0, 2.5])
def test_the_progress_and_its_derivatives(order):
    time, kelvins = ramp(10, rows=650)

    def at(log_factor=0.0, energy=0.0, more_order=0.0, offset=0.0):
        values = np.log(2e11) + log_factor, 160e3 + energy, order + more_order
        return convert(*np.array(values)[:, None], time, kelvins + offset)

    expected = 1 - mass_along([(1, 2e11, 160e3, order)], time, kelvins)
    assert at().progress[0] == pytest.approx(expected, abs=3e-5)
    for derivative, step in zip(at()[1:], np.diag([1e-4, 1, 1e-3, 1e-3]), strict=True):
        difference = (at(*step).progress - at(*-step).progress) / (2 * step.sum())
        assert derivative == pytest.approx(difference, abs=2e-3 * abs(difference).max())


@pytest.mark.parametrize("truth", [ONE, TWO, THREE])
def test_it_finds_the_reactions_and_predicts_a_faster_rate(fit, truth):
    result = fit(truth, [ramp(3), ramp(10), ramp(30)])
    assert len(result.reactions) == len(truth)
    for found, true in zip(result.reactions, truth, strict=True):
        assert found.share == pytest.approx(true[0], abs=0.005)
        assert found.activation_energy == pytest.approx(true[2], rel=0.03)
        for name, value in zip(NAMES, true, strict=True):
            assert found.intervals[name][0] < value < found.intervals[name][1]
    time, kelvins = ramp(300)
    predicted = result.mass_fraction(time, kelvins - 273.15)
    assert predicted == pytest.approx(mass_along(truth, time, kelvins), abs=0.003)
    assert result.rms == pytest.approx(5e-4, rel=0.25)
    assert all(each.rms < each.prediction_rms < 0.002 for each in result.runs)
    assert result.warnings == ()


def test_differences_between_runs_add_no_reaction_but_widen_the_intervals(fit):
    histories = [ramp(3), ramp(30)] * 3
    exact = fit(TWO, histories)
    scattered = fit(TWO, histories, {"offset_k": 4, "scale": 0.02, "drift": 0.003, "wander": 1e-3})
    assert len(scattered.reactions) == 2
    assert exact.scatter < 0.001 < 0.005 < scattered.scatter
    widths = [
        np.ptp(each.reactions[1].intervals["activation_energy"]) for each in (exact, scattered)
    ]
    assert widths[1] > 1.5 * widths[0]


def test_holds_at_two_temperatures_give_the_activation_energy(fit):
    result = fit(ONE, [hold(570), hold(600)])
    assert [each.activation_energy for each in result.reactions] == pytest.approx([160e3], rel=0.01)
    assert [each.curve.heating_rate for each in result.runs] == [0, 0]
    assert result.warnings == ()


@pytest.mark.parametrize("rates", [(10,), (10, 10.5, 9.8)])
def test_one_heating_rate_gets_a_warning(fit, rates):
    result = fit(ONE, map(ramp, rates))
    assert "only one heating rate" in result.warnings[0]
    assert result.reactions[0].undetermined == ("pre_exponential", "activation_energy")


def test_rates_that_are_close_get_a_warning(fit):
    assert "less than a factor of two" in fit(ONE, [ramp(10), ramp(15)]).warnings[0]


def test_a_stated_number_of_reactions_is_fitted_and_judged(fit):
    histories = [ramp(3), ramp(30)]
    too_many, too_few = fit(ONE, histories, reactions=2), fit(TWO, histories, reactions=1)
    assert (len(too_many.reactions), len(too_few.reactions)) == (2, 1)
    assert "is not justified" in too_many.warnings[0]
    assert any("miss" in each for each in too_few.warnings)


def test_the_mass_counts_from_the_end_of_the_drying(fit):
    wet = [(0.1, 3e8, 65e3, 1.0), (0.9 * 0.6, *ONE[0][1:])]
    histories = [ramp(rate, first=290) for rate in (3, 30)]
    result = fit(wet, histories, above=150)
    assert [each.share for each in result.reactions] == pytest.approx([0.6], abs=0.002)
    assert result.runs[0].curve.dried == pytest.approx(0.1, abs=0.003)
    assert "drying" in fit(wet, histories).warnings[0]
    assert "much for drying" in fit(wet, histories, above=330).warnings[0]


def test_measured_pine_is_fitted_within_the_scatter_of_its_repeats(check_data):
    result = fit_kinetics(sorted(check_data.glob("pine/tga_*.csv")), above=410 - 273.15)
    assert 3 <= len(result.reactions) <= 4
    assert result.rms < result.scatter < 0.01
