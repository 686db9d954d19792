"""The options of every command that can serve the console."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli.options.groups import OptionGroup

if TYPE_CHECKING:
    from heatbench.console import Access

ConsoleFlag = Annotated[bool, typer.Option("--console", help="Serve the operator's page.")]


@dataclass(frozen=True)
class AccessFlags(OptionGroup):
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="N", help="The console's. By default 8765, if free."
        ),
    ] = None
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Where the console listens. By default 127.0.0.1."),
    ] = None
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Another name that browsers call it by."),
    ] = None
    private: Annotated[
        bool, typer.Option("--private", help="Viewing needs the token, also on loopback.")
    ] = False
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM file.")
    ] = None
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's key.")] = (
        None
    )

    def access(self) -> "Access":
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
        from heatbench.core import InputError

        if not is_wanted and self != AccessFlags():
            raise InputError("an option of the console's is given", mend="Add --console.")
        return self.access() if is_wanted else None
