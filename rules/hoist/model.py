"""A problem as arrays of whole milliseconds, for the kernels.

A *leg* is one way to make a move: a move between two tank groups has one leg for each pair of
tanks. An *order* is an array of legs in the sequence that the hoist runs them. It is the whole
of a plan, since the earliest start times follow from it (see `timing`).
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from rules.compiled import Ints, Records, records
from rules.errors import NoPlan
from rules.hoist.problem import Move, Problem, Rack, Step

NEVER = 1 << 50
UNLIMITED = 1 << 30


class Line(NamedTuple):
    # `soonest` and `longest` bound the time from this leg's start to the start of the rack's next.
    legs: Records
    # A move's legs are first_leg to end_leg - 1. `release` and `deadline` bound its start,
    # and from then its rack needs at least `rest`.
    moves: Records
    racks: Records
    stations: Records
    empty: Ints
    hoist_at: int
    hoist_free: int


def ceil_ms(seconds: float) -> int:
    return math.ceil(seconds * 1000 - 1e-5)


def floor_ms(seconds: float) -> int:
    return math.floor(seconds * 1000 + 1e-5)


class Model:
    """The arrays of one problem, and the way from moves to legs and back."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.racks = [rack for rack in problem.racks if len(rack.route) > 1]
        self._legs: list[tuple[int, ...]] = []
        self._moves: list[tuple[int, ...]] = []
        racks = [self._add_rack(number, rack) for number, rack in enumerate(self.racks)]
        parked = [rack.route[0].stations[0] for rack in problem.racks if len(rack.route) == 1]
        stations = [
            ((station.capacity or UNLIMITED) - parked.count(station.name), station.critical)
            for station in problem.stations
        ]
        self.line = Line(
            legs=_table(self._legs, "move rack source target carry soonest longest"),
            moves=_table(self._moves, "first_leg end_leg release deadline rest"),
            racks=_table(racks, "first_move end_move station waiting turn_opens turn_closes"),
            stations=_table(stations, "capacity critical"),
            empty=np.ceil(np.array(problem.empty_s, float) * 1000 - 1e-5).astype(np.int64),
            hoist_at=problem.index[problem.hoist_at],
            hoist_free=ceil_ms(problem.hoist_free_s),
        )

    def _add_rack(self, number: int, rack: Rack) -> tuple[int, ...]:
        problem, first_move, here = self.problem, len(self._moves), rack.route[0]
        release = max(0, ceil_ms(here.min_s - rack.elapsed_s))
        deadline = NEVER if here.max_s is None else floor_ms(here.max_s - rack.elapsed_s)
        sources, moves, least = here.stations, [], []
        for move, (step, following) in enumerate(pairwise(rack.route), first_move):
            targets = tuple(name for name in following.stations if not problem.station(name).closed)
            if not targets:
                raise NoPlan(f"rack {rack.id} needs {' or '.join(following.stations)}: out of service")
            is_last = move == first_move + len(rack.route) - 2
            soak = Step(targets) if is_last else following
            legs = [(move, number, *self._leg(step, *ends, soak)) for ends in product(sources, targets)]
            moves.append((len(self._legs), len(self._legs) + len(legs), release, deadline))
            least.append(min(soonest for *_, soonest, _ in legs))
            self._legs += legs
            sources, release, deadline = targets, 0, NEVER
        self._moves += [(*move, sum(least[i:])) for i, move in enumerate(moves)]
        turn = (self._turn_ranks[moment] for moment in problem.turn(rack))
        return first_move, len(self._moves), problem.index[here.stations[0]], problem.is_waiting(rack), *turn

    def _leg(self, step: Step, source: str, target: str, soak: Step) -> tuple[int, ...]:
        """Rounded inward, so that a plan in milliseconds is legal in seconds. No move takes no time."""
        carry_s, index = self.problem.carry(step, source, target), self.problem.index
        longest = NEVER if soak.max_s is None else floor_ms(carry_s + soak.max_s)
        carry, soonest = max(1, ceil_ms(carry_s)), max(1, ceil_ms(carry_s + soak.min_s))
        return index[source], index[target], carry, soonest, longest

    @cached_property
    def _turn_ranks(self) -> dict[float, int]:
        """Turns are only compared, and ranks compare exactly as the checker's seconds do."""
        moments = {moment for rack in self.racks for moment in self.problem.turn(rack)}
        return {moment: rank for rank, moment in enumerate(sorted(moments))}

    def order_of(self, moves: Iterable[Move]) -> Ints:
        """The order of those racks whose whole remaining route is among `moves`."""
        numbers = {rack.id: number for number, rack in enumerate(self.racks)}
        following = self.line.racks["first_move"].tolist()
        ends = self.line.racks["end_move"].tolist()
        index, order, strayed = self.problem.index, [], set()
        for move in moves:
            if (rack := numbers.get(move.rack)) is None:
                continue
            options = range(*self._moves[following[rack]][:2]) if following[rack] < ends[rack] else ()
            wanted = index.get(move.source), index.get(move.target)
            if found := [leg for leg in options if self._legs[leg][2:4] == wanted]:
                order.append((rack, found[0]))
                following[rack] += 1
            else:
                strayed.add(rack)
        whole = [leg for rack, leg in order if rack not in strayed and following[rack] == ends[rack]]
        return np.array(whole, np.int64)

    def moves_of(self, order: Ints, starts_ms: Ints) -> tuple[Move, ...]:
        stations = self.problem.stations
        legs = self.line.legs[order][["rack", "source", "target"]].tolist()
        return tuple(
            Move(self.racks[rack].id, stations[source].name, stations[target].name, start_ms / 1000)
            for (rack, source, target), start_ms in zip(legs, starts_ms.tolist(), strict=True)
        )


def _table(rows: Sequence[tuple[int, ...]], fields: str) -> Records:
    table = records(len(rows), fields)
    table[:] = rows
    return table
