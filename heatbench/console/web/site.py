"""What the routes share."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, HTTPException, Request, Response
from fastapi.security import HTTPBearer
from starlette.requests import HTTPConnection

from heatbench.console.messages import Setup
from heatbench.console.web.hub import Hub, OnShow
from heatbench.console.web.jobs import Jobs
from heatbench.console.web.models import encoded
from heatbench.console.web.operators import Caller, Journal
from heatbench.messages import message

TOKEN_IN_THE_DOCS = Depends(HTTPBearer(auto_error=False, description="The token printed at start."))
"""It is the guard that asks for the token."""


@dataclass(frozen=True)
class Site:
    setup: Setup
    hub: Hub
    jobs: Jobs
    journal: Journal


async def _site(connection: HTTPConnection) -> Site:
    site: Site = connection.app.state.site
    return site


TheSite = Annotated[Site, Depends(_site)]


async def _on_show(site: TheSite) -> OnShow:
    if not site.setup.has_bench:
        raise HTTPException(409, message("no_bench"))
    await site.hub.has_status.wait()
    assert site.hub.on_show is not None
    return site.hub.on_show


async def _caller(
    request: Request,
    x_operator: Annotated[str, Header(description="Your name, in UTF-8 or percent-encoded.")] = "",
    x_operator_key: Annotated[str, Header(description="Any text that only you use.")] = "",
) -> Caller:
    name = x_operator  # as Latin-1, like every header, though curl sends what was typed
    with suppress(UnicodeError):
        name = name.encode("latin-1").decode()
    return Caller.of(name, x_operator_key, request.client.host if request.client else "")


TheBench = Annotated[OnShow, Depends(_on_show)]
TheCaller = Annotated[Caller, Depends(_caller)]


def as_json(answer: object) -> Response:
    body = answer if isinstance(answer, bytes) else encoded(answer)
    return Response(body, media_type="application/json")
