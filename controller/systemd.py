"""Tells systemd that the daemon is ready, and feeds its watchdog. Only completed scans do either."""

import asyncio
import contextlib
import socket
from collections.abc import Mapping

from controller.daemon import Daemon, Listener

_FEEDS_PER_PERIOD = 4


class Notifier(Listener):
    def __init__(self, daemon: Daemon, environment: Mapping[str, str]) -> None:
        self._daemon = daemon
        path, period_us = environment.get("NOTIFY_SOCKET", ""), environment.get("WATCHDOG_USEC", "")
        self._address = "\0" + path[1:] if path.startswith("@") else path
        self._period_s = int(period_us) / 1e6 if period_us.isdecimal() else float("inf")
        self._fed_s: float | None = None

    def scanned(self, plc: str, seconds: float) -> None:
        """A PLC that is down is no reason to restart the others' control, but a loop that hangs is."""
        now_s = asyncio.get_running_loop().time()
        if self._fed_s is None:
            self._fed_s = now_s
            self.send("READY=1")
        elif now_s - self._fed_s >= self._period_s / _FEEDS_PER_PERIOD and not any(
            loop.is_hung(now_s) for loop in self._daemon.loops
        ):
            self._fed_s = now_s
            self.send("WATCHDOG=1")

    def send(self, message: str) -> None:
        if self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as outlet:
                outlet.setblocking(False)
                outlet.sendto(message.encode(), self._address)
