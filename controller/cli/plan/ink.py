"""`linepilot plan ink`."""

from functools import partial

from config.problems.ink import InkFlags, read_ink
from controller.charts.press import PressRow, draw_press
from controller.cli.plan.request import Request, Sheet, common_keys, verdict
from controller.cli.service import compile_kernels
from controller.wording import counted, number, saving, tidy
from rules import ink
from rules.errors import require_choice
from rules.ink.solve import warm_up


def plan_ink(request: Request, flags: InkFlags, step_size: int) -> None:
    problem = read_ink(request.file, flags, request.dialect)
    require_choice("method", request.method, ink.METHODS)
    compile_kernels(partial(warm_up, request.method))
    with request.budget() as budget:
        plan = ink.solve(
            problem, budget, method=request.method, seed=request.seed, step_size=step_size, threads=request.threads
        )
    request.deliver(_sheet(request, problem, plan))


def _sheet(request: Request, problem: ink.Problem, plan: ink.Plan) -> Sheet:
    needs, before, none = {job.id: job.colors for job in problem.jobs}, problem.start, [False] * problem.containers
    rows: list[tuple[object, ...]] = []
    drawn = [PressRow("Loaded now", before, none, none, "")] if any(before) else []
    for place, slot in enumerate(plan.slots, 1):
        pairs = list(zip(before, slot.containers, strict=True))
        cost, before = sum(problem.cost(old, new) for old, new in pairs), slot.containers
        changed = [old != new for old, new in pairs]
        work = [f"{n}: {old or 'empty'} to {new}" for n, (old, new) in enumerate(pairs, 1) if old != new]
        rows.append((place, slot.job, *slot.containers, tidy(cost), "; ".join(work)))
        idle = [color not in needs[slot.job] for color in slot.containers]
        drawn.append(PressRow(f"{place}. {slot.job}", before, changed, idle, f"cleaning {number(cost)}" * (cost > 0)))
    json = {
        "slots": [{"job": slot.job, "containers": slot.containers} for slot in plan.slots],
        "cost": tidy(plan.cost),
        "cleanings": plan.cleanings,
        "cost_as_entered": tidy(plan.cost_as_entered),
        **common_keys(plan, plan.lower_bound),
    }
    summary = [
        f"{counted(len(plan.slots), 'job')}; {counted(plan.cleanings, 'cleaning')} costing {number(plan.cost)}. "
        f"In the order entered {number(plan.cost_as_entered)}: {saving(plan.cost_as_entered, plan.cost)}.",
        verdict(plan, plan.lower_bound),
    ]
    key = "Heavy frame: change this container before the job. In brackets: kept, but not used by the job."
    headers = "No.>", "Job", *(f"Container {n}" for n in range(1, problem.containers + 1)), "Cleaning>", "Change"
    draw = partial(draw_press, f"Ink plan: {request.file.name}", [*summary, key], "Container", drawn)
    return Sheet(json, headers, rows, summary, draw)
