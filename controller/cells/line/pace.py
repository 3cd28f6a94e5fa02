"""Two things that a line's cell measures instead of assuming: the hoist's pace and the PLC's clock rate."""

import math
from collections import deque

from config.plant.hoist import Table, Travel
from drivers.contract import LineStatus, Phase, since

_TRIPS = 4
_SHORTEST_BASIS_S = 10  # A second lost on a short hop says little about a long run.
_RATE_WINDOW_S = 0.25


class Pace:
    """How much slower than its model the hoist has lately been, empty and loaded."""

    def __init__(self, model: Travel) -> None:
        self._model = self.travel = model
        self.factors = (1.0, 1.0)
        self._trips: tuple[deque[tuple[float, float]], ...] = (deque(maxlen=_TRIPS), deque(maxlen=_TRIPS))
        self._counted: int | None = None

    def note(self, status: LineStatus) -> None:
        if status.trips[0] == self._counted or status.trip_phase[0] == Phase.IDLE:
            return
        self._counted, kind = status.trips[0], int(status.trip_phase[0] == Phase.CARRYING)
        model_s = self._model[kind][status.trip_source[0] - 1][status.trip_target[0] - 1]
        self._trips[kind].append((model_s, status.trip_ms[0] / 1000 - model_s))
        factors = _factor(self._trips[0]), _factor(self._trips[1])
        if factors != self.factors:
            self.factors, self.travel = factors, Travel(*map(_scaled, self._model, factors))


def _factor(trips: deque[tuple[float, float]]) -> float:
    """The worse of the last trip and the recent ones together, in whole percent. Never under 1."""
    if not trips:
        return 1.0
    together = sum(model_s for model_s, _ in trips), sum(lost_s for _, lost_s in trips)
    excess = max(lost_s / max(model_s, _SHORTEST_BASIS_S) for model_s, lost_s in (trips[-1], together))
    return 1 + max(0, math.ceil(100 * excess - 0.25)) / 100


def _scaled(table: Table, factor: float) -> Table:
    return tuple(tuple(round(seconds * factor, 3) for seconds in row) for row in table)


class ClockRate:
    """PLC seconds per second of ours: 1 on a real line, anything on a simulator."""

    def __init__(self) -> None:
        self.value = 0.0
        self._mark: tuple[float, int] | None = None

    def note(self, steady_s: float, clock_ms: int) -> None:
        if self._mark and (ticked_ms := since(clock_ms, self._mark[1])) >= 0:
            passed_s = steady_s - self._mark[0]
            if passed_s < _RATE_WINDOW_S and (self.value or not ticked_ms):
                return
            self.value = ticked_ms / 1000 / max(passed_s, 0.001)
        self._mark = steady_s, clock_ms
