"""The journal as the daemon sees it: a thread owns the file, so no disk can hold up a scan."""

import asyncio
import contextlib
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Protocol, TypeVar

from config.errors import BadInput
from controller.cells.records import Decided, Gap, Memory, Routed
from controller.journal.rows import Entry
from controller.journal.schema import is_corruption, open_to_write, set_aside
from controller.journal.store import Store

Result = TypeVar("Result")
_RETRY_S = 1.0
_SLOW_S = 3.0
_MOST_WAITING = 200_000


class JournalError(Exception):
    """The journal cannot be used at the moment."""


class Journal(Protocol):
    # Counts the files that were set aside. After each, the cells must write their state again.
    fresh_starts: int

    def append(self, entries: Iterable[Entry]) -> None:
        """Never blocks and never fails. The entries of one call are stored together."""

    async def call(self, work: Callable[[Store], Result]) -> Result:
        """Run `work` once all that was appended is durable. Raises JournalError."""

    def troubles(self) -> dict[str, str]: ...


class JournalWriter:
    """What cannot be written waits in memory, and is tried again every second."""

    def __init__(self, path: Path | None, keep_days: int, wall_at: Callable[[], float] = time.time) -> None:
        self.path, self._keep_days, self._wall_at = path, keep_days, wall_at
        self.fresh_starts = 0
        self._store: Store | None = None
        self._wake = threading.Condition()
        self._entries: list[Entry] = []
        self._calls: list[tuple[Callable[[Store], Any], Future[Any]]] = []
        self._failure = self._damage = ""
        self._busy_since_s: float | None = None
        self._is_closing = False
        self._thread = threading.Thread(target=self._work, name="journal", daemon=True)
        self._thread.start()

    def append(self, entries: Iterable[Entry]) -> None:
        with self._wake:
            self._entries += entries
            if not self._failure:
                self._wake.notify()
            if len(self._entries) > _MOST_WAITING:
                self._entries = _thinned(self._entries, self._wall_at())

    async def call(self, work: Callable[[Store], Result]) -> Result:
        future: Future[Result] = Future()
        with self._wake:
            self._calls = [call for call in self._calls if not call[1].cancelled()]
            self._calls.append((work, future))
            self._wake.notify()
        return await asyncio.wrap_future(future)

    def troubles(self) -> dict[str, str]:
        troubles = {"damaged": self._damage, "failing": self._failure}
        if (since_s := self._busy_since_s) and time.monotonic() - since_s > _SLOW_S:
            troubles["slow"] = "The journal's disk is slow. Control goes on, and records wait in memory."
        return {key: message for key, message in troubles.items() if message}

    def close(self, timeout_s: float = 5) -> None:
        with self._wake:
            self._is_closing = True
            self._wake.notify()
        self._thread.join(timeout_s)

    def _work(self) -> None:
        while True:
            with self._wake:
                if not (self._calls or self._is_closing or (self._entries and not self._failure)):
                    self._wake.wait(_RETRY_S if self._failure else None)
                entries, calls, is_closing = self._entries, self._calls, self._is_closing
                self._entries, self._calls = [], []
            self._busy_since_s = time.monotonic()
            self._serve(entries, [call for call in calls if call[1].set_running_or_notify_cancel()])
            self._busy_since_s = None
            if is_closing:
                self._drop_store()
                return

    def _serve(self, entries: list[Entry], calls: list[tuple[Callable[[Store], Any], Future[Any]]]) -> None:
        problem: Exception | None = None
        for _ in range(2):  # A second time only for the new file that follows a damaged one.
            try:
                self._store = self._store or Store(open_to_write(self.path), self._keep_days)
                if entries:
                    self._store.write(entries, self._wall_at())
                    entries = []
                while calls:
                    calls[0][1].set_result(calls[0][0](self._store))
                    calls.pop(0)
                self._failure = ""
                return
            except Exception as error:
                problem = error
                self._drop_store()
                if not (isinstance(error, sqlite3.Error) and is_corruption(error) and self._start_afresh()):
                    break
        self._failure = (
            f"The journal {self.path} cannot be written ({problem}). Control goes on, and records wait in memory."
        )
        for _, future in calls:
            future.set_exception(problem if isinstance(problem, BadInput) else JournalError(self._failure))
        with self._wake:
            self._entries[:0] = entries

    def _drop_store(self) -> None:
        if self._store:
            with contextlib.suppress(sqlite3.Error):
                self._store.connection.close()
        self._store = None

    def _start_afresh(self) -> bool:
        try:
            aside = set_aside(self.path) if self.path else None
        except OSError:
            return False
        self._damage = f"The journal was damaged. It is kept as {aside}, and a new one is begun."
        self.append([Gap("", 0, self._wall_at(), f"earlier records are in the damaged journal {aside}")])
        self.fresh_starts += 1
        return True


def _thinned(entries: list[Entry], now_at: float) -> list[Entry]:
    """Halve a backlog, oldest first. Items go before any record of a rack does."""
    surplus, kept, lost = len(entries) // 2, list[Entry](), list[Decided | Routed]()
    latest = {entry.cell: entry for entry in entries if isinstance(entry, Memory)}
    for entry in entries:
        if isinstance(entry, Decided | Routed) and len(lost) < surplus:
            lost.append(entry)
        elif not isinstance(entry, Memory) or latest[entry.cell] is entry:
            kept.append(entry)
    why = "the journal could not be written for so long that records were dropped"
    if len(kept) > _MOST_WAITING * 3 // 4:
        return [Gap("", 0, now_at, why), *kept[-surplus:]]
    firsts = {entry.cell: entry.at for entry in reversed(lost)}
    return [*(Gap(cell, at, lost[-1].at, why) for cell, at in firsts.items()), *kept]
