"""`linepilot plan junction`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product, zip_longest
from typing import Any

from config.errors import BadInput
from config.problems.junction import MAX_LOOKAHEAD, JunctionFlags, read_junction
from controller.charts.junction import draw_comparison, draw_lanes
from controller.cli.plan.request import Request, Sheet, common_keys, verdict
from controller.cli.service import compile_kernels
from controller.wording import counted, number, saving, tidy
from rules import Budget, junction
from rules.errors import require_choice
from rules.junction.problem import grouping_ratio
from rules.junction.solve import warm_up

_MOST_SETTINGS = 100


def plan_junction(
    request: Request,
    lanes: str | None,
    max_run: int | None,
    lookahead: str | None,
    changeover: str | None,
    column: str | None,
    *,
    compare: bool,
) -> None:
    lane_counts, lookaheads = _numbers("--lanes", lanes), _numbers("--lookahead", lookahead)
    if len(lane_counts) * len(lookaheads) > (_MOST_SETTINGS if compare else 1):
        raise BadInput(f"a range of --lanes or --lookahead needs --compare, and at most {_MOST_SETTINGS} settings")
    require_choice("method", request.method, junction.METHODS)
    flags = JunctionFlags(lane_counts[-1], max_run, lookaheads[-1], changeover, column)
    problem, ids = read_junction(request.file, flags, request.dialect)
    compile_kernels(partial(warm_up, "optimal" if compare else request.method))
    if not compare:
        with request.budget() as budget:
            plan = junction.solve(problem, budget, method=request.method)
        request.deliver(_plan_sheet(request, problem, plan, ids))
        return
    base = problem.junction
    settings = [
        replace(
            base, lanes=base.lanes if count is None else count, lookahead=base.lookahead if ahead is None else ahead
        )
        for count, ahead in product(lane_counts, lookaheads)
    ]
    with request.budget() as budget:
        request.deliver(_comparison(request, problem, settings, budget))


def _numbers(flag: str, text: str | None) -> list[int | None]:
    if text is None:
        return [None]
    numbers = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,4})\s*(?:(?:-|\.\.)\s*([0-9]{1,4})\s*)?", part)
        if not found or not int(found[1]) <= int(found[2] or found[1]) <= MAX_LOOKAHEAD:
            raise BadInput(f"{flag} takes a number, a range such as 2-5 or a list such as 0,5,10, not {text!r}")
        numbers |= set(range(int(found[1]), int(found[2] or found[1]) + 1))
    return [*sorted(numbers)]


def _settings(rules: junction.Junction) -> str:
    limit = f"at most {rules.max_run} in a row" if rules.max_run else "no run limit"
    return f"{counted(rules.lanes, 'lane')}, {limit}, look-ahead {rules.lookahead}"


def _plan_sheet(request: Request, problem: junction.Problem, plan: junction.Plan, ids: list[str | None]) -> Sheet:
    items, ratio = problem.items, grouping_ratio(len(problem.items), plan.changeovers)
    unrouted = sum(a != b for a, b in pairwise(items))
    json = {"assignment": plan.assignment, "cost": tidy(plan.cost), "changeovers": plan.changeovers}
    json |= {"grouping_ratio": round(ratio, 4), **common_keys(plan, plan.lower_bound), "reasons": plan.reasons}
    columns: dict[str, Sequence[object]] = {"Item>": range(1, len(items) + 1)}
    columns |= {"Id": ids} if ids else {}
    columns |= {"Color": items, "Lane>": plan.assignment, "Reason": plan.reasons}
    rows = list(zip_longest(*columns.values()))
    summary = [
        f"{counted(len(items), 'item')}; {_settings(problem.junction)}.",
        f"{counted(plan.changeovers, 'changeover')} costing {number(plan.cost)}, grouping ratio {ratio:.2f}; "
        f"with no routing {unrouted}: {saving(unrouted, plan.changeovers)}.",
        verdict(plan, plan.lower_bound),
    ]
    draw = partial(draw_lanes, problem, plan, request.file.name, summary)
    return Sheet(json, list(columns), rows, summary, draw)


def _comparison(
    request: Request, problem: junction.Problem, settings: list[junction.Junction], budget: Budget
) -> Sheet:
    """Each search has the whole time limit. Methods that do not look ahead run once for each lane count."""
    items, plans = problem.items, dict[tuple[int, int, str], junction.Plan]()
    pairs = Counter(pairwise(items))
    unrouted = (
        sum(n * problem.junction.cost(*pair) for pair, n in pairs.items()),
        sum(a != b for a, b in pairwise(items)),
    )
    results = [_result(len(items), 1, None, "no routing", *unrouted, None)]
    for rules, method in product(settings, ("plant", "han", "rolling", "optimal")):
        ahead = rules.lookahead if method in ("han", "rolling") else None
        if (key := (rules.lanes, ahead or 0, method)) not in plans:
            one_lane = replace(rules, max_run=None) if rules.lanes == 1 else rules
            plan = plans[key] = junction.solve(junction.Problem(one_lane, items), budget, method=method)
            is_proved = plan.optimal if method == "optimal" else None
            results.append(_result(len(items), rules.lanes, ahead, method, plan.cost, plan.changeovers, is_proved))
    results.sort(key=lambda r: (r["lanes"], r["method"] == "optimal"))
    rows = [
        (
            r["lanes"],
            r["lookahead"],
            r["method"] + " (not proved)" * (r["optimal"] is False),
            r["changeovers"],
            r["cost"],
            round(r["grouping_ratio"], 2),
            saving(plans[r["lanes"], 0, "plant"].cost, r["cost"]) if r["method"] not in ("plant", "no routing") else "",
        )
        for r in results
    ]
    limit = problem.junction.max_run
    summary = [f"{counted(len(items), 'item')} of {counted(len(set(items)), 'color')}; run limit {limit or 'none'}."]
    headers = "Lanes>", "Look-ahead>", "Method", "Changeovers>", "Cost>", "Grouping ratio>", "Against plant"
    json = {"items": len(items), "max_run": limit, "comparison": results}
    return Sheet(json, headers, rows, summary, partial(draw_comparison, results, request.file.name, summary))


def _result(
    items: int, lanes: int, lookahead: int | None, method: str, cost: float, changeovers: int, optimal: bool | None
) -> dict[str, Any]:
    scores = {
        "changeovers": changeovers,
        "cost": tidy(cost),
        "grouping_ratio": round(grouping_ratio(items, changeovers), 4),
    }
    return {"lanes": lanes, "lookahead": lookahead, "method": method, **scores, "optimal": optimal}
