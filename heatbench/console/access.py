"""The console's address, token, allowed host names and TLS files."""

import hmac
import ipaddress
import os
import re
import secrets
import socket
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from heatbench.core import InputError, option
from heatbench.files import read_bytes

TOKEN_VARIABLE = "HEATBENCH_TOKEN"
DEFAULT_PORT = 8765

_TOKEN = re.compile(r"[\w.~-]{12,200}", re.ASCII)
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)


def _token() -> str:
    return os.environ.get(TOKEN_VARIABLE) or secrets.token_hex(16)


@dataclass(frozen=True)
class Access:
    """The network and access settings of the console."""

    host: str = "127.0.0.1"
    port: int | None = None
    """None means port 8765, or any free port if that one is in use."""
    token: str = field(default_factory=_token, repr=False)
    private: bool = False
    """Whether viewing needs the token on loopback too."""
    names: tuple[str, ...] = ()
    """Further host names that browsers may use for this computer."""
    certificate: Path | None = None
    key: Path | None = None

    def __post_init__(self) -> None:
        if not _TOKEN.fullmatch(self.token):
            cause = "a token must have 12 or more characters: Latin letters, digits, or . _ ~ -"
            raise InputError(cause, TOKEN_VARIABLE)
        if self.key is not None and self.certificate is None:
            mend = f"Add {option('certificate')}."
            raise InputError("a key needs its certificate", option("key"), mend)
        if self.certificate is not None:
            _check_certificate(self.certificate, self.key)

    @property
    def is_loopback(self) -> bool:
        """Whether only this computer can reach the console."""
        return _is_loopback(self.host)

    @property
    def viewing_needs_token(self) -> bool:
        """Whether requests that only read need the token too."""
        return self.private or not self.is_loopback

    @property
    def scheme(self) -> str:
        """The URL scheme: https with a certificate, and http without."""
        return "http" if self.certificate is None else "https"

    def is_token(self, given: str) -> bool:
        """Compares a text with the token, in constant time."""
        return hmac.compare_digest(given.encode(errors="replace"), self.token.encode())

    def answers_to(self, host_header: str) -> bool:
        """Returns whether a Host header is allowed. This prevents DNS rebinding.

        Another site can point its own name at this computer, but cannot do so with an IP address.
        """
        if not (match := _HOST_HEADER.fullmatch(host_header.lower())):
            return False
        name = match[1] or match[2]
        if _is_loopback(name) or name in (each.lower() for each in (self.host, *self.names)):
            return True
        machine = socket.gethostname().lower()
        return not self.is_loopback and (
            _address(name) is not None or name in (machine, f"{machine}.local")
        )

    def listen(self) -> socket.socket:
        """Opens the listening socket."""
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        if self.port is None:
            with suppress(OSError):
                return socket.create_server((self.host, DEFAULT_PORT), family=family)
        try:
            return socket.create_server((self.host, self.port or 0), family=family)
        except (OSError, OverflowError, UnicodeError, TypeError) as error:
            why = getattr(error, "strerror", None) or error
            place = f"{self.host}:{self.port or DEFAULT_PORT}"
            mend = f"Choose another {option('port')} or {option('host')}."
            raise InputError(f"the console cannot listen there: {why}", place, mend) from None

    def url(self, port: int) -> str:
        """Returns the URL of the console on that port."""
        address = _address(self.host)
        host = socket.gethostname() if address and address.is_unspecified else self.host
        return f"{self.scheme}://{f'[{host}]' if ':' in host else host}:{port}/"


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return name.lower() == "localhost" if address is None else address.is_loopback


def _check_certificate(certificate: Path, key: Path | None) -> None:
    for path in filter(None, (certificate, key)):
        read_bytes(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        cause = f"it is not a certificate with its key ({error.strerror})"
        mend = "Both must be PEM files, and the key must have no password."
        raise InputError(cause, str(certificate), mend) from None
