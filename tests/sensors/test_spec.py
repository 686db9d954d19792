import json
import pickle

import numpy as np
import pytest

from heatbench.files import InputError, load_yaml
from heatbench.files.schema import Model
from heatbench.sensors import ChannelBank, SensorSpec, parse_sensor


class Channel(Model):
    sensor: SensorSpec


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        path = tmp_path / "channel.yaml"
        path.write_text(f"# a channel\nsensor: {text}\n", encoding="utf-8")
        return load_yaml(path, Channel).model

    return from_text


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("K", ["XA", "ХА", "ТХА", "txa", "к", "XА", "ТХА (К)", "type K"]),
        ("XK", ["ХК", "ТХК", "тхк", "TXK", "ТХК(L)", "GOST L"]),
        ("E", ["ТХКн", "ХКн", "тхкн", "TXKn"]),
        ("A-1", ["А-1", "a1", "ТВР (А-1)"]),
        ("B", ["ТПР", "В"]),
        ("100П", ["100P", "100п", "100 П"]),
        ("50М", ["50M", "50м"]),
        ("Pt100", ["PT-100", "pt 100", "Рt100"]),
    ],
)
def test_spellings_of_one_sensor(name, others):
    assert {parse_sensor(each) for each in others} == {parse_sensor(name)}


def test_names_that_look_alike_stay_apart():
    names = ["K", "XK", "ТХКн", "T", "Pt100", "100P", "100M", "Cu100"]
    assert len({float(parse_sensor(name).signal(100)) for name in names}) == len(names)


@pytest.mark.parametrize(
    "text",
    [
        "ТХК",
        "100П",
        "{type: XA, cold_junction: 77.7 degF}",
        "{type: XA, cold_junction: CJ, corrections: [[100, -0.3 K], [773.15 K, 1.1]]}",
        "{type: S, points: [[9.591 mV, 1000]], cold_junction: 1A}",
        "{type: Pt100, lead_resistance: 0.3 ohm, span: [-50, 400]}",
        "{type: TSP-018, r0: 0.1003 kohm, curve: Pt391}",
        "{type: rtd, r0: 46 ohm, a: 3.9e-3, b: -5.8e-7, c: 0}",
        "{type: rtd, points: [[10 kohm, 25], [3.6 kohm, 50], [33 kohm, 0]]}",
        "{type: FOA-036, points: [[0 mV, 0 kW/m2], ['9,8 мВ', 50.1 kW/m2]]}",
        "{type: flux, polynomial: {coefficients: [0, 5.1, 0.003], signals: [0 mV, 20 mV],"
        " unit: kW/m2}}",
        "{type: linear, points: [[1 V, 0.1 %], [5 V, 99.9 %]], intact: [0.5 V, 5.5 V]}",
        "{type: log, points: [[2.5 V, 1e-5 Torr], [8.5 V, 760 Torr]]}",
        "{type: direct, unit: degC}",
    ],
)
def test_what_is_dumped_reads_back_to_the_same_bits(load, text):
    channel = load(text)
    stored = json.dumps(channel.model_dump(mode="json"))
    values = np.linspace(*channel.sensor.span, 101)
    signals = channel.sensor.signal(values)
    assert np.isfinite(signals).all()
    for again in (Channel.model_validate(json.loads(stored)), pickle.loads(pickle.dumps(channel))):
        assert again == channel
        assert again.sensor.signal(values).tobytes() == signals.tobytes()
        assert again.sensor.value(signals).tobytes() == channel.sensor.value(signals).tobytes()


def test_another_calibration_is_another_sensor(load):
    assert load("{type: XA, cold_junction: 25}") != load("{type: XA, cold_junction: 26}")


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("L", "line 2, sensor", "DIN type L"),
        ("\n  type: l", "line 3, sensor.type", "Write XK"),
        ("ТПП", "line 2, sensor", "type R or type S"),
        ("ТВР", "line 2, sensor", "A-1, A-2 or A-3"),
        ("Pt385", "line 2, sensor", "there is no sensor 'Pt385'"),
        ("[XA]", "line 2, sensor", "the name of a sensor, or a block"),
        ("{r0: 100}", "line 2, sensor", "needs a type"),
        ("TSP-018", "line 2, sensor", "needs its r0 and curve"),
        ("FOA-036", "line 2, sensor", "needs its calibration"),
        ("direct", "line 2, sensor", "'unit' is missing"),
        ("\n  type: XA\n  cold_juncton: 25", "line 4, sensor.cold_juncton", "'cold_junction'?"),
        ("\n  type: XA\n  cold_junction: 298", "line 4, sensor.cold_junction", "298 °C is outside"),
        ("{type: XA, cold_junction: [25]}", "sensor.cold_junction", "name of a channel"),
        ("{type: XA, points: [[4.1, 100]]}", "sensor.points[1]", "off the standard curve"),
        ("{type: XA, points: [[6.862 mV, 100]]}", "sensor.points[1]", "off the standard curve"),
        ("{type: XA, corrections: [[1500, 1]]}", "sensor.corrections[1]", "outside this type's"),
        ("{type: Pt100, r0: 101}", "sensor.r0", "already sets"),
        ("{type: Pt100, lead_resistance: -1}", "sensor.lead_resistance", "between zero"),
        ("{type: Pt100, span: [-260, 0]}", "sensor.span", "only from -200 to 850"),
        ("{type: rtd, r0: 0, curve: Pt385}", "sensor.r0", "above zero"),
        ("{type: rtd, r0: 100 mV, curve: Pt385}", "sensor.r0", "not a unit of resistance"),
        ("{type: rtd, r0: 100, curve: Pt392}", "sensor.curve", "Did you mean 'Pt391'"),
        ("{type: rtd, r0: 100, curve: Pt385, a: 0.004}", "sensor.a", "does not go with"),
        ("{type: rtd, r0: 100, a: 3.9e-3, b: -5.8e-4}", "sensor.a", "no positive, rising curve"),
        ("{type: flux, points: [[0 mV, 0]]}", "sensor.points", "at least two"),
        ("{type: flux, points: [[0, 0], [19.2, 100]]}", "sensor.points", "A bare number is in V"),
        ("{type: flux, points: [[0, 0], [9,8 mV, 5]]}", "sensor.points[2]", "could mark decimals"),
        ("{type: flux, points: [[0, 0], [9, 8 mV, 5]]}", "sensor.points[2]", "a pair is needed"),
        ("{type: flux, points: [[0, 0], [0 mV, 5]]}", "sensor.points[2]", "the same signal"),
        (
            "\n  type: flux\n  points:\n  - [0 mV, 0]\n  - [9 mV, 5 mm]",
            "line 6, sensor.points[2][2]",
            "not a unit of heat flux",
        ),
        (
            "\n  type: flux\n  points:\n  - [0 mV, 0]\n  - [9 mV, 50]\n  - [19 mV, 10]",
            "line 7, sensor.points[3]",
            "turns back between points 2 and 3",
        ),
        ("{type: linear, points: [[4 mA, 0], [20 mA, 1]]}", "sensor.points", "values have no unit"),
        ("{type: linear, points: [[4, 0 %], [20 mA, 9 %]]}", "sensor.points", "gives 4000 mA"),
        (
            "{type: log, points: [[0 V, 0 Pa], [9 V, 1 Pa]]}",
            "sensor.points[1]",
            "must be above zero",
        ),
        ("{type: log, points: [[0 V, 1 Pa], [9 V, 1e99 Pa]]}", "sensor.points[2][2]", "too large"),
        (
            "{type: flux, polynomial: {coefficients: [0, 5, -1], signals: [0 mV, 9 mV],"
            " unit: W/m2}}",
            "sensor.polynomial.coefficients",
            "not monotonic",
        ),
        ("{type: rtd, r0: 100, a: 3.9e-13}", "line 2, sensor", "too flat"),
        ("{type: rtd, points: [[100, 0], [139, 1e5]]}", "line 2, sensor", "reaches 100000 °C"),
        ("{type: XA, points: [[1 uV, 20]]}", "sensor.points", "does not rise as"),
        ("{type: direct, unit: furlong}", "sensor.unit", "'furlong' is not a unit"),
    ],
)
def test_an_error_is_one_line_with_its_place_and_cause(load, text, place, cause):
    with pytest.raises(InputError) as raised:
        load(text)
    assert raised.value.place.endswith(place)
    assert cause in str(raised.value)
    assert "\n" not in str(raised.value)


def test_parse_sensor_names_the_key():
    with pytest.raises(InputError, match=r"^points\[1\]\[2\]: a number is needed"):
        parse_sensor({"type": "flux", "points": [[0, "none"], [0.01, 5]]})


@pytest.mark.parametrize("name", ["101", "1C"])
def test_a_cold_junction_that_is_a_temperature_and_a_channel_is_refused(load, name):
    couple = load(f"{{type: K, cold_junction: {name}}}")
    with pytest.raises(InputError, match="both a temperature and the name of a channel"):
        ChannelBank({"T": couple.sensor, name: parse_sensor("Pt100")})


def test_a_constant_cold_junction_beside_its_namesake_opens_with_a_unit_or_as_stored(load):
    stored = Channel.model_validate_json(load("{type: K, cold_junction: 100}").model_dump_json())
    for couple in (stored, load("{type: K, cold_junction: 100 degC}")):
        bank = ChannelBank({"T": couple.sensor, "100": parse_sensor("Pt100")})
        values = bank.convert(np.array([0.0, 100.0]), np.zeros(2, np.uint8)).values
        assert values == pytest.approx([100, 0], abs=0.01)


def test_a_switch_takes_no_other_unit():
    assert parse_sensor({"type": "switch", "unit": "bit"}) == parse_sensor("switch")
    with pytest.raises(InputError, match="unit: a switch is on or off, not in 'V'"):
        parse_sensor({"type": "switch", "unit": "V"})
