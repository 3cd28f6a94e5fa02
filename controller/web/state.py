"""All that the page shows, as JSON. It is made a few times a second at most, however many ask."""

import asyncio
import contextlib
import json
from typing import Any

from controller.cells.junction import JunctionCell
from controller.cells.line.cell import LineCell
from controller.daemon import Daemon, Listener
from controller.web.junction_view import junction_view
from controller.web.line_view import LineView, PastMoves

_FRESH_S = 0.25
_LULL_S, _MOST_WAIT_S = 0.004, 0.2


class State(Listener):
    def __init__(self, daemon: Daemon, past: PastMoves) -> None:
        self._daemon, self._past = daemon, past
        self._made_s, self._body = float("-inf"), b""
        self._making, self._scanned = asyncio.Lock(), asyncio.Event()
        self._scanned_s = float("-inf")

    def scanned(self, plc: str, seconds: float) -> None:
        self._scanned_s = asyncio.get_running_loop().time()
        self._scanned.set()

    async def _lull(self, begun_s: float) -> None:
        """Work is done just after a scan, when the next is farthest off."""
        await asyncio.sleep(0)
        if asyncio.get_running_loop().time() - self._scanned_s > _LULL_S:
            self._scanned.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(begun_s + _MOST_WAIT_S):
                    await self._scanned.wait()

    async def body(self) -> bytes:
        clock = asyncio.get_running_loop().time
        async with self._making:
            if clock() - self._made_s > _FRESH_S:
                self._body, self._made_s = await self._make(), clock()
        return self._body

    async def _make(self) -> bytes:
        daemon, now_s = self._daemon, asyncio.get_running_loop().time()
        links = [
            {"name": loop.name, "protocol": loop.layout.plc.protocol, "address": loop.layout.plc.address}
            | {"up": loop.is_scanning(now_s), "scan_ms": round(1000 * loop.scan_s, 1)}
            | {"trouble": loop.trouble or ("" if loop.is_scanning(now_s) else "no scan has completed lately")}
            for loop in daemon.loops
        ]
        alarms = [
            {key: getattr(alarm, key) for key in ("id", "source", "message", "raised_at")}
            | {"active": alarm.is_active, "acknowledged": bool(alarm.acknowledged_at)}
            for alarm in daemon.alarms.listed()
        ]
        state: dict[str, Any] = {"plant": daemon.plant.name, "at": round(daemon.shell.wall_at(), 3)}
        state |= {"healthy": daemon.is_healthy, "links": links, "alarms": alarms, "junctions": [], "lines": []}
        for loop, link in zip(daemon.loops, links, strict=True):
            for cell in loop.cells:
                await self._lull(now_s)
                head = {"name": cell.name, "role": cell.seat.role, "current": link["up"] and cell.seat.is_seeing}
                if isinstance(cell, JunctionCell):
                    state["junctions"].append(head | junction_view(cell))
                elif isinstance(cell, LineCell):
                    state["lines"].append(head | LineView(cell, self._past).json())
        await self._lull(now_s)
        return json.dumps(state, separators=(",", ":")).encode()
