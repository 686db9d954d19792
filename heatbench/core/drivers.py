"""The registry of device drivers: the built-in ones, and the plug-ins of other packages.

A driver is registered as the import path of its wiring model, which is imported on first use.
"""

import sys
from functools import cache
from pkgutil import resolve_name

from heatbench.core.errors import InputError, suggest

BUILT_IN_DRIVERS = {
    "modbus": "heatbench.daq.modbus.wiring:ModbusWiring",
    "nidaqmx": "heatbench.daq.ni.wiring:NiWiring",
    "adam-4000": "heatbench.daq.adam.wiring:AdamWiring",
    "ltr27": "heatbench.daq.ltr27.wiring:Ltr27Wiring",
    "mqtt": "heatbench.daq.mqtt.wiring:MqttWiring",
}
"""The wiring model for each `type` of a device in a bench file."""


@cache
def _registrations(search_path: tuple[str, ...]) -> dict[str, dict[str, str]]:
    """Returns the import paths for each driver name, by the package that registers them."""
    from importlib.metadata import entry_points  # slow to import

    found = {name: {"heatbench": path} for name, path in BUILT_IN_DRIVERS.items()}
    for entry in entry_points(group="heatbench.drivers"):
        found.setdefault(entry.name.casefold(), {})[getattr(entry.dist, "name", "")] = entry.value
    return found


def driver_names() -> list[str]:
    """Returns the names of all installed drivers, in lower case, without importing any."""
    return list(_registrations(tuple(sys.path)))


def load_driver(name: str, base: type) -> type:
    """Imports the wiring model of a driver, which must be a complete subclass of `base`."""
    known = _registrations(tuple(sys.path))
    if name not in known:
        mend = f"{suggest(name, known)} For a plug-in driver, install its package."
        raise InputError(f"there is no device type {name!r}", mend=mend)
    *others, (package, path) = known[name].items()
    place, mend = f"the driver {name!r} of the package {package}", f"Repair or uninstall {package}."
    if others:
        raise InputError(f"{place} has the same name as a driver of {others[0][0]}", mend=mend)
    try:
        model = resolve_name(path)
    except (Exception, SystemExit) as error:  # a plug-in can fail in any way
        raise InputError(f"{place} cannot be loaded: {error!r}", mend=mend) from error
    if not (isinstance(model, type) and issubclass(model, base)):
        raise InputError(f"{place} is not a subclass of {base.__name__}", mend=mend)
    if missing := sorted(getattr(model, "__abstractmethods__", ())):
        raise InputError(f"{place} does not define {' and '.join(missing)}", mend=mend)
    return model
