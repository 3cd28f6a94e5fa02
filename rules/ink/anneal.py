"""Simulated annealing on the order of jobs.

An order is scored in up to three ways, each dearer than the last: by its number of cleanings, by
a quick filling, and by the exact one. Most orders are turned down by the first.
"""

from typing import NamedTuple

import numpy as np

from rules.compiled import Ints, Records, allowance, below, copy, inlined, kernel, new_dice, records, uniform
from rules.ink.flow import Network, fill_exactly
from rules.ink.keeping import Keeping, fill, keep
from rules.ink.model import Press, shared
from rules.reorder import exchange, reverse

COUNTED, QUICK, EXACT = range(3)
_NO_SCORE = 2**50


class Walk(NamedTuple):
    order: Ints
    trial: Ints
    best: Ints
    scores: Records
    dice: Ints
    care: int  # COUNTED, QUICK or EXACT
    typical: int  # What one cleaning costs in a good plan.


def new_walk(order: Ints, care: int, typical: int, seed: int) -> Walk:
    scores = records(1, "cleanings quick cost best")
    scores[0] = (_NO_SCORE // typical, _NO_SCORE, _NO_SCORE, _NO_SCORE)
    return Walk(order.copy(), order.copy(), order.copy(), scores, new_dice(seed), care, typical)


@kernel
def anneal(press: Press, work: Keeping, network: Network, walk: Walk, iterations: int, heat: float) -> None:
    now, trial, size = walk.scores[0], walk.trial, len(walk.order)
    for _ in range(iterations):
        copy(walk.order, trial, size)
        if now.cost != _NO_SCORE:
            _disturb(press, trial, walk.dice)
        slack = allowance(walk.dice, heat * walk.typical)
        cleanings = keep(press, trial, work)
        cost = quick = cleanings * walk.typical
        # A detour may make an order far cheaper than the quick ways can tell, so they do not judge it.
        if walk.care > COUNTED and not network.has_detours:
            if (cleanings - now.cleanings) * walk.typical > slack + walk.typical:
                continue
            cost = quick = fill(press, trial, work)
        if walk.care == EXACT:
            if quick - now.quick > slack + walk.typical / 2:
                continue
            cost = fill_exactly(press, trial, network, work.grid)
        if cost - now.cost <= slack:
            copy(trial, walk.order, size)
            now.cleanings, now.quick, now.cost = cleanings, quick, cost
            if cost < now.best:
                copy(trial, walk.best, size)
                now.best = cost


@inlined
def _disturb(press: Press, order: Ints, dice: Ints) -> None:
    """Make neighbours of two jobs that share colors."""
    size = len(order)
    here = below(dice, size)
    there = _partner(press, order, here, dice)
    first, second, kind = min(here, there), max(here, there), uniform(dice)
    if kind < 0.3:
        shift = 1 if first == 0 else below(dice, 2)
        reverse(order, first + shift, second + shift)
    elif kind < 0.4 and second > first + 1:
        order[first + 1], order[second] = order[second], order[first + 1]
    else:
        length = 1 if kind < 0.7 else 1 + int(uniform(dice) ** 2 * size / 2)
        if first == 0 or below(dice, 2):
            exchange(order, first + 1, second, min(size, second + length))
        else:
            exchange(order, max(1, first + 1 - length), first + 1, second)


@inlined
def _partner(press: Press, order: Ints, here: int, dice: Ints) -> int:
    """The most alike of some jobs drawn at random. The more jobs there are, the more are drawn."""
    chosen, most = here, -1
    for _ in range(1 + below(dice, 1 + len(order) // 4)):
        there = (here + 1 + below(dice, len(order) - 1)) % len(order)
        likeness = shared(press, order[here], order[there])
        if likeness > most:
            chosen, most = there, likeness
    return chosen


@kernel
def chain(press: Press, order: Ints) -> None:
    """A first order: after each job, the one that shares most colors with it and with the job before."""
    for place in range(1, len(order)):
        chosen, most = place, -np.inf
        for other in range(place, len(order)):
            job = order[other]
            likeness = shared(press, order[place - 1], job) + 0.3 * shared(press, order[max(0, place - 2)], job)
            if likeness - 0.3 * press.sizes[job] > most:
                chosen, most = other, likeness - 0.3 * press.sizes[job]
        order[place], order[chosen] = order[chosen], order[place]
