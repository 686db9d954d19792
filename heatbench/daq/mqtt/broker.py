"""The address of an MQTT broker, with its login and certificates from the environment."""

import os
import re
import ssl
from dataclasses import dataclass, field
from urllib.parse import unquote

from heatbench.core import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_HOST_AND_PORT = re.compile(
    r"(?:\[([0-9A-Fa-f:.]+)\]|([\w-]+(?:\.[\w-]+)*\.?))(?::([0-9]{1,5}))?/?"
)
_HOW_TO_WRITE = "Write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."


class _ClosingSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:  # paho would leave it open
            self.close()
            raise


@dataclass(frozen=True)
class Broker:
    """The address and login of a broker."""

    host: str
    port: int
    uses_tls: bool = False
    user: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    login: str = ""
    """With `lab`, the variables are HEATBENCH_MQTT_LAB_USER and so on."""

    def __str__(self) -> str:
        """Returns the URL without the user and the password."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.uses_tls else 'mqtt'}://{host}:{self.port}"

    def variable(self, ending: str) -> str:
        """Returns the name of the environment variable that ends in `ending`, such as USER."""
        return "_".join(filter(None, ["HEATBENCH_MQTT", self.login.upper(), ending]))

    def credentials(self) -> tuple[str | None, str | None]:
        """Returns the user and the password from the URL, or else from the environment."""
        user = self.user or self._setting("USER")
        password = self.password or self._setting("PASSWORD")
        if password and not user:
            mend = f"Set {self.variable('USER')}, or write mqtt://USER@HOST."
            raise InputError("there is a password for it, but no user", str(self), mend)
        if re.search("[\ud800-\udfff]", f"{user}{password}"):
            raise InputError("its user or its password is not UTF-8 text", str(self))
        return user, password

    def tls_context(self) -> ssl.SSLContext | None:
        """Returns the TLS settings, or None. The certificate and name are always verified."""
        if not self.uses_tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self._setting("CA"))
        except OSError as error:
            raise self._unreadable("CA", "Name the authority's PEM file.", error) from None
        if certificate := self._setting("CERT"):
            # With no password at all, OpenSSL would ask for one on the terminal.
            password = self._setting("KEY_PASSWORD") or ""
            try:
                context.load_cert_chain(certificate, self._setting("KEY"), password)
            except OSError as error:
                key = f"{self.variable('KEY')} and {self.variable('KEY_PASSWORD')}"
                raise self._unreadable("CERT", f"Check it, and {key}.", error) from None
        context.sslsocket_class = _ClosingSocket
        return context

    def _setting(self, ending: str) -> str | None:
        return os.environ.get(self.variable(ending)) or None

    def _unreadable(self, ending: str, mend: str, error: OSError) -> InputError:
        why = "" if isinstance(error, ssl.SSLError) else f" ({error.strerror})"
        cause = f"no certificate can be loaded from {self._setting(ending)}{why}"
        return InputError(cause, self.variable(ending), mend)


def parse_broker(url: str, place: str = "", login: str = "") -> Broker:
    """Parses `mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT]`. Errors never quote the URL."""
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
    return Broker(
        host, port, scheme == "mqtts", unquote(user) or None, unquote(password) or None, login
    )


def _can_be_looked_up(name: str) -> bool:
    try:
        name.encode("idna")
    except UnicodeError:
        return False
    return True
