"""A daemon's process in virtual time: it can be frozen and killed, and its disk takes a moment."""

import asyncio
import contextlib
import random
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from controller.cells.cell import Job
from controller.daemon import Daemon, Listener
from controller.journal.rows import Entry
from controller.journal.store import Store
from controller.journal.writer import Result
from controller.shell import Shell
from rules import Budget
from sim.virtual.network import VirtualTransport
from sim.virtual.world import World

# Every trial begins at 06:00 UTC on 1 January 2024, so that a seed replays to the last digit.
START_AT = 1_704_088_800
# Far fewer than a real second gives, so a trial's throughput errs on the low side.
ITERATIONS_PER_SECOND = 60
_SYNC_S = 0.02
_BATCH = 200


class Disk:
    """The journal that all of a trial's daemons share. What a killed one had not synced is lost."""

    def __init__(self, store: Store) -> None:
        self.store, self._clock = store, asyncio.get_running_loop().time
        self._unwritten: deque[tuple[float, object, list[Entry]]] = deque()

    def append(self, owner: object, entries: list[Entry]) -> None:
        self._unwritten.append((self._clock() + _SYNC_S, owner, entries))
        if len(self._unwritten) > _BATCH:
            self.sync()

    def sync(self) -> None:
        entries = []
        while self._unwritten and self._unwritten[0][0] <= self._clock() + 1e-6:
            entries += self._unwritten.popleft()[2]
        if entries:
            self.store.write(entries, START_AT + self._clock())

    def lose(self, owner: object) -> None:
        self.sync()
        self._unwritten = deque(batch for batch in self._unwritten if batch[1] is not owner)


class Process:
    """It is its daemon's journal and planner too, as both must stand still while it is frozen."""

    fresh_starts = 0

    def __init__(self, world: World, disk: Disk, seed: str, listener: Listener, iterations_per_second: int) -> None:
        self._world, self._disk, self._effort = world, disk, iterations_per_second
        self._clock, self._thawed_s = asyncio.get_running_loop().time, 0.0
        shell = Shell(
            journal=self,
            planner=self,
            transport=lambda layout: VirtualTransport(layout, world, self.awake),
            dice=random.Random(seed),
            wall_at=lambda: START_AT + self._clock(),
            stopwatch_s=self._clock,
            rest=world.rest,
        )
        self.daemon, self._stop = Daemon(world.plant, shell), asyncio.Event()
        self.daemon.listeners.append(listener)
        self._task = asyncio.create_task(self.daemon.run(self._stop))

    @property
    def is_responsive(self) -> bool:
        return not self._task.done() and self._clock() >= self._thawed_s

    async def stop(self) -> None:
        self._stop.set()
        await self._task

    async def kill(self) -> None:
        self._disk.lose(self)
        self._task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self._task
        self._disk.lose(self)

    def freeze(self, seconds: float) -> None:
        self._thawed_s = max(self._thawed_s, self._clock() + seconds)

    async def awake(self) -> None:
        if (left_s := self._thawed_s - self._clock()) > 0:
            await asyncio.sleep(left_s)

    async def run(self, job: Job) -> Any:
        await asyncio.sleep(job.seconds)
        await self.awake()
        if job.is_cancelled:
            return None
        self._world.wake()
        return job.run(Budget(iterations=round(job.seconds * self._effort), clock=self._clock))

    def append(self, entries: Iterable[Entry]) -> None:
        self._disk.append(self, list(entries))

    async def call(self, work: Callable[[Store], Result]) -> Result:
        await asyncio.sleep(_SYNC_S)
        await self.awake()
        self._disk.sync()
        return work(self._disk.store)

    def troubles(self) -> dict[str, str]:
        return {}
