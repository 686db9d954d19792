"""The specimens as they are, and their bench files, which say only what a data sheet would."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import yaml

from tests.plant.effects import Effects, Failure
from tests.plant.physics import Pyrolysis

_RING = Path(__file__).parents[2] / "bench_configs" / "docking_ring"
RATED_CURRENT_A = 40.0
RATED_POWER_W = 9000.0


@dataclass(frozen=True)
class Specimen:
    thickness: float
    density: float
    specific_heat: tuple
    """Pairs of °C and J/kgK."""
    conductivity: tuple
    absorptivity: float
    """On the data sheet, and in truth unless it chars or an effect darkens it."""
    emissivity: float
    full_flux: float
    sensor_lag_s: float
    limit_c: float
    darkens_at_c: float
    """Where oxide forms within about 20 s."""
    temperatures: tuple = ()
    """The programme: pairs of seconds and °C."""
    fluxes: tuple = ()
    """The programme under flux control: pairs of seconds and kW/m²."""
    pyrolysis: Pyrolysis = field(default_factory=Pyrolysis)
    absorptivities: tuple = ()
    """In truth, virgin and charred."""
    in_vacuum: bool = False
    stated: dict | None = None
    """The material in the bench file, if it is not the inert one with the properties above."""
    heated_s: tuple = ()
    """From when to when the programmes need heat, if not throughout."""
    sensor_angles: tuple = (0.0,)
    """Under panels, the numbers of the sensors' columns instead."""
    under_panels: bool = False
    """A square of 300 mm under 3 × 3 panels, each of which is a zone."""

    @property
    def chars(self):
        return self.pyrolysis.char_yield < 1


SPECIMENS = {
    "coupon": Specimen(
        *(0.002, 7900, ((27, 477), (327, 557), (527, 582)), ((27, 14.9), (327, 19.8), (927, 28))),
        *(0.7, 0.7, 85e3, 0.8, 650, 420),
        temperatures=((0, 20), (265, 550), (325, 550)),
        fluxes=((0, 0), (20, 30), (90, 30), (91, 8), (130, 8), (131, 18), (220, 18)),
    ),
    "tile": Specimen(
        *(0.025, 200, ((20, 800), (500, 1100), (1100, 1250)), ((20, 0.05), (1100, 0.15))),
        *(0.85, 0.85, 300e3, 0.5, 1250, 700),
        temperatures=((0, 20), (144, 1100), (204, 1100)),
        fluxes=((0, 0), (60, 150), (100, 150), (101, 40), (130, 40), (131, 100), (170, 100)),
    ),
    "cork": Specimen(
        *(0.020, 470, ((20, 1900), (300, 2100)), ((20, 0.08), (300, 0.09))),
        *(0.5, 0.85, 150e3, 0.5, 1100, 300),
        temperatures=((0, 20), (156, 800), (216, 800)),
        fluxes=((0, 0), (50, 80), (100, 80), (101, 25), (130, 25), (131, 60), (180, 60)),
        pyrolysis=Pyrolysis(2e6, 12000.0, 0.3, 3e5, 1.6),
        absorptivities=(0.4, 0.95),
    ),
    "ring": Specimen(
        *(0.020, 4430, ((20, 546), (250, 600)), ((20, 6.7), (220, 8.9), (400, 11.3))),
        *(0.7, 0.6, 0.0, 1.5, 280, 170),
        fluxes=((0, 0), (40, 45), (100, 45), (101, 10), (130, 10), (131, 30), (200, 30)),
        heated_s=(550, 1500),
        sensor_angles=(10.0, 30.0, 50.0, 70.0, 120.0, 160.0),
    ),
}
RING_RADIUS = 0.616

# Two reactions where there is one, a yield of 35 % for 30 %, and rounded guesses for the rest.
_CORK_FROM_A_TGA = {
    "density": 470,
    "specific_heat": 2000,
    "conductivity": 0.08,
    "charring": {
        "reactions": [
            {"share": 0.15, "pre_exponential": 1e6, "activation_energy": 88e3, "heat": 2e5},
            {"share": 0.5, "pre_exponential": 1e8, "activation_energy": 125e3, "heat": 2e5},
        ],
        "char": {"specific_heat": 1700, "conductivity": 0.15, "absorptivity": 0.9},
    },
}
HEAT_SHIELDS = {
    "stated cork": replace(SPECIMENS["cork"], stated=_CORK_FROM_A_TGA),
    "ablator": Specimen(
        *(0.030, 310, ((20, 1050), (400, 1500), (1100, 1800)), ((20, 0.33), (1100, 0.5))),
        *(0.8, 0.8, 300e3, 0.5, 1200, 400),
        temperatures=((0, 20), (140, 1000), (200, 1000)),
        fluxes=SPECIMENS["tile"].fluxes,
        pyrolysis=Pyrolysis(300.0, 8000.0, 0.72, 1e6, 1.3),
        absorptivities=(0.72, 0.94),
        stated={"material": "TACOT"},
    ),
    "tile in vacuum": replace(
        SPECIMENS["tile"],
        density=160,
        conductivity=((20, 0.018), (500, 0.045), (1100, 0.11)),
        in_vacuum=True,
        stated={"material": "LI-900"},
    ),
}
"""Specimens whose bench file states charring or a porous material, which differs from the truth."""

PANEL_COLUMNS, PANEL_SPACING = 13, 0.025
_UNDER_PANELS = {
    "under_panels": True,
    "sensor_angles": tuple(PANEL_COLUMNS * i + j for i in (2, 6, 10) for j in (2, 6, 10)),
}
BLOCKS = {
    "tile under panels": replace(SPECIMENS["tile"], full_flux=450e3, **_UNDER_PANELS),
    "aluminium under panels": Specimen(
        *(0.002, 2700, ((20, 900), (400, 1060)), ((20, 160), (400, 180))),
        *(0.8, 0.8, 50e3, 0.8, 450, 600),
        temperatures=((0, 20), (140, 350), (200, 350)),
        fluxes=((0, 0), (20, 15), (90, 15), (91, 4), (130, 4), (131, 9), (180, 9)),
        **_UNDER_PANELS,
    ),
}
"""Specimens with two face coordinates. In the aluminium, conduction couples the zones too."""


@dataclass(frozen=True)
class Case:
    name: str
    """Of a specimen."""
    control: str = "temperature"
    """Or "flux", which needs gauges."""
    gauges: bool = False
    backups: bool = False
    feedback: str | None = None
    """"current" or "power", from each regulator."""
    effects: Effects = field(default_factory=Effects)
    failures: tuple[Failure, ...] = ()
    seed: int = 0
    """Of the noise, and of how sensors and zones differ from one another."""
    has_second_peak: bool = False
    """A temperature programme then goes on: down a ramp, up a step, and down a step."""
    char_depth: float = 0.0
    """Left by an earlier run. The bench file does not state it."""

    @property
    def specimen(self):
        return (SPECIMENS | HEAT_SHIELDS | BLOCKS)[self.name]

    @property
    def zones(self):
        return len(self.specimen.sensor_angles)

    @property
    def heated_s(self):
        if self.control == "flux":
            return 0.0, self.specimen.fluxes[-1][0]
        return self.specimen.heated_s or (0.0, self.temperatures[-1][0])

    @property
    def temperatures(self):
        end_s, peak_c = self.specimen.temperatures[-1]
        more = ((60, 0.6), (80, 0.6), (81, 0.85), (130, 0.85), (131, 0.3), (180, 0.3))
        second = tuple((end_s + later_s, share * peak_c) for later_s, share in more)
        return self.specimen.temperatures + second * self.has_second_peak

    @property
    def channels(self):
        """Name, role and zone number. A role is sensor, backup, gauge, current or power."""
        roles = [
            ("T", "sensor"),
            *[("B", "backup")] * self.backups,
            *[("q", "gauge")] * self.gauges,
        ]
        roles += [("F", self.feedback)] * (self.feedback is not None)
        return [(f"{letter}{n + 1}", role, n) for letter, role in roles for n in range(self.zones)]


def _ring_matrix():
    return yaml.safe_load((_RING / "flux_matrix.yaml").read_text(encoding="utf-8"))


def _point_of(column):
    return [PANEL_SPACING * each for each in divmod(column, PANEL_COLUMNS)]


def light_map(case):
    """The angles of the plant's columns, and the flux of each zone on each, at full power."""
    if case.specimen.under_panels:
        columns = np.arange(PANEL_COLUMNS**2)
        points = np.transpose(_point_of(columns))
        squares = ((points[:, None] - points[list(case.specimen.sensor_angles)]) ** 2).sum(axis=2)
        flux = (1 + squares / 0.09**2) ** -2  # a small diffuse source, 90 mm above the face
        return columns, case.specimen.full_flux * flux / flux.sum(axis=1).max()
    if case.name != "ring":
        return np.zeros(1), np.array([[case.specimen.full_flux]])
    matrix, angles = _ring_matrix(), np.arange(0.0, 181.0, 10.0)

    def numbers(row):
        return [float(str(each).split()[0]) * (1e3 if "kW" in str(each) else 1) for each in row]

    at = numbers(matrix["at"])
    rows = [np.interp(angles, at, numbers(row), period=360) for row in matrix["zones"].values()]
    return angles, np.array(rows).T


def _channel(case, role, zone):
    specimen = case.specimen
    angle = specimen.sensor_angles[zone]
    place = {"at": f"{-angle if role == 'backup' else angle} deg"} if case.name == "ring" else {}
    if specimen.under_panels:
        place = {"at": _point_of(angle)}
    if role in ("sensor", "backup"):
        sensor = {"type": "K", "cold_junction": 25}
        return {"sensor": sensor, "depth": 0, "lag": specimen.sensor_lag_s} | place
    if role == "gauge":
        points = [["0 mV", 0], ["20 mV", gauge_range(case)]]
        return {"sensor": {"type": "flux", "points": points}, "lag": 0.2} | place
    top = f"{5 * RATED_CURRENT_A} A" if role == "current" else f"{5 * RATED_POWER_W} W"
    return {"sensor": {"type": "linear", "points": [["0 V", "0 " + top[-1]], ["10 V", top]]}}


def gauge_range(case):
    return 1.3 * (case.specimen.full_flux or 100e3)


def bench_description(case):
    """With no gains yet: `bench_for` adds those from `tune`."""
    specimen = case.specimen
    zones = {f"zone{n + 1}": {"lamps": {"count": 9}} for n in range(case.zones)}
    for name, role, number in case.channels:
        zone = zones[f"zone{number + 1}"]
        if role in ("current", "power"):
            full = f"{RATED_CURRENT_A} A" if role == "current" else f"{RATED_POWER_W} W"
            zone["feedback"] = {"channel": name, "full": full}
        else:
            zone[{"gauge": "flux_gauge"}.get(role, role)] = name
    layer = {"thickness": specimen.thickness, "density": specimen.density}
    layer["specific_heat"] = [list(pair) for pair in specimen.specific_heat]
    layer["conductivity"] = [list(pair) for pair in specimen.conductivity]
    if specimen.stated:
        layer = {"thickness": specimen.thickness} | specimen.stated
    body, matrix = {"shape": "slab"}, {"zones": {"zone1": specimen.full_flux}}
    if case.name == "ring":
        body = {"shape": "ring", "radius": RING_RADIUS, "span": "180 deg", "mirrored": True}
        matrix = _ring_matrix()
    if specimen.under_panels:
        columns, flux = light_map(case)
        body = {"shape": "block", "length": 0.3, "width": 0.3}
        matrix = {"at": [_point_of(each) for each in columns.tolist()]}
        matrix["zones"] = dict(zip(zones, flux.T.tolist(), strict=True))
    front = {"absorptivity": specimen.absorptivity, "emissivity": specimen.emissivity}
    return {
        "name": case.name,
        "channels": {name: _channel(case, role, zone) for name, role, zone in case.channels},
        "zones": zones,
        "limits": {"temperature": specimen.limit_c},
        "cooling": {"at_least": 30, "at_most": 30},
        "specimen": {
            "body": body | {"layers": [layer]},
            "front": front | {"convection": 8},
            "atmosphere": "vacuum" if specimen.in_vacuum else "air",
            "flux_matrix": matrix,
        },
    }


def programme_text(case):
    """The cyclogram as a CSV file."""
    specimen = case.specimen
    if case.control == "flux":
        heading, rows = "time [s],q [kW/m2]", specimen.fluxes
    elif case.name == "ring":
        return (_RING / "two_dips.csv").read_text(encoding="utf-8")
    else:
        heading, rows = "time [s],T [degC]", case.temperatures
    return "\n".join([heading, *(f"{time},{value}" for time, value in rows), ""])
