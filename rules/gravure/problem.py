"""Jobs with a color for each print unit, the measure of how alike two are, and a plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from rules.errors import BadProblem, require_unique


@dataclass(frozen=True)
class Job:
    """`colors` is by print unit, with None for an unused one. Jobs of one `item` print the same design."""

    id: str
    colors: tuple[str | None, ...]
    item: str | None = None
    quantity: float = 0

    def color(self, unit: int) -> str | None:
        """Units count from 1."""
        return self.colors[unit - 1] if unit <= len(self.colors) else None


@dataclass(frozen=True, kw_only=True)
class Measure:
    """Bae's γ, and his four α: what a unit forfeits of its weight, by what happens to its color."""

    gamma: float = 0.9
    unchanged: float = 0
    removed: float = 0.1
    added: float = 0.3
    changed: float = 0.6

    def __post_init__(self) -> None:
        if not 0 < self.gamma <= 1:
            raise BadProblem(f"gamma must be above 0 and at most 1, not {self.gamma}")
        for alpha in (self.unchanged, self.removed, self.added, self.changed):
            if not 0 <= alpha <= 1:
                raise BadProblem(f"each alpha must be from 0 to 1, not {alpha}")


@dataclass(frozen=True, kw_only=True)
class Problem:
    """`current` is the job that the press is set up for, if there is one."""

    jobs: tuple[Job, ...]
    current: Job | None = None
    measure: Measure = field(default_factory=Measure)

    def __post_init__(self) -> None:
        require_unique("job", (job.id for job in self.all_jobs))
        for job in self.jobs:
            if not 0 <= job.quantity < math.inf:
                raise BadProblem(f"job {job.id}: the quantity must be a number, 0 or more")

    @property
    def all_jobs(self) -> tuple[Job, ...]:
        return (self.current, *self.jobs) if self.current else self.jobs

    @cached_property
    def units(self) -> int:
        return max((len(job.colors) for job in self.all_jobs), default=0)


@dataclass(frozen=True)
class Step:
    """One job against the one before it. With none before it, nothing is alike and no unit changes."""

    job: str
    similarity: float
    units_to_change: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`similarity` is each job's to the current job, or else to the first. The total is over the `steps`."""

    order: tuple[str, ...]
    similarity: Mapping[str, float]
    steps: tuple[Step, ...]
    total_similarity: float
    method: str
    solve_seconds: float
    optimal: bool
