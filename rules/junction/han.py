"""Han's rule: a lane of the same color, else the lane whose color is needed farthest ahead.

The paper's step 7 takes the nearest; its prose and its logic take the farthest, as this does.
"""

from collections.abc import Sequence

from rules.junction.problem import Junction, Lanes


def choose(junction: Junction, lanes: Lanes, queue: Sequence[str]) -> int:
    return ranked(junction, lanes, queue)[0]


def ranked(junction: Junction, lanes: Lanes, queue: Sequence[str]) -> list[int]:
    """The lanes that the first item may take, the best first."""

    def preference(lane: int) -> tuple[bool, bool, int]:
        color = lanes.color(lane)
        return color == queue[0], color is None, queue.index(color) if color in queue else len(queue)

    return sorted(lanes.choices(junction, queue[0]), key=preference, reverse=True)
