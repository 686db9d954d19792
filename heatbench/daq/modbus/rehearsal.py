"""Generates a wiring that connects any bench to one emulated Modbus device."""

import socket
from typing import Any

from heatbench.bench import Bench
from heatbench.core import Kind
from heatbench.daq import CONTACTOR

_HOST = "127.0.0.1"
_FULL_COUNT = 10_000


def rehearsal_devices(
    bench: Bench, port: int = 0, watchdog_s: float | None = 0.5
) -> dict[str, Any]:
    """Returns a `devices` block for the whole bench, on loopback. Port 0 picks a free one.

    The watchdog is a heartbeat relay that guards the contactor and the zones.
    """
    signals = bench.terminals.inputs
    switches = [name for name, unit in signals.items() if unit.kind is Kind.SWITCH]
    analog = [name for name, unit in signals.items() if unit.kind is not Kind.SWITCH]
    relays = [CONTACTOR, *bench.auxiliaries]
    inputs: dict[str, Any] = {
        name: {"input_register": 2 * index, "format": "float32", "unit": signals[name].symbol}
        for index, name in enumerate(analog)
    }
    inputs |= {name: {"discrete_input": index} for index, name in enumerate(switches)}
    outputs: dict[str, Any] = {
        name: {"holding_register": index, "counts": [0, _FULL_COUNT]}
        for index, name in enumerate(bench.zones)
    }
    outputs |= {name: {"coil": index} for index, name in enumerate(relays)}
    device: dict[str, Any] = {"type": "modbus", "host": _HOST, "port": port or _free_port()}
    device |= {"inputs": inputs, "outputs": outputs}
    if watchdog_s is not None:
        device["watchdog"] = {
            "timeout": watchdog_s,
            "heartbeat": {"coil": len(relays)},
            "guards": [CONTACTOR, *bench.zones],
        }
    return {"emulator": device}


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])
