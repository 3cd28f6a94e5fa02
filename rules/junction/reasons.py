"""A decision in words that an operator can check against the belt."""

from collections.abc import Mapping, Sequence

from rules.junction import han
from rules.junction.problem import Junction, Lanes


def explain(junction: Junction, lanes: Lanes, queue: Sequence[str], lane: int, method: str) -> str:
    color, old, choices = queue[0], lanes.color(lane), lanes.choices(junction, queue[0])
    if old == color:
        return f"lane {lane} already runs {color}"
    if len(choices) == 1:
        why = f"lane {lane} is the only one that can take {color}"
    elif old is None:
        why = f"lane {lane} is empty"
    elif method == "plant":
        why = f"lane {lane} is the least used"
    elif _next_use(queue, old) < _next_use(queue, lanes.color(han.choose(junction, lanes, queue))):
        gain = "costs least" if isinstance(junction.changeover, Mapping) else "needs the fewest changeovers"
        why = f"changing {old} to {color} {gain} over the next {_items(len(queue))}"
    elif old in queue:
        why = f"{old} is not needed for {_items(queue.index(old))}"
    else:
        why = f"{old} is not needed in the {_items(len(queue))} in sight"
    for other in range(1, junction.lanes + 1):
        if lanes.color(other) == color:
            if other in lanes.shut:
                return f"lane {other} runs {color} but is not open; {why}"
            if other not in choices:
                return f"lane {other} runs {color} but has had {lanes.run} in a row; {why}"
            return f"lane {other} runs {color}, but a second lane for it saves more over the next {_items(len(queue))}"
    return why


def _next_use(queue: Sequence[str], color: str | None) -> int:
    return len(queue) + 1 if color is None else queue.index(color) if color in queue else len(queue)


def _items(count: int) -> str:
    return "1 item" if count == 1 else f"{count} items"
