"""Watches what a PLC program obeys, for a command that it has obeyed before."""

from collections import deque

from drivers.contract import LaneCommand, LineCommand

_REMEMBERED = 1000  # Far fewer than a turn of the sequence numbers, so two that are equal are one command.


class Repeats:
    """Serves for one life of a PLC, since a cold start begins the sequence numbers again."""

    def __init__(self) -> None:
        self._obeyed: deque[LaneCommand | LineCommand] = deque(maxlen=_REMEMBERED)

    def note(self, command: LaneCommand | LineCommand | None) -> bool:
        """Given the command of each scan, or None. True for a repeat."""
        if command is None:
            return False
        is_repeat = command in self._obeyed
        self._obeyed.append(command)
        return is_repeat
