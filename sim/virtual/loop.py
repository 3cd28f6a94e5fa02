"""An event loop whose clock leaps to the next timer instead of waiting for it."""

import asyncio
import selectors


class _Leaping(selectors.SelectSelector):
    now_s = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            raise RuntimeError("every task is waiting, and no timer is set")
        self.now_s += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self._leaping = _Leaping()
        super().__init__(self._leaping)
        # Days in, a float's steps are coarser than the real clock's, and a timer would never fall due.
        self._clock_resolution = 1e-7

    def time(self) -> float:
        return self._leaping.now_s
