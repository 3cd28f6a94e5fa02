"""Judges a plan by playing it move by move, without any of the code that makes one."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from rules.errors import IllegalPlan
from rules.hoist.problem import Move, OverSoak, Problem

_TOLERANCE_S = 1e-6


class Outcome(NamedTuple):
    makespan_s: float
    over_soaks: tuple[OverSoak, ...]


def check(problem: Problem, moves: Iterable[Move]) -> float:
    """The makespan of a legal plan. Raises IllegalPlan at the first broken rule."""
    outcome = play(problem, moves)
    for over in outcome.over_soaks:
        raise IllegalPlan(f"rack {over.rack} stays {over.seconds:g} s too long in {over.station}")
    return outcome.makespan_s


def play(problem: Problem, moves: Iterable[Move]) -> Outcome:
    """Like `check`, but over-soaks are listed instead of refused."""
    racks = {rack.id: rack for rack in problem.racks}
    done = dict.fromkeys(racks, 0)
    place = {rack.id: rack.route[0].stations[0] for rack in problem.racks}
    since_s = {rack.id: -rack.elapsed_s for rack in problem.racks}
    held = Counter(place.values())
    hoist_at, free_s, makespan_s = problem.hoist_at, problem.hoist_free_s, 0.0
    latest_turn = (-math.inf, "")
    over_soaks = []

    for move in sorted(moves, key=lambda move: move.start_s):
        rack = racks.get(move.rack)
        steps = rack.route[done[rack.id] : done[rack.id] + 2] if rack else ()
        if not rack or len(steps) < 2 or move.source != place[rack.id] or move.target not in steps[1].stations:
            raise _illegal(move, "it is not the rack's next step")
        if move.start_s < free_s + problem.empty(hoist_at, move.source) - _TOLERANCE_S:
            raise _illegal(move, "the hoist cannot be there yet")

        step, soak_s = steps[0], move.start_s - since_s[rack.id]
        if soak_s < step.min_s - _TOLERANCE_S:
            raise _illegal(move, f"it has soaked {soak_s:g} s of at least {step.min_s:g}")
        if step.max_s is not None and soak_s > step.max_s + _TOLERANCE_S:
            critical = problem.station(move.source).critical
            over_soaks.append(OverSoak(rack.id, move.source, round(soak_s - step.max_s, 6), critical))

        target = problem.station(move.target)
        held[move.source] -= 1
        held[move.target] += 1
        if target.closed or held[move.target] > (target.capacity or math.inf):
            raise _illegal(move, f"{move.target} is {'out of service' if target.closed else 'full'}")

        if done[rack.id] == 0:
            opens_s, closes_s = problem.turn(rack)
            if closes_s < latest_turn[0]:
                raise _illegal(move, f"it must be loaded before rack {latest_turn[1]}")
            latest_turn = max(latest_turn, (opens_s, rack.id))

        done[rack.id] += 1
        hoist_at = place[rack.id] = move.target
        free_s = makespan_s = since_s[rack.id] = move.start_s + problem.carry(step, move.source, move.target)

    for rack in problem.racks:
        if done[rack.id] < len(rack.route) - 1:
            raise IllegalPlan(f"rack {rack.id} is left in {place[rack.id]}")
    return Outcome(makespan_s, tuple(over_soaks))


def _illegal(move: Move, why: str) -> IllegalPlan:
    return IllegalPlan(f"rack {move.rack}, {move.source} to {move.target} at {move.start_s:g} s: {why}")
