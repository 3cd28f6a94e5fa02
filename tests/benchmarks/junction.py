"""Junction routing: every method against the optimum, and the time that one decision takes."""

import time

from config.problems.junction import JunctionFlags, read_junction
from config.tables import Dialect
from controller.cli.terminal import print_table
from rules import Budget
from rules.junction import Lanes, Router, solve
from rules.junction.solve import warm_up
from tests.benchmarks.common import arguments, p99
from tests.benchmarks.generate import junction_problem


def problems(folder):
    if folder:
        paths = sorted(folder.glob("*.json"))
        return {path.stem: read_junction(path, JunctionFlags(), Dialect()).problem for path in paths}
    return {
        "mixed-4897-q2-run3": junction_problem(4897, 9, 1, lanes=2, max_run=3),
        "mixed-1500-q3-costs": junction_problem(1500, 10, 2, costs=True, lanes=3, max_run=4),
        "batched-1274-q2": junction_problem(1274, 13, 3, batch=4, lanes=2),
        "batched-1274-q3-run3": junction_problem(1274, 13, 3, batch=4, lanes=3, max_run=3),
    }


def quality(args):
    rows = []
    for name, problem in problems(args.folder).items():
        best = solve(problem, Budget(seconds=60), method="optimal")
        assert best.cost == args.best.get(name, best.cost), f"{name}: optimal differs from the reference"
        costs = [solve(problem, Budget(seconds=60), method=method).cost for method in ("plant", "han", "rolling")]
        rows.append((name, f"{best.cost:g}" + "*" * best.optimal, *(f"{cost / best.cost - 1:+.1%}" for cost in costs)))
    print_table(("Case", "optimal (* proved)>", "plant>", "han>", "rolling>"), rows)


def decision(args):
    rows = []
    for lanes, lookahead, costs in ((4, 10, False), (4, 10, True), (8, 50, False), (8, 50, True)):
        problem = junction_problem(2000, 24, 5, costs=costs, lanes=lanes, lookahead=lookahead, max_run=3)
        times_ms, spent = {}, {}
        for method in ("han", "rolling"):
            router, state, times_ms[method], spent[method] = Router(problem.junction, method), Lanes.empty(lanes), [], 0
            for i, color in enumerate(problem.items):
                started = time.perf_counter()
                lane = router.decide(state, problem.items[i : i + lookahead + 1]).lane
                times_ms[method].append(1000 * (time.perf_counter() - started))
                spent[method] += problem.junction.cost(state.color(lane), color)
                state = state.after(lane, color)
                router.note(color)
        figures = (f"{p99(times):.2f}" for times in times_ms.values())
        rows.append((lanes, lookahead, "table" if costs else "1", *figures, f"{spent['rolling'] / spent['han']:.2f}"))
    print_table(("Lanes>", "Look-ahead>", "Cost", "han p99 ms>", "rolling p99 ms>", "Cost against han>"), rows)


if __name__ == "__main__":
    PARTS = {"quality": quality, "decision": decision}
    found = arguments(__doc__, list(PARTS))
    warm_up("optimal")
    for part in found.parts:
        PARTS[part](found)
