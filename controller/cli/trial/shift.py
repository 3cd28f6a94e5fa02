"""One trial: a shift with its faults and orders, the time to empty the line, and the judge's verdict."""

import asyncio
import contextlib
import itertools
import random
from collections.abc import Coroutine, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from config.plant import Plant
from controller.cells.cell import Refused
from controller.cells.records import RackPass
from controller.cli.trial.claims import Witness
from controller.cli.trial.process import ITERATIONS_PER_SECOND, Disk, Process
from controller.daemon import Listener
from controller.journal.schema import open_to_write
from controller.journal.store import Store
from controller.operations import Operations
from sim.scenario import Scenario
from sim.virtual.faults import Fault, Kind
from sim.virtual.judge import Verdict, judge
from sim.virtual.loop import VirtualLoop
from sim.virtual.world import World

_ORDERS_PER_HOUR = 1.5
_LOOK_S, _RETRY_S, _RETRIES = 10, 5, 1000


@dataclass(frozen=True)
class Settings:
    journal: Path | None = None
    iterations_per_second: int = ITERATIONS_PER_SECOND


class Shift:
    """Use it as an async context manager, on a virtual loop."""

    def __init__(self, plant: Plant, scenario: Scenario, settings: Settings | None = None) -> None:
        self._settings, self._dice = settings or Settings(), random.Random(f"{scenario.seed} shift")
        self.world = World(plant, scenario)
        self.store = Store(open_to_write(self._settings.journal), plant.journal.keep_days)
        self.processes: list[Process] = []
        self._disk = Disk(self.store)
        self._witness = Witness()
        # A simulator that keeps only its latest records cannot judge, and then no decision need be kept either.
        self._listener = self._witness if scenario.keep is None else Listener()
        self._chores: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> "Shift":
        self.start_daemon()
        return self

    async def __aexit__(self, *_: object) -> None:
        for chore in self._chores:
            chore.cancel()
        await asyncio.gather(*self._chores, return_exceptions=True)
        for process in self.processes:
            await process.kill()
        self.store.connection.close()

    def start_daemon(self) -> Process:
        seed, effort = str(self._dice.random()), self._settings.iterations_per_second
        self.processes.append(Process(self.world, self._disk, seed, self._listener, effort))
        return self.processes[-1]

    async def kill(self, process: Process) -> None:
        if process in self.processes:
            self.processes.remove(process)
            await process.kill()

    def inject(self, faults: Sequence[Fault]) -> None:
        for fault in faults:
            self.world.schedule(fault)
            if fault.kind in (Kind.KILL, Kind.FREEZE, Kind.SECOND_DAEMON):
                self._spawn(self._afflict(fault))

    def send_orders(self, duration_s: float) -> None:
        """As an MES would: again and again until acknowledged, and sometimes once more."""
        for line, config in self.world.plant.line.items():
            at_s = 0.0
            for number in itertools.count(1):
                if (at_s := at_s + 3600 * self._dice.expovariate(_ORDERS_PER_HOUR)) >= duration_s:
                    break
                self._spawn(self._order(at_s, line, f"{line}-{number}", self._dice.choice(list(config.recipe))))

    async def finish(self) -> Verdict:
        """Stop the arrivals, let the faults end and the work run out, and judge."""
        world = self.world
        world.stop_arrivals()
        await asyncio.gather(*self._chores)
        await asyncio.sleep(max([0, *(f.at_ms + f.lasts_ms - world.now_ms for f in world.faults)]) / 1000)
        moves, moved_ms = -1, world.now_ms
        # The line may stand still for as long as its longest soak, and an attendant's round.
        routes = [route for line in world.plant.line.values() for route in line.routes.values()]
        patience_ms = 1000 * (900 + max((step.max_s or step.min_s for route in routes for step in route), default=0))
        while world.now_ms - moved_ms < patience_ms:
            await asyncio.sleep(_LOOK_S)
            self._disk.sync()
            if world.is_finished and not self.store.select(RackPass, "WHERE ended_at IS NULL"):
                break
            made = sum(len(machine.record) for machine in world.machines.values())
            moves, moved_ms = made, world.now_ms if made != moves else moved_ms
        await asyncio.sleep(_LOOK_S)
        self._disk.sync()
        return judge(world, self._witness.claims(self.store))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self._chores.append(asyncio.create_task(work))

    async def _afflict(self, fault: Fault) -> None:
        await asyncio.sleep((fault.at_ms - self.world.now_ms) / 1000)
        victim = next((p for p in self.processes if any(c.is_in_control for c in p.daemon.cells.values())), None)
        if fault.kind == Kind.SECOND_DAEMON:
            second = self.start_daemon()
            await asyncio.sleep(fault.lasts_ms / 1000)
            await self.kill(self._dice.choice([second, *self.processes]) if self.processes else second)
            self._keep_one()
        elif victim and fault.kind == Kind.FREEZE:
            victim.freeze(fault.lasts_ms / 1000)
        elif victim:
            await self.kill(victim)
            await asyncio.sleep(fault.lasts_ms / 1000)
            self._keep_one()

    def _keep_one(self) -> None:
        if not self.processes:
            self.start_daemon()

    async def _order(self, at_s: float, line: str, order_id: str, recipe: str) -> None:
        await asyncio.sleep(at_s)
        wanted, acknowledged = self._dice.choice([1, 1, 2]), 0
        for _ in range(_RETRIES):
            acknowledged += await self._try_order(line, order_id, recipe)
            if acknowledged == wanted:
                break
            await asyncio.sleep(self._dice.uniform(0, 2 * _RETRY_S))
        if acknowledged:
            self._witness.acknowledged(line, order_id)

    async def _try_order(self, line: str, order_id: str, recipe: str) -> bool:
        for process in [process for process in self.processes if process.is_responsive]:
            with contextlib.suppress(Refused):
                await Operations(process.daemon, "trial").order(line, order_id, recipe)
                self.world.wake()
                return True
        return False


def in_virtual_time(work: Coroutine[Any, Any, Any]) -> Any:
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(work)
