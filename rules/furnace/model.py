"""A problem as the methods see it: numbered products, and loads as patterns of them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rules.compiled import Ints
from rules.furnace.problem import SLACK, Problem
from rules.scale import scale_for

_MOST_TICKS = 10**6


class Pattern(NamedTuple):
    hours: float
    weight: float
    parts: tuple[tuple[int, int], ...]  # Product and count.


Schedule = list[list[Pattern]]  # By furnace.


class Shop:
    """Products are numbered from the shortest heat time to the longest."""

    def __init__(self, problem: Problem) -> None:
        self.products = sorted((p for p in problem.products if p.quantity), key=lambda p: (p.hours, p.weight))
        self.hours, self.weights = [p.hours for p in self.products], [p.weight for p in self.products]
        self.extra_h = math.inf if problem.max_extra_hours is None else problem.max_extra_hours
        self.clock = scale_for(self.hours, max(self.hours, default=0), _MOST_TICKS)

    def pattern(self, parts: Mapping[int, int]) -> Pattern:
        counts = tuple(sorted((product, count) for product, count in parts.items() if count))
        weight = math.fsum(self.weights[product] * count for product, count in counts)
        return Pattern(self.hours[counts[-1][0]] if counts else 0, weight, counts)

    def may_share(self, shorter_h: float, longer_h: float) -> bool:
        return longer_h <= (shorter_h + self.extra_h) * (1 + SLACK)

    def ticks(self, hours: float) -> int:
        """Rounded down where the clock is not exact, so that a bound in ticks holds in hours."""
        return math.floor(hours * self.clock.ticks * (1 + 1e-11))

    def rounded_up(self, bound_h: float) -> float:
        """A makespan is a sum of heat times, and so a whole number of ticks."""
        return math.ceil(bound_h * self.clock.ticks * (1 - 1e-9)) / self.clock.ticks if self.clock.is_exact else bound_h

    def rounded_down(self, deadline_h: float) -> float:
        return self.ticks(deadline_h) / self.clock.ticks if self.clock.is_exact else deadline_h


def holds(capacity: float, weight: float) -> bool:
    return weight <= capacity * (1 + SLACK)


def parts_in(patterns: Iterable[Pattern]) -> Counter[int]:
    parts = Counter[int]()
    for pattern in patterns:
        for product, count in pattern.parts:
            parts[product] += count
    return parts


@dataclass(frozen=True)
class Task:
    """Parts to load into furnaces that may be busy at first: a whole problem, a stage of it, or a piece."""

    shop: Shop
    demand: Counter[int]
    capacities: list[float]
    busy_h: list[float]

    @cached_property
    def sizes(self) -> dict[float, list[int]]:
        """The furnaces of each capacity."""
        sizes: dict[float, list[int]] = {}
        for furnace, capacity in enumerate(self.capacities):
            sizes.setdefault(capacity, []).append(furnace)
        return sizes

    @cached_property
    def size_of(self) -> Ints:
        return np.array([list(self.sizes).index(capacity) for capacity in self.capacities], np.int64)

    @cached_property
    def lengths_h(self) -> list[float]:
        """How long a load can be, from the shortest up."""
        return sorted({self.shop.hours[product] for product in self.demand})

    def ends_h(self, schedule: Schedule) -> list[float]:
        return [math.fsum((busy, *(p.hours for p in loads))) for busy, loads in zip(self.busy_h, schedule, strict=True)]

    def makespan_h(self, schedule: Schedule) -> float:
        return max(self.ends_h(schedule))

    def ton_hour_bound_h(self) -> float:
        """The paper's bound: every furnace always full, and no part heated longer than it needs."""
        work = sum(self.shop.weights[p] * self.shop.hours[p] * count for p, count in self.demand.items())
        taken = sum(capacity * busy for capacity, busy in zip(self.capacities, self.busy_h, strict=True))
        return (work + taken) / sum(self.capacities)

    def trimmed(self, schedule: Schedule) -> Schedule:
        """Without the parts beyond the demand. The latest furnaces give theirs up first."""
        surplus = parts_in(pattern for loads in schedule for pattern in loads) - self.demand
        ends_h, result = self.ends_h(schedule), [list[Pattern]() for _ in schedule]
        for furnace in sorted(range(len(schedule)), key=lambda furnace: -ends_h[furnace]):
            for pattern in schedule[furnace]:
                spare = Counter({product: min(count, surplus[product]) for product, count in pattern.parts})
                surplus.subtract(spare)
                kept = self.shop.pattern(Counter(dict(pattern.parts)) - spare) if spare.total() else pattern
                result[furnace] += [kept] if kept.parts else []
        return result
