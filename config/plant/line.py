"""One hoist line: its stations, its hoist and its recipes. Stations count from 1 on the wire."""

import math
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from config.errors import Strict, shown, suggest
from config.plant.hoist import HoistConfig, Travel
from config.plant.values import MOST_SECONDS, Code, Name, Seconds, Weight


class StationConfig(Strict):
    """A tank's window and drip time serve every step that does not give its own."""

    name: Name
    kind: Literal["tank", "load", "unload", "load_unload"] = "tank"
    position_m: float | None = Field(None, ge=0, le=10_000)
    capacity: int = Field(1, ge=1, le=250)
    group: Name | None = None
    critical: bool = False
    min_s: Seconds | None = None
    max_s: Seconds | None = None
    drip_s: Seconds = 0

    @model_validator(mode="after")
    def _only_tanks_fill(self) -> Self:
        if self.kind != "tank" and "capacity" in self.model_fields_set:
            raise ValueError("only a tank has a capacity; any number of racks wait at a load station")
        return self

    @property
    def places(self) -> int | None:
        return self.capacity if self.kind == "tank" else None


class StepConfig(Strict):
    tank: Name
    min_s: Seconds | None = None
    max_s: Annotated[float, Field(ge=0, allow_inf_nan=True)] | None = None  # `inf` lifts the tank's limit.
    drip_s: Seconds | None = None

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, value: object) -> object:
        return {"tank": value} if isinstance(value, str) else value


class RecipeConfig(Strict):
    code: Code
    load: Name | None = None
    unload: Name | None = None
    steps: list[StepConfig] = Field(max_length=100)


class LineSim(Strict):
    """What the simulator feeds the line. The daemon ignores it."""

    rack_every_s: Seconds = 600  # 0: only orders come.
    racks_at_start: int = Field(2, ge=0, le=250)
    mix: dict[Name, Weight] = Field(default_factory=dict)


class RouteStep(NamedTuple):
    """A step with its group and defaults resolved."""

    stations: tuple[str, ...]
    min_s: float = 0
    max_s: float | None = None
    drip_s: float = 0


# From the load station, at index 0, to the unload station.
Route = tuple[RouteStep, ...]


class LineConfig(Strict):
    plc: str
    stations: list[StationConfig] = Field(min_length=2, max_length=120)
    pitch_m: float | None = Field(None, gt=0, le=100)
    hoists: list[HoistConfig] = Field(min_length=1)
    recipe: dict[Name, RecipeConfig] = Field(min_length=1, max_length=1000)
    margin_s: Seconds = 2
    overtake_s: Seconds = 1800
    search_s: Annotated[float, Field(ge=0.05, le=60)] = 1
    waiting_racks: int = Field(20, ge=1, le=200)
    table_moves: int = Field(128, ge=2, le=1000)
    sim: LineSim = Field(default_factory=LineSim)

    @field_validator("hoists")
    @classmethod
    def _one_hoist(cls, hoists: list[HoistConfig]) -> list[HoistConfig]:
        if len(hoists) > 1:
            raise ValueError(f"this version schedules one hoist on a line, and {len(hoists)} are listed")
        return hoists

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for number, station in enumerate(self.stations, 1):
            if self.numbers[station.name] != number:
                raise ValueError(f"two stations are named {station.name!r}")
            if station.group in self.numbers:
                raise ValueError(f"{station.group!r} names both a station and a group")
        for name, recipe in self.recipe.items():
            if (other := self.recipe_names[recipe.code]) != name:
                raise ValueError(f"recipes {name!r} and {other!r} share the code {recipe.code}")
            if (moves := len(self.routes[name]) - 1) > self.table_moves:
                raise ValueError(f"recipe {name!r} has {moves} moves; raise table_moves to hold them")
        for name in self.sim.mix:
            if name not in self.recipe:
                raise ValueError(f"sim.mix names {name!r}, which is no recipe; {suggest(name, self.recipe)}")
        self.travel.require_no_shortcut(list(self.numbers))
        return self

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {station.name: number for number, station in enumerate(self.stations, 1)}

    @property
    def rack_slots(self) -> int:
        """Room for full tanks, a rack on each hoist, and full queues from both the plant and the orders."""
        return sum(s.places or 0 for s in self.stations) + len(self.hoists) + 2 * self.waiting_racks

    def station(self, number: int) -> StationConfig:
        return self.stations[number - 1]

    @cached_property
    def recipe_names(self) -> dict[int, str]:
        return {recipe.code: name for name, recipe in self.recipe.items()}

    @cached_property
    def positions_m(self) -> tuple[float, ...]:
        """A station without a position stands one pitch past the station before it."""
        positions: list[float] = []
        for station in self.stations:
            if station.position_m is not None:
                positions.append(station.position_m)
            elif not positions:
                positions.append(0)
            elif self.pitch_m is None and self.hoists[0].speed_m_per_s is not None:
                raise ValueError(f"station {station.name!r} needs position_m, or the line needs pitch_m")
            else:
                positions.append(positions[-1] + (self.pitch_m or 1))
        return tuple(positions)

    @cached_property
    def travel(self) -> Travel:
        return self.hoists[0].travel(self.positions_m)

    @cached_property
    def routes(self) -> dict[str, Route]:
        return {name: self._route(name, recipe) for name, recipe in self.recipe.items()}

    def _route(self, name: str, recipe: RecipeConfig) -> Route:
        steps = [self._step(f"recipe {name!r}, step {n}", step) for n, step in enumerate(recipe.steps, 1)]
        return self._end(name, "load", recipe.load), *steps, self._end(name, "unload", recipe.unload)

    def _end(self, recipe: str, kind: str, chosen: str | None) -> RouteStep:
        names = [station.name for station in self.stations if station.kind in (kind, "load_unload")]
        if not names:
            raise ValueError(f'the line needs a station with kind = "{kind}" or "load_unload"')
        if chosen is None and len(names) > 1:
            raise ValueError(f"recipe {recipe!r} needs {kind} = one of {', '.join(names)}")
        if chosen is not None and chosen not in names:
            raise ValueError(f"recipe {recipe!r}: {chosen!r} is no {kind} station; {suggest(chosen, names)}")
        return RouteStep((chosen or names[0],))

    def _step(self, where: str, step: StepConfig) -> RouteStep:
        tanks = [station for station in self.stations if step.tank in (station.name, station.group)]
        if not tanks:
            known = [*self.numbers, *(station.group for station in self.stations if station.group)]
            raise ValueError(f"{where}: there is no tank or group {shown(step.tank)}; {suggest(step.tank, known)}")
        min_s, max_s = step.min_s, step.max_s
        if min_s is None:
            windows = {(tank.min_s, tank.max_s) for tank in tanks if tank.min_s is not None}
            if len(windows) != 1:
                why = "its tanks have different windows" if windows else "the tank has no window of its own"
                raise ValueError(f"{where}: give min_s for {step.tank!r}, as {why}")
            min_s, tank_max_s = windows.pop()
            max_s = tank_max_s if max_s is None else max_s
        elif max_s is None and any(tank.max_s is not None for tank in tanks):
            raise ValueError(f"{where}: {step.tank!r} has a max_s, so give one beside min_s; max_s = inf for none")
        max_s = None if max_s == math.inf else max_s
        if max_s is not None and max_s > MOST_SECONDS:
            raise ValueError(f"{where}: max_s is at most {MOST_SECONDS}, or inf")
        if max_s is not None and max_s < min_s:
            raise ValueError(f"{where}: max_s {max_s:g} is under min_s {min_s:g}")
        if max_s is not None and max_s - min_s < 2 * self.margin_s:
            raise ValueError(
                f"{where}: the window {min_s:g} to {max_s:g} s has no room for margin_s = {self.margin_s:g} "
                "at both ends; widen it or lower the margin"
            )
        drip_s = max(tank.drip_s for tank in tanks) if step.drip_s is None else step.drip_s
        return RouteStep(tuple(tank.name for tank in tanks), min_s, max_s, drip_s)
