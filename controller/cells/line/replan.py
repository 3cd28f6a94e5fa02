"""The planner's job. It runs away from the scan, on an outlook that nothing else touches."""

from dataclasses import replace
from typing import NamedTuple

from controller.cells.line.outlook import Outlook
from drivers.contract import TableRow
from rules import Budget, NoPlan
from rules.hoist import solve

# Where the racks in process have no plan with the whole margin, they use it up before any window breaks.
_MARGIN_SHARES = (1.0, 0.5, 0.0)


class Proposal(NamedTuple):
    """`is_blocked`: the racks in process stand in each other's way, and there is no plan at all."""

    rows: tuple[TableRow, ...] = ()
    is_final: bool = True
    is_blocked: bool = False


def replan(
    outlook: Outlook, running: tuple[TableRow, ...], admitted: set[int], margin_s: float, seed: int, budget: Budget
) -> Proposal:
    following = outlook.forecast(running, admitted).moves[len(outlook.fixed) :]
    moves = outlook.moves_of(following, outlook.horizon_ms)
    # The first plan is sought to its end, however long it takes. Only its improvement is on the clock.
    first_plan, started_s = Budget(iterations=0), budget.clock()
    try:
        excess_s = 0.0
        for share in _MARGIN_SHARES if margin_s else (0.0,):
            if share and excess_s > 2 * margin_s:
                continue
            plan = solve(outlook.problem(set(), share), first_plan, seed=seed, running=moves)
            if not (excess_s := max((over.seconds for over in plan.over_soaks), default=0)):
                break
        else:
            return Proposal(outlook.rows_of(plan.moves))
        problem = outlook.problem(admitted, share)
        best = solve(problem, first_plan, seed=seed, running=moves)
        if best.over_soaks:
            best = solve(problem, first_plan, seed=seed, running=plan.moves)
        if budget.seconds:
            budget = replace(budget, seconds=max(0.001, budget.seconds - (budget.clock() - started_s)))
        best = solve(problem, budget, seed=seed, running=best.moves)
    except NoPlan:
        return Proposal(is_blocked=True)
    return Proposal(outlook.rows_of(best.moves), best.optimal)
