"""Two published charring cases, as the tests and the benchmark run them."""

import numpy as np

from heatbench.thermal import CHAR_FRONT, PYROLYSIS_FRONT, Body, Conduction, Face

ROOM_C = 300 - 273.15
TACOT_DEPTHS = np.array([1, 2, 4, 8, 12, 16, 24]) * 1e-3


def tacot_times():
    """Steps of 0.25 s, and shorter ones after the face's temperature jumps at 0 and 60 s."""
    after_jump = np.r_[np.linspace(0, 0.1, 11), 0.115, 0.135, 0.16, 0.2, np.arange(5, 20) / 20]
    half = np.r_[after_jump, np.arange(4, 240) / 4]
    return np.r_[half, 60 + half, 120]


def tacot():
    """The Ablation Workshop's case 1, each 0.5 s: temperatures in K, gas flux, fronts and mass."""
    body = Body(shape="slab", layers=[{"thickness": 0.05, "material": "TACOT"}])
    slab = Conduction(body, Face(temperature=ROOM_C), initial_temperature=ROOM_C)
    read, state, times = slab.probe(0, TACOT_DEPTHS), slab.decomposition, tacot_times()
    face = np.interp(times, [0, 0.1, 60, 60.1], [300, 1644, 1644, 300]) - 273.15
    rows = []
    for time, dt, held in zip(times[1:], np.diff(times), face[1:].tolist(), strict=True):
        slab.step(dt, held={"front": held})
        if time % 0.5 == 0:
            fronts = (state.front_depth(each)[0] for each in (PYROLYSIS_FRONT, CHAR_FRONT))
            rows.append([*(read() + 273.15), state.gas_flux[0], *fronts, state.mass_fraction])
    return np.array(rows)


def three_solids():
    """The charring sample of Gpyro: two reactions in series, mixed by volume."""

    def solid(base, pores, optical):
        table = [[f"{k} K", base + pores * 5.670374e-8 * k**3] for k in range(300, 1200, 50)]
        return {"conductivity": table, "emissivity": optical, "absorptivity": optical}

    first = {"share": 0.6, "pre_exponential": 5e8, "activation_energy": "130 kJ/mol"}
    second = {"share": 0.3, "pre_exponential": 5e10, "activation_energy": "175 kJ/mol", "after": 1}
    charring = {
        "reactions": [
            first | {"heat": "600 kJ/kg", "product": solid(0.15, 0.001, 0.95)},
            second | {"heat": "100 kJ/kg"},
        ],
        "char": solid(0.1, 0.002, 0.9),
        "gas": {"specific_heat": 1000},
        "mixing": "volume",
    }
    virgin = {"density": 500, "specific_heat": 1500, "conductivity": 0.2}
    return virgin | {"thickness": 0.008, "charring": charring}


def radiant(flux, times):
    """At these times: the mass loss rate in g/(m² s), and K at depths of 0, 4 and 8 mm."""
    face = Face(emissivity=0.65, convection=10, ambient=ROOM_C, absorptivity=0.65)
    slab = Conduction(Body(shape="slab", layers=[three_solids()]), face, initial_temperature=ROOM_C)
    read, rows = slab.probe(0, [0, 0.004, 0.008]), []
    for dt in np.diff(times):
        for _ in range(4):
            slab.step(dt / 4, 0.65 * flux)
        rows.append([1e3 * slab.decomposition.gas_flux[0], *(read() + 273.15)])
    return np.array(rows)
