"""`heatbench convert` converts a thermometer's signal to its temperature, or back."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli.common import JsonFlag, print_result

if TYPE_CHECKING:
    from heatbench.sensors import Sensor

# Lets a negative number through as an argument.
CONTEXT_SETTINGS = {"ignore_unknown_options": True}


def command(
    sensor: Annotated[
        str,
        typer.Argument(
            metavar="SENSOR",
            help="XA, XK, B, E, J, K, N, R, S, T, A-1, Pt100, 100П, 50М, Cu100, TSP-018 or rtd.",
        ),
    ],
    signal: Annotated[
        str,
        typer.Argument(metavar="SIGNAL", help="The signal. A bare number is in mV or ohms."),
    ],
    cold_junction: Annotated[
        str | None,
        typer.Option(metavar="C", help="The terminals' temperature; 0 °C if not given."),
    ] = None,
    reverse: Annotated[
        bool, typer.Option("--reverse", help="SIGNAL is a temperature in °C: find the signal.")
    ] = False,
    r0: Annotated[
        str | None, typer.Option(metavar="OHMS", help="TSP-018, rtd: the resistance at 0 °C.")
    ] = None,
    curve: Annotated[
        str | None, typer.Option(metavar="NAME", help="TSP-018, rtd: Pt385, Pt391, Cu428 or Cu426.")
    ] = None,
    lead_resistance: Annotated[
        str | None, typer.Option(metavar="OHMS", help="Both leads together, in a two-wire circuit.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Convert mV or ohms to °C, or back. For example: heatbench convert XK 6.862"""
    options = {
        "cold_junction": cold_junction,
        "r0": r0,
        "curve": curve,
        "lead_resistance": lead_resistance,
    }
    thermometer, junction_c = _thermometer(
        sensor, {key: text for key, text in options.items() if text is not None}
    )
    temperature_c, signal_number = (_to_signal if reverse else _to_temperature)(thermometer, signal)
    symbol = thermometer.signal_unit.symbol
    record = {
        "sensor": thermometer.title,
        "temperature_c": temperature_c,
        "signal": signal_number,
        "signal_unit": symbol,
        "cold_junction_c": junction_c,
    }
    sides = [f"{temperature_c:z.2f} °C", f"{signal_number:z.4f} {symbol}"]
    result, given = sides[::-1] if reverse else sides
    junction = "" if junction_c is None else f", cold junction at {junction_c:zg} °C"
    print_result(as_json, record, f"{result}  ({given}, {thermometer.title}{junction})")


def _thermometer(name: str, options: dict[str, str]) -> tuple["Sensor", float | None]:
    """The sensor, and the temperature of its cold junction if it has one."""
    from heatbench.core import InputError, Kind, parse_quantity
    from heatbench.sensors import look_up_sensor, parse_sensor

    block, preset = look_up_sensor(name)
    is_thermocouple = "cold_junction" in block.model_fields
    if not is_thermocouple and "r0" not in block.model_fields:
        cause = f"{name!r} is not a thermocouple or a resistance thermometer"
        raise InputError(cause, mend="Its calibration goes in a bench file.")
    for key in options:
        if (key == "cold_junction") != is_thermocouple:
            what = "a thermocouple" if is_thermocouple else "a resistance thermometer"
            raise InputError(f"this option does not apply to {what}", _flag(key), "Leave it out.")
    if not is_thermocouple and not {"r0", "curve"} <= {*preset, *options}:
        raise InputError(
            f"{name} needs --r0 and --curve, which differ from one unit to another",
            mend="Take them from its certificate, and write them like --r0 100 --curve Pt391.",
        )
    try:
        if not is_thermocouple:
            return parse_sensor({"type": name, **options}), None
        junction_c = parse_quantity(options.get("cold_junction", 0), Kind.TEMPERATURE)
        return parse_sensor({"type": name, "cold_junction": junction_c}), junction_c
    except InputError as error:
        raise InputError(error.cause, _flag(error.place or "cold_junction"), error.mend) from None


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _to_temperature(sensor: "Sensor", text: str) -> tuple[float, float]:
    from heatbench.core import InputError, parse_quantity, split_quantity

    unit = sensor.signal_unit
    signal, spelling = split_quantity(text)
    if spelling:
        signal = unit.from_base(parse_quantity(text, unit.kind))
    temperature_c = float(sensor.value(signal))
    if not math.isnan(temperature_c):
        return temperature_c, signal
    (low_c, high_c), (low, high) = sensor.span, sensor.signal(sensor.span)
    # Type B dips below the start of its span; its table rounds the dip to the next microvolt.
    dip = sensor.signal(range(int(sensor.curve.domain[0]), math.ceil(low_c) + 1)).min()
    if dip < low and dip - 0.0005 <= signal <= low:
        raise InputError(
            f"{signal:g} {unit.symbol} stands for two temperatures between 0 and {low_c:.0f} °C",
            mend=f"A {sensor.title} cannot measure there.",
        )
    raise InputError(
        f"{signal:g} {unit.symbol} is out of range: the {sensor.title} gives {low:z.3f} to "
        f"{high:z.3f} {unit.symbol} from {low_c:g} to {high_c:g} °C",
        mend="Check the type, the unit and the wiring.",
    )


def _to_signal(sensor: "Sensor", text: str) -> tuple[float, float]:
    from heatbench.core import InputError, Kind, parse_quantity

    temperature_c = parse_quantity(text, Kind.TEMPERATURE)
    signal = float(sensor.signal(temperature_c))
    if math.isnan(signal):
        low, high = sensor.curve.domain
        cause = f"the curve of the {sensor.title} runs from {low:g} to {high:g} °C"
        raise InputError(f"{temperature_c:g} °C is out of range: {cause}")
    return temperature_c, signal
