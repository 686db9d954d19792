"""The objects that FastAPI passes to the routes."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, HTTPException, Request, Response
from fastapi.security import HTTPBearer
from starlette.requests import HTTPConnection

from heatbench.console.protocol import ServerSetup
from heatbench.console.web.controller_client import ControllerClient, DisplayState
from heatbench.console.web.models import encoded
from heatbench.console.web.operators import Caller, CommandLog
from heatbench.console.web.worker_pool import WorkerPool
from heatbench.messages import message

OPENAPI_TOKEN = Depends(HTTPBearer(auto_error=False, description="The token printed at start."))
"""Only documents the token in the OpenAPI schema. The middleware checks it."""


@dataclass(frozen=True)
class ServerContext:
    """The state that all routes share."""

    setup: ServerSetup
    client: ControllerClient
    workers: WorkerPool
    command_log: CommandLog


async def _context(connection: HTTPConnection) -> ServerContext:
    context: ServerContext = connection.app.state.context
    return context


Context = Annotated[ServerContext, Depends(_context)]


async def _display(context: Context) -> DisplayState:
    if not context.setup.has_bench:
        raise HTTPException(409, message("no_bench"))
    await context.client.has_status.wait()
    assert context.client.display is not None
    return context.client.display


async def _caller(
    request: Request,
    x_operator: Annotated[str, Header(description="Your name, in UTF-8 or percent-encoded.")] = "",
    x_operator_key: Annotated[str, Header(description="Any text that only you use.")] = "",
) -> Caller:
    name = x_operator  # headers are decoded as Latin-1, but curl sends UTF-8
    with suppress(UnicodeError):
        name = name.encode("latin-1").decode()
    return Caller.of(name, x_operator_key, request.client.host if request.client else "")


Display = Annotated[DisplayState, Depends(_display)]
CurrentCaller = Annotated[Caller, Depends(_caller)]


def as_json(answer: object) -> Response:
    """Returns a JSON response. Bytes are taken as JSON that is already encoded."""
    body = answer if isinstance(answer, bytes) else encoded(answer)
    return Response(body, media_type="application/json")
