"""Solves the visible queue at each item, and takes the first step of that solution."""

from collections.abc import Callable, Sequence

import numpy as np

from rules.junction import han
from rules.junction.problem import Junction, Lanes
from rules.junction.states import advance, best_state, cost_table, new_layers

# A decision looks at about this many transitions. Four lanes and a look-ahead of 10 never need more.
_TRANSITIONS = 60_000
_TRANSITIONS_PER_LOOK = 6_000
_MEMORY = 0.99  # What is left of an item's weight in the mix after the next one.
_MOST_COLORS = 256


class Rolling:
    """Remembers the mix of colors that have gone by, and nothing else."""

    def __init__(self, junction: Junction) -> None:
        self._junction = junction
        self._palette: list[str] = []
        self._cost, self._mix = np.zeros((1, 1)), np.zeros(1)
        self._width = max(8, _TRANSITIONS // (junction.lanes * (junction.lookahead + 1)))

    def note(self, color: str) -> None:
        self._learn([color])
        self._mix *= _MEMORY
        self._mix[self._palette.index(color) + 1] += 1

    def choose(self, lanes: Lanes, queue: Sequence[str], is_late: Callable[[], bool]) -> int | None:
        """None if the deadline came first."""
        self._learn([*queue, *(color for color in lanes.colors if color is not None)])
        order = han.ranked(self._junction, lanes, queue)
        layers = new_layers(self._junction, lanes, queue, self._palette, self._cost, self._width, order)
        while not is_late():
            if advance(layers, _TRANSITIONS_PER_LOOK):
                mix = self._mix + np.bincount(layers.items, minlength=len(self._mix))
                return order[int(layers.states[best_state(layers, mix / mix.sum())]["first"])]
        return None

    def _learn(self, colors: list[str]) -> None:
        if new := [color for color in dict.fromkeys(colors) if color not in self._palette]:
            weights = dict(zip(self._palette, self._mix[1:].tolist(), strict=True))
            if len(weights) > _MOST_COLORS:  # A reader that gives nonsense must not slow every decision.
                rarest = sorted(weights, key=weights.__getitem__)[: len(weights) // 2]
                weights = {color: weight for color, weight in weights.items() if color in colors or color not in rarest}
            self._palette, self._mix = [*weights, *new], np.array([0, *weights.values(), *[0.0] * len(new)])
            self._cost = cost_table(self._junction, self._palette)
