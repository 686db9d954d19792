"""The flag that sets each parameter of the library, for its messages."""

import re

_FLAGS: dict[str, str] = {
    "between": "--from and --until",
    "certificate": "--tls-cert",
    "column_units": "--column-unit",
    "cyclogram.columns": "--column",
    "gauges": "--gauge",
    "heating_rates": "--heating-rate",
    "initial_masses": "--initial-mass",
    "key": "--tls-key",
    "logs": "--log",
    "map_resistance.air": "--thermogram-air",
    "map_resistance.side": "--thermogram-side",
    "map_resistance.time": "--thermogram-time",
    "output_name": "--output",
    "parse_fault.text": "--fault",
    "parse_timed_command.text": "--command",
    "patterns": "--columns",
    "programme": "--cyclogram",
    "pulse.zone": "--pulse",
    "replay.columns": "--map",
    "resumed_at.rate": "--rejoin-rate",
    "resumed_at.time": "--from",
    "tolerances.flux": "--flux-error",
    "tolerances.layers": "--layer-error",
    "tolerances.temperature_k": "--temperature-error",
}
"""Only the flags whose name is not that of their parameter."""


def as_flag(parameter: str, value: object) -> str:
    """Returns the option as it is typed, such as `--time-column 2`."""
    flag = _FLAGS.get(parameter, "--" + parameter.replace("_", "-"))
    if value is None or value is True:
        return flag
    if isinstance(value, dict):
        value = [f"{key}={each}" for key, each in value.items()]
    if isinstance(value, list):
        return " ".join(as_flag(parameter, each) for each in value)
    return f'{flag} "{value}"' if re.search(r"[^\w.,:=/+%-]", str(value)) else f"{flag} {value}"
