"""Logs of a charring slab and a porous slab, from a model that shares no code with the solver.

It is the method of lines on an even grid, in the temperature form of the heat balance.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

SIGMA, GAS_CONSTANT, START_K = 5.670374e-8, 8.314463, 293.15


@dataclass(frozen=True)
class Slab:
    """One first-order reaction. The face absorbs and emits alike in the virgin and char states."""

    thickness: float = 0.012
    density: float = 500.0
    k: float = 0.25
    specific_heat: float = 1400.0
    char_k: float = 0.45
    char_specific_heat: float = 1100.0
    gas_specific_heat: float = 1800.0
    share: float = 0.6
    pre_exponential: float = 2e5
    activation_energy: float = 90e3
    heat: float = 400e3
    flux: float = 60e3
    absorptivity: float = 0.9
    emissivity: float = 0.85
    convection: float = 10.0
    char_absorptivity: float = 0.9

    def temperatures_and_mass(self, time, depths, conductivity=None, nodes=97):
        """Returns °C as [time, depth], and the mass fraction. `conductivity` takes t and K."""
        z = np.linspace(0, self.thickness, nodes)
        dz, width = z[1], np.r_[0.5, np.ones(nodes - 2), 0.5] * z[1]
        char_density = self.density * (1 - self.share)

        def slopes(now, state):
            kelvin, left = state[::2], state[1::2]
            rate = self.pre_exponential * np.exp(-self.activation_energy / GAS_CONSTANT / kelvin)
            released = self.density * self.share * rate * left * width
            virgin, char = self.density * left, char_density * (1 - left)
            charred = char / (virgin + char)
            k = self.k + (self.char_k - self.k) * charred
            k = conductivity(now, kelvin) if conductivity else k
            down = -(k[1:] + k[:-1]) / 2 * np.diff(kelvin) / dz
            absorbed = self.absorptivity + (self.char_absorptivity - self.absorptivity) * charred[0]
            into_face = absorbed * self.flux - self.convection * (kelvin[0] - START_K)
            into_face -= self.emissivity * SIGMA * (kelvin[0] ** 4 - START_K**4)
            gas_up = np.cumsum(released[::-1])[::-1][1:]
            carried = self.gas_specific_heat * gas_up * np.diff(kelvin) / 2
            gained = np.r_[into_face, down + carried] - np.r_[down - carried, 0]
            capacity = (virgin * self.specific_heat + char * self.char_specific_heat) * width
            return np.column_stack(
                [(gained - self.heat * released) / capacity, -rate * left]
            ).ravel()

        start = np.tile([START_K, 1.0], nodes)
        options = {"rtol": 1e-6, "atol": 1e-7, "lband": 3, "uband": 3, "max_step": 5}
        solved = solve_ivp(slopes, time[[0, -1]], start, "LSODA", time, **options).y
        celsius = CubicSpline(z, solved[::2])(depths).T - 273.15
        return celsius, 1 - self.share * (1 - width @ solved[1::2] / self.thickness)

    @property
    def layer(self):
        reaction = {
            key: getattr(self, key)
            for key in ("share", "pre_exponential", "activation_energy", "heat")
        }
        char = {"conductivity": self.char_k, "specific_heat": self.char_specific_heat}
        charring = {
            "reactions": [reaction],
            "char": char | {"absorptivity": self.char_absorptivity},
            "gas": {"specific_heat": self.gas_specific_heat},
        }
        own = {key: getattr(self, key) for key in ("thickness", "density", "specific_heat")}
        return own | {"conductivity": self.k, "charring": charring}

    @property
    def front(self):
        own = {key: getattr(self, key) for key in ("absorptivity", "emissivity", "convection")}
        return own | {"incident_flux": self.flux}


ABLATOR = Slab()
ABLATOR_TIME = np.arange(0.0, 301.0, 2.0)
DEPTHS = {"T3": 0.003, "T7": 0.007, "T12": 0.012}
ABLATOR_STUDY = {
    "log": "log.csv",
    "body": {"shape": "slab", "layers": [ABLATOR.layer]},
    "initial_temperature": 20,
    "front": ABLATOR.front,
    "sensors": {name: {"depth": depth} for name, depth in DEPTHS.items()},
    "mass": {"column": "mass_g", "noise": 0.001},
    "noise": 1.0,
}
ABLATOR_UNKNOWNS = {
    "body.layers.0.conductivity": {"find": "scalar", "knots": [20], "start": 0.15},
    "body.layers.0.charring.char.conductivity": {"find": "scalar", "knots": [500], "start": 0.25},
    "body.layers.0.charring.heat": {"find": "scalar", "start": "100 kJ/kg"},
}

TILE = replace(ABLATOR, thickness=0.02, density=150, specific_heat=1000, flux=40e3, share=0.0)
TILE = replace(TILE, pre_exponential=0.0)
TILE_TIME = np.arange(0.0, 801.0, 4.0)
TILE_DEPTHS = {"T4": 0.004, "T9": 0.009, "T14": 0.014, "T20": 0.02}
LAW = {"solid": 0.012, "radiation": 4e-11, "gas_factor": 1.3, "rarefaction": 1.5}
PRESSURES = [[0, 20], [200, 20], [210, 1500], [450, 1500], [460, 1e5]]
TILE_STUDY = {
    "log": "log.csv",
    "body": {
        "shape": "slab",
        "layers": [
            {"thickness": 0.02, "density": 150, "specific_heat": 1000}
            | {"conductivity": {"porous": LAW}}
        ],
    },
    "initial_temperature": 20,
    "pressure": PRESSURES,
    "front": TILE.front,
    "sensors": {name: {"depth": depth} for name, depth in TILE_DEPTHS.items()},
    "noise": 1.0,
}
TILE_UNKNOWNS = {"body.layers.0.conductivity.porous": dict.fromkeys(LAW, "find")}


def ablator_log(slab=ABLATOR, depths=(0.003, 0.007, 0.012)):
    celsius, mass = slab.temperatures_and_mass(ABLATOR_TIME, depths)
    return dict(zip(DEPTHS, celsius.T, strict=True)) | {"mass_g": 12 * mass}


def tile_log(slab=TILE, depths=(0.004, 0.009, 0.014, 0.02), pressure_factor=1.0):
    def conductivity(now, kelvin):
        pressure = pressure_factor * np.interp(now, *np.transpose(PRESSURES))
        air = 0.02411 * (kelvin / 273.15) ** 1.5 * (273.15 + 201) / (kelvin + 201)
        gas = LAW["gas_factor"] * air / (1 + LAW["rarefaction"] * kelvin / pressure)
        return LAW["solid"] + LAW["radiation"] * kelvin**3 + gas

    celsius, _ = slab.temperatures_and_mass(TILE_TIME, depths, conductivity, nodes=201)
    return dict(zip(TILE_DEPTHS, celsius.T, strict=True))


def with_noise(columns, random):
    """Adds the noise that the studies state."""
    return {
        name: values + random.normal(0, 0.012 if name == "mass_g" else 1.0, len(values))
        for name, values in columns.items()
    }
