"""Han's assignment problem: the best routing when there is no run limit and every lane takes all.

Each item is given the item before it in its lane. Its N x N table is never built: a lane that
waits with some color flows along that color's items until an item takes it, so N x colors arcs do.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rules.compiled import Floats, Ints


def assign(items: Ints, cost: Floats, lanes: int) -> list[int]:
    """`items` are color numbers from 1, and `cost` is by those numbers."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    count = len(items)
    # Nodes: item i needs a lane (i), and leaves one waiting (count + i); then the unused lanes, and the end.
    numbers, unused, end = np.arange(count), 2 * count, 2 * count + 1
    scale = 1 if (cost == cost.round()).all() else min(10**6, 10**11 // (1 + int(cost.max())))
    tails, heads, prices = [np.full(count + 1, unused)], [np.append(numbers, end)], [np.zeros(count + 1)]
    for color in np.unique(items):
        own = np.flatnonzero(items == color)
        later = numbers[own[0] + 1 :]
        tails += [count + own[np.searchsorted(own, later) - 1], count + own]
        heads += [later, np.append(count + own[1:], end)]
        prices += [scale * cost[color, items[later]], np.zeros(len(own))]
    tail, head, price = (np.concatenate(parts).round().astype(np.int64) for parts in (tails, heads, prices))

    flow = SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(tail, head, np.full(len(tail), lanes), price)
    flow.set_nodes_supplies(np.arange(end + 1), np.array([-1] * count + [1] * count + [lanes, -lanes]))
    flow.solve()
    taken = (flow.flows(arcs) > 0) & (head < count)
    source = np.zeros(count, np.int64)
    source[head[taken]] = np.append(items, 0)[tail[taken] - count]
    return _lanes(items.tolist(), source.tolist(), lanes)


def _lanes(items: Sequence[int], before: Sequence[int], lanes: int) -> list[int]:
    """Give each item a lane that waits with the color that it was assigned."""
    waiting: defaultdict[int, list[int]] = defaultdict(list, {0: list(range(lanes, 0, -1))})
    assignment = []
    for color, old in zip(items, before, strict=True):
        assignment.append(waiting[old].pop())
        waiting[color].append(assignment[-1])
    return assignment
