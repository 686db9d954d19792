"""Converts a run's header for the page: its zones, channels, specimen map and plan."""

import itertools
import math

import numpy as np

from heatbench.bench import Bench, Specimen
from heatbench.console.web.models import (
    ChannelInfo,
    Description,
    MessageCode,
    Plan,
    SensorMarker,
    SpecimenMap,
    ZoneArea,
    ZoneInfo,
    rounded,
)
from heatbench.control import Mode, Programme
from heatbench.control.cyclogram import KIND_OF_MODE, outline_of
from heatbench.core import Floats, Indices, Kind, display_unit, parse_quantity, pretty_symbol
from heatbench.messages import coded
from heatbench.runs import Header, PlacedSensor, Role, draw_shell

_MAP_CELLS = 720
_PLAN_GROUPS = 1000
_ROLE_OF_MODE = {
    Mode.TEMPERATURE: Role.SETPOINT,
    Mode.FLUX: Role.FLUX_SETPOINT,
    Mode.POWER: Role.POWER,
}


def describe(header: Header, bench: Bench | None, programme: Programme | None) -> Description:
    """Returns the description of a run. An imported log has no bench and no programme."""
    cyclogram = header.attachments.get("cyclogram")
    name = cyclogram.name if cyclogram else ""
    return Description(
        title=bench.name if bench else header.title,
        source=header.source,
        cyclogram=name,
        notes=list(header.notes),
        zones=_zones(bench) if bench else [],
        channels=_channels(header, bench),
        auxiliaries=list(bench.auxiliaries) if bench else [],
        map=_map(bench) if bench else None,
        plan=_plan(bench, programme) if bench and programme and name else None,
    )


def _zones(bench: Bench) -> list[ZoneInfo]:
    return [
        ZoneInfo(
            name,
            zone.tolerance,
            zone.flux_tolerance / 1e3,
            zone.sensor,
            zone.backup,
            zone.flux_gauge,
            100 * zone.max_power,
        )
        for name, zone in bench.zones.items()
    ]


def _channels(header: Header, bench: Bench | None) -> list[ChannelInfo]:
    found = []
    for series in header.series:
        if series.role is Role.VALUE:
            found.append(facts := ChannelInfo(series.name, pretty_symbol(series.unit)))
            if bench is not None:
                channel, limit = bench.channels[series.name], bench.limit_of(series.name)
                facts.sensor, facts.is_switch = channel.sensor.title, channel.kind is Kind.SWITCH
                facts.sensor_code = MessageCode(**coded(facts.sensor))
                facts.signal_unit = pretty_symbol(channel.sensor.signal_unit.symbol)
                facts.limit = None if limit is None else display_unit(channel.kind).from_base(limit)
    return found


def _map(bench: Bench) -> SpecimenMap:
    specimen, zones = bench.specimen, list(bench.zones)
    if specimen is not None and specimen.body.is_shell:
        return _map_of_shell(bench, specimen)
    if specimen is not None and specimen.body.extent:
        return _map_of_face(bench, specimen)
    # Without positions, the zones are drawn side by side, each over its own sensors.
    patches = [ZoneArea(name, n / len(zones), (n + 1) / len(zones)) for n, name in enumerate(zones)]
    spots: dict[str, SensorMarker] = {}
    for patch, zone in zip(patches, bench.zones.values(), strict=True):
        names = [*zone.thermometers, *filter(None, [zone.flux_gauge])]
        if patch is patches[0]:
            owned = bench.zone_thermometers
            names += [n for n, it in bench.channels.items() if it.is_in_specimen and n not in owned]
        places = np.linspace(patch.start, patch.end, len(names) + 2)[1:-1].tolist()
        spots |= {name: _marker(bench, name, at) for name, at in zip(names, places, strict=True)}
    return SpecimenMap("slab", patches, list(spots.values()))


def _map_of_shell(bench: Bench, specimen: Specimen) -> SpecimenMap:
    sensors = [
        PlacedSensor(
            name, np.asarray(specimen.x_of(it.at)), specimen.depth_of(it), it.kind is Kind.FLUX
        )
        for name, it in bench.channels.items()
        if it.at is not None and it.kind in (Kind.TEMPERATURE, Kind.FLUX)
    ]
    return SpecimenMap(specimen.body.shape, [], [], draw_shell(specimen.body, sensors))


def _map_of_face(bench: Bench, specimen: Specimen) -> SpecimenMap:
    body = specimen.body
    end = body.span or body.extent
    start = -end if body.mirrored else 0.0

    def on_map(place: float) -> float:
        return math.degrees(place) if body.shape == "ring" else (place - start) / (end - start)

    edges = np.linspace(start, end, _MAP_CELLS + 1).tolist()
    x = np.array([body.x_of((a + b) / 2) for a, b in itertools.pairwise(edges)])
    # Each flux is divided by its own peak, so that a strong neighbour does not hide a weak zone.
    fluxes = np.array([specimen.incident_flux(zone, x) for zone in bench.zones])
    strongest = (fluxes / np.maximum(fluxes.max(axis=1, keepdims=True), 1e-9)).argmax(axis=0)
    bounds = [0, *(np.flatnonzero(np.diff(strongest)) + 1).tolist(), _MAP_CELLS]
    patches = [
        ZoneArea(list(bench.zones)[strongest[first]], on_map(edges[first]), on_map(edges[past]))
        for first, past in itertools.pairwise(bounds)
    ]
    spots = [
        _marker(bench, name, on_map(parse_quantity(channel.at, body.position_kind)))
        for name, channel in bench.channels.items()
        if channel.at is not None and channel.kind in (Kind.TEMPERATURE, Kind.FLUX)
    ]
    return SpecimenMap(body.shape, patches, spots)


def _marker(bench: Bench, name: str, at: float) -> SensorMarker:
    channel = bench.channels[name]
    specimen = bench.specimen
    depth = specimen.depth_of(channel) / specimen.body.thickness if specimen else 0.0
    return SensorMarker(name, at, depth, channel.kind is Kind.FLUX)


def _plan(bench: Bench, programme: Programme) -> Plan:
    outline = outline_of(programme, bench.specimen.initial_temperature if bench.specimen else 20.0)
    lines = {
        _ROLE_OF_MODE[mode].of(zone): setpoints[:, number] / display_unit(KIND_OF_MODE[mode]).scale
        for mode, setpoints in outline.setpoints.items()
        for number, zone in enumerate(programme.zones)
        if mode in programme.modes_of(zone)
    }
    kept = points_to_keep(list(lines.values()), len(outline.time))
    return Plan(
        time=outline.time[kept].round(3).tolist(),
        series={name: rounded(values[kept]) for name, values in lines.items()},
        place=outline.place[kept].tolist(),
        is_open_ended=programme.is_open_ended,
    )


def points_to_keep(lines: list[Floats], count: int) -> Indices:
    """Decimates lines that share an axis.

    Returns the indices of each group's start and extremes.
    """
    size = count // _PLAN_GROUPS
    if size < 4:
        return np.arange(count)
    total = sum(
        (np.nan_to_num(line) / (np.abs(np.nan_to_num(line)).max() or 1.0) for line in lines),
        np.zeros(count),
    )
    groups = np.pad(total, (0, -count % size), mode="edge").reshape(-1, size)
    starts = size * np.arange(len(groups))
    picks = [starts, starts + groups.argmin(axis=1), starts + groups.argmax(axis=1), [count - 1]]
    return np.unique(np.concatenate(picks))
