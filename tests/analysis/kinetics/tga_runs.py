"""Computed TGA runs. They come from a general ODE solver, and share no code with heatbench."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

# The share, A in 1/s, E in J/mol and the order of each reaction.
ONE = [(0.6, 2e11, 160e3, 1.0)]
TWO = [(0.25, 5e7, 105e3, 1.5), (0.45, 3e13, 200e3, 0.8)]
THREE = [(0.2, 1e9, 120e3, 1.3), (0.45, 2e14, 200e3, 1.0), (0.12, 4e5, 110e3, 2.5)]


def mass_along(reactions, time, kelvins):
    shares, factors, energies, orders = np.array(reactions).T

    def rates(now, progress):
        constants = factors * np.exp(-energies / (8.314462618 * np.interp(now, time, kelvins)))
        return constants * np.maximum(1 - progress, 0) ** orders

    span, tight = (time[0], time[-1]), {"rtol": 1e-7, "atol": 1e-9, "max_step": np.ptp(time) / 50}
    solution = solve_ivp(rates, span, 0 * shares, "LSODA", time, **tight)
    return 1 - shares @ np.minimum(solution.y, 1)


def ramp(k_per_min, rows=400, first=350.0, last=1000.0):
    kelvins = np.linspace(first, last, rows)
    return 60 * (kelvins - first) / k_per_min, kelvins


def measured(reactions, history, rng, noise=5e-4, wander=0.0, offset_k=0.0, scale=0.0, drift=0.0):
    """The time, the temperature and the mass in mg. Each error is a standard deviation."""
    time, kelvins = history
    loss = 1 - mass_along(reactions, time, kelvins + rng.normal(0, offset_k))
    mass = 1 - loss * rng.normal(1, scale) + rng.normal(0, drift) * time / time[-1]
    slow = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(0, wander, len(time) + 100))
    return time, kelvins, 8 * (mass + slow[100:] + rng.normal(0, noise, len(time)))


def write_run(path, columns, header="time [s],T [K],mass [mg]"):
    np.savetxt(
        path, np.column_stack(columns), "%.6f", ",", header=header, comments="", encoding="utf-8"
    )
    return path
