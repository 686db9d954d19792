"""The digital twin of a bench, which computes each sensor's reading from the lamps' power."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatbench.bench.channels import Channel
from heatbench.bench.description import Bench
from heatbench.bench.heaters import Heaters
from heatbench.bench.lag import FirstOrderLags
from heatbench.bench.mismatch import Mismatch
from heatbench.bench.specimen import HOT_START_S, Losses, Specimen
from heatbench.core import Floats, Indices, InputError, Kind
from heatbench.thermal import Conduction, Face, Side

_DEFAULT_VALUES = {Kind.TEMPERATURE: 20.0, Kind.SWITCH: 1.0}


def specimen_of(bench: Bench) -> Specimen:
    """Returns the bench's specimen, or raises InputError if it has none."""
    if bench.specimen is None:
        cause = f"the bench {bench.name!r} has no 'specimen', so there is nothing to simulate"
        raise InputError(cause, mend="Add one: `heatbench init DIR` writes examples.")
    return bench.specimen


def resting_value(channel: Channel) -> float:
    """Returns the part of a channel's simulated reading that does not depend on heating."""
    if channel.reads is not None:
        return channel.reads
    if channel.kind is Kind.FLUX:  # the light is added to this, wherever its range begins
        return 0.0
    low, high = channel.valid_range
    return min(max(_DEFAULT_VALUES.get(channel.kind, 0.0), low), high)


class SpecimenState(NamedTuple):
    """The temperatures of a twin's specimen, and the progress of its reactions if it chars."""

    temperature: Floats
    progress: Floats | None


class Twin:
    """The lamps, the specimen and the sensor lags. `SimulatedRig` adds noise and raw signals.

    Without `darkens`, a charring surface keeps its virgin absorptivity.
    """

    def __init__(
        self,
        bench: Bench,
        mismatch: Mismatch | None = None,
        initial_temperature: float | None = None,
        longest_step_s: float = 1.0,
        darkens: bool = True,
    ) -> None:
        specimen = specimen_of(bench)
        mismatch = mismatch or Mismatch.draw(bench)
        if initial_temperature is None:
            initial_temperature = specimen.initial_temperature
        self._specimen, self._darkens, calibration = specimen, darkens, specimen.calibration
        self._losses: dict[Side, tuple[Losses, float]] = {
            "front": (specimen.front, calibration.front_losses * mismatch.front_losses),
            "back": (specimen.back, calibration.back_losses * mismatch.back_losses),
        }
        self._losses |= dict.fromkeys(
            specimen.edge_sides, (specimen.edges, self._losses["back"][1])
        )
        fans = {name for losses, _ in self._losses.values() for name in losses.convection_with}
        self._fans = {name: bench.auxiliaries[name].initially for name in fans}
        self.conduction = Conduction(
            specimen.body_at_pressure,
            **{side: self._face(side) for side in self._losses},
            initial_temperature=initial_temperature,
            pressure=specimen.pore_pressure,
        )
        if specimen.body.chars:
            self._start_at(self.conduction.temperature)
        self.heaters = Heaters(bench.zones.values(), mismatch)
        self.longest_step_s = longest_step_s

        def flux_matrix(x: Floats) -> Floats:
            columns = [specimen.incident_flux(zone, x) for zone in bench.zones]
            return np.column_stack(columns) * mismatch.zone_gain

        channels = list(bench.channels.values())
        x = np.array([specimen.x_of(channel.at) for channel in channels])
        depth = np.array([specimen.depth_of(channel) for channel in channels])
        is_gauge = np.array([each.kind is Kind.FLUX and not each.meter for each in channels])
        on_back = np.array([specimen.lights_back(zone) for zone in bench.zones])
        back_gauges = {bench.zones[zone].flux_gauge for zone in specimen.back.zones}
        sees = np.array([name in back_gauges for name in bench.channels])[:, None] == on_back
        expansion = np.array([_expansion_per_kelvin(channel) for channel in channels])
        inside = np.array([channel.is_in_specimen for channel in channels])
        self._zone_x = x[bench.sensor_indices]
        self._zone_on_back = on_back
        offsets = self._zone_x[:, None] - self.conduction.x
        self._zone_distances = np.linalg.norm(np.atleast_3d(offsets), axis=2)
        self._zone_columns = self._zone_distances.argmin(axis=1)
        absorbed = flux_matrix(self.conduction.x) * list(
            map(specimen.absorptivity_for, bench.zones)
        )
        self._absorbed = absorbed * ~on_back
        self._absorbed_at_back = absorbed * on_back if on_back.any() else None
        self._at_gauges = flux_matrix(x) * is_gauge[:, None] * sees
        self._meters = [
            (n, each.meter, self._reader_at(x[n])) for n, each in enumerate(channels) if each.meter
        ]
        # A displacement gauge follows the middle of the thickness.
        depth = np.where(expansion != 0, specimen.body.thickness / 2, depth)
        self._probe = self.conduction.probe(x, np.minimum(depth, specimen.body.thickness))
        self._per_kelvin = np.where(inside, 1.0, expansion)
        resting = np.array([resting_value(channel) for channel in channels])
        self._offset = np.where(inside, 0.0, resting - expansion * initial_temperature)
        self._feedbacks = [
            (
                bench.index_of(it.feedback.channel),
                number,
                bench.full_feedback(name),
                bench.channels[it.feedback.channel],
            )
            for number, (name, it) in enumerate(bench.zones.items())
            if it.feedback is not None
        ]
        self._loss_compensation: tuple[Floats | float, Floats | float] = 0.0, 0.0
        lags = mismatch.sensor_lag * [channel.lag for channel in channels]
        self._sensors = FirstOrderLags(lags, self.true_values())

    @property
    def values(self) -> Floats:
        """The reading of each channel, with its sensor's lag, in base units."""
        return self._sensors.value

    @property
    def absorbed_by_zone(self) -> Floats:
        """The absorbed flux at full power in W/m², indexed [front or back, node, zone]."""
        back = 0 * self._absorbed if self._absorbed_at_back is None else self._absorbed_at_back
        return np.stack([self._absorbed, back])

    @property
    def state(self) -> SpecimenState:
        """A copy of the specimen's state. Assign to it to continue from another state."""
        decomposition = self.conduction.decomposition
        progress = decomposition.progress if decomposition else None
        return SpecimenState(self.conduction.temperature, progress)

    @state.setter
    def state(self, given: SpecimenState) -> None:
        if (decomposition := self.conduction.decomposition) and given.progress is not None:
            decomposition.progress = given.progress
        self.conduction.temperature = given.temperature

    @property
    def degree_of_char(self) -> Floats:
        """The highest degree of char below each zone's sensor, from 0 to 1."""
        if (decomposition := self.conduction.decomposition) is None:
            return np.zeros(len(self._zone_columns))
        degrees: Floats = decomposition.degree_of_char[self._zone_columns].max(axis=1)
        return degrees

    def true_values(self) -> Floats:
        """Returns the value of each channel without its sensor's lag, in base units."""
        flux = self._at_gauges @ self.heaters.light
        values: Floats = self._offset + self._per_kelvin * self._probe() + flux
        for index, side, read in self._meters:
            inflow = read(self.conduction.face_flux(side))
            values[index] += inflow if side == "front" else -inflow
        if self._feedbacks:
            current, power = self.heaters.load
            for index, zone, full, channel in self._feedbacks:
                share = (current if channel.kind is Kind.CURRENT else power)[zone]
                # The inrush into cold filaments takes a transducer to the top of its range.
                values[index] = min(full * share, channel.valid_range[1])
        return values

    def _reader_at(self, x: Floats) -> Callable[[Floats], float]:
        """Returns a function that interpolates values over the nodes of a face at one position."""
        body = self._specimen.body
        if body.is_shell:
            foot = body.surface.nearest(x)
            return lambda values: float(values[foot.nodes] @ foot.weights)
        nodes, period = self.conduction.x, body.extent if body.periodic else None
        return lambda values: float(np.interp(x, nodes, values, period=period))

    def make_up_for_losses(self) -> None:
        """Adds a constant flux to the front and the back that balances their present heat loss."""
        self._loss_compensation = (
            -self.conduction.face_flux("front"),
            -self.conduction.face_flux("back"),
        )

    def start_from(self, temperatures: Floats) -> None:
        """Restarts from each zone's temperature in °C, interpolated between zones and faces.

        A charring layer has the stated `char_depth`, and has reacted for `HOT_START_S`.
        """
        faces = []
        for is_back in np.unique(self._zone_on_back):
            own = np.flatnonzero(self._zone_on_back == is_back)
            faces.append(self.between_sensors(own, temperatures)[:, None])
        z = self.conduction.z
        self._start_at(faces[0] + (faces[-1] - faces[0]) * z / z[-1])
        self._sensors.restart(self.true_values())

    def between_sensors(self, zones: Indices, values: Floats) -> Floats:
        """Returns a value at each node of the face, from the `values` at these zones' sensors.

        The interpolation is linear, or on a shell by inverse distance weighting.
        """
        if self._specimen.body.is_shell:
            weights = np.maximum(self._zone_distances[zones], 1e-9) ** -4
            return np.asarray(values[zones] @ weights / weights.sum(axis=0))
        zones = zones[np.argsort(self._zone_x[zones])]
        return np.interp(self.conduction.x, self._zone_x[zones], values[zones])

    def _start_at(self, field: Floats) -> None:
        progress = None
        if decomposition := self.conduction.decomposition:
            progress = decomposition.progress_after(field, HOT_START_S, self._specimen.char_depth)
        self.state = SpecimenState(field, progress)

    def switch(self, auxiliaries: Mapping[str, bool]) -> None:
        """Sets the convection for these states. An auxiliary that is not named keeps its state."""
        if any(auxiliaries.get(name, is_on) != is_on for name, is_on in self._fans.items()):
            self._fans = {name: auxiliaries.get(name, on) for name, on in self._fans.items()}
            for side in self._losses:
                self.conduction.set_convection(side, self._face(side).convection)

    def _face(self, side: Side) -> Face:
        switched_on = [name for name, is_on in self._fans.items() if is_on]
        face = self._specimen.face(*self._losses[side], switched_on)
        return face if self._darkens else replace(face, absorptivity=None)

    def step(
        self, dt: float, power: Floats, extra: Floats | float = 0.0, absorbed: Floats | None = None
    ) -> None:
        """Advances by `dt` seconds, with each zone's lamps at a share of their rated power.

        `extra` is power that reaches the specimen at once, unseen by the flux gauges. `absorbed`
        is a further flux in W/m², indexed [front or back, node].
        """
        steps = math.ceil(dt / self.longest_step_s * (1 - 1e-6))
        for _ in range(steps):
            light = self.heaters.step(dt / steps, power) + extra
            front, back = self._loss_compensation
            if absorbed is not None:
                front, back = front + absorbed[0], back + absorbed[1]
            if self._absorbed_at_back is not None:
                back = back + self._absorbed_at_back @ light
            self.conduction.step(dt / steps, front + self._absorbed @ light, back_flux=back)
            self._sensors.follow(dt / steps, self.true_values())


def _expansion_per_kelvin(channel: Channel) -> float:
    return channel.expansion.coefficient * channel.expansion.over if channel.expansion else 0.0
