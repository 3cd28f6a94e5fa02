"""Simulated annealing by taking a few racks out of an order and threading them in again.

The makespan that would be accepted is drawn before the racks go back, so that every insertion is
cut by it. Invariant: a walk's `order` and `best` are always whole and legal.
"""

from typing import NamedTuple

import numpy as np

from rules.compiled import Ints, Records, allowance, below, copy, inlined, kernel, new_dice, records, shuffle, uniform
from rules.hoist.gaps import Taste, Workspace
from rules.hoist.insertion import insert
from rules.hoist.model import NEVER, Line
from rules.hoist.timing import NONE, Timeline, schedule

_MOST_RACKS, _MOST_RESEQUENCED = 6, 10
_AT_AN_END, _SCATTERED = 0.32, 0.3  # The other removals take racks that meet at one moment.
_KEEP_SEQUENCE, _IN_PROCESS_FIRST = 0.4, 0.6


class Walk(NamedTuple):
    order: Ints
    best: Ints
    makespans: Records  # One record: `now` and `best`.
    dice: Ints
    trial: Ints
    removed: Ints
    is_removed: Ints
    unit: float  # A typical move's time. Temperatures and noise are in these.
    first_heat: float


def new_walk(line: Line, order: Ints, makespan: int, first_heat: float, seed: int) -> Walk:
    makespans = records(1, "now best")
    makespans[0] = makespan, makespan
    by_rack = np.zeros(len(line.racks), np.int64)
    scratch, unit = (order.copy(), by_rack, by_rack.copy()), float(line.legs["carry"].mean())
    return Walk(order.copy(), order.copy(), makespans, new_dice(seed), *scratch, unit, first_heat)


@inlined
def _pick(line: Line, walk: Walk) -> int:
    """Mark some racks for removal, and say how many."""
    dice, moves, racks = walk.dice, len(walk.order), len(line.racks)
    wanted, kind, moment = min(racks, 2 + below(dice, _MOST_RACKS - 1)), uniform(dice), below(dice, moves)
    if kind < _AT_AN_END:
        moment = moves - 1 if uniform(dice) < 0.6 else 0
    walk.is_removed[:] = 0
    count, reach = 0, 5
    while count < wanted:
        reach += 2
        first, end = max(0, moment - reach), min(moves, moment + reach)
        place = first + below(dice, end - first)
        rack = below(dice, racks) if kind > 1 - _SCATTERED else line.legs[walk.order[place]].rack
        count += 1 - walk.is_removed[rack]
        walk.is_removed[rack] = 1
    return count


@inlined
def _pick_last(line: Line, walk: Walk) -> int:
    """Mark the racks that are loaded last: all that follow some point, to be threaded in a new sequence."""
    wanted, count = min(len(line.racks), 3 + below(walk.dice, _MOST_RESEQUENCED - 2)), 0
    walk.is_removed[:] = 0
    for place in range(len(walk.order) - 1, -1, -1):
        way = line.legs[walk.order[place]]
        if count < wanted and way.move == line.racks[way.rack].first_move:
            walk.is_removed[way.rack] = 1
            count += 1
    return count


@inlined
def _remove(line: Line, walk: Walk) -> int:
    """Copy the unmarked racks' moves to `trial`, list the others in `removed`, and count the moves."""
    kept = count = 0
    for leg in walk.order:
        way = line.legs[leg]
        if not walk.is_removed[way.rack]:
            walk.trial[kept] = leg
            kept += 1
        elif way.move == line.racks[way.rack].first_move:
            walk.removed[count] = way.rack
            count += 1
    return kept


@inlined
def _sequence(line: Line, walk: Walk, count: int, is_bold: bool) -> None:
    """Decide which removed rack goes back first."""
    dice, removed = walk.dice, walk.removed
    if is_bold or uniform(dice) < _KEEP_SEQUENCE:
        place, goal = below(dice, count), below(dice, count)
        while place != goal:
            neighbour = place + (1 if goal > place else -1)
            removed[place], removed[neighbour] = removed[neighbour], removed[place]
            place = neighbour
    else:
        shuffle(dice, removed, count)
    if uniform(dice) < _IN_PROCESS_FIRST:
        front = 0
        for i in range(count):
            if not line.racks[removed[i]].waiting:
                removed[i], removed[front] = removed[front], removed[i]
                front += 1


@kernel
def anneal(
    line: Line, timeline: Timeline, work: Workspace, walk: Walk, iterations: int, heat: float, boldness: float
) -> None:
    """`boldness` is the share of iterations that change the sequence of loading."""
    dice, makespans, moves, unit = walk.dice, walk.makespans[0], len(walk.order), walk.unit
    for _ in range(iterations):
        is_bold = uniform(dice) < boldness
        racks = _pick_last(line, walk) if is_bold else _pick(line, walk)
        count = _remove(line, walk)
        _sequence(line, walk, racks, is_bold)
        limit = makespans.now + int(allowance(dice, heat * unit))
        noise = 1.4 * unit * uniform(dice) ** 2
        detour_weight, haste = 0.75 * uniform(dice), 0.05 * uniform(dice)
        taste = Taste(detour_weight, haste, noise, revisit=int(0.65 * unit), max_steps=1800, more_gaps=3)
        for i in range(racks):
            if count != NONE:
                count = insert(line, timeline, work, walk.trial, count, walk.removed[i], limit, taste, dice)
        makespan = schedule(line, timeline, walk.trial, moves) if count == moves else NEVER
        if makespan > limit:
            continue
        makespans.now = makespan
        copy(walk.trial, walk.order, moves)
        if makespan < makespans.best:
            makespans.best = makespan
            copy(walk.trial, walk.best, moves)
