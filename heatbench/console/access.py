"""Where the console listens, and whom it lets in."""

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

from heatbench.core import InputError
from heatbench.files import read_bytes

TOKEN_VARIABLE = "HEATBENCH_TOKEN"
USUAL_PORT = 8765

_TOKEN = re.compile(r"[\w.~-]{12,200}", re.ASCII)
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)


def _token() -> str:
    return os.environ.get(TOKEN_VARIABLE) or secrets.token_hex(16)


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    port: int | None = None
    """None is the usual port, or if that is taken any free one."""
    token: str = field(default_factory=_token, repr=False)
    private: bool = False
    """Asks viewers for the token on loopback too."""
    names: tuple[str, ...] = ()
    """Further names by which browsers may call this machine."""
    certificate: Path | None = None
    key: Path | None = None

    def __post_init__(self) -> None:
        if not _TOKEN.fullmatch(self.token):
            cause = "a token has 12 or more Latin letters, digits, or any of . _ ~ -"
            raise InputError(cause, TOKEN_VARIABLE)
        if self.key is not None and self.certificate is None:
            raise InputError("a key needs its certificate", "--tls-key", "Add --tls-cert.")
        if self.certificate is not None:
            _check_certificate(self.certificate, self.key)

    @property
    def is_loopback(self) -> bool:
        return _is_loopback(self.host)

    @property
    def viewing_needs_token(self) -> bool:
        return self.private or not self.is_loopback

    @property
    def scheme(self) -> str:
        return "http" if self.certificate is None else "https"

    def is_token(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), self.token.encode())

    def answers_to(self, host_header: str) -> bool:
        """Another site can point a name of its own at us, but never an address."""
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
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        if self.port is None:
            with suppress(OSError):
                return socket.create_server((self.host, USUAL_PORT), family=family)
        try:
            return socket.create_server((self.host, self.port or 0), family=family)
        except (OSError, OverflowError, UnicodeError, TypeError) as error:
            why = getattr(error, "strerror", None) or error
            place, mend = (
                f"{self.host}:{self.port or USUAL_PORT}",
                "Choose another --port or --host.",
            )
            raise InputError(f"the console cannot listen there: {why}", place, mend) from None

    def url(self, port: int) -> str:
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
        mend = "Both are PEM files, and the key has no password."
        raise InputError(cause, str(certificate), mend) from None
