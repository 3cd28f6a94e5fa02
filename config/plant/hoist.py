"""A hoist's travel times, from its speed or from measured tables."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from config.errors import Strict
from config.plant.values import Name, Seconds

Table = tuple[tuple[float, ...], ...]


class Travel(NamedTuple):
    """Seconds between stations, in whole milliseconds. A loaded move includes lift and drop."""

    empty_s: Table
    loaded_s: Table

    def require_no_shortcut(self, names: Sequence[str]) -> None:
        """The PLC drops a waiting rack's moves when it is alone. That must never make the hoist later."""
        empty, loaded = np.array(self.empty_s, float), np.array(self.loaded_s, float)
        if empty.diagonal().any():
            raise ValueError("empty_travel_s must be 0 from each station to itself")
        np.fill_diagonal(loaded, np.inf)
        quickest_start = (empty[:, :, None] + loaded[None, :, :]).min(axis=1)
        detour = (quickest_start[:, :, None] + empty[None, :, :]).min(axis=1)
        for source, target in np.argwhere(empty > detour + 1e-6):
            raise ValueError(
                f"empty travel from {names[source]} to {names[target]} takes {empty[source, target]:g} s, "
                f"but only {detour[source, target]:g} s with a loaded move on the way; check the tables"
            )


class HoistConfig(Strict):
    name: Name = "H1"
    speed_m_per_s: float | None = Field(None, ge=0.001, le=100)
    loaded_speed_m_per_s: float | None = Field(None, ge=0.001, le=100)
    start_stop_s: Seconds = 0
    lift_s: Seconds | None = None
    drop_s: Seconds | None = None
    empty_travel_s: list[list[Seconds]] | None = None
    loaded_travel_s: list[list[Seconds]] | None = None

    @model_validator(mode="after")
    def _has_one_model(self) -> Self:
        given, tables = self.model_fields_set - {"name"}, {"empty_travel_s", "loaded_travel_s"}
        if given != tables and (given & tables or not given >= {"speed_m_per_s", "lift_s", "drop_s"}):
            raise ValueError("give either speed_m_per_s, lift_s and drop_s, or only empty_travel_s and loaded_travel_s")
        return self

    def travel(self, positions_m: Sequence[float]) -> Travel:
        size = len(positions_m)
        if self.speed_m_per_s is None:
            for key, rows in (("empty_travel_s", self.empty_travel_s), ("loaded_travel_s", self.loaded_travel_s)):
                if rows is None or len(rows) != size or any(len(row) != size for row in rows):
                    raise ValueError(f"{key} must have {size} rows of {size} times, one for each station")
            empty, loaded = np.array(self.empty_travel_s), np.array(self.loaded_travel_s)
        else:
            distance_m = np.abs(np.subtract.outer(positions_m, positions_m))
            ramp_s = self.start_stop_s * (distance_m > 0)
            empty = distance_m / self.speed_m_per_s + ramp_s
            loaded = distance_m / (self.loaded_speed_m_per_s or self.speed_m_per_s) + ramp_s
            loaded += (self.lift_s or 0) + (self.drop_s or 0)
        return Travel(*(tuple(map(tuple, table.round(3).tolist())) for table in (empty, loaded)))
