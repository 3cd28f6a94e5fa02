"""The API's routes that read the journal, each as JSON, a printable page or CSV."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from aiohttp import web

from config.errors import BadInput, shown
from config.tables.numbers import readings
from controller.daemon import Daemon
from controller.journal.store import Store
from controller.operations import Unavailable, Unknown
from controller.reports.rack import find_racks, rack_record
from controller.reports.report import Report, reading
from controller.reports.shift import MOST_HOURS, shift_summary
from controller.wording import parse_moment

_FORMATS = "json", "html", "csv"


class Records:
    def __init__(self, daemon: Daemon, journal: Path | None) -> None:
        self._daemon, self._journal = daemon, journal
        self._reader = ThreadPoolExecutor(1, "reports")  # One at a time, and never on the event loop.

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/v1/racks/{rack:[^/]+}", self._rack), web.get("/api/v1/shift", self._shift)]

    def close(self) -> None:
        self._reader.shutdown(wait=False, cancel_futures=True)

    async def _rack(self, request: web.Request) -> web.Response:
        def make(store: Store) -> Report:
            if not (racks := find_racks(store, name := request.match_info["rack"])):
                raise Unknown(f"the journal has no rack {shown(name)}")
            return rack_record(store, racks[0])

        return await self._deliver(request, make, "rack")

    async def _shift(self, request: web.Request) -> web.Response:
        hours, until = readings(request.query.get("hours", "8")).get(".", 0), request.query.get("until")
        if not 0 < hours <= MOST_HOURS:
            raise BadInput(f"hours must be a number above 0, and at most {MOST_HOURS}")
        plant, until_at = self._daemon.plant.name, parse_moment(until) if until else self._daemon.shell.wall_at()
        return await self._deliver(request, lambda store: shift_summary(store, plant, until_at, hours), "shift")

    async def _deliver(self, request: web.Request, make: Callable[[Store], Report], name: str) -> web.Response:
        if (form := request.query.get("format", "json")) not in _FORMATS:
            raise BadInput(f"format must be one of {', '.join(_FORMATS)}")
        if (journal := self._journal) is None:
            raise Unknown("a daemon that only observes keeps no journal")

        def respond() -> web.Response:
            try:
                with reading(journal) as store:
                    report = make(store)
            except BadInput as error:
                raise Unavailable(str(error)) from None
            if form == "html":
                return web.Response(text=report.html(), content_type="text/html")
            if form == "csv":
                saved_as = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
                return web.Response(text="\ufeff" + report.csv(), content_type="text/csv", headers=saved_as)
            return web.json_response(report.json)

        return await asyncio.get_running_loop().run_in_executor(self._reader, respond)
