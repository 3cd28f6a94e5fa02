"""One way in for every method."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from rules.budget import Budget, Meter
from rules.cpsat import new_model
from rules.errors import BadProblem, require_choice
from rules.hoist.bound import lower_bound
from rules.hoist.check import play
from rules.hoist.exact import exact
from rules.hoist.model import Model
from rules.hoist.problem import Move, Plan, Problem, Rack, Station, Step
from rules.hoist.search import first_order, improve
from rules.hoist.simpbnb import simpbnb
from rules.hoist.threader import Threader

METHODS = ("search", "simpbnb", "exact")


def solve(
    problem: Problem,
    budget: Budget,
    *,
    method: str = "search",
    seed: int = 0,
    running: Iterable[Move] = (),
    bratio: float = 1,
    threads: int = 1,
) -> Plan:
    """Plan every rack to the end of its route, starting from the `running` plan where it still holds.

    If no legal plan is found, `search` and `exact` give the least harmful one, with its `over_soaks`.
    Raises NoPlan if there is not even that.
    """
    require_choice("method", method, METHODS)
    if not 0 <= bratio <= 1:
        raise BadProblem(f"bratio must be from 0 to 1, not {bratio}")
    warm_up(method)
    return _solve(problem, Meter(budget), method, seed, running, bratio, max(1, threads))


def _solve(
    problem: Problem, meter: Meter, method: str, seed: int, running: Iterable[Move], bratio: float, threads: int
) -> Plan:
    model = Model(problem)
    line, bound = model.line, lower_bound(model.line)
    order = starts = np.zeros(0, np.int64)
    if model.racks and method == "simpbnb":
        order, starts = simpbnb(line, meter, bratio)
    elif model.racks:
        threader, windows = Threader(line, seed), (line.legs.tobytes(), line.moves.tobytes())
        order = first_order(threader, model.order_of(running), meter, seed)
        if method == "search":
            order = improve(threader, order, bound, meter, seed, threads)
        else:
            order, proved = exact(line, order, threader.starts(order), bound, meter, seed)
            if windows == (line.legs.tobytes(), line.moves.tobytes()):  # Else it proved a widened problem.
                bound = proved
        starts = threader.starts(order)
    moves = model.moves_of(order, starts)
    seconds = meter.elapsed_s
    makespan_s, over_soaks = play(problem, moves)
    return Plan(
        moves=moves,
        makespan_s=round(makespan_s, 6),
        method=method,
        solve_seconds=seconds,
        optimal=not over_soaks and makespan_s <= bound / 1000 + 1e-6,
        lower_bound_s=min(bound / 1000, round(makespan_s, 6)),
        over_soaks=over_soaks,
    )


@cache
def warm_up(method: str = "search") -> None:
    """Compile or load a method's kernels by using them all, so that no later call has to."""
    if method == "exact":
        new_model()
    ends, travel = (Station("in", None), Station("out", None)), ((0.0, 1.0, 1.0), (1.0, 0.0, 1.0), (1.0, 1.0, 0.0))
    soak, out = Step(("tank",), 5, 9), Step(("out",))
    overdue = Rack("a", (soak, out), elapsed_s=5 if method == "simpbnb" else 20)
    racks = overdue, Rack("b", (Step(("in",)), soak, out))
    problem = Problem(stations=(*ends, Station("tank")), empty_s=travel, loaded_s=travel, hoist_at="in", racks=racks)
    _solve(problem, Meter(Budget(iterations=2)), "simpbnb" if method == "simpbnb" else "search", 0, (), 1, 1)
