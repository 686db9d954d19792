"""The shared statistics, against closed forms, published tables and scipy."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from heatbench.estimation import (
    COVERAGE_FACTOR,
    estimate_noise,
    find_spikes,
    long_run_variance,
    parameter_covariance,
    propagated_deviation,
    standard_error,
    student_coverage_factor,
)

WHITE = np.random.default_rng(0).standard_normal(100_000)
ROBUST = ["median", "trimmed", "clipped"]
TRUNCATIONS = ["first_zero_crossing", "initial_monotone"]
SPIKE_OPTIONS = [
    {"threshold": "local", "padding": "mirror"},
    {"threshold": "global", "padding": "nearest"},
]


def test_the_coverage_factors_are_those_of_the_tables():
    assert stats.norm.ppf(0.975) == pytest.approx(COVERAGE_FACTOR, abs=1e-4)
    found = [student_coverage_factor(freedom) for freedom in (1, 5, 30)]
    assert found == pytest.approx([12.706, 2.571, 2.042], abs=1e-3)


def test_the_standard_error_of_a_mean_is_the_same_by_the_jackknife():
    rows = WHITE[:24].reshape(8, 3)
    without_one = np.array([np.delete(rows, row, axis=0).mean(axis=0) for row in range(8)])
    assert standard_error(rows) == pytest.approx(stats.sem(rows))
    assert standard_error(without_one, jackknife=True) == pytest.approx(stats.sem(rows))


@pytest.mark.parametrize(("scale", "rank_tolerance"), [(1, None), (1, 1e-14), (1e12, None)])
def test_the_covariance_of_a_straight_line_is_that_of_linear_regression(scale, rank_tolerance):
    x = scale * np.linspace(1, 3, 20)
    y = 2 + x / scale + WHITE[:20]
    line = stats.linregress(x, y)
    scatter = np.std(y - line.intercept - line.slope * x, ddof=2)
    jacobian = np.column_stack([np.ones(20), x]) / scatter
    covariance = parameter_covariance(jacobian.T @ jacobian, rank_tolerance)
    # The intercept, the slope, and the value at the centre of the data.
    found = propagated_deviation(covariance, np.array([[1, 0], [0, scale], [1, x.mean()]]))
    assert found == pytest.approx([line.intercept_stderr, line.stderr * scale, scatter / 20**0.5])


def test_two_parameters_of_which_only_the_sum_is_measured():
    normal = np.full((2, 2), 25.0)  # 25 measurements of the sum, each with a deviation of 1
    assert np.diag(parameter_covariance(normal)).min() > 1e9
    of_sum = propagated_deviation(parameter_covariance(normal, 1e-14), np.ones(2))
    assert of_sum == pytest.approx(1 / 5)


@pytest.mark.parametrize("truncation", TRUNCATIONS)
@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_the_long_run_variance_of_an_autoregression(correlation, truncation):
    errors = lfilter([2], [1, -correlation], WHITE)
    expected = 4 / (1 - correlation) ** 2
    assert long_run_variance(errors, truncation=truncation) == pytest.approx(expected, rel=0.1)


def test_only_pairs_of_lags_allow_for_a_negative_correlation():
    errors = lfilter([1], [1, 0.5], WHITE)
    variance, long_run = 1 / (1 - 0.5**2), 1 / 1.5**2
    found = [long_run_variance(errors, truncation=each) for each in TRUNCATIONS]
    assert found == pytest.approx([variance, long_run], rel=0.05)


@pytest.mark.parametrize("truncation", TRUNCATIONS)
def test_an_offset_does_not_average_out_unless_it_is_subtracted(truncation):
    offset = np.full(50, 3.0)
    assert long_run_variance(offset, truncation=truncation) == 0
    kept = long_run_variance(offset, subtract_mean=False, truncation=truncation)
    assert np.sqrt(kept / 50) == pytest.approx(3)


@pytest.mark.parametrize("estimator", ["sample", *ROBUST])
@pytest.mark.parametrize("order", [0, 1, 2, 4])
def test_the_noise_is_found_under_a_polynomial_trend(order, estimator):
    trend = 1e3 * np.linspace(0, 1, len(WHITE)) ** (order - 1) if order else 0
    assert estimate_noise(trend + 0.3 * WHITE, order, estimator) == pytest.approx(0.3, rel=0.02)


@pytest.mark.parametrize("estimator", ROBUST)
def test_a_robust_estimate_of_the_noise_ignores_spikes(estimator):
    values = WHITE.copy()
    values[::500] = 1e3
    assert estimate_noise(values, 2, estimator) == pytest.approx(1, rel=0.03)


def test_the_clipped_estimate_measures_rare_flips_of_the_last_digit():
    values = (np.arange(1000) % 20 == 10).astype(float)  # each flip gives differences of 1, −2, 1
    assert estimate_noise(values, 1, "median", floor=0.01) == 0.01
    assert estimate_noise(values, 1, "clipped") == pytest.approx(np.sqrt(1 / 20), rel=0.01)


@pytest.mark.parametrize("options", SPIKE_OPTIONS)
def test_spikes_are_found_and_steps_and_ramps_are_not(options):
    values = np.interp(np.arange(400), [100, 101, 200, 300], [20, 60, 60, 120]) + 0.1 * WHITE[:400]
    values[[50, 250, 251]] += [200, -200, -200]
    assert np.flatnonzero(find_spikes(values, 0.1, **options)).tolist() == [50, 250, 251]


def test_only_a_local_threshold_finds_a_spike_that_is_small_against_the_range():
    values = np.linspace(0, 100, 1000) + 0.1 * WHITE[:1000]
    values[500] += 10
    found = [np.flatnonzero(find_spikes(values, 0.1, **each)).tolist() for each in SPIKE_OPTIONS]
    assert found == [[500], []]


@pytest.mark.parametrize(("padding", "expected"), [("mirror", [0]), ("nearest", [])])
def test_the_padding_decides_on_the_first_reading(padding, expected):
    values = np.append(50, WHITE[:99])
    spikes = find_spikes(values, 1, threshold="global", padding=padding)
    assert np.flatnonzero(spikes).tolist() == expected
