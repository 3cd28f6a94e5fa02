"""Runs the cells' planning jobs on threads. The kernels release the GIL, so scans go on meanwhile."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from config.plant import Plant
from controller.cells.cell import Job
from rules import Budget
from rules.hoist.solve import warm_up as warm_up_hoist
from rules.junction.solve import warm_up as warm_up_junction


class Planner(Protocol):
    async def run(self, job: Job) -> Any: ...


class ThreadPlanner:
    def __init__(self, lines: int) -> None:
        # A cancelled job may still be finishing its slice when the next begins.
        self._pool = ThreadPoolExecutor(2 * lines + 1, "planner")
        self._is_closing = False

    async def run(self, job: Job) -> Any:
        budget = Budget(seconds=job.seconds, cancelled=lambda: job.is_cancelled or self._is_closing)
        return await asyncio.get_running_loop().run_in_executor(self._pool, job.run, budget)

    def close(self) -> None:
        self._is_closing = True
        self._pool.shutdown(cancel_futures=True)


def warm_up(plant: Plant) -> None:
    """Compile or load every kernel that this plant needs. Nothing compiles after this."""
    if plant.line:
        warm_up_hoist("search")
    if any(junction.method == "rolling" for junction in plant.junction.values()):
        warm_up_junction("rolling")
