"""Soaks from the bottom to the top of a specimen's range, which show whether its loop settles."""

import numpy as np

from tests.plant.effects import Effects
from tests.plant.trials import bench_for, run_case

_SHARES = {"temperature": (0.08, 0.2, 0.45, 0.9), "flux": (0.02, 0.08, 0.25)}
"""Of the way to the limit, or of the full flux."""
_RAMP_S, _SOAK_S, _JUDGED_S = 100, 150, 50

_STRONG = {
    "delay_s": 0.5,
    "dead_band": 0.05,
    "conductivity": 0.8,
    "heat_capacity": 0.92,
    "emissivity": 0.88,
    "lamp_flux": 1.1,
    "absorptivities": (0.95, 0.95),
    "glow_share": 0.0,
}
WORST = {
    "quick": Effects(filament_lag_s=0.15, sensor_lag=0.6, filament_conduction=0.0, **_STRONG),
    "slow": Effects(filament_lag_s=0.4, sensor_lag=1.4, filament_conduction=0.0, **_STRONG),
}
"""Everything that raises the loop's gain, with the quickest and with the slowest lags."""


def swings_in_soaks(case, changes=None):
    """Half the range of the true temperature or flux, about its trend, at the end of each soak."""
    specimen, shares = case.specimen, np.array(_SHARES[case.control])
    if case.control == "flux":
        lines, levels = ["time [s],q [W/m2]", "0,0"], shares * specimen.full_flux
    else:
        lines, levels = ["time [s],T [degC]", "0,20"], 20 + shares * (specimen.limit_c - 20)
    ends_s = (_RAMP_S + _SOAK_S) * np.arange(1, len(levels) + 1)
    for end_s, level in zip(ends_s, levels, strict=True):
        lines += [f"{end_s - _SOAK_S},{level}", f"{end_s},{level}"]
    bench = bench_for(case, changes)
    trial = run_case(case, bench, "\n".join(lines), until_s=ends_s[-1])
    true = trial.series("flux" if case.control == "flux" else "surface")[:, 0]
    time = np.array([tick.time for tick in trial.ticks]) - trial.plant.started_at
    assert time[-1] >= ends_s[-1] - 1, trial.ending
    swings = []
    for end_s in ends_s:
        judged = (time > end_s - _JUDGED_S) & (time < end_s)
        trend = np.polynomial.Polynomial.fit(time[judged], true[judged], 1)
        swings.append(np.ptp(true[judged] - trend(time[judged])) / 2)
    return np.array(swings)
