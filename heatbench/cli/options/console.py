"""The options of every command that can serve the console."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli.options.groups import OptionGroup

if TYPE_CHECKING:
    from heatbench.console import Access

ConsoleFlag = Annotated[bool, typer.Option("--console", help="Show it on the operator's web page.")]


@dataclass(frozen=True)
class AccessFlags(OptionGroup):
    """The console's network and access options."""

    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="N", help="The console's port. The default is 8765, if free."
        ),
    ] = None
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="The console's address. The default is 127.0.0.1."),
    ] = None
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Another host name that browsers may use for the console."
        ),
    ] = None
    private: Annotated[
        bool, typer.Option("--private", help="Require the token for viewing on this computer too.")
    ] = False
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")
    ] = None
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its PEM key.")] = None

    def access(self) -> "Access":
        """Returns the settings that these options give."""
        from heatbench.console import Access

        return Access(
            self.host or Access.host,
            self.port,
            private=self.private,
            names=tuple(self.allow_host or ()),
            certificate=self.tls_cert,
            key=self.tls_key,
        )

    def access_if(self, is_wanted: bool) -> "Access | None":
        """Returns the settings if a console is wanted. Otherwise, refuses any of these options."""
        from heatbench.core import InputError

        if not is_wanted and self != AccessFlags():
            raise InputError("a console option is given without the console", mend="Add --console.")
        return self.access() if is_wanted else None
