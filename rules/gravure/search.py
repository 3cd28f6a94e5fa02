"""Our own method: the order with the greatest sum of similarities, which is a travelling salesman's path.

A few jobs are ordered exactly, by dynamic programming over the sets printed so far. More are
annealed from the rule's order. Similarity depends on direction, so a move exchanges two
neighbouring stretches and turns none round.
"""

from typing import NamedTuple

import numpy as np

from rules.budget import Meter
from rules.compiled import Floats, Ints, allowance, below, copy, inlined, kernel, new_dice, uniform
from rules.gravure.model import TIE, Press, similarity
from rules.reorder import exchange

_MOST_EXACT, _SETS_PER_SECOND = 19, 1_000_000
_MOVES_PER_ITERATION = 100
_ITERATIONS_PER_JOB_CUBED = 0.2  # Of one round. Several short rounds settle a few jobs better than one long one.
_FIRST_HEAT, _LAST_HEAT = 0.12, 0.02  # In changes of one unit.


class Walk(NamedTuple):
    order: Ints
    best: Ints
    totals: Floats  # Of the order, and of the best.
    dice: Ints


def search(press: Press, start: Ints, meter: Meter, seed: int) -> tuple[Ints, bool]:
    """The best order with the same first job, and whether it is proved so. It is `start` unless truly better."""
    size, press = len(start), press._replace(colors=press.colors[start])
    as_given = _total(press, np.arange(size))
    walk = Walk(np.arange(size), np.arange(size), np.full(2, as_given), new_dice(seed))
    is_exact = size <= _MOST_EXACT and 2**size <= _SETS_PER_SECOND * meter.remaining_s
    if is_exact:
        _best_path(press, np.zeros((2 ** (size - 1), size)), np.zeros((size, size)), walk.best)
    else:
        _rounds(press, walk, meter)
    return start[walk.best] if _total(press, walk.best) > as_given + size * TIE else start, is_exact


def _rounds(press: Press, walk: Walk, meter: Meter) -> None:
    one_change = float(np.ptp(press.worth[:, :, 1], axis=(1, 2)).sum()) / max(1, len(press.worth))
    for stage in meter.rounds(_ITERATIONS_PER_JOB_CUBED * len(walk.order) ** 3):
        while (share := stage.share) < 1:
            heat = one_change * _FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** share
            _anneal(press, walk, stage.take_slice() * _MOVES_PER_ITERATION, heat)
            meter.budget.on_best(float(walk.totals[1]))


@kernel
def _total(press: Press, order: Ints) -> float:
    total = 0.0
    for place in range(1, len(order)):
        total += similarity(press, order[place - 1], order[place])
    return total


@kernel
def _anneal(press: Press, walk: Walk, moves: int, heat: float) -> None:
    order, dice, size = walk.order, walk.dice, len(walk.order)
    for _ in range(moves if size > 2 else 0):
        # One stretch is short, and the other of any length.
        start = 1 + below(dice, size - 2)
        end = start + 2 + below(dice, size - start - 1)
        length = 1 + int(uniform(dice) ** 4 * (end - start - 1))
        middle = start + length if below(dice, 2) else end - length
        gain = _link(press, order, start - 1, middle) - _link(press, order, start - 1, start)
        gain += _link(press, order, end - 1, start) - _link(press, order, middle - 1, middle)
        gain += _link(press, order, middle - 1, end) - _link(press, order, end - 1, end)
        if -gain <= allowance(dice, heat):
            exchange(order, start, middle, end)
            walk.totals[0] += gain
            if walk.totals[0] > walk.totals[1] + TIE:
                walk.totals[1] = walk.totals[0]
                copy(order, walk.best, size)


@inlined
def _link(press: Press, order: Ints, first: int, second: int) -> float:
    return similarity(press, order[first], order[second]) if second < len(order) else 0.0


@kernel
def _best_path(press: Press, ahead: Floats, links: Floats, order: Ints) -> None:
    """`ahead[left, job]` becomes the most that the set `left` can add after `job`."""
    size = len(order)
    for first in range(size):
        for second in range(1, size):
            links[first, second] = similarity(press, first, second)
    for left in range(1, len(ahead)):
        for second in range(1, size):
            bit = 1 << (second - 1)
            for first in range(size if left & bit else 0):
                ahead[left, first] = max(ahead[left, first], links[first, second] + ahead[left ^ bit, second])
    left = len(ahead) - 1
    for place in range(1, size):
        first = order[place - 1]
        for second in range(size - 1, 0, -1):
            bit = 1 << (second - 1)
            if left & bit and links[first, second] + ahead[left ^ bit, second] >= ahead[left, first] - TIE:
                order[place] = second
        left ^= 1 << (order[place] - 1)
