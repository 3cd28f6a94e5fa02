"""One PLC's scan loop: read, let each cell step, journal, write. It reconnects for as long as it runs."""

import asyncio
import contextlib
from collections import deque
from typing import Any, Protocol

import structlog

from controller.cells.cell import Cell, Now, Output
from controller.shell import Shell
from drivers.codec import Write
from drivers.layout import Layout
from drivers.reader import Reader, Status
from drivers.transport import LinkError

log = structlog.get_logger()
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.02, 0.5
_BEATS_PER_LEASE = 8
_TIMEOUTS_UNTIL_FROZEN = 2
_HUNG_S, _HUNG_TIMEOUTS = 20, 20


class Host(Protocol):
    """What a scan loop needs of its daemon."""

    cells: dict[str, Cell[Any, Any]]

    def step(self, cell: Cell[Any, Any], snapshot: Any, now: Now) -> Output | None:
        """None if the cell failed."""

    def link_changed(self, loop: "ScanLoop") -> None: ...

    def scanned(self, loop: "ScanLoop", seconds: float) -> None: ...


class ScanLoop:
    def __init__(self, layout: Layout, host: Host, shell: Shell) -> None:
        self.layout, self.name = layout, layout.name
        self._host, self._shell = host, shell
        self.transport = shell.transport(layout)
        self.is_up = False
        self.trouble = ""
        self.scan_s = 0.0
        # On the event loop's clock: the last scan that completed, and the last that ended in any way.
        self.scanned_s = self.tried_s = float("-inf")
        self._poll_s = layout.plc.poll_ms / 1000
        self._bulk: dict[str, deque[Write]] = {}
        self._beat_s = 0.0

    @property
    def cells(self) -> list[Cell[Any, Any]]:
        return [self._host.cells[blocks.name] for blocks in self.layout.cells]

    def is_scanning(self, now_s: float) -> bool:
        return self.is_up and now_s - self.scanned_s < self.layout.plc.lease_ms / 1000

    def is_hung(self, now_s: float) -> bool:
        """It neither scans nor fails. Finding out why a PLC is silent takes some timeouts."""
        return now_s - self.tried_s > _HUNG_S + _HUNG_TIMEOUTS * self.layout.plc.timeout_ms / 1000 + self._poll_s

    async def run(self) -> None:
        clock, pause_s = asyncio.get_running_loop().time, _FIRST_PAUSE_S
        self.tried_s = clock()
        try:
            while True:
                try:
                    await self.transport.connect()
                    await self._poll(Reader(self.layout, self.transport))
                except LinkError as error:
                    trouble = str(error)
                except Exception as error:
                    trouble = f"the driver failed: {error!r}"
                    if trouble != self.trouble:
                        log.exception("driver failed", plc=self.name)
                pause_s = _FIRST_PAUSE_S if self.is_up else min(_LONGEST_PAUSE_S, 2 * pause_s)
                self.tried_s = clock()
                self._lose_link(trouble)
                await self.transport.close()
                await asyncio.sleep(pause_s)
        finally:
            await self.transport.close()

    async def hand_back(self) -> None:
        """After `run` is cancelled: give up the seats, so that a successor need not wait out the lease."""
        if any(cell.beat() for cell in self.cells):
            with contextlib.suppress(LinkError):
                await self.transport.connect()  # The last connection may have been cut off in mid-request.
                await self.transport.write([beat for cell in self.cells if (beat := cell.beat(leaving=True))])
            await self.transport.close()

    def _lose_link(self, trouble: str) -> None:
        self._bulk.clear()
        for cell in self.cells:
            cell.seat.lose_link()
        if self.is_up or trouble != self.trouble:
            self.is_up, self.trouble = False, trouble
            self._host.link_changed(self)

    async def _poll(self, reader: Reader) -> None:
        clock = asyncio.get_running_loop().time
        due_s = fresh_s = clock()
        patience_s = _TIMEOUTS_UNTIL_FROZEN * self.layout.plc.timeout_ms / 1000 + 2 * self._poll_s
        while True:
            started_s = clock()
            due_s = max(due_s + self._poll_s, started_s + self._poll_s / 2)
            now, statuses = Now(started_s, self._shell.wall_at()), await reader.statuses()
            if clock() - started_s > patience_s:  # This process stood still, so what it read may be old.
                fresh_s = clock()
            elif await self._scan(reader, statuses, now):
                fresh_s = self.scanned_s = self.tried_s = clock()
                self.scan_s = fresh_s - started_s
                self._host.scanned(self, self.scan_s)
                if not self.is_up:
                    self.is_up, self.trouble = True, ""
                    self._host.link_changed(self)
            elif started_s - fresh_s > patience_s:
                raise LinkError("its values are frozen or do not match their checks; is its program running?")
            await self._send_bulk(due_s)
            is_idle = fresh_s >= started_s and not self._bulk and all(cell.is_idle for cell in self.cells)
            await self._shell.rest(self.name, max(0, due_s - clock()), is_idle)

    async def _scan(self, reader: Reader, statuses: dict[str, Status], now: Now) -> bool:
        """Junctions come first, each answered before the next is read. False if no cell had anything new."""
        stepped, started_s = [], now.steady_s
        for cell in self.cells:
            if (status := statuses.get(cell.name)) is None:
                cell.miss(started_s, self.layout.plc.lease_ms / 1000)
                continue
            snapshot = await reader.snapshot(cell.blocks, status, cell.see(status))
            if snapshot and (output := self._host.step(cell, snapshot, now)):
                stepped.append(cell)
                if output.bulk:
                    self._bulk[cell.name] = deque(part for write in output.bulk for part in self.transport.split(write))
                if not cell.is_in_control:
                    self._bulk.pop(cell.name, None)
                if output.writes:
                    await self.transport.write(output.writes)
        is_due = started_s - self._beat_s >= self.layout.plc.lease_ms / 1000 / _BEATS_PER_LEASE
        if is_due or any(cell.must_beat for cell in stepped):
            if beats := [beat for cell in stepped if (beat := cell.beat())]:
                await self.transport.write(beats)
            if len(stepped) == len(self.layout.cells):  # A cell that was passed over gets its turn next scan.
                self._beat_s = started_s
        return bool(stepped)

    async def _send_bulk(self, until_s: float) -> None:
        """At least one request, and more while the next poll is not due: tables never keep items waiting."""
        clock = asyncio.get_running_loop().time
        while self._bulk:
            name, writes = next(iter(self._bulk.items()))
            started_s = clock()
            await self.transport.write([writes.popleft()])
            if not writes:
                del self._bulk[name]
            if 2 * clock() - started_s >= until_s:
                return
