"""The anytime search: it holds a plan from its first moment, and improves it until told to stop.

Good plans of a small line lie far apart, so several walks set out together, and the worse ones
are dropped as the budget runs down. A large line gets through too few iterations to share them.
"""

import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from rules.budget import Meter
from rules.compiled import Ints
from rules.errors import NoPlan
from rules.hoist.anneal import Walk, anneal, new_walk
from rules.hoist.model import Line
from rules.hoist.rescue import least_harm
from rules.hoist.threader import Threader

# Temperatures, in typical moves. Tight lines want it cool and loose ones warm, so the walks differ.
_FIRST_HEATS, _LAST_HEAT = (1.0, 2.4, 0.6, 1.7), 0.12
# A few racks settle too soon into one sequence of loading. Where the budget allows, their walks run warmer.
_MOST_WARMTH, _MANY_RACKS = 3.2, 20
_FIRST_BOLDNESS, _LAST_BOLDNESS = 0.3, 0.1
_ITERATIONS_PER_WALK_AND_RACK = 60
_MOST_WALKS = 32
_PLACING_ATTEMPTS = 60


def first_order(threader: Threader, running: Ints, meter: Meter, seed: int) -> Ints:
    """A whole order that keeps what it can of the running one: legal, or else the least harmful."""
    line = threader.line
    racks = list(range(len(line.racks)))
    order = threader.complete(threader.usable_part(running), racks, meter, _PLACING_ATTEMPTS + len(racks))
    # Racks in tanks have deadlines, and may fit together in few ways. Try while time is plentiful.
    while order is None and meter.budget.seconds and meter.share < 0.3:
        order = threader.complete(running[:0], racks, meter, _PLACING_ATTEMPTS, noise=1)
    if order is None:
        order = threader.complete(least_harm(threader, running, meter, seed), racks, meter, _PLACING_ATTEMPTS)
    if order is None:
        raise NoPlan("a waiting rack finds no way through the line")
    return order


def improve(threader: Threader, order: Ints, bound: int, meter: Meter, seed: int, threads: int) -> Ints:
    """On an iteration count there is one thread, since only then does a seed replay."""
    line, helpers = threader.line, (threads - 1) * (meter.budget.iterations is None)
    race = _Race(line, order, threader.makespan(order), bound, meter, seed, 1 + helpers)
    with ThreadPoolExecutor(max(1, helpers)) as pool:
        others = [pool.submit(race.run, Threader(line, seed)) for _ in range(helpers)]
        race.run(threader)
        for other in others:
            other.result()
    return race.best


class _Race:
    """Threads take the walks in turn, a slice at a time."""

    def __init__(
        self, line: Line, order: Ints, makespan: int, bound: int, meter: Meter, seed: int, threads: int
    ) -> None:
        self._line, self._bound, self._meter, self._threads = line, bound, meter, threads
        self.best, self._makespan = order, makespan
        self._seed, self._numbers = abs(seed), count()
        self._resting = deque(self._new_walk() for _ in range(threads))
        self._walks, self._most, self._warmth = threads, 0, 1.0
        self._lock = threading.Lock()

    def run(self, threader: Threader) -> None:
        while True:
            with self._lock:
                if (share := self._meter.share) >= 1 or self._makespan <= self._bound:
                    return
                self._muster(share)
                walk, iterations = self._resting.popleft(), self._meter.take_slice()
            heat = (walk.first_heat * self._warmth) ** (1 - share) * (_LAST_HEAT * self._warmth**1.5) ** share
            boldness = _FIRST_BOLDNESS + (_LAST_BOLDNESS - _FIRST_BOLDNESS) * share
            anneal(self._line, threader.timeline, threader.work, walk, iterations, heat, boldness)
            with self._lock:
                self._resting.append(walk)
                if _best_makespan(walk) < self._makespan:
                    self.best, self._makespan = walk.best.copy(), _best_makespan(walk)
                    self._meter.budget.on_best(self._makespan / 1000)

    def _muster(self, share: float) -> None:
        """Once the pace is known, add the walks that it can carry. From then on, thin them out."""
        if not self._most and share > 0.02:
            affordable = self._meter.iterations / share / _ITERATIONS_PER_WALK_AND_RACK / len(self._line.racks)
            self._warmth = max(1, min(_MOST_WARMTH, (_MANY_RACKS / len(self._line.racks)) ** 2, affordable / 2))
            self._most = self._walks = max(self._threads, min(_MOST_WALKS, int(affordable)))
            self._resting.extend(self._new_walk() for _ in range(self._most - self._threads))
        elif (
            self._most
            and len(self._resting) > 1
            and self._walks > max(self._threads, self._most ** (1 - share / 0.9) + 0.5)
        ):
            del self._resting[max(range(len(self._resting)), key=lambda i: _best_makespan(self._resting[i]))]
            self._walks -= 1

    def _new_walk(self) -> Walk:
        number = next(self._numbers)
        heat = _FIRST_HEATS[number % len(_FIRST_HEATS)]
        return new_walk(self._line, self.best, self._makespan, heat, 1000 * self._seed + number)


def _best_makespan(walk: Walk) -> int:
    return int(walk.makespans[0]["best"])
