"""MQTT topics as a `Device`. Each channel keeps its newest value until that is too old."""

import math
import threading
import time
from collections import defaultdict

import numpy as np

from heatbench.core import Floats, InputError, Unit
from heatbench.daq import DeviceError, Quality, Sample, Terminals, check_levels
from heatbench.daq.mqtt.broker import parse_broker
from heatbench.daq.mqtt.link import Link, Message
from heatbench.daq.mqtt.payloads import NoSuchFieldError, parse_payload
from heatbench.daq.mqtt.wiring import Input, MqttWiring

_LARGEST_PAYLOAD = 2**16
_CONNECT_TIMEOUT_S = 6.0
_FIRST_VALUE_TIMEOUT_S = 15.0


class _Channel:
    def __init__(self, name: str, wired: Input, signal: Unit) -> None:
        self.name, self.wired = name, wired
        self.has_received = threading.Event()
        self._units = wired.unit_for(signal), signal
        self._newest = -math.inf, math.nan
        """The arrival time and the signal, in one tuple because another thread reads it."""
        self._problem = ""

    def receive(self, message: Message) -> None:
        if message.is_retained:
            self._problem = "the broker's retained value is of unknown age"
            return
        try:
            signal = parse_payload(message.payload, self.wired.field, *self._units)
            self._problem = ""
        except InputError as error:
            signal, self._problem = math.nan, error.cause
            if isinstance(error, NoSuchFieldError):
                return
        self._newest = time.monotonic(), signal
        self.has_received.set()

    def reading(self) -> tuple[float, Quality]:
        came_at, signal = self._newest
        if time.monotonic() - came_at > self.wired.stale_after:
            return math.nan, Quality.STALE
        return signal, Quality.OPEN if math.isnan(signal) else Quality.GOOD

    def reason(self, quality: Quality) -> str:
        if quality is Quality.OPEN:
            return f"on {self.wired.topic}, {self._problem}"
        since = f"for {self.wired.stale_after:g} s" if self.has_received.is_set() else "yet"
        remark = f" ({self._problem})" if self._problem else ""
        return f"no value has come on {self.wired.topic} {since}{remark}"


class MqttDevice:
    """Channels that become stale without messages. If essential, that is also an error."""

    def __init__(self, wiring: MqttWiring, terminals: Terminals) -> None:
        self._wiring, self._broker = wiring, parse_broker(wiring.broker, login=wiring.login)
        self._channels = [
            _Channel(name, wired, terminals.inputs[name]) for name, wired in wiring.inputs.items()
        ]
        self._on_topic: dict[str, list[_Channel]] = defaultdict(list)
        for channel in self._channels:
            self._on_topic[channel.wired.topic].append(channel)
        self._link: Link | None = None
        self.remarks: list[str] = []

    def open(self) -> None:
        """Connects and subscribes. A wrong login or certificate is an error."""
        self.close()
        try:
            link = Link(self._broker, list(self._on_topic), self._receive, _LARGEST_PAYLOAD)
        except InputError as error:
            raise DeviceError(str(error).rstrip(".")) from None
        self._link = link
        link.start()
        link.has_tried.wait(_CONNECT_TIMEOUT_S)
        if link.is_connected:
            self._await_first_values()
        elif link.is_misconfigured:
            raise DeviceError(f"{self._broker}: {link.problem}")
        self.read()

    def read(self) -> Sample:
        """Returns each channel's newest value, and updates `remarks`."""
        if (link := self._link) is None:
            raise DeviceError(f"{self._broker}: it has not been opened")
        now = [channel.reading() for channel in self._channels]
        offline = None if link.is_connected else f"{self._broker}: {link.problem or 'no answer'}"
        bad = [
            (quality, f"{channel.name} is {quality.label}: {offline or channel.reason(quality)}")
            for channel, (_, quality) in zip(self._channels, now, strict=True)
            if quality
        ]
        self.remarks = [text for _, text in bad]
        stale = [text for quality, text in bad if quality is Quality.STALE]
        if stale and self._wiring.essential:
            raise DeviceError(stale[0])
        signals, qualities = zip(*now, strict=True)
        return Sample(np.array(signals), np.array(qualities, np.uint8))

    def write(self, levels: Floats) -> None:
        """Accepts only an empty list of levels."""
        check_levels(levels, 0)

    def close(self) -> None:
        """Disconnects from the broker."""
        link, self._link = self._link, None
        if link is not None:
            link.close()

    def force_off(self) -> None:
        """Does nothing, since the device has no outputs."""

    def _receive(self, message: Message) -> None:
        for channel in self._on_topic.get(message.topic, ()):
            channel.receive(message)

    def _await_first_values(self) -> None:
        """Waits for first values, so that a healthy channel does not start stale."""
        began = time.monotonic()
        for channel in self._channels:
            timeout_s = min(channel.wired.stale_after, _FIRST_VALUE_TIMEOUT_S)
            channel.has_received.wait(began + timeout_s - time.monotonic())
