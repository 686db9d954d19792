"""Radiation in each band, with every reflection and scattering resolved."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from heatbench.core import Floats
from heatbench.radiative_design.spectrum import band_shares
from heatbench.radiative_design.zonal.division import ratio
from heatbench.radiative_design.zonal.enclosure import Enclosure
from heatbench.radiative_design.zonal.factors import Factors
from heatbench.thermal import STEFAN_BOLTZMANN

_DAMPING = 1 - 1e-13
"""Keeps the equations solvable in a band in which nothing absorbs, and so nothing glows."""


def black_flux(edges: Sequence[float], kelvin: Floats) -> Floats:
    """A black body's, along a new first axis of bands."""
    return np.moveaxis(band_shares(edges, kelvin), -1, 0) * STEFAN_BOLTZMANN * kelvin**4


def lamp_flux(enclosure: Enclosure, factors: Factors) -> Floats:
    """[band, node]: what leaves the surfaces that emit a given power."""
    flux = np.zeros_like(enclosure.optics.absorbs)
    for part, powers in enclosure.lamps():
        flux[:, part.zones] = ratio(powers[:, None], factors.sizes[part.zones].sum())
    return flux


class Radiation:
    """Fluxes are [band, node]. That which falls on a gas is a quarter of its fluence rate."""

    def __init__(self, enclosure: Enclosure, factors: Factors) -> None:
        self._enclosure, self._factors = enclosure, factors
        optics = enclosure.optics
        self._albedo = ratio(optics.diffuses, optics.stops)
        self._emissivity = ratio(optics.absorbs, optics.stops)
        self._resolvents = [
            lu_factor(np.eye(len(direct)) - direct * (_DAMPING * albedo), overwrite_a=True)
            for direct, albedo in zip(factors.direct, self._albedo, strict=True)
        ]
        self._check_lamps()

    def glow(self, kelvin: Floats) -> Floats:
        return black_flux(self._enclosure.description.bands, kelvin)[:, self._enclosure.node_zone]

    def leaving(self, factors: Factors, glow: Floats, incident: Floats) -> Floats:
        """The radiosity, over the share of light that the node stops."""
        lamps = ratio(lamp_flux(self._enclosure, factors), self._enclosure.optics.stops)
        return self._emissivity * glow + self._albedo * incident + lamps

    def incident(self, glow: Floats) -> Floats:
        return self.corrected(self._factors, glow, np.zeros_like(glow))

    def corrected(self, factors: Factors, glow: Floats, incident: Floats) -> Floats:
        """From a guess: exact for its own factors, and right to first order for others."""
        leaving = self.leaving(factors, glow, incident)
        bands = zip(self._resolvents, factors.direct, leaving, incident, strict=True)
        changes = [lu_solve(lu, direct @ out - guess) for lu, direct, out, guess in bands]
        return np.asarray(incident + changes)

    def gains(self, factors: Factors, glow: Floats, incident: Floats) -> Floats:
        """Each zone's, in watts."""
        net = (self._enclosure.optics.absorbs * (incident - glow)).sum(axis=0)
        return self._enclosure.by_zone(net * factors.apertures)

    def exchange_areas(self, band: int) -> Floats:
        """[zone, zone]: what the first gains for a unit of the second's black flux."""
        zones, backs = np.split(self._enclosure.node_zone, [self._enclosure.zone_count])
        first_arrival = self._factors.direct[band] * self._emissivity[band]
        areas = lu_solve(self._resolvents[band], first_arrival, overwrite_b=True)
        areas[np.diag_indices_from(areas)] -= 1
        areas *= (self._enclosure.optics.absorbs[band] * self._factors.apertures)[:, None]
        areas[backs] += areas[len(zones) :]
        areas[:, backs] += areas[:, len(zones) :]
        return np.asarray(areas[: len(zones), : len(zones)])

    def _check_lamps(self) -> None:
        enclosure, factors = self._enclosure, self._factors
        lamps = lamp_flux(enclosure, factors)
        incident = self.incident(np.zeros_like(lamps))
        absorbed = (enclosure.optics.absorbs * incident) @ factors.apertures
        for band in np.flatnonzero(absorbed < 0.999 * (lamps @ factors.apertures)):
            part = enclosure.part_of(int((incident[band] * (lamps[band] > 0)).argmax()))
            where = f" in band {band + 1}" if enclosure.description.bands else ""
            cause = (
                f"the balance is undetermined: nothing absorbs the light of {part.name!r}{where}"
            )
            raise enclosure.error((*part.keys, "emits"), cause, "Give a surface some absorptivity.")
