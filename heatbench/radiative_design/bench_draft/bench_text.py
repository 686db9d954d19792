"""The text of a drafted bench file. Each value that a scene cannot give is marked."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heatbench.bench import load_bench
from heatbench.core import ZERO_CELSIUS_K
from heatbench.files import yaml_line
from heatbench.radiative_design.scene import Mesh, part_boxes, relative_path
from heatbench.radiative_design.sizing import Written, gauge_weights, surface_optics, written_along
from heatbench.thermal import STEFAN_BOLTZMANN

if TYPE_CHECKING:
    from heatbench.radiative_design.bench_draft.draft import BenchDraft

_THERMOCOUPLES = {"K": 1200.0, "S": 1600.0, "A-1": 2400.0}
"""The types, and the highest limit in °C for which each is proposed."""
_LEAST_OPTICS = 0.05
_LIMIT_STEP_K = 50
_PLACEHOLDER_THICKNESS_M = 0.005
_NOT_COPIED = ("body", "layers", "front", "back", "flux_matrix", "calibration")


class BenchText:
    """Builds the text for a file in `folder`, which names the files `matrix` and `surface`."""

    def __init__(
        self, draft: "BenchDraft", folder: Path, matrix: Path = Path(), surface: Path | None = None
    ) -> None:
        self._draft, self._folder, self._scene = draft, folder, draft.scene
        self._lines: list[str] = []
        self.placeholders: list[str] = []
        absorptivity, emissivity = surface_optics(self._scene, draft.matrix.profile.surface)
        if draft.specimen is not None:
            front = draft.specimen.front
            absorptivity, emissivity = front.absorptivity, front.emissivity
        self._optics = {
            "absorptivity": round(max(absorptivity, 0.001), 3),
            "emissivity": round(emissivity, 3),
        }
        self._add_heading()
        self._add_channels_and_zones()
        self._add_limits()
        self._add_specimen(matrix, surface)

    @property
    def text(self) -> str:
        """The whole file."""
        return "\n".join(self._lines) + "\n"

    def _add(self, depth: int, key: str, value: object = None, placeholder: str = "") -> None:
        line = (
            "  " * depth + f"{yaml_line(key)}:" + ("" if value is None else f" {yaml_line(value)}")
        )
        self._lines.append(line + (f"  # PLACEHOLDER: {placeholder}" if placeholder else ""))
        if placeholder and placeholder not in self.placeholders:
            self.placeholders.append(placeholder)

    def _add_heading(self) -> None:
        self._lines += [
            f"# Drafted by `heatbench design bench` from {self._scene.path.name!r}.",
            "# A scene cannot give the values that are marked PLACEHOLDER, which serve only for",
            "# simulation. Replace each of them, add 'devices', and run `heatbench tune` again.",
        ]
        self._add(0, "format", 1)
        self._add(0, "name", self._scene.name)
        is_shell = self._draft.matrix.face.positions is not None  # its twin costs more for a step
        self._add(0, "rate", "5 Hz" if is_shell else "10 Hz")

    @property
    def _thickness(self) -> float:
        if self._draft.specimen is not None:
            return self._draft.specimen.body.thickness
        width = np.sort(np.ptp(self._draft.matrix.profile.surface.outline, axis=0))[1]
        return min(_PLACEHOLDER_THICKNESS_M, float(f"{width / 20:.1g}"))

    @property
    def _limit_c(self) -> float:
        """The temperature at which the face radiates all that it absorbs at the usable power."""
        flux = self._draft.matrix.cells_w_m2.sum(axis=0).max()
        absorbed = self._optics["absorptivity"] * flux * self._scene.description.usable_share
        radiation = STEFAN_BOLTZMANN * max(self._optics["emissivity"], _LEAST_OPTICS)
        start = self._draft.specimen.initial_temperature if self._draft.specimen else 20.0
        kelvin = (absorbed / radiation + (max(start, 20.0) + ZERO_CELSIUS_K) ** 4) ** 0.25
        limit = _LIMIT_STEP_K * math.ceil((1.02 * kelvin - ZERO_CELSIUS_K) / _LIMIT_STEP_K)
        return min(limit, max(_THERMOCOUPLES.values()))

    def _add_channels_and_zones(self) -> None:
        draft, matrix, description = self._draft, self._draft.matrix, self._scene.description
        kind = next(name for name, most in _THERMOCOUPLES.items() if self._limit_c <= most)
        self._lines += ["", "channels:", "  # On the face, where the zones can best be told apart."]
        thermocouple = {"type": kind, "cold_junction": "25 degC"}
        for name, zone, point in zip(draft.sensor_names, matrix.zones, draft.sensors, strict=True):
            self._add(1, name)
            self._add(2, "sensor", thermocouple, "the type and cold junction of each thermocouple")
            self._add(2, "at", matrix.table.at[point])
            self._add(2, "depth", f"{1000 * self._thickness * (zone in self._back_zones):.9g} mm")
            self._add(2, "lag", "0.5 s", "the lag of each sensor")
            self._add(2, "noise", "0.1 K", "the noise of each sensor")
        full_scale = math.ceil(1.5 * matrix.cells_w_m2.sum(axis=0).max() / 1e3)
        gauge = {
            "type": "linear",
            "points": [["0 mV", "0 kW/m2"], ["20 mV", f"{full_scale} kW/m2"]],
        }
        gauged = [number for number, each in enumerate(draft.gauges) if each is not None]
        for number in gauged:
            self._add(1, f"q{number + 1}")
            self._add(2, "sensor", gauge, "the calibration of each flux gauge")
            self._add(2, "at", self._gauge_position(number))
            self._add(2, "lag", "0.2 s", "the lag of each sensor")
        self._add(1, "estop_released", {"sensor": "switch"})
        self._lines += ["", "zones:"]
        for number, zone in enumerate(matrix.zones):
            panels = [panel for panel in description.panels if panel.zone_name == zone]
            count = description.lamp_count(zone)
            power = sum(panel.rated_power(panel.lamps) for panel in panels) / count
            self._add(1, zone)
            self._add(2, "sensor", draft.sensor_names[number])
            if number in gauged:
                self._add(2, "flux_gauge", f"q{number + 1}")
            self._add(2, "lamps", {"count": count, "power": f"{power / 1e3:.6g} kW"})
            regulator = {"firing": "phase-angle", "input": ["0 V", "10 V"]}
            self._add(2, "regulator", regulator, "the regulator of each zone")
            self._add(2, "tolerance", "2.5 K", "the tolerance of the test")

    def _gauge_position(self, zone: int) -> Written:
        matrix, gauge = self._draft.matrix, self._draft.gauges[zone]
        profile, positions = matrix.profile, matrix.face.positions
        if isinstance(gauge, np.ndarray) and positions is not None:
            return positions(gauge[None])[0]
        if positions is None:
            along = profile.target.position_of(gauge) if isinstance(gauge, np.ndarray) else gauge
            return written_along(profile, np.array([along]))[0]
        # Of the cells across the width, take the one whose flux is closest to their mean.
        weights, total = gauge_weights(matrix, zone, gauge), matrix.cells_w_m2.sum(axis=0)
        cell = np.where(weights > 0, abs(total - weights @ total), np.inf).argmin()
        return positions(profile.surface.cell_points()[cell])[0]

    def _add_limits(self) -> None:
        self._lines += ["", "limits:"]
        what = "the highest temperature that the specimen may reach"
        self._add(1, "temperature", f"{self._limit_c:g} degC", what)
        self._lines.append("")
        self._add(0, "permissives", None, "the interlocks, such as the door and the coolant")
        self._add(1, "estop", {"channel": "estop_released", "state": "on"})
        self._lines.append("")
        cooling = {"below": "50 degC", "at_most": "60 s"}
        self._add(0, "cooling", cooling, "how long the cooling is logged")

    @property
    def _back_zones(self) -> list[str]:
        """The zones whose panels all lie on the other side of a flat target than the first's."""
        geometry = self._draft.matrix.profile.surface.geometry
        if isinstance(geometry, Mesh) or not geometry[0].is_flat:
            return []
        sides: dict[str, set[bool]] = {}
        for panel in self._scene.description.panels:
            centres = np.array([box.centre for box in part_boxes(panel).values()])
            sides.setdefault(panel.zone_name, set()).update(geometry[0].local(centres)[:, 2] > 0)
        first = next(iter(sides.values()))
        return [zone for zone, own in sides.items() if not own & first]

    def _add_specimen(self, matrix: Path, surface: Path | None) -> None:
        face, (given, source) = self._draft.matrix.face, self._given_specimen()
        self._lines += ["", "specimen:", "  body:"]
        for key, value in face.keys.items():
            self._add(2, key, value)
        if file := face.file if isinstance(face.file, Path) else surface:
            self._add(2, "file", relative_path(self._folder, file))
        layers = given.get("layers") or given.get("body", {}).get("layers")
        self._add(2, "layers", None, "" if layers else "the layers of the specimen")
        thickness = f"{1000 * self._thickness:.9g} mm"
        for layer in layers or [{"thickness": thickness, "material": "stainless-304"}]:
            if (material := source / str(layer.get("material"))).is_file():
                layer = layer | {"material": relative_path(self._folder, material)}
            start = len(self._lines)
            for key, value in layer.items():
                self._add(4, key, value)
            self._lines[start] = f"      - {self._lines[start].lstrip()}"
        for key in (each for each in given if each not in _NOT_COPIED):
            self._add(1, key, given[key])
        front = self._optics | (given.get("front") or {})
        self._add(1, "front", front, "" if given.get("front") else "the heat losses of the face")
        stated = given.get("back")
        back = stated if isinstance(stated, dict) else {}
        back = {key: it for key, it in back.items() if key not in ("zones", "absorptivity")}
        if self._back_zones:
            back = self._optics | back | {"zones": self._back_zones}
        self._add(1, "back", back or "insulated", "" if given else "the heat losses of the back")
        self._add(1, "flux_matrix", relative_path(self._folder, matrix))

    def _given_specimen(self) -> tuple[dict[str, Any], Path]:
        """Returns the keys as the user wrote them, and the folder of their file."""
        specimen = self._scene.description.specimen
        document = load_bench(specimen) if isinstance(specimen, Path) else self._scene.document
        content: Any = document.tree.content
        keys = dict(content.get("specimen") or {})
        for side in ("front", "back", "edges"):  # the draft has no auxiliaries
            if isinstance(keys.get(side), dict):
                keys[side] = {k: it for k, it in keys[side].items() if k != "convection_with"}
        return keys, (specimen if isinstance(specimen, Path) else self._scene.path).parent
