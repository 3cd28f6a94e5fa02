"""The rule that Han's plant used before: a lane of the same color, else the least used."""

from collections.abc import Sequence

from rules.junction.problem import Junction, Lanes


def choose(junction: Junction, lanes: Lanes, queue: Sequence[str]) -> int:
    return min(lanes.choices(junction, queue[0]), key=lambda lane: lanes.color(lane) != queue[0])
