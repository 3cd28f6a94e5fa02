"""What real devices do to their clients, for the simulator's servers to play."""

from dataclasses import dataclass
from enum import StrEnum


class Quirk(StrEnum):
    LATE_REPLY = "late-reply"
    STALE_REPLY = "stale-reply"
    MUTE_SOCKET = "mute-socket"
    LOST_WRITE_REPLY = "lost-write-reply"
    TORN_READ = "torn-read"
    FRAGMENTS = "fragments"
    ONE_CONNECTION = "one-connection"
    COLD_RESTART = "cold-restart"
    # Modbus only.
    BUSY = "busy"
    OFF_BY_ONE = "off-by-one"
    SWAPPED_WORDS = "swapped-words"
    OTHER_UNIT = "other-unit"
    # OPC UA only.
    DOWNLOAD = "download"
    FROZEN = "frozen"


# Once in how many chances a quirk strikes, unless told otherwise. The others are there all the time.
_USUALLY_EVERY = {
    Quirk.LATE_REPLY: 300,
    Quirk.STALE_REPLY: 7,
    Quirk.MUTE_SOCKET: 500,
    Quirk.LOST_WRITE_REPLY: 50,
    Quirk.TORN_READ: 5,
    Quirk.COLD_RESTART: 2000,
    Quirk.BUSY: 5,
    Quirk.DOWNLOAD: 600,
    Quirk.FROZEN: 600,
}


@dataclass
class _Playing:
    every: int
    times: float
    chances: int = 0


class Quirks:
    def __init__(self, *quirks: Quirk) -> None:
        self._playing: dict[Quirk, _Playing] = {}
        self.struck: dict[Quirk, int] = dict.fromkeys(Quirk, 0)
        for quirk in quirks:
            self.play(quirk)

    def play(self, quirk: Quirk, *, every: int | None = None, times: float = float("inf")) -> None:
        self._playing[quirk] = _Playing(every or _USUALLY_EVERY.get(quirk, 1), times)

    def strikes(self, quirk: Quirk) -> bool:
        """Give a quirk one chance."""
        if (playing := self._playing.get(quirk)) is None or playing.times <= 0:
            return False
        playing.chances += 1
        if playing.chances % playing.every:
            return False
        playing.times -= 1
        self.struck[quirk] += 1
        return True
