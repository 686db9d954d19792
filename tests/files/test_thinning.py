import numpy as np

from heatbench.report import Thinner


def thinned(time, values, chunk=7001):
    thinner = Thinner(len(time))
    for start in range(0, len(time), chunk):
        thinner.add(time[start : start + chunk], values[start : start + chunk])
    return thinner.points()


def test_spikes_and_gaps_outlive_thinning():
    time = np.arange(200_000.0)
    values = np.sin(time / 5000)
    values[[12_345, 150_001]] = 9, -9
    values[70_000] = np.nan
    kept_time, kept = thinned(time, values)
    assert len(kept) < 3000
    assert kept_time[np.nanargmax(kept)] == 12_345
    assert kept_time[np.nanargmin(kept)] == 150_001
    assert kept_time[np.isnan(kept)].tolist() == [70_000]


def test_a_logger_s_pause_breaks_the_line():
    time = np.concatenate([np.arange(100.0), 500 + np.arange(100.0)])
    kept_time, kept = thinned(time, np.ones(200))
    assert kept_time[np.isnan(kept)].tolist() == [500]
