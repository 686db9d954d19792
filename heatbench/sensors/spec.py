"""Parses a sensor in a YAML file: a name, or a block with a type."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationError

from heatbench.core import InputError, Kind, find_unit, suggest
from heatbench.files import Forms, KeyedError, Schema, Takes, pinned_on
from heatbench.sensors.blocks import Block
from heatbench.sensors.gauges import DirectBlock, GaugeBlock
from heatbench.sensors.names import check_unambiguous, name_pattern, normalise
from heatbench.sensors.resistance import ResistanceBlock
from heatbench.sensors.sensor import Sensor
from heatbench.sensors.thermocouples import ThermocoupleBlock

_HOTTEST_C = 10_000.0
_RESOLUTION = 1e-10  # the least step of a table, as a share of its number

_BLOCKS = (ThermocoupleBlock, ResistanceBlock, GaugeBlock, DirectBlock)
"""Every kind of sensor. Each block lists its own types in `NAMES`."""
_NAMES = {name: (block, keys) for block in _BLOCKS for name, keys in block.NAMES.items()}
_BY_NORMALISED_NAME = {normalise(name): found for name, found in _NAMES.items()}
_STORED_NAMES = dict.fromkeys(keys["type"] for _, keys in _NAMES.values())
_USUAL_NAMES = ("K", "Pt100", "100П", "50М", "Cu100", "switch", *_STORED_NAMES)


def look_up_sensor(name: str) -> tuple[type[Block], dict[str, str]]:
    """Returns the block for a sensor's name, and the keys that the name sets."""
    if found := _BY_NORMALISED_NAME.get(normalise(name)):
        return found
    check_unambiguous(name)
    mend = suggest(name, _NAMES, f"Choose from: {', '.join(_USUAL_NAMES)}.")
    raise InputError(f"there is no sensor {name!r}", mend=mend)


def parse_sensor(description: str | dict[str, Any]) -> Sensor:
    """Returns the sensor for a name such as "XK", or for a block as in a bench file."""
    try:
        return _validate(description)
    except ValidationError as invalid:
        detail = invalid.errors()[0]
        raised = detail.get("ctx", {}).get("error")
        error = raised if isinstance(raised, InputError) else InputError(detail["msg"])
        raise _with_key_path(error, detail["loc"]) from None
    except InputError as error:
        raise _with_key_path(error, ()) from None


def _with_key_path(error: InputError, above: tuple[str | int, ...]) -> InputError:
    keys = (*above, *error.keys) if isinstance(error, KeyedError) else above
    path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
    return InputError(error.cause, path.removeprefix("."), error.mend)


def _name_or_block(f: Forms) -> Schema:
    any_name = f.matching(name_pattern(_NAMES), "a sensor, such as XA, Pt100, flux or linear")
    name = f.share("sensor_name", f.either({"enum": list(_USUAL_NAMES)}, any_name))
    blocks = ((name_pattern(block.NAMES), block) for block in _BLOCKS)
    return f.either(name, f.chosen_by("type", name, blocks))


@Takes(_name_or_block)
def _validate(given: object) -> Sensor:
    if isinstance(given, Sensor):
        return given
    keys = {"type": given} if isinstance(given, str) else given
    if not isinstance(keys, dict):
        raise InputError("the name of a sensor, or a block with its type, is needed here")
    name = keys.get("type")
    if not isinstance(name, str):
        raise KeyedError(("type",), "the sensor needs a type", "Add one, such as 'type: XA'.")
    with pinned_on(*(() if given is name else ("type",))):
        block, preset = look_up_sensor(name)
    if "curve" in preset:
        for key in ("r0", "curve", "a", "b", "c", "points"):
            if key in keys:
                cause = f"the name {name!r} already sets the resistance and the curve"
                raise KeyedError((key,), cause, "For your own, use the type rtd.")
    if "unit" in preset and find_unit(str(keys.get("unit", preset["unit"])), Kind.SWITCH) is None:
        mend = "Remove it. For a contact that is read as a voltage, use the type linear."
        raise KeyedError(("unit",), f"a switch is on or off, not in {keys['unit']!r}", mend)
    sensor = block.model_validate(keys | preset).sensor()
    _check_plausible(sensor)
    return sensor


def _check_plausible(sensor: Sensor) -> None:
    """Detects a wrong power of ten that the checks of the single keys cannot see."""
    mend = "Check the units and the powers of ten."
    if sensor.kind is Kind.TEMPERATURE and max(map(abs, sensor.span)) > _HOTTEST_C:
        raise InputError(f"the calibration reaches {max(sensor.span, key=abs):g} °C", mend=mend)
    table = sensor.curve.signal_table
    steps_and_sizes = ((np.abs(np.diff(each)), np.abs(each[1:])) for each in (table.x, table.y))
    if not all((steps > _RESOLUTION * sizes).all() for steps, sizes in steps_and_sizes):
        raise InputError("the calibration is too flat or too steep to read", mend=mend)


def _dump(sensor: Sensor) -> dict[str, Any]:
    return sensor.block.model_dump(mode="json", exclude_defaults=True)


SensorSpec = Annotated[Sensor, PlainValidator(_validate), PlainSerializer(_dump)]
