"""One way in for every method and policy."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np

from rules.budget import Budget, Meter
from rules.cpsat import new_model
from rules.errors import BadProblem, require_choice
from rules.furnace.check import check
from rules.furnace.greedy import first_fit
from rules.furnace.mip import mip
from rules.furnace.model import Shop, Task
from rules.furnace.policies import POLICIES, stages
from rules.furnace.problem import Furnace, Load, Plan, Problem, Product
from rules.furnace.relaxation import Relaxation
from rules.furnace.search import search
from rules.furnace.tighten import tighten

METHODS = ("search", "mip")
_MOST_WEEKS = 100


def solve(
    problem: Problem,
    budget: Budget,
    *,
    method: str = "search",
    seed: int = 0,
    policy: str = "all",
    group_size: int = 4,
    weeks: int = 4,
) -> Plan:
    """Load the furnaces.

    The policy `grouped` plans `group_size` products at a time, by heat time, and `weekly` plans
    `weeks` equal shares. A furnace begins a stage as soon as it has finished the one before.
    """
    require_choice("method", method, METHODS)
    require_choice("policy", policy, POLICIES)
    if group_size < 1 or not 1 <= weeks <= _MOST_WEEKS:
        raise BadProblem(f"the group size must be 1 or more, and the weeks from 1 to {_MOST_WEEKS}")
    warm_up()
    meter, whole = Meter(budget), _whole(problem)
    shop, numbers = whole.shop, {product.name: n for n, product in enumerate(whole.shop.products)}
    entered = first_fit(whole, [numbers[product.name] for product in problem.products if product.quantity])
    staged = [(n, demand) for n, demand in enumerate(stages(whole.demand, policy, group_size, weeks), 1) if demand]
    bound_h, ends_h, loads, spare_s = 0.0, list(whole.busy_h), [], 4 * meter.elapsed_s
    if len(staged) > 1 or (staged and method == "mip"):
        relaxation = Relaxation(whole, entered)
        relaxation.solve(meter.portion(0.1))
        bound_h = relaxation.lower_bound_h()
    for done, (stage, demand) in enumerate(staged):
        task = replace(whole, demand=demand, busy_h=list(ends_h))
        share = meter.portion(1 / (len(staged) - done), less_s=spare_s)
        if done < len(staged) - 1:  # Its makespan is not yet the plan's.
            share.budget = replace(share.budget, on_best=lambda value: None)
        schedule, proved_h = (search if method == "search" else mip)(task, share, seed)
        if len(staged) == 1:
            schedule, bound_h = min(schedule, entered, key=whole.makespan_h), max(bound_h, proved_h)
        for furnace, patterns in enumerate(schedule):
            for pattern in sorted(patterns, key=lambda pattern: (-pattern.hours, pattern.parts)):
                parts = {shop.products[product].name: count for product, count in reversed(pattern.parts)}
                loads.append((furnace, Load(problem.furnaces[furnace].name, ends_h[furnace], parts, stage)))
                ends_h[furnace] += pattern.hours
    seconds, by_furnace = meter.elapsed_s, tuple(load for _, load in sorted(loads, key=lambda pair: pair[0]))
    makespan_h = check(problem, by_furnace)
    is_proved = makespan_h <= bound_h * (1 + 1e-9)
    return Plan(
        loads=by_furnace,
        makespan_h=makespan_h,
        makespan_as_entered_h=whole.makespan_h(entered),
        policy=policy,
        method=method,
        solve_seconds=seconds,
        optimal=is_proved,
        lower_bound_h=makespan_h if is_proved else bound_h,
        ton_hour_bound_h=whole.ton_hour_bound_h(),
    )


def _whole(problem: Problem) -> Task:
    shop = Shop(problem)
    demand = Counter({number: product.quantity for number, product in enumerate(shop.products)})
    return Task(shop, demand, [furnace.capacity for furnace in problem.furnaces], [0.0] * len(problem.furnaces))


@cache
def warm_up() -> None:
    """Load the solvers, and compile or load the kernels, so that no later call has to."""
    new_model()
    task = _whole(Problem(furnaces=(Furnace("", 2),), products=(Product("", 1, 1, 4),)))
    list(tighten(task, [[task.shop.pattern({0: 1})] * 4], Meter(Budget(iterations=5)), np.random.default_rng(0)))
