"""The faults of a trial, drawn from its seed."""

import random
from enum import StrEnum
from typing import NamedTuple

from config.plant import Plant


class Kind(StrEnum):
    BAD_NETWORK = "bad network"  # Lost, late, repeated and torn messages.
    LINK_CUT = "link cut"
    KILL = "daemon killed"
    FREEZE = "daemon frozen"
    SECOND_DAEMON = "second daemon"
    BLOCKED_LANE = "blocked lane"
    ITEM_TAKEN = "item taken off"
    PLC_RESTART = "PLC restart"
    HOIST_STALL = "hoist stall"
    SLOW_HOIST = "slow hoist"
    LOST_TANK = "lost tank"
    RACK_TAKEN = "rack taken out"


# The only faults that can excuse a soak violation.
PHYSICAL = frozenset({Kind.PLC_RESTART, Kind.HOIST_STALL, Kind.SLOW_HOIST, Kind.LOST_TANK, Kind.RACK_TAKEN})
OF_A_PLC = frozenset({Kind.BAD_NETWORK, Kind.LINK_CUT, Kind.PLC_RESTART})


class Fault(NamedTuple):
    """`target` names a PLC, junction or line, and `part` numbers a lane, tank or place in the queue."""

    kind: Kind
    at_ms: int
    lasts_ms: int
    target: str = ""
    part: int = 0


# How many come in an hour on average, and the shortest and longest that they last, in seconds.
_ODDS = {
    Kind.BAD_NETWORK: (3, 2, 60),
    Kind.LINK_CUT: (2, 0.1, 900),
    Kind.KILL: (2, 0.1, 900),
    Kind.FREEZE: (2, 0.1, 300),
    Kind.SECOND_DAEMON: (1, 30, 1200),
    Kind.BLOCKED_LANE: (2, 5, 600),
    Kind.ITEM_TAKEN: (1, 0.001, 0.001),
    Kind.PLC_RESTART: (0.8, 3, 120),
    Kind.HOIST_STALL: (1.2, 1, 400),
    Kind.SLOW_HOIST: (0.4, 200, 1500),
    Kind.LOST_TANK: (0.8, 20, 1200),
    Kind.RACK_TAKEN: (0.3, 0.001, 0.001),
}
_QUIET_START_MS = 10_000


def draw_faults(plant: Plant, duration_ms: int, seed: int) -> list[Fault]:
    """Half of all seeds draw no physical fault, so that in those nothing at all is excused."""
    dice, faults = random.Random(f"{seed} faults"), []
    is_physical = dice.random() < 0.5
    for kind, (per_hour, shortest_s, longest_s) in _ODDS.items():
        targets, at_ms = _targets(plant, kind), _QUIET_START_MS
        while targets and (is_physical or kind not in PHYSICAL):
            at_ms += round(3_600_000 * dice.expovariate(per_hour))
            if at_ms >= duration_ms:
                break
            lasts_ms = round(1000 * shortest_s * (longest_s / shortest_s) ** dice.random())
            faults.append(Fault(kind, at_ms, lasts_ms, *dice.choice(targets)))
            if dice.random() < 0.25:  # Trouble comes in clusters, and that is where recovery breaks.
                other = dice.choice([Kind.KILL, Kind.FREEZE, Kind.LINK_CUT, Kind.BAD_NETWORK])
                near_ms = at_ms + dice.choice([0, lasts_ms]) + dice.randint(-3000, 3000)
                faults.append(Fault(other, near_ms, dice.randint(100, 30_000), *dice.choice(_targets(plant, other))))
    return sorted(faults, key=lambda fault: fault.at_ms)


def _targets(plant: Plant, kind: Kind) -> list[tuple[str, int]]:
    if kind in (Kind.BLOCKED_LANE, Kind.ITEM_TAKEN):
        first = int(kind == Kind.BLOCKED_LANE)
        return [(name, first + i) for name, junction in plant.junction.items() for i in range(junction.lanes)]
    if kind in (Kind.LOST_TANK, Kind.RACK_TAKEN):
        return [(name, line.numbers[s.name]) for name, line in plant.line.items() for s in line.stations if s.places]
    if kind in (Kind.HOIST_STALL, Kind.SLOW_HOIST):
        return [(name, 0) for name in plant.line]
    if kind in OF_A_PLC:
        return [(name, 0) for name in plant.plc]
    return [("", 0)]
