"""The operator's page and its HTTP API. Telemetry is in `heatbench.console.mqtt`.

The web server is a process of its own, so that no browser can delay a control tick.
"""

from heatbench.console.access import TOKEN_VARIABLE, Access
from heatbench.console.backend import ConsoleBackend
from heatbench.console.protocol import Playback
from heatbench.console.server_process import Console
from heatbench.console.station import Station, cyclograms_beside

Desk = ConsoleBackend  # its name in 0.1

__all__ = [
    "TOKEN_VARIABLE",
    "Access",
    "Console",
    "ConsoleBackend",
    "Desk",
    "Playback",
    "Station",
    "cyclograms_beside",
]
