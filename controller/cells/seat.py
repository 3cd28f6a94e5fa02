"""Which daemon commands a cell. The PLC decides; this asks for the seat and keeps it."""

import random
from enum import StrEnum

from drivers.contract import WRAP, Beat
from drivers.reader import Status


class Role(StrEnum):
    OFFLINE = "offline"
    OBSERVING = "observing"
    STANDBY = "standby"
    CLAIMING = "claiming"
    RECALLING = "recalling"
    IN_CONTROL = "in control"


class Seat:
    def __init__(self, dice: random.Random, *, observe: bool) -> None:
        self._dice, self._observe = dice, observe
        self.token = dice.randrange(1, WRAP)
        self.role = Role.OFFLINE
        self._status: Status | None = None
        self._is_recalled = False

    @property
    def is_seeing(self) -> bool:
        return self.role != Role.OFFLINE

    def update(self, status: Status) -> None:
        # The first holder's token names a PLC's life, so it must not serve for two.
        if status.epoch == 0 and self._status and self._status.epoch != 0:
            self.token = self._dice.randrange(1, WRAP)
        self._status = status
        if self._observe:
            self.role = Role.OBSERVING
        elif status.holder == self.token:
            self.role = Role.IN_CONTROL if self._is_recalled else Role.RECALLING
        else:
            self.role, self._is_recalled = Role.STANDBY if status.holder else Role.CLAIMING, False

    def recalled(self) -> None:
        self._is_recalled = self.role == Role.RECALLING

    def lose_link(self) -> None:
        """Another daemon may come and go meanwhile, so the journal is asked again afterwards."""
        self.role, self._is_recalled = Role.OFFLINE, False

    def beat(self, closed: int, *, leaving: bool = False) -> Beat | None:
        if self._status is None or self.role not in (Role.CLAIMING, Role.RECALLING, Role.IN_CONTROL):
            return None
        return Beat(0, self.token, self._status.epoch, self._status.clock_ms, leaving, closed)
