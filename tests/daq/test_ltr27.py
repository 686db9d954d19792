"""The LTR27's driver against the C stand-in: the calls that it makes, and words as signals."""

import re
from contextlib import suppress
from pathlib import Path

import pytest
import yaml

from heatbench.bench import Bench, load_bench
from heatbench.daq import DeviceError, make_device
from heatbench.files import InputError
from heatbench.sensors import Quality
from tests.daq.harnesses.base import eventually
from tests.daq.harnesses.ltr27 import StandIn
from tests.support import changed, plate, plate_file

BENCH = {
    "channels.body": {"sensor": "Pt100", "depth": "2 mm"},
    "channels.door": {"sensor": "switch"},
}
WIRING = {
    "type": "ltr27",
    "slot": 3,
    "link_timeout": 10,  # the tests send frames by hand, however slowly
    "inputs": {"body": {"mezzanine": 8, "channel": 2}, "T1": {"mezzanine": 1, "channel": 1}},
}
OPENING = ["Init", "Open 7F000001 11111 '' 3", "GetConfig", "GetDescription 511"]
STARTING = [*OPENING, "SetConfig 99", "ADCStart"]
# At 10 Hz the full count is 25000, and gives the code 32767 of 32768.
FULL = 32767 / 32768


def frame(t1=12500, body=10000):
    return [t1, *[777] * 14, body]


class Crate(StandIn):
    def __init__(self, folder):
        super().__init__(folder)
        self.fit(1, "T")
        self.fit(8, "R250")
        self.devices = []

    def device(self, changes=None):
        wiring = changed(WIRING, {"library": str(self.path)} | (changes or {}))
        bench = plate(BENCH | {"devices.it": wiring})
        self.devices.append(make_device(bench.devices["it"], bench.terminals, bench.rate))
        return self.devices[-1]

    def opened(self, changes=None):
        self.device(changes).open()
        return self.devices[-1]

    def deliver(self, counts, first_channel=0):
        """Returns once the driver has taken them, and has come back for more."""
        self.send(counts, first_channel)
        eventually(lambda: self.variable("idle_receives").value >= 2)


@pytest.fixture
def crate(tmp_path):
    crate = Crate(tmp_path)
    yield crate
    crate.block(None)
    for device in crate.devices:
        with suppress(DeviceError):
            device.close()


def test_the_calls_come_in_the_maker_s_order(crate):
    device = crate.opened()
    device.close()
    device.close()
    device.force_off()
    assert crate.calls == [*STARTING, "ADCStop", "Close"]


def test_the_crate_is_found_as_the_wiring_says(crate):
    crate.opened({"host": "127.1.2.3", "port": 2222, "crate": "3T123456", "divisor": 19})
    assert {"Open 7F010203 2222 '3T123456' 3", "SetConfig 19"} <= set(crate.calls)


def test_each_channel_gets_its_own_calibration(crate):
    crate.fit(1, "T", (1.01, -40, 2, 500))
    crate.fit(8, "R250", (2, 500, 0.98, 30))
    device = crate.opened()
    crate.deliver(frame())
    raw, status = device.read()
    body, t1 = 250 * (0.4 * FULL * 0.98 + 30 / 32768), 100 * (0.5 * FULL * 1.01 - 40 / 32768) - 25
    assert raw == pytest.approx([body, t1], rel=1e-12)
    assert status.tolist() == [Quality.GOOD] * 2


def test_a_calibration_that_failed_its_checksum_is_left_out_with_a_warning(crate, caplog):
    crate.fit(1, "T", (1.5, 100, 1, 0), active=False)
    device = crate.opened()
    crate.deliver(frame())
    assert device.read().raw[1] == pytest.approx(50 * FULL - 25, rel=1e-12)
    assert "no valid calibration for mezzanine 1" in caplog.text


def test_volts_become_the_channel_s_millivolts(crate):
    crate.fit(1, "U01")
    device = crate.opened()
    crate.deliver(frame(t1=13000))
    assert device.read().raw[1] == pytest.approx(1000 * (2 * 0.52 * FULL - 1), rel=1e-12)


def test_a_backlog_is_averaged_and_the_part_of_a_frame_is_kept(crate):
    device = crate.opened()
    last = frame(t1=20000, body=15000)
    crate.deliver(frame(body=8000) * 1500 + frame(body=12000) * 500 + last[:5])
    assert device.read().raw[0] == pytest.approx(250 * 9000 / 25000 * FULL)
    crate.deliver(last[5:11], first_channel=5)
    crate.deliver(last[11:], first_channel=11)
    assert device.read().raw == pytest.approx([150 * FULL, 80 * FULL - 25])


@pytest.mark.parametrize(
    ("count", "gain", "millivolts"), [(25000, 0.99, 74), (24900, 1.01, 75.6), (0, 1, -25)]
)
def test_one_saturated_frame_is_not_averaged_away(crate, count, gain, millivolts):
    crate.fit(1, "T", (gain, 0, 1, 0))
    device = crate.opened()
    crate.deliver(frame() + frame(t1=count) + frame())
    raw, status = device.read()
    assert status.tolist() == [Quality.GOOD, Quality.OUT_OF_RANGE]
    assert raw[1] == pytest.approx(millivolts, abs=0.01)
    crate.deliver(frame())
    assert not device.read().status.any()


@pytest.mark.parametrize(
    ("fitted", "message"),
    [
        (("I20",), "T1 needs voltage, but mezzanine 1 is an H-27I20 and measures current"),
        (("EMPTY",), "mezzanine 1 is empty"),
        (("UDEF",), "unknown type 'UDEF'"),
        (("T", (0, 0, 0, 0)), "calibration of mezzanine 1 is damaged"),
    ],
)
def test_a_mezzanine_that_will_not_do_fails_the_open(crate, fitted, message):
    crate.fit(1, *fitted)
    with pytest.raises(DeviceError, match=f"slot 3 .*{message}"):
        crate.opened()
    assert crate.calls == [*OPENING, "Close"]


@pytest.mark.parametrize("speaks_cp1251", [False, True])
def test_a_failed_open_is_closed_and_explained(crate, speaks_cp1251):
    crate.variable("speaks_cp1251").value = speaks_cp1251
    crate.fail("Open", -10)
    device = crate.device()
    with pytest.raises(DeviceError, match=r"another program is using .*error -10, 'Сбой'"):
        device.open()
    assert crate.calls == [*OPENING[:2], "Close"]
    device.open()
    assert crate.calls[3:] == STARTING


def test_a_library_with_another_layout_is_never_called_again(crate):
    crate.variable("extra_bytes").value = 4096
    with pytest.raises(DeviceError, match=r"TLTR27 has 79(72|68) bytes, not 387[62]"):
        crate.opened()
    assert crate.calls == ["Init"]


def test_a_missing_library_is_named(crate, tmp_path):
    with pytest.raises(DeviceError, match=r"absent\.so cannot be loaded.*'library'"):
        crate.opened({"library": str(tmp_path / "absent.so")})


@pytest.mark.parametrize(
    ("error", "message"), [(-53, "overflowed"), (-19, "ltrd closed"), (-3004, "parity")]
)
def test_after_a_failure_it_connects_again_and_drops_what_came_before(crate, error, message):
    device = crate.opened()
    crate.deliver(frame(body=1000) + frame()[:7])
    crate.fail("Recv", error)
    eventually(lambda: crate.calls == [*STARTING, "Close", *STARTING])
    with pytest.raises(DeviceError, match=message):
        device.read()
    eventually(crate.library.standin_frame_ms)
    crate.deliver(frame())
    assert device.read().raw[0] == pytest.approx(100 * FULL)


def test_words_that_are_out_of_step_are_never_read_as_other_channels(crate):
    device = crate.opened()
    crate.send(frame(), first_channel=1)
    with pytest.raises(DeviceError, match="out of order"):
        device.read()


def test_a_library_that_hangs_holds_up_no_call(crate):
    crate.block("Recv")
    device = crate.opened({"link_timeout": 0.2})
    eventually(lambda: crate.variable("has_blocked").value)
    with pytest.raises(DeviceError, match=r"no data came for 0\.2 s"):
        device.read()
    with pytest.raises(DeviceError, match="does not return"):
        device.close()
    crate.block(None)
    eventually(lambda: crate.calls[-1] == "Close")


def test_an_open_that_hangs_ends_and_the_module_is_let_go_later(crate, monkeypatch):
    monkeypatch.setattr("heatbench.daq.ltr27.device._OPEN_TIMEOUT_S", 0.2)
    crate.block("GetConfig")
    with pytest.raises(DeviceError, match="no answer within"):
        crate.opened()
    eventually(lambda: "GetConfig" in crate.calls)
    crate.block(None)
    eventually(lambda: crate.calls[-1] == "Close")


def wiring_of(changes):
    return plate(BENCH | {"devices.it": changed(WIRING, changes)}).devices["it"]


@pytest.mark.parametrize(
    ("rate", "divisor"), [(0.1, 239), (5, 199), (10, 99), (20, 39), (50, 19), (100, 9), (1000, 0)]
)
def test_a_frame_is_the_most_mains_periods_that_fit_in_a_tick(rate, divisor):
    assert wiring_of({}).divisor_at(rate) == divisor


def test_two_frames_fit_in_the_link_s_timeout():
    assert wiring_of({"link_timeout": 0.2}).divisor_at(1) == 99


def test_two_spellings_of_the_host_are_one_address():
    assert wiring_of({"host": "LocalHost"}).addresses == wiring_of({}).addresses
    assert wiring_of({"slot": 4}).addresses != wiring_of({}).addresses


def test_the_library_s_path_is_relative_to_the_file_and_is_stored_whole(tmp_path):
    for given, stored in (("lib\\a.dll", str(tmp_path / "lib" / "a.dll")), ("a.dll", "a.dll")):
        path = plate_file(tmp_path, BENCH | {"devices.it": WIRING | {"library": given}})
        bench = load_bench(path).model
        assert bench.devices["it"].library == stored
        assert Bench.model_validate(bench.model_dump(mode="json")).devices == bench.devices


def test_the_manual_s_example_is_valid(tmp_path):
    text = (Path(__file__).parents[2] / "docs/reference/devices-ltr27.md").read_text(
        encoding="utf-8"
    )
    example = yaml.safe_load(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1])
    assert "T1" in load_bench(plate_file(tmp_path, BENCH | example)).model.devices["crate"].inputs


@pytest.mark.parametrize(
    ("changes", "place", "message"),
    [
        ({"slot": 0}, "slot", "greater than or equal to 1"),
        ({"host": "bench-pc"}, "host", "not an IPv4 address"),
        ({"crate": "X" * 16}, "crate", "at most 15"),
        ({"divisor": 255, "link_timeout": 0.3}, "divisor", "256 ms is more than half"),
        ({"outputs.contactor": 1}, "outputs", "has no outputs"),
        ({"inputs.T1.channel": 0}, "T1.channel", "greater than or equal to 1"),
        ({"inputs.T1": WIRING["inputs"]["body"]}, "T1", "body is wired to this channel"),
        ({"inputs.door": {"mezzanine": 2, "channel": 1}}, "door", "not switch state"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, changes, place, message):
    with pytest.raises(InputError, match=message) as raised:
        load_bench(plate_file(tmp_path, BENCH | {"devices.it": changed(WIRING, changes)}))
    assert place in raised.value.place
