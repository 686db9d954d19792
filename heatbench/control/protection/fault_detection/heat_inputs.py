"""The inputs through which protection heats its twins: one for each zone.

On a slab, plate or ring, an input is the light of a zone. On a shell, a zone has so many neighbours
that no light of the zones could cool one sensor alone, so a detached sensor would go unnoticed.
There, an input is the heat at the zone's sensor.
"""

import numpy as np

from heatbench.bench import Bench, Twin, specimen_of
from heatbench.core import Floats

DISTINCT_ZONES = 0.15
"""Power patterns with less than this share of the largest effect are not observed."""


class ZoneInputs:
    """Inputs that are each zone's light, as a share of full power."""

    def __init__(self, zone_matrix: Floats) -> None:
        self.matrix = zone_matrix
        """[sensor, input]: the share of a sensor's heat that comes from an input."""
        self._dark = np.zeros(len(zone_matrix))

    def of_light(self, light: Floats) -> Floats:
        """Returns the inputs that stand for this light of the zones."""
        return light

    def drive(self, twin: Twin, dt: float, inputs: Floats, light: Floats) -> None:
        """Advances a twin by `dt` seconds. `light` is each zone's commanded light."""
        twin.step(dt, self._dark, extra=inputs)


class SensorInputs(ZoneInputs):
    """Inputs that are the heat at each sensor, as a share of that at full power in all zones."""

    def __init__(self, zone_matrix: Floats, bench: Bench, twin: Twin) -> None:
        specimen = specimen_of(bench)
        self._of_zones = zone_matrix
        self._to_zones = np.linalg.pinv(zone_matrix, DISTINCT_ZONES)
        on_back = np.array([specimen.lights_back(zone) for zone in bench.zones])
        faces = [np.flatnonzero(on_back == is_back) for is_back in (False, True)]
        self._around = np.zeros((2, len(twin.conduction.x), len(on_back)))
        """[face, node, sensor]: weights that are 1 at a sensor, and 0 at the others."""
        for around, zones in zip(self._around, faces, strict=True):
            for zone in zones:
                around[:, zone] = twin.between_sensors(zones, np.eye(len(on_back))[zone])
        self._absorbed = twin.absorbed_by_zone
        self._full = self._absorbed.sum(axis=2)
        places = (specimen.x_of(bench.channels[zone.sensor].at) for zone in bench.zones.values())
        feet = (specimen.body.surface.nearest(np.asarray(x)) for x in places)
        sides = zip(feet, on_back.astype(int).tolist(), strict=True)
        super().__init__(np.array([it.weights @ self._around[n, it.nodes] for it, n in sides]))

    def of_light(self, light: Floats) -> Floats:
        """Returns the heat at each sensor from this light of the zones."""
        return self._of_zones @ light

    def drive(self, twin: Twin, dt: float, inputs: Floats, light: Floats) -> None:
        """Gives the heat as light of the zones as far as possible, and the rest around each sensor.

        The light is dimmed by a factor, so no node is cooled unless an input is negative.
        """
        light = np.maximum(light + self._to_zones @ (inputs - self.of_light(light)), 0.0)
        given = self.of_light(light)
        kept = np.clip(inputs, 0.0, given)
        dimming = self._around @ np.divide(kept, given, np.ones_like(kept), where=given > 0)
        flux = dimming * (self._absorbed @ light) + self._full * (self._around @ (inputs - kept))
        twin.step(dt, self._dark, absorbed=flux)
