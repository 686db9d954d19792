"""A sensor as a field of a YAML file: a name, or a block with a type."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationError

from heatbench.core import InputError, Kind, find_unit
from heatbench.files import Forms, KeyedError, Schema, Takes, pinned_on
from heatbench.sensors.blocks import Block
from heatbench.sensors.gauges import FAMILIES, DirectBlock, GaugeBlock
from heatbench.sensors.names import THERMOCOUPLES, TSP_018, USUAL_NAMES, keys_meant_by, name_pattern
from heatbench.sensors.resistance import ResistanceBlock
from heatbench.sensors.sensor import Sensor
from heatbench.sensors.thermocouples import ThermocoupleBlock

_HOTTEST_C = 10_000.0
_RESOLUTION = 1e-10  # the least step of a table, as a share of its number

_BLOCKS: dict[str, type[Block]] = {
    **dict.fromkeys(THERMOCOUPLES, ThermocoupleBlock),
    **dict.fromkeys([TSP_018, "rtd"], ResistanceBlock),
    **dict.fromkeys(FAMILIES, GaugeBlock),
    "direct": DirectBlock,
}


def parse_sensor(description: str | dict[str, Any]) -> Sensor:
    """The sensor with a name such as "XK", or described by a block as in a bench file."""
    try:
        return _validate(description)
    except ValidationError as invalid:
        detail = invalid.errors()[0]
        raised = detail.get("ctx", {}).get("error")
        error = raised if isinstance(raised, InputError) else InputError(detail["msg"])
        raise _placed(error, detail["loc"]) from None
    except InputError as error:
        raise _placed(error, ()) from None


def _placed(error: InputError, above: tuple[str | int, ...]) -> InputError:
    keys = (*above, *error.keys) if isinstance(error, KeyedError) else above
    path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
    return InputError(error.cause, path.removeprefix("."), error.mend)


def _name_or_block(f: Forms) -> Schema:
    patterns = {
        block: name_pattern([kind for kind in _BLOCKS if _BLOCKS[kind] is block])
        for block in dict.fromkeys(_BLOCKS.values())
    }
    any_name = f.matching(name_pattern(_BLOCKS), "a sensor, such as XA, Pt100, flux or linear")
    name = f.share("sensor_name", f.either({"enum": list(USUAL_NAMES)}, any_name))
    blocks = ((pattern, block) for block, pattern in patterns.items())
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
        meant = keys_meant_by(name)
    if "curve" in meant:
        for key in ("r0", "curve", "a", "b", "c", "points"):
            if key in keys:
                cause = f"the name {name!r} already sets the resistance and the curve"
                raise KeyedError((key,), cause, "For your own, use the type rtd.")
    if "unit" in meant and find_unit(str(keys.get("unit", meant["unit"])), Kind.SWITCH) is None:
        mend = "Remove it. For a contact that is read as a voltage, use the type linear."
        raise KeyedError(("unit",), f"a switch is on or off, not in {keys['unit']!r}", mend)
    sensor = _BLOCKS[meant["type"]].model_validate(keys | meant).sensor()
    _check_credible(sensor)
    return sensor


def _check_credible(sensor: Sensor) -> None:
    """Catches the slips in a power of ten that each key, taken alone, lets through."""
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
