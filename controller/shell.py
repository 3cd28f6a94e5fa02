"""Everything outside that a daemon touches. `run` gives it the real things, and `trial` virtual ones."""

import asyncio
import random
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from controller.journal.writer import Journal
from controller.planner import Planner
from drivers.connect import transport_for
from drivers.layout import Layout
from drivers.transport import Transport


def steady_wall_clock() -> Callable[[], float]:
    """The date as it was at the start, carried on by a clock that never steps."""
    offset_s = time.time() - time.monotonic()
    return lambda: offset_s + time.monotonic()


async def _sleep(plc: str, seconds: float, is_idle: bool) -> None:
    await asyncio.sleep(seconds)


@dataclass
class Shell:
    journal: Journal
    planner: Planner
    transport: Callable[[Layout], Transport] = transport_for
    dice: random.Random = field(default_factory=random.SystemRandom)
    wall_at: Callable[[], float] = field(default_factory=steady_wall_clock)
    stopwatch_s: Callable[[], float] = time.perf_counter
    # Waits until a PLC's next poll. It is told whether its cells have nothing under way.
    rest: Callable[[str, float, bool], Awaitable[None]] = _sleep
