"""Judges an assignment without any of the code that makes one."""

from collections.abc import Sequence
from typing import NamedTuple

from rules.errors import IllegalPlan
from rules.junction.problem import Problem


class Score(NamedTuple):
    cost: float
    changeovers: int


def check(problem: Problem, assignment: Sequence[int]) -> Score:
    """Raises IllegalPlan at the first broken rule."""
    junction = problem.junction
    if len(assignment) != len(problem.items):
        raise IllegalPlan(f"{len(assignment)} lanes are given for {len(problem.items)} items")
    numbers = range(1, junction.lanes + 1)
    colors: dict[int, str] = {}
    cost, changeovers, previous, run = 0.0, 0, 0, 0
    for item, (color, lane) in enumerate(zip(problem.items, assignment, strict=True), 1):
        if lane not in numbers or not junction.accepts(lane, color):
            raise IllegalPlan(f"item {item}: lane {lane} cannot take {color}")
        run = run + 1 if lane == previous else 1
        if run > (junction.max_run or run) and sum(junction.accepts(n, color) for n in numbers) > 1:
            raise IllegalPlan(f"item {item}: lane {lane} is chosen {run} times in a row")
        cost += junction.cost(colors.get(lane), color)
        changeovers += colors.get(lane, color) != color
        colors[lane], previous = color, lane
    return Score(cost, changeovers)
