"""A daemon with its page and its simulator, on a thread of their own."""

import asyncio
import contextlib
import threading
from urllib.parse import urlsplit

from controller.web.server import WebServer
from tests.drivers.rig import Rig
from tests.support import PATIENCE_S, call, until

TOKEN = "open-sesame"


class Site(Rig):
    def __init__(self, folder, work=None, **changes):
        super().__init__(work, **{"web": {"port": 0}} | changes)
        self.path, self._loop = folder / "plant.sqlite", asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        self.run(self.__aenter__())
        self.run(self.start_daemon(self.path))
        self.run(self.open_page())
        return self

    def __exit__(self, *_):
        self.run(self._page.aclose())
        self.run(self.__aexit__())
        self.run(self._loop.shutdown_default_executor())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(2 * PATIENCE_S)

    def stall(self, is_stalled):
        async def between_scans():
            self.plc.scan()
            self.tanks.is_stalled = is_stalled
            self.plc.scan()

        self.run(between_scans())

    async def open_page(self):
        """The second time, on the same port."""
        urls, self._page = [], contextlib.AsyncExitStack()
        await self._page.enter_async_context(WebServer(self.daemon, TOKEN, self.path).serving(urls.append))
        (self.url,) = await until(lambda: urls)
        self.port = urlsplit(self.url).port
        web = self.daemon.plant.web.model_copy(update={"port": self.port})
        self.daemon.plant = self.daemon.plant.model_copy(update={"web": web})

    def close_page(self):
        self.run(self._page.aclose())

    def play(self, condition, step_ms=1000):
        """Move the plant on, at the daemon's pace, until the condition holds."""

        async def play():
            while not condition():
                self.plc.advance(self.plc.now_ms + step_ms)
                cells = self.daemon.cells.values()
                await until(
                    lambda cells=cells: all(c.snapshot.status.clock_ms == self.plc.now_ms and c.is_idle for c in cells)
                )

        self.run(play())

    def get(self, path, **headers):
        return call(self.port, "GET", path, **headers)

    def change(self, method, path, body=None, **headers):
        return call(self.port, method, f"/api/v1/{path}", body, **{"Authorization": f"Bearer {TOKEN}"} | headers)

    def line(self):
        return self.get("/api/v1/state")[1]["lines"][0]
