"""Takes a study's body, pressure, sensors and gauges from a bench."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heatbench.core import InputError, suggest
from heatbench.files import KeyedError, Keys, is_run_file, pinned_on

if TYPE_CHECKING:
    from heatbench.bench import Bench, Channel

Channels = Mapping[str, Mapping[str, Any]]


def with_bench(study: dict[str, Any], path: Path | None) -> dict[str, Any]:
    """Returns the study with the bench's body, pressure and channels where it gives none."""
    channels = None
    if path:
        with pinned_on("bench"):
            bench = bench_in(path)
        channels = _placed_channels(bench)
        if specimen := bench.specimen:
            pressure = specimen.pore_pressure
            layers = [dict(layer) for layer in specimen.body.layers]
            body = dict(specimen.body) | {"layers": layers, "cells": None}
            study = {"body": body, "pressure": pressure, "char_depth": specimen.char_depth} | study
    study = _filled(study, channels, ())
    if isinstance(runs := study.get("runs"), list):
        study["runs"] = [
            _filled(run, channels, ("runs", index)) if isinstance(run, dict) else run
            for index, run in enumerate(runs)
        ]
    return study


def bench_in(path: Path) -> "Bench":
    """Returns the bench of a bench file, or the one with which a run file was recorded."""
    from heatbench.bench import Bench, load_bench
    from heatbench.runs import Run, stored_model

    if not is_run_file(path):
        return load_bench(path).model
    with Run(path) as run:
        bench = stored_model(run, "resolved_bench", Bench)
    if bench is None:
        raise InputError("this run was imported from a table, so it has no bench", str(path))
    return bench


def _placed_channels(bench: "Bench") -> Channels:
    def depth_of(channel: "Channel") -> float | None:
        is_point = np.shape(channel.at or 0.0) == (3,)
        return channel.depth if is_point else channel.depth or 0.0

    return {
        name: {"at": it.at, "depth": depth_of(it), "lag": it.lag, "noise": it.noise or None}
        for name, it in bench.channels.items()
        if it.at is not None or it.depth is not None
    }


def _filled(run: dict[str, Any], channels: Channels | None, keys: Keys) -> dict[str, Any]:
    run, front = dict(run), run.get("front")
    if _is_names(run.get("sensors")):
        run["sensors"] = _look_up(run["sensors"], channels, (*keys, "sensors"))
    if isinstance(front, dict) and _is_names(front.get("incident_flux")):
        found = _look_up(front["incident_flux"], channels, (*keys, "front", "incident_flux"))
        gauges = {name: {"at": it["at"] or 0.0, "lag": it["lag"]} for name, it in found.items()}
        run["front"] = front | {"incident_flux": gauges}
    return run


def _is_names(given: object) -> bool:
    return isinstance(given, list) and bool(given) and all(isinstance(it, str) for it in given)


def _look_up(names: list[str], channels: Channels | None, keys: Keys) -> Channels:
    if channels is None:
        cause = "this is a list of channel names, but the study has no 'bench'"
        raise KeyedError(keys, cause, "Add 'bench', or give positions or [time, value] pairs.")
    for index, name in enumerate(names):
        if name not in channels:
            cause = f"the bench has no channel {name!r} with a position"
            raise KeyedError((*keys, index), cause, suggest(name, channels))
    return {name: channels[name] for name in names}
