"""The table of all channels with their signal and quality, for `devices`."""

from collections import deque

from rich.console import Group, RenderableType
from rich.text import Text

from heatbench.bench import Bench
from heatbench.cli.live.boards import ABNORMAL, plain_table
from heatbench.core import display_unit, format_quantity
from heatbench.daq import Sample
from heatbench.runs import Event
from heatbench.sensors import Quality, Readings

HEADINGS = ("Channel", "Device", "Signal", "Reading", "Quality")


class ChannelBoard:
    """Shows one row for each channel."""

    def __init__(self, badge: str, bench: Bench) -> None:
        self.events: deque[Event] = deque()
        self._badge, self._bench = badge, bench
        self._device_of = {
            name: device for device, it in bench.devices.items() for name in it.inputs
        }
        self._latest: tuple[Sample, Readings] | None = None

    def note(self, _time: float, sample: Sample, readings: Readings) -> None:
        """Stores the latest sample and its readings."""
        self._latest = sample, readings

    def _channels(self) -> list[tuple[str, float, float, Quality]]:
        if self._latest is None:
            return []
        sample, readings = self._latest
        numbers = sample.raw.tolist(), readings.values.tolist(), map(Quality, readings.quality)
        return list(zip(self._bench.channels, *numbers, strict=True))

    @property
    def bad_channels(self) -> list[str]:
        """The names of the channels whose quality is not good."""
        return [name for name, _, _, quality in self._channels() if quality]

    def rows(self) -> list[list[str]]:
        """Returns the cells of each channel."""
        rows = []
        for name, raw, value, quality in self._channels():
            channel = self._bench.channels[name]
            signal = "–" if raw != raw else f"{raw:.6g} {channel.sensor.signal_unit.symbol}"
            reading = "–" if quality else format_quantity(value, channel.kind)
            rows.append([name, self._device_of.get(name, "–"), signal, reading, quality.label])
        return rows

    def as_json(self) -> dict[str, object]:
        """Returns each channel's reading, signal, quality and device."""
        result: dict[str, object] = {}
        for name, raw, value, quality in self._channels():
            channel = self._bench.channels[name]
            unit = display_unit(channel.kind)
            result[name] = {
                "value": unit.from_base(value),
                "unit": unit.symbol,
                "signal": raw,
                "signal_unit": channel.sensor.signal_unit.symbol,
                "quality": quality.label,
                "device": self._device_of.get(name),
            }
        return result

    def headline(self) -> str:
        """Returns the connection state and the bad channels."""
        if self._latest is None:
            return f"{self._badge}  connecting"
        bad = ", ".join(self.bad_channels) or "none"
        return f"{self._badge}  every output is off  bad channels: {bad}"

    def render(self) -> RenderableType:
        """Returns the table, for a terminal."""
        table = plain_table(*HEADINGS)
        # The bad ones first, in case the terminal is too short for all.
        for row in sorted(self.rows(), key=lambda row: row[-1] == Quality.GOOD.label):
            table.add_row(*map(Text, row), style="" if row[-1] == Quality.GOOD.label else ABNORMAL)
        return Group(Text(f"{self.headline()}  (Ctrl-C ends)", "bold"), table)
