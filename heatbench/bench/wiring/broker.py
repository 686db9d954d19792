"""The URL of an MQTT broker."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from heatbench.core import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_HOST_AND_PORT = re.compile(
    r"(?:\[([0-9A-Fa-f:.]+)\]|([\w-]+(?:\.[\w-]+)*\.?))(?::([0-9]{1,5}))?/?"
)
_HOW_TO_WRITE = "Write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."


@dataclass(frozen=True)
class BrokerUrl:
    """As text it is its URL, with no login."""

    host: str
    port: int
    uses_tls: bool = False
    user: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.uses_tls else 'mqtt'}://{host}:{self.port}"


def parse_broker_url(url: str, place: str = "") -> BrokerUrl:
    """`mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT]`. No error quotes it, as it may hold a password."""
    match = re.fullmatch(r"(?:([A-Za-z0-9+]+)://)?(.*)", url.strip(), re.DOTALL)
    assert match is not None
    scheme = (match[1] or "mqtt").casefold()
    if scheme not in _PORTS:
        raise InputError("a broker's URL begins with mqtt:// or mqtts://", place, _HOW_TO_WRITE)
    # Not urlsplit, which would take a part of a password with / or # in it for the host.
    who, _, where = match[2].rpartition("@")
    address = _HOST_AND_PORT.fullmatch(where)
    if address is None or (who and not match[1]) or not _can_be_looked_up(address[2] or ""):
        raise InputError("this is not a broker's host and port", place, _HOW_TO_WRITE)
    port = int(address[3] or _PORTS[scheme])
    if not 0 < port < 2**16:
        raise InputError("a port is a number from 1 to 65535", place)
    user, _, password = who.partition(":")
    host = (address[1] or address[2]).casefold()
    return BrokerUrl(
        host, port, scheme == "mqtts", unquote(user) or None, unquote(password) or None
    )


def _can_be_looked_up(name: str) -> bool:
    try:
        name.encode("idna")
    except UnicodeError:
        return False
    return True
