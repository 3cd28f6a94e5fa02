"""A hoist's physics: it takes time to travel, lift, drip and drop, and it can stand still."""

import math
from typing import NamedTuple

from config.plant import LineConfig


class _Trip(NamedTuple):
    target: int
    total_ms: int
    standing_ms: int  # Over the source, before it moves off.
    rolling_ms: int


class Hoist:
    def __init__(self, config: LineConfig, station: int) -> None:
        self._config = config
        self.station = station
        self.slowness = 1.0
        self.busy_ms = 0
        self._trip: _Trip | None = None
        self._done_ms = 0

    @property
    def is_moving(self) -> bool:
        return self._trip is not None

    @property
    def left_ms(self) -> float:
        return self._trip.total_ms - self._done_ms if self._trip else math.inf

    def set_out(self, target: int, *, loaded: bool, drip_ms: int) -> None:
        empty_ms, loaded_ms = (
            round(1000 * self.slowness * table[self.station - 1][target - 1]) for table in self._config.travel
        )
        total_ms = loaded_ms if loaded else empty_ms
        rolling_ms = min(empty_ms, total_ms)
        self._trip = _Trip(target, total_ms + drip_ms, (total_ms - rolling_ms) // 2 + drip_ms, rolling_ms)
        self._done_ms = 0

    def run(self, elapsed_ms: int) -> bool:
        """Go on for a while. True if that ended the trip."""
        if self._trip is None:
            return False
        self._done_ms += elapsed_ms
        self.busy_ms += elapsed_ms
        if self.left_ms > 0:
            return False
        self.station, self._trip = self._trip.target, None
        return True

    @property
    def position_mm(self) -> int:
        position_m = self._config.positions_m[self.station - 1]
        if trip := self._trip:
            share = min(1, max(0, self._done_ms - trip.standing_ms) / max(1, trip.rolling_ms))
            position_m += share * (self._config.positions_m[trip.target - 1] - position_m)
        return round(1000 * position_m)
