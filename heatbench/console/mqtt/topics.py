"""The MQTT topics of a bench."""

from typing import NamedTuple, Self
from urllib.parse import quote

ROOT = "heatbench"
ONLINE, OFFLINE = b"online", b"offline"

_MOST_LETTERS = 200


class Topics(NamedTuple):
    """The names of a bench's five topics."""

    status: str
    state: str
    readings: str
    events: str
    commands: str

    @classmethod
    def of(cls, bench_name: str) -> Self:
        """Returns a bench's topics. Its name is one level, with reserved characters URL-escaped."""
        level = "".join(
            each
            if each.isprintable() and each not in "/+#%"
            else quote(each, safe="", errors="surrogatepass")
            for each in bench_name[:_MOST_LETTERS]
        )
        return cls(*(f"{ROOT}/{level or 'unnamed'}/{leaf}" for leaf in cls._fields))
