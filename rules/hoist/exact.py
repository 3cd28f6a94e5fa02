"""The whole problem as a CP-SAT model: a start for each move, and an order for each pair of moves."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from rules.budget import Meter
from rules.compiled import Ints
from rules.cpsat import new_model, run_solver
from rules.hoist.bound import shortest_ways
from rules.hoist.model import NEVER, UNLIMITED, Line


class _Formulation:
    def __init__(self, line: Line, horizon: int) -> None:
        self.line, self.model = line, new_model()
        self.legs, self.moves = line.legs.view(np.recarray), line.moves.view(np.recarray)
        times = [line.empty.ravel(), self.legs.carry, self.legs.soonest, self.moves.release, [line.hoist_free]]
        times += [limits[limits < NEVER] for limits in (self.legs.longest, self.moves.deadline)]
        self.tick = int(np.gcd.reduce(np.concatenate(times)))
        self.horizon = horizon // self.tick
        self.uses = [self.model.new_bool_var("") for _ in self.legs]
        self.starts = [self._new_start(move, horizon) for move in self.moves]
        self.makespan = self.model.new_int_var(0, self.horizon, "makespan")
        # By move: the stations that it may come from and go to, each with its literal.
        self.sources = [self._stations(move, "source") for move in self.moves]
        self.targets = [self._stations(move, "target") for move in self.moves]
        self.ends = [self.starts[m] + self._chosen(m, "carry") for m in range(len(self.moves))]
        self._add_routes()
        self._add_capacities()
        self.model.minimize(self.makespan)

    def _new_start(self, move: Any, horizon: int) -> Any:
        self.model.add_exactly_one(self.uses[move.first_leg : move.end_leg])
        latest = min(move.deadline, horizon - move.rest)
        return self.model.new_int_var(int(move.release // self.tick), int(latest // self.tick), "")

    def _stations(self, move: Any, end: str) -> dict[int, Any]:
        literals = {}
        for station in set(self.legs[end][move.first_leg : move.end_leg].tolist()):
            literals[station] = self.model.new_bool_var("")
            legs = (leg for leg in range(move.first_leg, move.end_leg) if self.legs[end][leg] == station)
            self.model.add(sum(self.uses[leg] for leg in legs) == literals[station])
        return literals

    def _chosen(self, move: int, time: str) -> Any:
        legs = range(self.moves.first_leg[move], self.moves.end_leg[move])
        ticks = [min(int(self.legs[time][leg]) // self.tick, self.horizon) for leg in legs]
        return ticks[0] if len(set(ticks)) == 1 else sum(t * self.uses[leg] for t, leg in zip(ticks, legs, strict=True))

    def _add_routes(self) -> None:
        racks = self.line.racks.view(np.recarray)
        for rack in racks:
            self.model.add(self.makespan >= self.ends[rack.end_move - 1])
            for move in range(rack.first_move, rack.end_move - 1):
                lag = self.starts[move + 1] - self.starts[move]
                self.model.add(lag >= self._chosen(move, "soonest"))
                self.model.add(lag <= self._chosen(move, "longest"))
                for station, literal in self.targets[move].items():
                    self.model.add(literal == self.sources[move + 1][station])
        for first, second in zip(*np.nonzero(racks.turn_closes[:, None] < racks.turn_opens), strict=True):
            self.model.add(self.starts[racks.first_move[first]] < self.starts[racks.first_move[second]])

    def _add_capacities(self) -> None:
        stays = defaultdict(list)
        for first, end in self.line.racks[["first_move", "end_move"]].tolist():
            moments = [-1, *self.starts[first:end], self.horizon + 1]
            places = [self.sources[first], *self.targets[first:end]]
            for (begin, finish), stations in zip(itertools.pairwise(moments), places, strict=True):
                length = self.model.new_int_var(1, self.horizon + 2, "")
                for station, literal in stations.items():
                    stays[station].append(self.model.new_optional_interval_var(begin, length, finish, literal, ""))
        for station, intervals in stays.items():
            if (capacity := int(self.line.stations["capacity"][station])) < UNLIMITED // 2:
                self.model.add_cumulative(intervals, [1] * len(intervals), capacity)

    def follow(self, first: int | None, second: int, travel: Ints, *conditions: Any) -> None:
        """Move `second` starts after `first` (None: the hoist's present task) and the way between."""
        origins = {self.line.hoist_at: None} if first is None else self.targets[first]
        free = self.line.hoist_free // self.tick if first is None else self.ends[first]
        for (origin, there), (source, here) in itertools.product(origins.items(), self.sources[second].items()):
            chosen = [there] * (len(origins) > 1) + [here] * (len(self.sources[second]) > 1)
            gap = int(travel[origin, source]) // self.tick
            self.model.add(self.starts[second] >= free + gap).only_enforce_if([*conditions, *chosen])

    def add_hoist(self, meter: Meter) -> bool:
        """False if the time ran out while the model was being built."""
        ways, size = shortest_ways(self.line), len(self.moves)
        racks = self.legs.rack[self.moves.first_leg].tolist()
        # Where a detour beats the direct way, only direct successors are held to the table.
        has_shortcuts = bool((ways != self.line.empty).any() or ways.diagonal().any())
        arcs = []
        for second in range(size):
            if meter.share > 0.5:
                return False
            self.follow(None, second, ways)
            for first in range(second):
                if racks[first] != racks[second]:
                    in_order = self.model.new_bool_var("")
                    self.follow(first, second, ways, in_order)
                    self.follow(second, first, ways, ~in_order)
            if has_shortcuts:
                arcs.append((second, size, self.model.new_bool_var("")))
                for before in (*range(second), *range(second + 1, size), None):
                    arcs.append((size if before is None else before, second, self.model.new_bool_var("")))
                    self.follow(before, second, self.line.empty, arcs[-1][2])
        if arcs:
            self.model.add_circuit(arcs)
        return True


def exact(line: Line, order: Ints, starts: Ints, bound: int, meter: Meter, seed: int) -> tuple[Ints, int]:
    """The best order, given a legal one to beat, and the lower bound that was proved."""
    horizon = int(starts[-1] + line.legs["carry"][order[-1]])
    formulation = _Formulation(line, horizon)
    if horizon <= bound or not formulation.add_hoist(meter):
        return order, bound
    model, tick = formulation.model, formulation.tick
    model.add(formulation.makespan >= -(-bound // tick))
    for leg, start in zip(order.tolist(), starts.tolist(), strict=True):
        model.add_hint(formulation.starts[line.legs["move"][leg]], start // tick)
    if (solver := run_solver(model, meter, seed)) is None:
        return order, bound
    chosen = np.array([leg for leg, used in enumerate(formulation.uses) if solver.value(used)], np.int64)
    times = np.array([solver.value(start) for start in formulation.starts])
    return chosen[times.argsort()], max(bound, round(solver.best_objective_bound) * tick)
