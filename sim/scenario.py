"""What comes to a junction or a line, and when: drawn from a seed, or listed."""

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from config.plant import JunctionConfig, LineConfig


class Item(NamedTuple):
    color: int
    after_ms: int  # Since the item before it passed the sensor.


class Arrival(NamedTuple):
    """A rack that waits at its load station from `at_ms`, or with a `step`, starts in a tank."""

    at_ms: int
    rack: int
    recipe: str
    step: int = 0
    age_ms: int = 0


@dataclass
class Scenario:
    """Junctions and lines that are not listed draw their own work from the seed."""

    seed: int = 0
    items: dict[str, list[Item]] = field(default_factory=dict)
    arrivals: dict[str, list[Arrival]] = field(default_factory=dict)
    hoist_at: dict[str, int] = field(default_factory=dict)
    # From when until when every hoist stands still, in real-time runs.
    stalls_ms: Sequence[tuple[float, float]] = ()
    # Where the PLC's clock and counters start, to bring their wrap into reach.
    first_clock_ms: int = 0
    first_count: int = 0
    # The record keeps this many of its latest entries; None keeps all.
    keep: int | None = None

    def items_of(self, name: str, config: JunctionConfig) -> Iterator[Item]:
        if name in self.items:
            yield from self.items[name]
            return
        dice = random.Random(f"{self.seed} {name}")
        codes = [config.colors[color] for color in config.sim.mix or config.colors] or list(range(1, 9))
        weights = list(config.sim.mix.values()) or [1 / rank for rank in range(1, len(codes) + 1)]
        while True:
            after_s = config.sim.item_every_s * dice.uniform(0.9, 1.1)
            yield Item(dice.choices(codes, weights)[0], round(1000 * after_s))

    def arrivals_of(self, name: str, config: LineConfig) -> Iterator[Arrival]:
        if name in self.arrivals:
            yield from sorted(self.arrivals[name], key=lambda arrival: arrival.at_ms)
            return
        dice, at_ms = random.Random(f"{self.seed} {name}"), 0
        mix = config.sim.mix or dict.fromkeys(config.recipe, 1.0)
        for rack in itertools.count(1):
            if rack > config.sim.racks_at_start:
                if not config.sim.rack_every_s:
                    return
                at_ms += round(dice.expovariate(1 / config.sim.rack_every_s) * 1000)
            yield Arrival(at_ms, rack, dice.choices(list(mix), list(mix.values()))[0])
