"""The most valuable load of each length for each furnace, at given prices of the parts.

Products are taken from the shortest heat time up, so one table serves every length and every
capacity. It is begun again only where a limit on extra hours shuts the shortest products out.
"""

from typing import NamedTuple

import numpy as np

from rules.compiled import Floats, Ints, inlined, kernel
from rules.furnace.model import Task
from rules.scale import scale_for

_MOST_CELLS, _MOST_WORK = 30_000, 10_000_000


class Table(NamedTuple):
    """A bundle is 1, 2, 4 or more parts of one product, so that any count is a choice of bundles."""

    product: Ints  # By bundle.
    parts: Ints
    weight: Ints
    first: Ints  # By length: the bundles from `first` up to `end` may be in such a load.
    end: Ints
    capacities: Ints
    worth: Floats  # By room.
    is_taken: Ints  # By bundle and room.


class Knapsack:
    """Weights lie on a grid. Rounded up, every load found is legal; rounded down, none is missed."""

    def __init__(self, task: Task, *, rounds_up: bool = True) -> None:
        shop, largest, bundles = task.shop, max(task.capacities), []
        for product, wanted in sorted((+task.demand).items()):
            left, count = min(wanted, int(largest / shop.weights[product] + 1e-6)), 1
            while left:
                bundles.append((product, min(count, left)))
                left, count = left - min(count, left), 2 * count
        products, counts = np.array(bundles, np.int64).reshape(-1, 2).T.copy()
        hours, weights = np.array(shop.hours, float)[products], np.array(shop.weights, float)[products]
        first = [next(i for i, own in enumerate(hours) if shop.may_share(own, length)) for length in task.lengths_h]
        end = np.searchsorted(hours, task.lengths_h, "right")
        work = sum(dict(zip(first, end - first, strict=True)).values())
        grid = scale_for(weights, largest, max(200, min(_MOST_CELLS, _MOST_WORK // max(1, work))))
        self.is_exact, room = grid.is_exact, int(grid.down(largest)) + 1
        self._table = Table(
            products,
            counts,
            (grid.up if rounds_up else grid.down)(weights * counts),
            np.array(first, np.int64),
            end,
            grid.down(list(task.sizes)),
            np.zeros(room),
            np.zeros((len(bundles), room), np.int8),
        )

    def best_loads(self, prices: Floats) -> tuple[Floats, Ints]:
        """By size of furnace and by length: the value, and the count of each product."""
        shape = len(self._table.capacities), len(self._table.first)
        values, counts = np.zeros(shape), np.zeros((*shape, len(prices)), np.int64)
        _pack(self._table, prices, values, counts)
        return values, counts


@kernel
def _pack(table: Table, prices: Floats, values: Floats, counts: Ints) -> None:
    done = 0
    for length, first in enumerate(table.first):
        if length == 0 or first != table.first[length - 1]:
            table.worth[:], done = 0, first
        for bundle in range(done, table.end[length]):
            _offer(table, bundle, prices[table.product[bundle]] * table.parts[bundle])
        done = table.end[length]
        for size, room in enumerate(table.capacities):
            values[size, length] = table.worth[room]
            for bundle in range(done - 1, first - 1, -1):
                if table.is_taken[bundle, room]:
                    counts[size, length, table.product[bundle]] += table.parts[bundle]
                    room -= table.weight[bundle]


@inlined
def _offer(table: Table, bundle: int, value: float) -> None:
    weight, worth, is_taken = table.weight[bundle], table.worth, table.is_taken[bundle]
    is_taken[:] = 0
    for room in range(len(worth) - 1, weight - 1, -1):
        if worth[room - weight] + value > worth[room]:
            worth[room], is_taken[room] = worth[room - weight] + value, 1
