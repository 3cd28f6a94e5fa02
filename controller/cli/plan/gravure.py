"""`linepilot plan gravure`."""

from functools import partial

from config.errors import BadInput, shown
from config.problems.gravure import read_gravure
from controller.charts.press import PressRow, draw_press
from controller.cli.plan.request import Request, Sheet, common_keys, verdict
from controller.cli.service import compile_kernels
from controller.wording import counted, saving, tidy
from rules import gravure
from rules.errors import require_choice
from rules.gravure.solve import warm_up


def plan_gravure(
    request: Request, current: str | None, gamma: float, alpha: str, tie_break: str, first_job: str
) -> None:
    try:
        unchanged, removed, added, changed = map(float, alpha.split(","))
    except ValueError:
        raise BadInput(f"--alpha takes four numbers, as in 0,0.1,0.3,0.6, not {shown(alpha)}") from None
    measure = gravure.Measure(gamma=gamma, unchanged=unchanged, removed=removed, added=added, changed=changed)
    problem = read_gravure(request.file, current, measure, request.dialect)
    require_choice("method", request.method, gravure.METHODS)
    compile_kernels(partial(warm_up, request.method))
    with request.budget() as budget:
        plan = gravure.solve(
            problem, budget, method=request.method, seed=request.seed, tie_break=tie_break, first_job=first_job
        )
    request.deliver(_sheet(request, problem, plan))


def _sheet(request: Request, problem: gravure.Problem, plan: gravure.Plan) -> Sheet:
    jobs, units, none = {job.id: job for job in problem.jobs}, range(1, problem.units + 1), [False] * problem.units
    entered, changes = gravure.check(problem, list(jobs)), gravure.check(problem, plan.order).unit_changes
    rows: list[tuple[object, ...]] = []
    drawn = []
    if current := problem.current:
        drawn.append(PressRow(f"Now: {current.id}", [current.color(unit) for unit in units], none, none, ""))
    for place, step in enumerate(plan.steps, 1):
        job, to_change = jobs[step.job], ", ".join(map(str, step.units_to_change))
        colors, alike = [job.color(unit) for unit in units], round(step.similarity, 3)
        rows.append((place, job.id, job.item, tidy(job.quantity), *colors, alike, to_change))
        changed = [unit in step.units_to_change for unit in units]
        drawn.append(PressRow(f"{place}. {job.id}  {job.item or ''}", colors, changed, none, f"similarity {alike:.3f}"))
    json = {
        "order": plan.order,
        "similarity": {job: tidy(value) for job, value in plan.similarity.items()},
        "steps": [
            {"job": step.job, "similarity": tidy(step.similarity), "units_to_change": step.units_to_change}
            for step in plan.steps
        ],
        "total_similarity": tidy(plan.total_similarity),
        "total_similarity_as_entered": tidy(entered.total_similarity),
        "unit_changes": changes,
        "unit_changes_as_entered": entered.unit_changes,
        **common_keys(plan, None),
    }
    summary = [
        f"{counted(len(jobs), 'job')}; {counted(changes, 'unit change')}. "
        f"In the order entered {entered.unit_changes}: {saving(entered.unit_changes, changes)}.",
        f"Similarity of each job to the one before, summed: {plan.total_similarity:.3f}. "
        f"In the order entered {entered.total_similarity:.3f}.",
        verdict(plan, None),
    ]
    key = "Heavy frame: change this unit before the job."
    headers = "No.>", "Job", "Item", "Quantity>", *(f"Unit {n}" for n in units), "Similarity>", "Units to change"
    draw = partial(draw_press, f"Gravure plan: {request.file.name}", [*summary, key], "Unit", drawn)
    return Sheet(json, headers, rows, summary, draw)
