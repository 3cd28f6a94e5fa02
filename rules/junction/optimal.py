"""The best routing of a whole sequence that is known in advance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rules.budget import Meter
from rules.junction.assignment import assign
from rules.junction.check import check
from rules.junction.problem import Junction, Lanes, Problem
from rules.junction.states import MOST_TRACED, advance, best_state, cost_table, new_layers, trace

_ARCS_PER_SECOND = 50_000  # The flow solver cannot be stopped, so it starts only if it surely ends in time.
_MOST_ARCS = 5_000_000
_FIRST_WIDTH, _WIDENING, _MOST_CHILDREN = 16, 12, 2_000_000


class Solution(NamedTuple):
    assignment: list[int]
    lower_bound: float | None
    is_proved: bool


def optimal(problem: Problem, start: list[int], meter: Meter) -> Solution:
    """Improve on a legal `start`, in ever wider searches, until one drops no state or meets the bound."""
    junction, palette = problem.junction, list(dict.fromkeys(problem.items))
    cost, best, least = cost_table(junction, palette), start, check(problem, start).cost
    bound = None
    if len(problem.items) * len(palette) < min(_MOST_ARCS, _ARCS_PER_SECOND * meter.remaining_s):
        number = {color: i for i, color in enumerate(palette, 1)}
        relaxed = assign(np.array([number[color] for color in problem.items]), cost, junction.lanes)
        free = Junction(lanes=junction.lanes, changeover=junction.changeover)
        bound = check(replace(problem, junction=free), relaxed).cost
        if junction.max_run is None and not junction.takes:
            return Solution(relaxed, bound, True)

    width, widest = _FIRST_WIDTH, min(_MOST_CHILDREN // junction.lanes, MOST_TRACED)
    while least > (bound or 0) + 1e-9:
        layers = new_layers(junction, Lanes.empty(junction.lanes), problem.items, palette, cost, width, [])
        while not advance(layers, 50_000):
            meter.iterations += 1
            if meter.spent:
                return Solution(best, bound, False)
        state, found = best_state(layers, np.zeros(1)), np.zeros(len(start), np.int64)
        trace(layers, state, found)
        if (value := float(layers.states[state]["cost"])) < least:
            best, least = found.tolist(), value
            meter.budget.on_best(least)
        if not layers.at[0]["narrowed"]:
            break
        if width == widest or meter.spent:
            return Solution(best, bound, least <= (bound or 0) + 1e-9)
        width = min(widest, _WIDENING * width)
    return Solution(best, bound, True)
