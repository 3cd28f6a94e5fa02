"""The daemon: the cells, a scan loop for each PLC, and what ties them to journal, planner and alarms."""

import asyncio
import contextlib
import itertools
from collections.abc import Callable, Coroutine
from typing import Any

import structlog

from config.errors import BadInput
from config.plant import Plant
from controller.alarms import Alarm, AlarmBoard
from controller.cells.cell import Cell, Job, Now, Output
from controller.cells.junction import JunctionCell
from controller.cells.line.cell import LineCell
from controller.cells.line.replan import Proposal
from controller.cells.records import Recollection
from controller.cells.seat import Role
from controller.journal.store import Store
from controller.journal.writer import JournalError
from controller.scan import ScanLoop
from controller.shell import Shell
from drivers.layout import CellBlocks, JunctionBlocks, layouts

log = structlog.get_logger()
_RECALL_S = 0.5
_REBUILD_S = 1.0
_STOPPING_S = 0.25
_CHORES_S = 2.0
_ORDERS_EVERY = 5


class Listener:
    """Hears of what a daemon does. Metrics and displays override what they need."""

    def scanned(self, plc: str, seconds: float) -> None: ...

    def stepped(self, cell: Cell[Any, Any], output: Output, seconds: float) -> None: ...

    def planned(self, line: str, seconds: float) -> None: ...


class Daemon:
    def __init__(self, plant: Plant, shell: Shell, *, observe: bool = False) -> None:
        self.plant, self.shell, self.observe = plant, shell, observe
        self.alarms = AlarmBoard()
        self.listeners: list[Listener] = []
        self.loops = [ScanLoop(layout, self, shell) for layout in layouts(plant)]
        self.cells = {blocks.name: self._new_cell(blocks) for loop in self.loops for blocks in loop.layout.cells}
        self._roles: dict[str, Role] = {}
        self._failed_s: dict[str, float] = {}
        self._recalling: set[str] = set()
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def is_ready(self) -> bool:
        return all(cell.is_settled for cell in self.cells.values())

    @property
    def is_healthy(self) -> bool:
        """Every PLC's scans complete, for every cell on it."""
        now_s = asyncio.get_running_loop().time()
        return all(loop.is_scanning(now_s) and all(cell.seat.is_seeing for cell in loop.cells) for loop in self.loops)

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set; then the seats are given back. Cancelling it is like killing it."""
        with contextlib.suppress(JournalError, TimeoutError):
            async with asyncio.timeout(2 * _RECALL_S):
                alarms = await self.shell.journal.call(Store.open_alarms)
                self._publish(self.alarms.restore(alarms, self.shell.wall_at()), is_news=False)
        try:
            for loop in self.loops:
                self._spawn(loop.run())
            self._spawn(self._chores())
            await stop.wait()
        finally:
            # Before Python 3.12 a library's wait_for swallows a cancellation that meets its reply.
            while running := [task for task in self._tasks if task.cancel()]:
                await asyncio.wait(running, timeout=_STOPPING_S)
        await asyncio.gather(*(loop.hand_back() for loop in self.loops))

    def step(self, cell: Cell[Any, Any], snapshot: Any, now: Now) -> Output | None:
        """A cell that fails sends no heartbeat, so its PLC carries on alone until a new cell takes over."""
        if now.steady_s - self._failed_s.get(cell.name, -_REBUILD_S - 1) < _REBUILD_S:
            return None
        started_s = self.shell.stopwatch_s()
        try:
            output = cell.step(snapshot, now)
        except Exception as error:
            log.exception("cell failed", cell=cell.name)
            self._failed_s[cell.name], self.cells[cell.name] = now.steady_s, self._new_cell(cell.blocks)
            self.notice(cell.name, "failed", f"Its control failed and is restarting: {error!r}")
            return None
        self.carry_out(cell, output)
        for listener in self.listeners:
            listener.stepped(cell, output, self.shell.stopwatch_s() - started_s)
        return output

    def carry_out(self, cell: Cell[Any, Any], output: Output) -> None:
        """All of an output but its writes."""
        if output.records and not self.observe:
            self.shell.journal.append(output.records)
        self.set_alarms(cell.name, cell.alarms)
        for key, message in output.notices.items():
            self.notice(cell.name, key, message)
        for event, values in output.remarks:
            log.info(event, cell=cell.name, **values)
        if output.job:
            self._spawn(self._plan(cell, output.job))
        if (role := cell.seat.role) == Role.RECALLING and cell.name not in self._recalling:
            self._recalling.add(cell.name)
            self._spawn(self._recall(cell))
        if role != self._roles.get(cell.name) and role in (Role.IN_CONTROL, Role.STANDBY, Role.OBSERVING):
            self._roles[cell.name] = role
            log.info(str(role), cell=cell.name)

    async def take_orders(self, line: str) -> None:
        """Hand a line's cell the orders that are in the journal. Another daemon may have accepted them."""
        found = await self._ask_journal(lambda store: store.new_orders(line))
        if isinstance(cell := self.cells[line], LineCell) and cell.is_in_control:
            cell.take_orders(found.racks)

    def set_alarms(self, source: str, conditions: dict[str, str]) -> None:
        self._publish(self.alarms.update(source, conditions, self.shell.wall_at()))

    def notice(self, source: str, key: str, message: str) -> None:
        self._publish(self.alarms.notice(source, key, message, self.shell.wall_at()))

    def link_changed(self, loop: ScanLoop) -> None:
        address = loop.layout.plc.address
        message = f"The link to {address} is down: {loop.trouble}."
        self.set_alarms(f"plc {loop.name}", {} if loop.is_up else {"link": message})
        if loop.is_up:
            log.info("link up", plc=loop.name, address=address)
        for cell in loop.cells:
            self._roles.pop(cell.name, None)

    def scanned(self, loop: ScanLoop, seconds: float) -> None:
        for listener in self.listeners:
            listener.scanned(loop.name, seconds)

    def _new_cell(self, blocks: CellBlocks) -> Cell[Any, Any]:
        if isinstance(blocks, JunctionBlocks):
            return JunctionCell(blocks, self.shell.dice, observe=self.observe, clock=self.shell.stopwatch_s)
        poll_s = self.plant.plc[blocks.config.plc].poll_ms / 1000
        return LineCell(blocks, self.shell.dice, observe=self.observe, poll_s=poll_s)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _publish(self, alarms: list[Alarm], *, is_news: bool = True) -> None:
        if not alarms:
            return
        if not self.observe:
            self.shell.journal.append(alarms)
        for alarm in alarms if is_news else ():
            if alarm.cleared_at in (None, alarm.raised_at):
                log.warning("alarm", source=alarm.source, message=alarm.message)
            else:
                log.info("alarm cleared", source=alarm.source, key=alarm.key)

    async def _ask_journal(self, question: Callable[[Store], Recollection]) -> Recollection:
        """Control never waits long for a disk. The PLC's own state is enough to go on with."""
        with contextlib.suppress(JournalError, BadInput, TimeoutError):
            async with asyncio.timeout(_RECALL_S):
                return await self.shell.journal.call(question)
        return Recollection()

    async def _recall(self, cell: Cell[Any, Any]) -> None:
        found = await self._ask_journal(lambda store: store.recall(cell.name))
        self._recalling.discard(cell.name)
        if cell.seat.role == Role.RECALLING:
            cell.recall(found)

    async def _plan(self, cell: Cell[Any, Any], job: Job) -> None:
        started_s = self.shell.stopwatch_s()
        try:
            job.outcome = await self.shell.planner.run(job)
        except Exception as error:
            log.exception("planner failed", cell=cell.name)
            self.notice(cell.name, "planner", f"The planner failed, and the PLC keeps its last table: {error!r}")
            await asyncio.sleep(_REBUILD_S)
            job.outcome = Proposal()
        job.is_done = True
        for listener in self.listeners:
            listener.planned(cell.name, self.shell.stopwatch_s() - started_s)

    async def _chores(self) -> None:
        journal, fresh_starts = self.shell.journal, self.shell.journal.fresh_starts
        for turn in itertools.count(1):
            if turn % _ORDERS_EVERY == 0:
                for line in self.plant.line:
                    await self.take_orders(line)
            self.set_alarms("journal", journal.troubles())
            for loop in self.loops:
                self.set_alarms(f"link {loop.name}", loop.transport.warnings(self.shell.wall_at()))
            if fresh_starts != journal.fresh_starts:
                fresh_starts = journal.fresh_starts
                journal.append([record for cell in self.cells.values() for record in cell.state()])
            await asyncio.sleep(_CHORES_S)
