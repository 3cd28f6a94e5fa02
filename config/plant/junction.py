"""One conveyor junction."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from config.errors import Strict, shown, suggest
from config.plant.values import Code, CostOrTable, Name, Period, Weight

UNREADABLE = 0xFFFF


class JunctionSim(Strict):
    """What the simulator feeds the junction. The daemon ignores it."""

    item_every_s: Period = 20
    mix: dict[Name, Weight] = Field(default_factory=dict)
    lane_capacity: int | None = Field(None, ge=1, le=10_000)
    lane_drain_s: Period = 30


class JunctionConfig(Strict):
    plc: str
    lanes: int = Field(ge=2, le=16)
    max_run: int | None = Field(None, ge=1, le=60_000)
    lookahead: int = Field(10, ge=0, le=100)
    arrival_window_ms: int = Field(ge=10, le=3_600_000)
    method: Literal["rolling", "han", "plant"] = "rolling"
    colors: dict[Name, Code] = Field(default_factory=dict, max_length=1000)
    changeover: CostOrTable = 1
    takes: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(default_factory=dict)
    log_rows: Literal[16, 32, 64, 128, 256, 512, 1024, 2048, 4096] = 256
    sim: JunctionSim = Field(default_factory=JunctionSim)

    @field_validator("colors", mode="before")
    @classmethod
    def _number_a_list(cls, colors: object) -> object:
        if not isinstance(colors, list) or not all(isinstance(color, str) for color in colors):
            return colors
        if len(set(colors)) < len(colors):
            raise ValueError(f"{shown(max(colors, key=colors.count))} is listed twice")
        return {color: code for code, color in enumerate(colors, 1)}

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for color, code in self.colors.items():
            if self._names[code] != color:
                raise ValueError(f"colors {color!r} and {self._names[code]!r} share the code {code}")
        for lane in self.takes:
            if lane not in map(str, range(1, self.lanes + 1)):
                raise ValueError(f"takes names lane {shown(lane)}, but the lanes are 1 to {self.lanes}")
        table = self.changeover if isinstance(self.changeover, dict) else {}
        used = {
            "takes": [color for colors in self.takes.values() for color in colors],
            "changeover": [color for old, row in table.items() for color in (old, *row)],
            "sim.mix": list(self.sim.mix),
        }
        for key, colors in used.items():
            for color in colors:
                if color not in self.colors:
                    raise ValueError(f"{key} names {shown(color)}, which colors lacks; {suggest(color, self.colors)}")
        for color, code in self.colors.items():
            if len(self.lane_codes) == self.lanes and not any(code in c for c in self.lane_codes.values()):
                raise ValueError(f"no lane takes {color!r}; add it to one under takes")
        return self

    @cached_property
    def _names(self) -> dict[int, str]:
        return {UNREADABLE: "unreadable"} | {code: color for color, code in self.colors.items()}

    def color_name(self, code: int) -> str:
        return self._names.get(code) or f"color {code}"

    @cached_property
    def lane_codes(self) -> dict[int, tuple[int, ...]]:
        """The color codes that each limited lane takes."""
        limits = sorted((int(lane), colors) for lane, colors in self.takes.items())
        return {lane: tuple(sorted({self.colors[color] for color in colors})) for lane, colors in limits}
