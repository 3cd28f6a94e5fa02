"""What operators and an MES may ask of a running daemon. Every request is journaled, refused or not."""

import asyncio
import contextlib
import hashlib
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from config.errors import shown, suggest
from controller.cells.cell import Refused
from controller.cells.junction import JunctionCell
from controller.cells.line import requests
from controller.cells.line.cell import LineCell
from controller.cells.records import RackPass, RackState
from controller.cells.seat import Role
from controller.daemon import Daemon
from controller.journal.rows import OperatorAction
from controller.journal.store import Store
from controller.journal.writer import JournalError
from drivers.contract import FIRST_ORDER

SomeCell = TypeVar("SomeCell", JunctionCell, LineCell)
ORDER_PREFIX = "order:"
MOST_OPEN_ORDERS = 1000
_DURABLE_WITHIN_S = 5
_WHY_NOT = {Role.OFFLINE: "its PLC is down", Role.STANDBY: "another one is", Role.OBSERVING: "it only observes"}


class Unknown(Refused):
    """The request names something that is not there."""


class Unavailable(Refused):
    """The same request may succeed later."""


class Operations:
    def __init__(self, daemon: Daemon, client: str) -> None:
        self._daemon, self._client, self._journal = daemon, client, daemon.shell.journal

    async def order(self, line: str, order_id: str, recipe: str, *, rush: bool = False) -> tuple[RackPass, bool]:
        """Returns once the order is durable, with whether it is new. The same order again changes nothing."""
        async with self._action("order", f"{line}: {order_id} ({recipe})") as details:
            cell = self._cell(LineCell, line)
            if recipe not in cell.config.recipe:
                raise Unknown(f"{line} has no recipe {shown(recipe)}; {suggest(recipe, cell.config.recipe)}")
            order = RackPass(
                id=ORDER_PREFIX + order_id,
                cell=line,
                number=order_number(order_id),
                label=order_id,
                recipe=recipe,
                code=cell.config.recipe[recipe].code,
                route=cell.config.routes[recipe],
                state=RackState.ORDERED,
                came_at=self._daemon.shell.wall_at(),
                rush=rush,
            )
            twin = cell.racks.open.get(order.number)
            if twin and twin.id != order.id:
                raise Unavailable(f"order {twin.label} has the same rack number; wait for it, or use another id")
            if not twin and len(cell.racks.open) >= MOST_OPEN_ORDERS:
                raise Unavailable(f"{line} has {MOST_OPEN_ORDERS} open orders already")
            stored = await self._durably(partial(Store.accept, order=order))
            if (stored.cell, stored.recipe) != (line, recipe):
                raise Refused(f"order {shown(order_id)} exists already, for {stored.recipe} on {stored.cell}")
            await self._daemon.take_orders(line)
            details += ["known already, so nothing changed"] * (stored != order)
            return stored, stored == order

    async def cancel(self, line: str, rack_id: str) -> None:
        async with self._changing(LineCell, line, "cancel", rack_id) as cell:
            requests.cancel(cell, self._rack(cell, rack_id))

    async def rush(self, line: str, rack_id: str, *, is_rush: bool) -> None:
        async with self._changing(LineCell, line, "rush" if is_rush else "no rush", rack_id) as cell:
            requests.rush(cell, self._rack(cell, rack_id), is_rush=is_rush)

    async def pause(self, line: str, *, is_paused: bool) -> None:
        async with self._changing(LineCell, line, "pause loading" if is_paused else "resume loading", "") as cell:
            cell.change(paused=is_paused)

    async def tank_service(self, line: str, tank: str, *, in_service: bool) -> None:
        async with self._changing(LineCell, line, _service("tank", in_service), tank) as cell:
            tanks = [station.name for station in cell.config.stations if station.places]
            if tank not in tanks:
                raise Unknown(f"{line} has no tank {shown(tank)}; {suggest(tank, tanks)}")
            if in_service:
                cell.change(closed=cell.memory.closed - {tank})
                return
            proposal = await self._daemon.shell.planner.run(requests.plan_without(cell, tank))
            requests.close_tank(self._cell(LineCell, line), tank, proposal)  # Control may have been lost meanwhile.

    async def lane_service(self, junction: str, lane: int, *, in_service: bool) -> None:
        async with self._changing(JunctionCell, junction, _service("lane", in_service), str(lane)) as cell:
            if not 1 <= lane <= cell.config.lanes:
                raise Unknown(f"{junction} has lanes 1 to {cell.config.lanes}")
            cell.set_service(lane, in_service=in_service)

    async def acknowledge(self, alarm_id: str) -> None:
        async with self._action("acknowledge", alarm_id) as details:
            if not (alarms := self._daemon.alarms.acknowledge(alarm_id, self._daemon.shell.wall_at())):
                raise Unknown(f"there is no alarm {shown(alarm_id)} on the list")
            self._journal.append(alarms)
            details.append(alarms[0].message)

    def _cell(self, kind: type[SomeCell], name: str) -> SomeCell:
        cells = {name: cell for name, cell in self._daemon.cells.items() if isinstance(cell, kind)}
        if name not in cells:
            what = "line" if kind is LineCell else "junction"
            raise Unknown(f"there is no {what} {shown(name)}; {suggest(name, cells)}")
        if not cells[name].is_in_control:
            why = _WHY_NOT.get(cells[name].seat.role, "it is just taking over")
            raise Unavailable(f"this daemon is not in control of {name}: {why}")
        return cells[name]

    def _rack(self, cell: LineCell, rack_id: str) -> RackPass:
        """By its id, or else by its number or order id."""
        racks = cell.racks.open.values()
        found = [rack for rack in racks if rack.id == rack_id] or [rack for rack in racks if rack.label == rack_id]
        if len(found) > 1:
            raise Refused(f"{shown(rack_id)} names the racks {' and '.join(rack.id for rack in found)}; give one id")
        if found:
            return found[0]
        raise Unknown(f"there is no rack {shown(rack_id)} on {cell.name}")

    async def _durably(self, work: Callable[[Store], RackPass]) -> RackPass:
        try:
            async with asyncio.timeout(_DURABLE_WITHIN_S):
                return await self._journal.call(work)
        except (JournalError, TimeoutError):
            raise Unavailable("the journal cannot store the order now; send it again with the same id") from None

    @contextlib.asynccontextmanager
    async def _action(self, action: str, subject: str) -> AsyncIterator[list[str]]:
        """What is added to the list that it yields is journaled after the subject."""
        entry, details = OperatorAction(self._daemon.shell.wall_at(), self._client, action, subject), [subject]
        try:
            yield details
        except Refused as refusal:
            self._journal.append([replace(entry, refusal=str(refusal))])
            raise
        self._journal.append([replace(entry, subject=": ".join(details))])

    @contextlib.asynccontextmanager
    async def _changing(self, kind: type[SomeCell], name: str, action: str, subject: str) -> AsyncIterator[SomeCell]:
        """A change takes effect even with a failing disk; with a sound one it is durable before the answer."""
        async with self._action(action, f"{name}: {subject}" if subject else name):
            cell = self._cell(kind, name)
            yield cell
            self._daemon.carry_out(cell, cell.take_output())
        with contextlib.suppress(JournalError, TimeoutError):
            async with asyncio.timeout(1):
                await self._journal.call(lambda store: None)


def order_number(order_id: str) -> int:
    """The same on every daemon, so that the PLC itself refuses an order that it holds already."""
    return FIRST_ORDER + int.from_bytes(hashlib.sha256(order_id.encode()).digest()[:4]) % FIRST_ORDER


def _service(what: str, in_service: bool) -> str:
    return f"{what} {'back in' if in_service else 'out of'} service"
