"""Takes the positions and lags of a study's sensors and gauges from a bench file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from heatbench.core import suggest
from heatbench.files import KeyedError, Keys, pinned_on

Channels = Mapping[str, Mapping[str, Any]]


def with_channels(study: dict[str, Any], bench: Path | None) -> dict[str, Any]:
    """Returns the study with each list of channel names replaced by the channels' descriptions."""
    channels = _placed_channels(bench) if bench else None
    study = _filled(study, channels, ())
    if isinstance(runs := study.get("runs"), list):
        study["runs"] = [
            _filled(run, channels, ("runs", index)) if isinstance(run, dict) else run
            for index, run in enumerate(runs)
        ]
    return study


def _placed_channels(bench: Path) -> Channels:
    from heatbench.bench import load_bench

    with pinned_on("bench"):
        channels = load_bench(bench).model.channels
    return {
        name: {"at": it.at, "depth": it.depth or 0.0, "lag": it.lag, "noise": it.noise or None}
        for name, it in channels.items()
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
