"""What it takes to connect to a broker: the login and certificates that the environment holds."""

import os
import re
import ssl
from dataclasses import asdict, dataclass

from heatbench.bench.wiring import BrokerUrl, parse_broker_url
from heatbench.core import InputError


class _TidySocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:  # paho would leave it open
            self.close()
            raise


@dataclass(frozen=True)
class Broker(BrokerUrl):
    login: str = ""
    """With `lab`, the variables are HEATBENCH_MQTT_LAB_USER and so on."""

    def variable(self, ending: str) -> str:
        return "_".join(filter(None, ["HEATBENCH_MQTT", self.login.upper(), ending]))

    def credentials(self) -> tuple[str | None, str | None]:
        """The user and the password: the URL's, or else the environment's."""
        user = self.user or self._setting("USER")
        password = self.password or self._setting("PASSWORD")
        if password and not user:
            mend = f"Set {self.variable('USER')}, or write mqtt://USER@HOST."
            raise InputError("there is a password for it, but no user", str(self), mend)
        if re.search("[\ud800-\udfff]", f"{user}{password}"):
            raise InputError("its user or its password is not UTF-8 text", str(self))
        return user, password

    def tls_context(self) -> ssl.SSLContext | None:
        """The broker's certificate and name are always checked."""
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
        context.sslsocket_class = _TidySocket
        return context

    def _setting(self, ending: str) -> str | None:
        return os.environ.get(self.variable(ending)) or None

    def _unreadable(self, ending: str, mend: str, error: OSError) -> InputError:
        why = "" if isinstance(error, ssl.SSLError) else f" ({error.strerror})"
        cause = f"no certificate can be loaded from {self._setting(ending)}{why}"
        return InputError(cause, self.variable(ending), mend)


def parse_broker(url: str, place: str = "", login: str = "") -> Broker:
    return Broker(**asdict(parse_broker_url(url, place)), login=login)
