"""Reading ADAM modules, as the bytes on the wire: good, late, cut and corrupt."""

from contextlib import closing

import numpy as np
import pytest

from heatbench.daq import DeviceError
from heatbench.sensors import Quality
from tests.daq.harnesses.adam_script import OUTPUTS, Script

LINK = {key: OUTPUTS[key] for key in ("type", "port", "timeout", "link_timeout")}
EIGHT = LINK | {
    "modules": {"couples": {"address": "0x21", "model": "4019+"}},
    "inputs": {
        "T2": {"module": "couples", "channel": 7, "unit": "V"},
        "T1": {"module": "couples", "channel": 1, "unit": "mV"},
        "air": {"module": "couples", "channel": 2, "unit": "°C"},
    },
}
SINGLE = LINK | {
    "modules": {"first": {"address": 5, "model": "4011"}},
    "inputs": {"T1": {"module": "first", "unit": "V"}},
}
SECOND = {
    "modules.second": {"address": 6, "model": "4011"},
    "inputs.T2": {"module": "second", "unit": "V"},
}


def fields(t1="+012.34", air="+0305.5"):
    return f">+7.2111{t1}{air}+7.1000+7.4712+7.2555+7.1234-0.0156"


@pytest.fixture
def script():
    with closing(Script()) as script:
        script.replies |= {
            "$21M": "!214019P",
            "$212": "!21000600",
            "$216": "!21FF",
            "$218C7": "!21C7R04",
            "$218C1": "!21C1R02",
            "$218C2": "!21C2R0F",
            "#21": fields(),
            "$21B": "!2100",
        }
        for address, value in (("05", "+1.1111"), ("06", "+2.2222")):
            script.replies |= {
                f"${address}M": f"!{address}4011",
                f"${address}2": f"!{address}050600",
                f"#{address}": f">{value}",
            }
        yield script


def test_signals_come_in_the_wiring_s_order_and_the_channels_units(script):
    raw, status = script.opened(EIGHT).read()
    assert script.heard() == ["#21", "$21B"]
    assert raw == pytest.approx([-15.6, 12.34, 305.5])
    assert status.tolist() == [Quality.GOOD] * 3


@pytest.mark.parametrize(
    ("field", "quality", "sign"),
    [
        ("+9999", Quality.OUT_OF_RANGE, 1),
        ("+999999", Quality.OUT_OF_RANGE, 1),
        ("-0000", Quality.OUT_OF_RANGE, -1),
        ("-999999", Quality.OUT_OF_RANGE, -1),
        ("+888888", Quality.OPEN, np.nan),
    ],
)
def test_the_marks_for_no_reading_are_never_read_as_numbers(script, field, quality, sign):
    script.replies |= {"#21": fields(air=field), "$21B": "!2104"}
    raw, status = script.opened(EIGHT).read()
    assert status.tolist() == [Quality.GOOD, Quality.GOOD, quality]
    np.testing.assert_equal(np.sign(raw[2]), sign)


def test_a_voltage_at_the_end_of_its_range_is_out_of_range(script):
    script.replies["#21"] = fields(t1="+100.00")
    raw, status = script.opened(EIGHT).read()
    assert (raw[1], status[1]) == (100, Quality.OUT_OF_RANGE)


def test_the_diagnosis_overrules_a_likely_number(script):
    script.replies["$21B"] = "!210A"
    raw, status = script.opened(EIGHT).read()
    assert status.tolist() == [Quality.GOOD, Quality.OPEN, Quality.GOOD]
    assert np.isnan(raw[1])


@pytest.mark.parametrize(
    ("model", "reply", "high", "low"),
    [("4050", "!112200", 5, 4), ("4053", "!BEDE00", 13, 14), ("4052", "!400000", 6, 0)],
)
def test_digital_inputs(script, model, reply, high, low):
    script.replies |= {"$33M": f"!33{model}", "$336": reply}
    wiring = LINK | {"modules": {"io": {"address": "0x33", "model": model}}}
    for channel, invert, expected in ((high, False, 1), (low, False, 0), (high, True, 0)):
        door = {"module": "io", "channel": channel, "invert": invert}
        with closing(script.opened(wiring, {"inputs.door": door})) as device:
            assert device.read().raw.tolist() == [expected]


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ({"$21M": "!214017P"}, r"is an ADAM-4017\+, not 4019\+"),
        ({"$212": "!21000601"}, "set it to engineering units"),
        ({"$218C1": "!21C1R0F"}, "channel 1 of module 'couples' .* sends degC, but T1 expects mV"),
        ({"$218C1": "!21C1R08"}, "sends V, but T1 expects mV"),
        ({"$216": "!21FD"}, "T1 is wired to channel 1 .* disabled"),
        ({"$218C1": "?21"}, r"refused \$218C1"),
    ],
)
def test_a_module_that_is_set_up_otherwise_does_not_open(script, replies, message):
    script.replies |= replies
    device = script.device(EIGHT)
    with pytest.raises(DeviceError, match=message):
        device.open()
    with pytest.raises(DeviceError, match="not been opened"):
        device.read()


def test_checksums_are_sent_and_catch_a_corrupt_digit(script):
    script.replies |= {"$05MD6": "!0540114C", "$052BB": "!05090640B9", "#0588": ">+3.56719D"}
    device = script.opened(SINGLE, {"checksum": True})
    assert device.read().raw == pytest.approx([3567.1])
    script.once("#0588", ">+3.56619D\r")
    with pytest.raises(DeviceError, match="wrong checksum"):
        device.read()
    assert device.read().raw == pytest.approx([3567.1])


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (">+1.1111", "an incomplete reply"),
        (">+1.111\r", "an unexpected reply"),
        (">+1.1\xff11\r", "an unexpected reply"),
        (">+1.1111+2.2222\r", "an unexpected reply"),
        ("?05\r", "refused #05"),
        ("", "no reply to #05"),
    ],
)
def test_a_bad_reply_is_an_error_and_the_next_read_is_good(script, reply, message):
    device = script.opened(SINGLE)
    script.once("#05", reply)
    with pytest.raises(DeviceError, match=f"'first' .address 0x05 .*{message}"):
        device.read()
    assert device.read().raw == pytest.approx([1111.1])


def test_an_adapter_s_echo_is_passed_over(script):
    script.once("#05", "#05\r>+1.5000\r")
    assert script.opened(SINGLE).read().raw == pytest.approx([1500])


def test_a_late_reply_is_not_taken_for_another_module_s(script):
    device = script.opened(SINGLE, SECOND)
    script.once("#06", "")
    with pytest.raises(DeviceError):
        device.read()
    script.heard()
    script.once("$062", ">+0.6666\r!06050600\r")
    assert device.read().raw == pytest.approx([1111.1, 2222.2])
    assert script.heard() == ["$062", "#05", "#06"]


def test_a_module_that_lags_by_a_request_never_gives_an_old_value(script):
    device = script.opened(SINGLE)
    # Each request brings out the reply to the one before it.
    script.once("#05", "", "!05050600\r")
    script.once("$052", ">+0.1000\r", "!05050600\r")
    script.once("$05M", "!05050600\r>+0.2000\r")
    for _ in range(4):
        with pytest.raises(DeviceError):
            device.read()
    assert script.heard() == ["#05", "$052", "$052", "#05", "$05M"]
    assert device.read().raw == pytest.approx([1111.1])


def test_a_port_that_vanishes_is_opened_again(script, tmp_path):
    link = tmp_path / "adapter"
    link.symlink_to(script.wire.port)
    device = script.opened(SINGLE, {"port": str(link)})
    link.unlink()
    script.wire.close()
    for _ in range(2):
        with pytest.raises(DeviceError, match="adapter cannot be used"):
            device.read()
    with closing(Script()) as again, closing(device):
        again.replies = script.replies
        link.symlink_to(again.wire.port)
        assert device.read().raw == pytest.approx([1111.1])


def test_the_port_is_held_alone_until_it_is_closed(script):
    first, second = script.opened(SINGLE), script.device(SINGLE)
    with pytest.raises(DeviceError, match="cannot be used"):
        second.open()
    first.close()
    second.open()
    assert second.read().raw == pytest.approx([1111.1])
