"""`linepilot plan furnace`."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from config.problems.furnace import read_furnace
from controller.charts.furnace import draw_furnaces, draw_policies
from controller.cli.plan.request import Request, Sheet, common_keys, verdict
from controller.cli.service import compile_kernels
from controller.wording import counted, number, saving, tidy
from rules import furnace
from rules.errors import require_choice
from rules.furnace.solve import warm_up

_STAGES = {"grouped": "Group>", "weekly": "Week>"}


@dataclass(frozen=True)
class FurnaceFlags:
    furnaces: str | None
    max_extra_hours: float | None
    policy: str
    group_size: int
    weeks: int
    compare: bool


def plan_furnace(request: Request, flags: FurnaceFlags) -> None:
    problem = read_furnace(request.file, flags.furnaces, flags.max_extra_hours, request.dialect)
    require_choice("method", request.method, furnace.METHODS)
    require_choice("policy", flags.policy, furnace.POLICIES)
    compile_kernels(warm_up)
    solve = partial(
        furnace.solve, problem, method=request.method, seed=request.seed, group_size=flags.group_size, weeks=flags.weeks
    )
    with request.budget() as budget:  # Each policy has the whole time limit.
        plans = [solve(budget, policy=policy) for policy in (furnace.POLICIES if flags.compare else [flags.policy])]
    request.deliver(_comparison(request, plans) if flags.compare else _plan_sheet(request, problem, plans[0]))


def _keys(plan: furnace.Plan) -> dict[str, Any]:
    return {
        "loads": [
            {"furnace": load.furnace, "start": tidy(load.start_h), "parts": load.parts, "stage": load.stage}
            for load in plan.loads
        ],
        "makespan": tidy(plan.makespan_h),
        "makespan_as_entered": tidy(plan.makespan_as_entered_h),
        "policy": plan.policy,
        **common_keys(plan, plan.lower_bound_h),
        "ton_hour_bound": tidy(plan.ton_hour_bound_h),
    }


def _bounds(plan: furnace.Plan) -> str:
    return (
        f"Lower bounds: {number(plan.ton_hour_bound_h)} h by ton-hours, {number(plan.lower_bound_h)} h by whole loads."
    )


def _plan_sheet(request: Request, problem: furnace.Problem, plan: furnace.Plan) -> Sheet:
    products, capacities = {p.name: p for p in problem.products}, {f.name: f.capacity for f in problem.furnaces}
    stage, rows = [_STAGES[plan.policy]] if plan.policy in _STAGES else [], []
    for load in plan.loads:
        end_h = load.start_h + max(products[name].hours for name in load.parts)
        weight = sum(products[name].weight * count for name, count in load.parts.items())
        figures = (tidy(round(value, 3)) for value in (load.start_h, end_h, weight))
        parts = ", ".join(f"{count} × {name}" for name, count in load.parts.items())
        full = round(100 * weight / capacities[load.furnace])
        rows.append((load.furnace, *[load.stage] * len(stage), *figures, full, parts))
    summary = [
        f"{counted(len(plan.loads), 'load')}; makespan {number(plan.makespan_h)} h. Loaded in the order entered "
        f"{number(plan.makespan_as_entered_h)} h: {saving(plan.makespan_as_entered_h, plan.makespan_h)}.",
        f"{verdict(plan, None)} {_bounds(plan)}",
    ]
    headers = "Furnace", *stage, "Start h>", "End h>", "Weight>", "Full %>", "Parts"
    return Sheet(_keys(plan), headers, rows, summary, partial(draw_furnaces, problem, plan, request.file.name, summary))


def _comparison(request: Request, plans: list[furnace.Plan]) -> Sheet:
    entered_h, summary = plans[0].makespan_as_entered_h, [_bounds(plans[0])]
    makespans_h = {"as entered": entered_h} | {plan.policy: plan.makespan_h for plan in plans}
    rows = [
        ("as entered", tidy(round(entered_h, 3)), "", ""),
        *((p.policy, tidy(round(p.makespan_h, 3)), len(p.loads), saving(entered_h, p.makespan_h)) for p in plans),
    ]
    draw = partial(draw_policies, makespans_h, request.file.name, summary)
    headers = "Policy", "Makespan h>", "Loads>", "Against the order entered"
    return Sheet({"comparison": [_keys(plan) for plan in plans]}, headers, rows, summary, draw)
