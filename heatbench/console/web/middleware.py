"""Checks the Host, the Origin, the token and the size of every request."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heatbench.console.access import Access
from heatbench.console.protocol import MOST_CYCLOGRAM_BYTES
from heatbench.messages import coded, message

MOST_BODY_BYTES = 32_000
_UPLOADS = "/api/cyclograms"
_RESPONSE_HEADERS = {
    # Plotly sets styles of its own. Only our own script files may run.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline';"
    " img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
}


def has_token(access: Access, headers: Headers) -> bool:
    """Returns whether the Authorization header holds the console's token."""
    scheme, _, token = headers.get("authorization", "").partition(" ")
    return scheme.lower() == "bearer" and access.is_token(token.strip())


def refusal_response(refusal: HTTPException) -> JSONResponse:
    """Returns a refusal as JSON, with its code and parameters."""
    content = {"detail": refusal.detail, **coded(refusal.detail)}
    return JSONResponse(content, refusal.status_code, refusal.headers)


class AccessMiddleware:
    """Refuses requests that are not allowed, and adds security headers to the responses."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Handles one request or WebSocket connection."""
        headers = Headers(scope=scope)
        if scope["type"] == "websocket":  # its token may come as its first message
            if self._check_origin(scope, headers):
                await send({"type": "websocket.close"})
            else:
                await self._app(scope, receive, send)
            return
        most = MOST_CYCLOGRAM_BYTES if scope["path"] == _UPLOADS else MOST_BODY_BYTES
        limit = message("request_too_large", limit_bytes=most, limit_mb=most / 1e6)
        too_large = HTTPException(413, limit)
        received = 0

        async def limited_receive() -> Message:
            nonlocal received
            part = await receive()
            received += len(part.get("body", b""))
            if received > most:
                raise too_large
            return part

        async def send_with_headers(part: Message) -> None:
            if part["type"] == "http.response.start":
                MutableHeaders(scope=part).update(_RESPONSE_HEADERS)
            await send(part)

        refusal = self._check_origin(scope, headers) or self._check_token(scope, headers)
        if refusal is None and int(headers.get("content-length", 0)) > most:
            refusal = too_large
        if refusal is None:
            await self._app(scope, limited_receive, send_with_headers)
        else:
            await refusal_response(refusal)(scope, receive, send_with_headers)

    def _check_origin(self, scope: Scope, headers: Headers) -> HTTPException | None:
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._access.answers_to(host):
            return HTTPException(403, message("unknown_host"))
        # Either scheme, since a proxy in front may have added TLS.
        is_foreign = origin not in (None, f"http://{host}", f"https://{host}")
        is_embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if is_foreign or (is_embedded and scope["path"].startswith("/api/")):
            return HTTPException(403, message("foreign_page"))
        return None

    def _check_token(self, scope: Scope, headers: Headers) -> HTTPException | None:
        only_views = scope["method"] in ("GET", "HEAD")
        is_data = scope["path"].startswith("/api/")
        is_open = only_views and not (is_data and self._access.viewing_needs_token)
        if is_open or has_token(self._access, headers):
            return None
        return HTTPException(401, message("token_needed"), {"www-authenticate": "Bearer"})
