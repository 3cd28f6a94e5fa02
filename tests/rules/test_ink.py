import itertools
import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rules import BadProblem, Budget, IllegalPlan, ink
from rules.budget import Meter
from rules.ink.model import Model
from rules.ink.two_opt import score, two_opt
from tests.benchmarks.generate import ink_problem

# The paper's Tables 1 and 2. Its cleaning times break the triangle inequality.
TIMES = "012345", "302514", "420135", "245041", "134502", "543210"
PAPER = ink.Problem(
    containers=4,
    jobs=tuple(ink.Job(colors, tuple(colors)) for colors in ("CMYK", "MYO", "CYG")),
    cleaning={old: dict(zip("CMYKOG", map(int, row), strict=True)) for old, row in zip("CMYKOG", TIMES, strict=True)},
)


@st.composite
def problems(draw):
    colors, containers = "abcd", draw(st.integers(1, 3))
    some = st.lists(st.sampled_from(colors), max_size=containers, unique=True)
    costs = st.sampled_from([0, 1, 1.5, 2, 9, 30])
    table = st.fixed_dictionaries(dict.fromkeys(colors, st.fixed_dictionaries(dict.fromkeys(colors, costs))))
    jobs = tuple(ink.Job(f"J{n}", tuple(needs)) for n, needs in enumerate(draw(st.lists(some, max_size=5))))
    return ink.Problem(containers=containers, jobs=jobs, cleaning=draw(table | costs), loaded=tuple(draw(some)))


def least_cost(problem, orders):
    """Over every filling of the containers for every job."""
    colors = [None, *(problem.cleaning if isinstance(problem.cleaning, dict) else problem.colors)]
    fillings = [
        filling
        for filling in itertools.product(colors, repeat=problem.containers)
        if len(set(filling) - {None}) == problem.containers - filling.count(None)
    ]
    steps = {(old, new): sum(map(problem.cost, old, new)) for old in fillings for new in fillings}
    least = math.inf
    for order in orders:
        costs = {problem.start: 0}
        for job in order:
            suitable = (new for new in fillings if set(job.colors) <= set(new))
            costs = {new: min(cost + steps[old, new] for old, cost in costs.items()) for new in suitable}
        least = min(least, *costs.values())
    return least


@given(problems())
@settings(max_examples=80)
def test_search_and_exact_equal_brute_force(problem):
    best = least_cost(problem, itertools.permutations(problem.jobs))
    found, proved = (ink.solve(problem, Budget(iterations=5000), method=method) for method in ("search", "exact"))
    assert found.lower_bound <= found.cost == best == proved.cost
    assert proved.optimal
    assert found.cost_as_entered == least_cost(problem, [problem.jobs])


@given(problems(), st.integers(2, 4))
@settings(max_examples=60)
def test_two_opt_fills_its_order_exactly(problem, step_size):
    plan = ink.solve(problem, Budget(iterations=100), method="two-opt", step_size=step_size)
    jobs = {job.id: job for job in problem.jobs}
    assert plan.cost == least_cost(problem, [[jobs[slot.job] for slot in plan.slots]])


@pytest.mark.parametrize("step_size", [2, 3])
def test_no_reversal_improves_on_two_opts_order(step_size):
    model = Model(ink_problem(14, 10, 5, 3))
    order = two_opt(model, Meter(Budget(iterations=1000)), 1, step_size)
    for start, end in itertools.combinations(range(1, len(order) + 1), 2):
        other = order.copy()
        other[start:end] = order[start:end][::-1]
        assert score(model.press, other, step_size) <= score(model.press, order, step_size)


def test_the_papers_example_is_solved_to_its_optimum():
    plan = ink.solve(PAPER, Budget(iterations=5000), method="exact")
    assert (plan.cost, plan.optimal) == (least_cost(PAPER, itertools.permutations(PAPER.jobs)), True)


def test_a_detour_through_a_third_color_is_taken_where_it_pays():
    cleaning = {"a": {"b": 1, "c": 9}, "b": {"a": 9, "c": 1}, "c": {"a": 9, "b": 9}}
    jobs = ink.Job("plain", ()), ink.Job("last", ("c",))
    plan = ink.solve(ink.Problem(containers=1, jobs=jobs, cleaning=cleaning, loaded=("a",)), Budget(iterations=500))
    assert (plan.slots, plan.cost) == ((ink.Slot("plain", ("b",)), ink.Slot("last", ("c",))), 2)


def test_search_beats_the_papers_method_and_a_seed_replays():
    problem, budget = ink_problem(40, 15, 6, 1), Budget(iterations=30_000)
    plan = ink.solve(problem, budget, seed=3)
    assert plan.cost < ink.solve(problem, budget, method="two-opt").cost < plan.cost_as_entered
    assert ink.solve(problem, budget, seed=3, threads=2).slots == plan.slots


@pytest.mark.parametrize("method", ink.METHODS)
def test_a_cancelled_search_still_gives_a_legal_plan(method):
    problem = ink_problem(100, 80, 20, 1)
    plan = ink.solve(problem, Budget(seconds=1000, cancelled=lambda: True), method=method)
    assert ink.check(problem, plan.slots).cost == plan.cost
    assert not plan.optimal


@pytest.mark.parametrize(
    ("containers", "words"),
    [("CMYO", "G is in no container"), ("CYGG", "in two containers"), ([*"CYG", None], "to empty"), ("CYG", "3 cont")],
)
def test_the_checker_names_what_is_broken(containers, words):
    slots = [ink.Slot("CMYK", tuple("CMYK")), ink.Slot("MYO", tuple("CMYO"))]
    assert ink.check(PAPER, [*slots, ink.Slot("CYG", tuple("CMYG"))]) == (6, 2)
    with pytest.raises(IllegalPlan, match=words):
        ink.check(PAPER, [*slots, ink.Slot("CYG", tuple(containers))])
    with pytest.raises(IllegalPlan, match="exactly once"):
        ink.check(PAPER, slots)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"containers": 3}, "job CMYK needs 4 colors"),
        ({"loaded": ("C", "C")}, "two containers"),
        ({"loaded": ("white",)}, "lacks 'white' to 'C'"),
        ({"cleaning": math.nan}, "must be a number"),
    ],
)
def test_a_problem_that_contradicts_itself_is_refused(changes, words):
    with pytest.raises(BadProblem, match=words):
        replace(PAPER, **changes)
