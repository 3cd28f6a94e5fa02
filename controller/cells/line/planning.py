"""Holds a line's plan: judges it against the present, asks for better ones, and takes those that pass."""

import random
from functools import partial

from controller.cells.cell import Job
from controller.cells.line.outlook import Forecast, Outlook
from controller.cells.line.replan import Proposal, replan
from drivers.contract import WRAP, TableRow

_QUICK_SHARE = 0.1
_FRUITLESS_ROUNDS = 2
_WORTHWHILE_MS = 1000


class Planning:
    """`plan` runs on past the PLC's table, to the last waiting rack."""

    def __init__(self, search_s: float, margin_s: float, dice: random.Random) -> None:
        self._search_s, self._margin_s, self._dice = search_s, margin_s, dice
        # A hoist this late is still on plan: the margin is there to absorb it.
        self.tolerance_ms = round(500 * margin_s)
        self.plan: tuple[TableRow, ...] = ()
        self.job: Job | None = None
        self._is_repairing = False
        self._rounds_left = 0

    def drop(self, table: tuple[TableRow, ...]) -> None:
        """Go on from the PLC's own table."""
        if self.job:
            self.job.is_cancelled = True
        self.plan, self.job = table, None

    def take_proposal(self) -> Proposal | None:
        if not (self.job and self.job.is_done):
            return None
        proposal: Proposal = self.job.outcome
        self.job = None
        self._rounds_left = 0 if proposal.is_final else self._rounds_left - 1
        return proposal

    def is_sound(self, forecast: Forecast, admitted: set[int]) -> bool:
        is_whole = admitted <= {move.row.rack for move in forecast.moves}
        return is_whole and not any(forecast.harm) and forecast.late_ms <= self.tolerance_ms

    def consider(self, outlook: Outlook, rows: tuple[TableRow, ...], running: Forecast, admitted: set[int]) -> Forecast:
        """Take a proposal if the checker passes it as things stand now, and it is better. Returns the winner."""
        offered = outlook.forecast(rows, admitted)
        if offered.over_soaks:  # Nothing is admitted until the line has recovered.
            offered = outlook.forecast(rows, set())
        if offered.flaw or offered.harm > running.harm:
            return running
        if self.is_sound(running, admitted):
            if not self.is_sound(offered, admitted) or offered.end_ms > running.end_ms - _WORTHWHILE_MS:
                return running
            self._rounds_left = _FRUITLESS_ROUNDS
        self.plan = tuple(
            move.row._replace(start_ms=(outlook.clock_ms + move.start_ms) % WRAP)
            if move.late_ms > self.tolerance_ms
            else move.row
            for move in offered.moves
        )
        return outlook.forecast(self.plan, admitted)

    def next_seconds(self, *, must_repair: bool) -> float | None:
        """How long the next job may take, if one should start now."""
        if must_repair and self.job and not self._is_repairing:
            self.job.is_cancelled, self.job = True, None
        if self.job or not (must_repair or self._rounds_left > 0):
            return None
        self._is_repairing = must_repair
        if must_repair:
            self._rounds_left = _FRUITLESS_ROUNDS + 1
        return self._search_s * (_QUICK_SHARE if must_repair else 1)

    def start(self, outlook: Outlook, admitted: set[int], seconds: float) -> Job:
        seed = self._dice.randrange(2**31)
        self.job = Job(partial(replan, outlook, self.plan, admitted, self._margin_s, seed), seconds)
        return self.job
