"""Where the page is served: its socket, its token and its thread."""

import secrets
import socket
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from urllib.parse import quote

import uvicorn

from ....core.errors import InputError
from ..source import PageSource
from .app import make_app
from .guard import is_loopback

_MOST_CONNECTIONS, _SHORTEST_TOKEN = 200, 8


class Server:
    """Takes its port at once, so that a port in use is found before anything else has started.

    Beyond loopback there is always a token: the given one, that of a station that has restarted, or a new one.
    `names` are the host names that may be
    used for this computer, besides its addresses.
    """

    def __init__(
        self, host: str = "127.0.0.1", port: int = 8642, *, token: str | None = None, names: Collection[str] = ()
    ) -> None:
        if token is not None and not (len(token) >= _SHORTEST_TOKEN and quote(token, safe="") == token):
            raise InputError(f"--token needs at least {_SHORTEST_TOKEN} letters, digits, - or _, and nothing else.")
        self.token = token or (None if is_loopback(host) else secrets.token_urlsafe(12))
        self._token_is_new = token is None
        everywhere = host in ("0.0.0.0", "::", "")
        self._names = [*names, *([socket.gethostname(), f"{socket.gethostname()}.local"] if everywhere else [host])]
        try:
            self._socket = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except (OSError, UnicodeError, TypeError) as error:
            reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise InputError(f"Cannot serve the page on {host}:{port} ({reason}). Change --port or --host.") from error
        shown = self._names[0] if everywhere else f"[{host}]" if ":" in host else host
        self._address = f"http://{shown}:{self._socket.getsockname()[1]}/"

    @property
    def url(self) -> str:
        """What to open, once it is `serving`."""
        return self._address + (f"?token={self.token}" if self.token else "")

    def close(self) -> None:
        self._socket.close()

    @contextmanager
    def serving(self, source: PageSource) -> Iterator[None]:
        """Serve from a thread of its own."""
        if self.token and self._token_is_new:
            self.token = source.kept_token(self.token)
        closing = threading.Event()
        config = uvicorn.Config(
            make_app(source, token=self.token, names=self._names, closing=closing),
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=6,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([self._socket],), name="page", daemon=True)
        thread.start()
        try:
            yield
        finally:
            closing.set()
            server.should_exit = True
            thread.join(7)
