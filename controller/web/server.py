"""The daemon's one HTTP server. Control never depends on it."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from aiohttp import web

from config.errors import cause_of
from controller.daemon import Daemon
from controller.web.changes import Changes
from controller.web.guard import HEADERS, MAX_BODY_BYTES, Guard
from controller.web.line_view import PastMoves
from controller.web.metrics import Metrics
from controller.web.records import Records
from controller.web.state import State

_STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_RETRY_S = 1.0


class WebServer:
    def __init__(self, daemon: Daemon, token: str, journal: Path | None) -> None:
        self._daemon, self._config = daemon, daemon.plant.web
        self._files = {path.name: path.read_bytes() for path in _STATIC.iterdir() if path.suffix in _TYPES}
        past, self._metrics, self._records = PastMoves(), Metrics(daemon), Records(daemon, journal)
        self._state = State(daemon, past)
        daemon.listeners += [past, self._metrics, self._state]
        self._app = web.Application(middlewares=[Guard(self._config, token).admit], client_max_size=MAX_BODY_BYTES)
        self._app.on_response_prepare.append(_add_headers)
        self._app.add_routes(
            [
                web.get("/", self._file, name="page"),
                web.get("/static/{name}", self._file, name="static"),
                web.get("/healthz", self._health),
                web.get("/metrics", self._send_metrics),
                web.get("/api/v1/state", self._send_state),
                *Changes(daemon).routes(),
                *self._records.routes(),
            ]
        )

    @contextlib.asynccontextmanager
    async def serving(self, announce: Callable[[str], None]) -> AsyncIterator[None]:
        """`announce` is told the page's address once it is served."""
        runner = web.AppRunner(self._app, access_log=None, shutdown_timeout=0.5, keepalive_timeout=30)
        await runner.setup()
        listening = asyncio.create_task(self._listen(runner, announce))
        try:
            yield
        finally:
            listening.cancel()
            await asyncio.wait([listening])
            await runner.cleanup()
            self._records.close()

    async def _listen(self, runner: web.AppRunner, announce: Callable[[str], None]) -> None:
        """A standby daemon gets the port, like the PLC, when the first one has gone."""
        host, port = self._config.host, self._config.port
        while not runner.addresses:
            site = web.TCPSite(runner, host, port)
            try:
                await site.start()
            except OSError as error:
                await site.stop()
                trouble = f"The page cannot listen on {host}:{port}: {cause_of(error)}."
                self._daemon.set_alarms("page", {"port": f"{trouble} Control goes on; check web.port."})
                await asyncio.sleep(_RETRY_S)
        self._daemon.set_alarms("page", {})
        announce(self._config.url(runner.addresses[0][1]))

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info.get("name", "index.html")) not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8")

    async def _health(self, request: web.Request) -> web.Response:
        is_healthy = self._daemon.is_healthy
        return web.json_response({"healthy": is_healthy}, status=200 if is_healthy else 503)

    async def _send_metrics(self, request: web.Request) -> web.Response:
        body = await self._metrics.text()
        return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _send_state(self, request: web.Request) -> web.Response:
        return web.Response(body=await self._state.body(), content_type="application/json")


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
