"""The Python side of the kernels: builds a first legal order, from the running one where it can."""

import random
from collections import deque

import numpy as np

from rules.budget import Meter
from rules.compiled import Ints, new_dice
from rules.hoist.gaps import Taste, new_workspace
from rules.hoist.insertion import EXACT, insert
from rules.hoist.model import NEVER, Line
from rules.hoist.timing import NONE, new_timeline, schedule

# Exact unless one gap takes absurdly long, and among equal makespans it finishes the rack soonest.
CAREFUL = EXACT._replace(haste=1e-6, max_steps=20_000)
# Exactness grows dear with the order, and a new rack must have its plan before the next poll.
BRISK, _MOST_CAREFUL_MOVES = CAREFUL._replace(revisit=0, max_steps=1500, more_gaps=6), 120
QUICK = Taste(detour_weight=0.5, haste=0.02, noise=0.0, revisit=0, max_steps=1000, more_gaps=3)


class Threader:
    """Owns the scratch arrays of one thread."""

    def __init__(self, line: Line, seed: int) -> None:
        self.line = line
        self.timeline, self.work, self.dice = new_timeline(line), new_workspace(line), new_dice(seed)
        self._random = random.Random(seed)
        self._racks = line.racks.view(np.recarray)

    def makespan(self, order: Ints) -> int:
        return schedule(self.line, self.timeline, order, len(order))

    def starts(self, order: Ints) -> Ints:
        self.makespan(order)
        starts: Ints = self.timeline.nodes["start"][: len(order)].copy()
        return starts

    def insert(self, order: Ints, rack: int, taste: Taste) -> Ints | None:
        longer = np.zeros(len(self.line.moves), np.int64)
        longer[: len(order)] = order
        count = insert(self.line, self.timeline, self.work, longer, len(order), rack, NEVER - 1, taste, self.dice)
        return None if count == NONE else longer[:count]

    def racks_in(self, order: Ints) -> list[int]:
        """In the sequence of their first moves."""
        return list(dict.fromkeys(self.line.legs["rack"][order].tolist()))

    def without(self, order: Ints, racks: list[int]) -> Ints:
        kept: Ints = order[~np.isin(self.line.legs["rack"][order], racks)]
        return kept

    def in_process(self, order: Ints) -> Ints:
        return self.without(order, np.flatnonzero(self._racks.waiting).tolist())

    def usable_part(self, order: Ints) -> Ints:
        """As much of a running order as is still legal."""
        racks, latest_turn = self.racks_in(order), 0
        opens, closes = self._racks.turn_opens.tolist(), self._racks.turn_closes.tolist()
        overtaken = []
        for rack in racks:
            if closes[rack] < latest_turn:
                overtaken.append(rack)
            latest_turn = max(latest_turn, opens[rack])
        for part in (self.without(order, overtaken), self.in_process(order)):
            if self.has_room(part) and self.makespan(part) < NEVER:
                return part
        return order[:0]

    def has_room(self, order: Ints) -> bool:
        free = self.line.stations["capacity"].tolist()
        for station in self._racks.station[self.racks_in(order)].tolist():
            free[station] -= 1
        for source, target in self.line.legs[order][["source", "target"]].tolist():
            free[source] += 1
            free[target] -= 1
            if free[target] < 0:
                return False
        return True

    def complete(self, order: Ints, racks: list[int], meter: Meter, attempts: int, noise: float = 0) -> Ints | None:
        """Add those of `racks` that the order lacks, taking others out again where one does not fit."""
        present, waiting = set(self.racks_in(order)), self._racks.waiting.tolist()
        opens = self._racks.turn_opens.tolist()
        queue = deque(sorted((r for r in racks if r not in present), key=lambda r: (waiting[r], opens[r])))
        careful = len(queue) <= 2 and not noise
        while queue:
            rack = queue.popleft()
            if waiting[rack] and meter.out_of_time and (longer := self._at_the_end(order, rack)) is not None:
                order = longer
                continue
            if careful:
                taste = BRISK if waiting[rack] and len(order) > _MOST_CAREFUL_MOVES else CAREFUL
            else:
                taste = QUICK._replace(noise=0.0 if waiting[rack] else float(noise))
            if (longer := self.insert(order, rack, taste)) is not None:
                order = longer
                continue
            attempts -= 1
            if attempts < 0 or not len(order):
                return None
            evicted = self._in_the_way(order, rack)
            order, careful = self.without(order, evicted), False
            queue = deque([rack, *sorted([*evicted, *queue], key=lambda r: (waiting[r], opens[r]))])
            noise = float(self.line.legs["soonest"].max()) * self._random.random() ** 2
        return order

    def _followers(self, order: Ints, rack: int) -> list[int]:
        later = self._racks.turn_opens > self._racks.turn_closes[rack]
        return [other for other in self.racks_in(order) if later[other]]

    def _in_the_way(self, order: Ints, rack: int) -> list[int]:
        present, waiting = self.racks_in(order), self._racks.waiting
        if not waiting[rack] and waiting[present].any():
            return [other for other in present if waiting[other]]
        return self._followers(order, rack) or self._random.sample(present, self._random.randint(1, len(present)))

    def _at_the_end(self, order: Ints, rack: int) -> Ints | None:
        """Run a rack through the emptied line, where no station can be full and no window is at risk."""
        if self._followers(order, rack) or (alone := self.insert(order[:0], rack, QUICK)) is None:
            return None
        longer: Ints = np.concatenate([order, alone])
        ends = self.line.legs["target"][self.line.moves["first_leg"][self._racks.end_move - 1]]
        ends_fill = (self.line.stations["capacity"][ends] < len(ends)).any()
        return None if ends_fill and not self.has_room(longer) else longer
