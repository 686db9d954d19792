"""Solves the radiosity equations in each band, with all diffuse reflection and scattering."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from heatbench.core import Floats, divide
from heatbench.radiative_design.scene import band_fractions
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.exchange import Factors
from heatbench.thermal import STEFAN_BOLTZMANN

_DAMPING = 1 - 1e-13
"""Keeps the equations solvable in a band in which nothing absorbs or emits."""


def blackbody_flux(edges: Sequence[float], kelvin: Floats) -> Floats:
    """Returns the blackbody emissive power in W/m², along a new first axis of bands."""
    return np.moveaxis(band_fractions(edges, kelvin), -1, 0) * STEFAN_BOLTZMANN * kelvin**4


def lamp_flux(enclosure: Enclosure, factors: Factors) -> Floats:
    """Returns [band, node]: the flux in W/m² from the surfaces that emit a given power."""
    flux = np.zeros_like(enclosure.optics.absorption)
    for part, powers in enclosure.lamps():
        flux[:, part.zones] = divide(powers[:, None], factors.sizes[part.zones].sum())
    return flux


class RadiositySystem:
    """The factorised radiosity equations. Fluxes are [band, node], in W/m².

    The incident flux of a gas is a quarter of its fluence rate.
    """

    def __init__(self, enclosure: Enclosure, factors: Factors) -> None:
        self._enclosure, self._factors = enclosure, factors
        optics = enclosure.optics
        self._albedo = divide(optics.diffuse, optics.extinction)
        self._emissivity = divide(optics.absorption, optics.extinction)
        self._resolvents = [
            lu_factor(np.eye(len(direct)) - direct * (_DAMPING * albedo), overwrite_a=True)
            for direct, albedo in zip(factors.direct, self._albedo, strict=True)
        ]
        self._check_lamps()

    def blackbody(self, kelvin: Floats) -> Floats:
        """Returns each node's blackbody emissive power at these zone temperatures in K."""
        of_zones = blackbody_flux(self._enclosure.description.bands, kelvin)
        return of_zones[:, self._enclosure.node_zone]

    def radiosity(self, factors: Factors, blackbody: Floats, incident: Floats) -> Floats:
        """Returns the radiosity divided by the node's extinction."""
        lamps = divide(lamp_flux(self._enclosure, factors), self._enclosure.optics.extinction)
        return self._emissivity * blackbody + self._albedo * incident + lamps

    def incident(self, blackbody: Floats) -> Floats:
        """Returns the incident flux for these blackbody emissive powers."""
        return self.corrected(self._factors, blackbody, np.zeros_like(blackbody))

    def corrected(self, factors: Factors, blackbody: Floats, incident: Floats) -> Floats:
        """Corrects a guess of the incident flux. For other factors, this is first order only."""
        radiosity = self.radiosity(factors, blackbody, incident)
        bands = zip(self._resolvents, factors.direct, radiosity, incident, strict=True)
        changes = [lu_solve(lu, direct @ out - guess) for lu, direct, out, guess in bands]
        return np.asarray(incident + changes)

    def gains(self, factors: Factors, blackbody: Floats, incident: Floats) -> Floats:
        """Returns each zone's net gain by radiation, in W."""
        net = (self._enclosure.optics.absorption * (incident - blackbody)).sum(axis=0)
        return self._enclosure.by_zone(net * factors.exchange_sizes)

    def exchange_areas(self, band: int) -> Floats:
        """Returns [zone, zone] in m²: the first's gain per unit of the second's blackbody flux."""
        zones, backs = np.split(self._enclosure.node_zone, [self._enclosure.zone_count])
        first_arrival = self._factors.direct[band] * self._emissivity[band]
        areas = lu_solve(self._resolvents[band], first_arrival, overwrite_b=True)
        areas[np.diag_indices_from(areas)] -= 1
        areas *= (self._enclosure.optics.absorption[band] * self._factors.exchange_sizes)[:, None]
        areas[backs] += areas[len(zones) :]
        areas[:, backs] += areas[:, len(zones) :]
        return np.asarray(areas[: len(zones), : len(zones)])

    def _check_lamps(self) -> None:
        enclosure, factors = self._enclosure, self._factors
        lamps = lamp_flux(enclosure, factors)
        incident = self.incident(np.zeros_like(lamps))
        absorbed = (enclosure.optics.absorption * incident) @ factors.exchange_sizes
        for band in np.flatnonzero(absorbed < 0.999 * (lamps @ factors.exchange_sizes)):
            part = enclosure.part_of(int((incident[band] * (lamps[band] > 0)).argmax()))
            where = f" in band {band + 1}" if enclosure.description.bands else ""
            cause = (
                f"the balance is undetermined: nothing absorbs the light of {part.name!r}{where}"
            )
            raise enclosure.error((*part.keys, "emits"), cause, "Give a surface some absorptivity.")
