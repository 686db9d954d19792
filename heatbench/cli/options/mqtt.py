"""The options of every command that can publish to a broker."""

import itertools
import re
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli import options
from heatbench.cli.options.groups import OptionGroup

if TYPE_CHECKING:
    from heatbench.bench import Bench
    from heatbench.console.mqtt import Telemetry

LOGIN_HELP = "Set the login in the variables HEATBENCH_MQTT_USER and HEATBENCH_MQTT_PASSWORD."
_URL_WITH_PASSWORD = re.compile(r"(--?[\w-]+=)?\s*\w{2,}://[^:]*:.*@", re.DOTALL)


@dataclass(frozen=True)
class MqttFlags(OptionGroup):
    """The options for telemetry."""

    url: Annotated[
        str | None,
        typer.Option(
            "--mqtt",
            metavar="URL",
            help=f"Publish to this broker: mqtt://HOST:PORT, or mqtts:// for TLS. {LOGIN_HELP}",
        ),
    ] = None
    takes_commands: Annotated[
        bool, typer.Option("--mqtt-commands", help="Accept hold and abort from the broker.")
    ] = False
    rate: Annotated[
        str | None,
        typer.Option(
            "--mqtt-rate", metavar="HZ", help="Readings to publish per second. The default is 1."
        ),
    ] = None
    name: Annotated[
        str | None,
        typer.Option(
            "--mqtt-name", metavar="NAME", help="Publish under this name instead of the bench's."
        ),
    ] = None

    def telemetry(self, bench: "Bench") -> AbstractContextManager["Telemetry | None"]:
        """Checks the options, and returns a context that connects. Without a URL it yields None."""
        from heatbench.core import InputError, Kind

        commands, rate, name = self.takes_commands, self.rate, self.name
        if self.url is None:
            given = {"--mqtt-commands": commands, "--mqtt-rate": rate, "--mqtt-name": name}
            for flag in filter(given.get, given):
                raise InputError("this option needs a broker", flag, "Give --mqtt URL too.")
            return nullcontext()

        from heatbench.console.mqtt import Telemetry, parse_broker

        hertz = 1.0 if rate is None else options.quantity(rate, Kind.FREQUENCY, "--mqtt-rate")
        try:
            return Telemetry(parse_broker(self.url, "--mqtt"), bench, commands, hertz, name)
        except InputError as error:
            raise InputError(error.cause, error.place or "--mqtt-rate", error.mend) from None


def refuse_stray_passwords(arguments: list[str]) -> None:
    """Refuses a misplaced URL with a password, before an error or a report can quote it."""
    is_awaited = arguments[:1] == ["watch"]
    for number, (before, argument) in enumerate(itertools.pairwise(["", *arguments]), 1):
        if before == "--mqtt" or argument.startswith("--mqtt="):
            continue
        if is_awaited and number > 1 and not argument.startswith("-") and before != "--seconds":
            is_awaited = False
        elif _URL_WITH_PASSWORD.match(argument):
            from heatbench.core import InputError

            cause = "this is a URL with a password, but no URL is expected here"
            raise InputError(cause, f"argument {number}", "Give a broker as --mqtt URL.")
