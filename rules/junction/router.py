"""The online methods behind one face: an item at a time, seeing only the look-ahead."""

from collections.abc import Callable, Sequence

from rules.errors import require_choice
from rules.junction import han, plant
from rules.junction.problem import Decision, Junction, Lanes
from rules.junction.reasons import explain
from rules.junction.rolling import Rolling

ONLINE_METHODS = ("rolling", "han", "plant")


class Router:
    def __init__(self, junction: Junction, method: str = "rolling") -> None:
        require_choice("method", method, ONLINE_METHODS)
        self._junction, self._method = junction, method
        self._rolling = Rolling(junction) if method == "rolling" else None

    def decide(self, lanes: Lanes, queue: Sequence[str], is_late: Callable[[], bool] = lambda: False) -> Decision:
        """The lane for queue[0]. Once `is_late()`, a search gives way to Han's rule."""
        junction, queue = self._junction, queue[: self._junction.lookahead + 1]
        choices = lanes.choices(junction, queue[0])
        if not choices:
            return Decision(None, f"no open lane takes {queue[0]}")
        remark = ""
        if self._method == "plant":
            lane = plant.choose(junction, lanes, queue)
        elif not self._rolling or len(choices) == 1:
            lane = han.choose(junction, lanes, queue)
        elif not (lane := self._rolling.choose(lanes, queue, is_late) or 0):
            lane, remark = han.choose(junction, lanes, queue), " (no time to search)"
        return Decision(lane, explain(junction, lanes, queue, lane, self._method) + remark)

    def note(self, color: str) -> None:
        """An item of this color has gone by."""
        if self._rolling:
            self._rolling.note(color)
