"""`linepilot plan hoist`."""

from config.problems.hoist import read_hoist
from controller.charts.timeway import Soak, draw_time_way, soaks_of
from controller.cli.plan.request import Request, Sheet, common_keys, verdict
from controller.cli.service import compile_kernels
from controller.cli.terminal import tell
from controller.wording import counted, duration, number, tidy, window
from rules import hoist
from rules.errors import require_choice
from rules.hoist.solve import warm_up


def plan_hoist(request: Request, bratio: float) -> bool:
    """False if the plan is only the least harmful one."""
    problem = read_hoist(request.file)
    require_choice("method", request.method, hoist.METHODS)
    compile_kernels(lambda: warm_up(request.method))
    with request.budget() as budget:
        plan = hoist.solve(
            problem, budget, method=request.method, seed=request.seed, bratio=bratio, threads=request.threads
        )
    json = {
        "moves": [{"job": m.rack, "from": m.source, "to": m.target, "start": tidy(m.start_s)} for m in plan.moves],
        "makespan": tidy(plan.makespan_s),
        **common_keys(plan, plan.lower_bound_s),
        "gap": round(plan.gap, 6),
        "over_soaks": [{"job": o.rack, "station": o.station, "seconds": tidy(o.seconds)} for o in plan.over_soaks],
    }
    rows = list(map(_row, soaks_of(problem, plan.moves)))
    summary = [
        f"{counted(len(plan.moves), 'move')}; makespan {number(plan.makespan_s)} s ({duration(plan.makespan_s)}).",
        f"{verdict(plan, plan.lower_bound_s, ' s')} Gap {plan.gap:.1%}.",
    ]
    headers = "Lift at>", "Second>", "Rack", "From", "To", "Soaked s>", "Window"
    request.deliver(
        Sheet(json, headers, rows, summary, lambda: draw_time_way(problem, plan, request.file.name, summary))
    )
    if plan.over_soaks:
        harms = (f"rack {o.rack} by {number(o.seconds)} s in {o.station}" for o in plan.over_soaks)
        tell(f"linepilot: no legal plan was found. This one does the least harm, and over-soaks {', '.join(harms)}.")
    return not plan.over_soaks


def _row(soak: Soak) -> tuple[object, ...]:
    move = duration(soak.out_s), tidy(soak.out_s), soak.rack, soak.station, soak.target
    if not soak.min_s and soak.max_s is None:
        return *move, "", ""
    return *move, tidy(round(soak.out_s - soak.in_s, 3)), window(soak.min_s, soak.max_s)
