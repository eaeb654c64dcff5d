"""Who may see the page and command the aircraft."""

import ipaddress
import secrets
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_REFUSED_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>plumeflight ground</title><h1>The ground station is running, and has not let you in</h1><h2>{}</h2></html>"""
_COOKIE_S = 7 * 86_400


def is_loopback(host: str) -> bool:
    return host.lower() == "localhost" or (_is_address(host) and ipaddress.ip_address(host).is_loopback)


class Guard:
    """Any web page that the pilot has open can send requests here, or point its own name at this address.

    So a request must name us by an address or by a name that we were given, a command must come from our own
    page, and where there is a token, everything needs it.
    """

    def __init__(self, app: ASGIApp, *, token: str | None, names: Collection[str]) -> None:
        self._app, self._token, self._names = app, token, {name.lower() for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        cookie = f"plumeflight-{(scope.get('server') or ('', 0))[1]}"  # cookies are shared between ports
        in_address = self._is_token(request.query_params.get("token"))
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        admitted = not self._token or in_address or any(map(self._is_token, (request.cookies.get(cookie), bearer)))

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if in_address:
                    headers["Set-Cookie"] = f"{cookie}={self._token}; Max-Age={_COOKIE_S}; HttpOnly; SameSite=Lax"
            await send(message)

        refusal = self._refusal(request, admitted=admitted)
        app = _refused(request, *refusal) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _is_token(self, text: str | None) -> bool:
        return bool(self._token and text and secrets.compare_digest(text.encode(), self._token.encode()))

    def _refusal(self, request: Request, *, admitted: bool) -> tuple[int, str] | None:
        host = request.headers.get("host", "").lower()
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        if not (is_loopback(name) or name in self._names or (self._token and _is_address(name))):
            return 403, "The station does not answer to this host name. Use its address, or start it with --name."
        if not admitted:
            return 401, "This station needs its token. Open the whole address that it printed when it started."
        if request.method in ("GET", "HEAD"):
            return None
        origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site", "none")
        if (origin is not None and origin.lower() != f"http://{host}") or site not in ("same-origin", "none"):
            return 403, "Commands are taken only from the station's own page."
        return None


def _refused(request: Request, status: int, reason: str) -> Response:
    """A person gets a page, and a script JSON."""
    speaks_json = "json" in request.headers.get("accept", "") + request.headers.get("content-type", "")
    if speaks_json or request.scope["path"].startswith("/api/"):
        return JSONResponse({"error": reason}, status)
    return HTMLResponse(_REFUSED_PAGE.format(reason), status)


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
