"""The small-signal frequency response of a zone, in closed form. Frequencies are in rad/s.

Heat is assumed to flow in depth only, which holds over a loop's few seconds. The formulas are used
where stepping the twin would be too slow: in `check`, and between two ticks.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from heatbench.bench.description import Bench
from heatbench.bench.specimen import Losses, Specimen
from heatbench.bench.twin import specimen_of
from heatbench.bench.zones import Lamps
from heatbench.core import ZERO_CELSIUS_K, Floats
from heatbench.thermal import STEFAN_BOLTZMANN, values_at

Complexes = NDArray[np.complex128]

_MAX_DECAY_LENGTHS = 50.0
"""The most decay lengths that are used, since a more damped wave would underflow."""


def lag_response(lag_s: float | Floats, frequencies: Floats) -> Complexes:
    """Returns the frequency response 1 / (1 + iωτ) for each time constant τ in seconds."""
    return np.asarray(1 / (1 + 1j * np.multiply.outer(frequencies, lag_s)))


def lamp_response(lamps: Lamps, lag_s: float, frequencies: Floats) -> Complexes:
    """Returns the frequency response from power to light, for a filament lag in seconds."""
    glow = 1 + lamps.glow_share * (lag_response(lamps.glow_lag, frequencies) - 1)
    return np.asarray(lag_response(lag_s, frequencies) * glow)


def full_flux_on(bench: Bench, zone: str, channel: str) -> float:
    """Returns the flux at a channel, in W/m², with all lamps on the zone's face at full.

    Without a specimen, or in the dark, it is the top of the channel's range.
    """
    described, flux = bench.channels[channel], 0.0
    if specimen := bench.specimen:
        flux = float(specimen.full_flux([zone], np.array([specimen.x_of(described.at)]))[0])
    return flux or described.valid_range[1]


def specimen_response(
    bench: Bench, zone: str, temperature: float, frequencies: Floats
) -> Complexes:
    """Returns the response of a zone's control sensor to incident flux, in K per W/m².

    It is linearised about a uniform `temperature` in °C. Each layer is a thermal quadrupole
    (Maillet and others, Thermal Quadrupoles, 2000). A charring one is in its likely state.
    """
    specimen, s = specimen_of(bench.inert_states(temperature)[0]), 1j * frequencies
    body, is_back = specimen.body_at_pressure, specimen.lights_back(zone)
    lit, far = (specimen.back, specimen.front) if is_back else (specimen.front, specimen.back)
    depth = specimen.depth_of(bench.channels[bench.zones[zone].sensor])
    edges = np.unique(np.append(body.layer_edges, min(depth, body.thickness)))
    # From the far face towards the lit one: the flux per kelvin, and the share left at the sensor.
    admittance, share = _loss_per_kelvin(specimen, far, temperature) + 0 * s, np.ones_like(s)
    for top, bottom in list(pairwise(edges))[:: 1 if is_back else -1]:
        middle = (top + bottom) / 2
        layer = body.layers[
            min(int(np.searchsorted(body.layer_edges, middle)), len(body.layers)) - 1
        ]
        density, specific_heat, conductivity = (
            values_at(each, np.array([temperature]))[0]
            for each in (layer.density, layer.specific_heat, layer.tensor[1])
        )
        semi_infinite = np.sqrt(s * density * specific_heat * conductivity)
        lengths = semi_infinite * (bottom - top) / conductivity
        tanh = np.tanh(lengths)
        if (middle > depth) == is_back:
            bounded = np.minimum(lengths.real, _MAX_DECAY_LENGTHS) + 1j * lengths.imag
            share = share / (np.cosh(bounded) * (1 + admittance / semi_infinite * tanh))
        admittance = (
            semi_infinite
            * (admittance + semi_infinite * tanh)
            / (semi_infinite + admittance * tanh)
        )
    admittance = admittance + _loss_per_kelvin(specimen, lit, temperature)
    return np.asarray(specimen.absorptivity_for(zone) * share / admittance)


def holding_flux(bench: Bench, zone: str, temperature: float) -> float:
    """Returns the incident flux, in W/m², that balances the heated face's losses at °C."""
    specimen = specimen_of(bench.inert_states(temperature)[0])
    face = specimen.back if specimen.lights_back(zone) else specimen.front
    kelvin, ambient_k = temperature + ZERO_CELSIUS_K, face.ambient + ZERO_CELSIUS_K
    radiated = face.emissivity * STEFAN_BOLTZMANN * (kelvin**4 - ambient_k**4)
    lost = radiated + _film_coefficient(specimen, face) * (kelvin - ambient_k)
    return max(lost, 0.0) / specimen.absorptivity_for(zone)


def _loss_per_kelvin(specimen: Specimen, face: Losses, temperature: float) -> float:
    radiated = 4 * face.emissivity * STEFAN_BOLTZMANN * (temperature + ZERO_CELSIUS_K) ** 3
    return radiated + _film_coefficient(specimen, face)


def _film_coefficient(specimen: Specimen, face: Losses) -> float:
    """Returns the film coefficient without natural convection, which is the cautious choice."""
    return 0.0 if specimen.atmosphere == "vacuum" else face.convection
