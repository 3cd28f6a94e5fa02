"""What every protocol offers the daemon."""

from collections.abc import Sequence
from typing import Protocol

from drivers.codec import Span, Write

NO_CONNECTION = "no connection; check that the PLC is on, and host and port in the plant file"
CLOSED = "the connection was closed; a PLC that allows only one may be in use"


class LinkError(Exception):
    """The link cannot be trusted any more. Close it and connect again."""


class Mismatch(LinkError):
    """The PLC answers, but not as the plant file says. The message names the setting to change."""


class Transport(Protocol):
    """One connection to one PLC. Every call ends within the PLC's timeout, or raises LinkError."""

    async def connect(self) -> None:
        """Connect and verify the header. Writes nothing."""

    async def close(self) -> None: ...

    async def read(self, spans: Sequence[Span]) -> list[bytes]: ...

    async def write(self, writes: Sequence[Write]) -> None:
        """Never repeats a write whose fate is unknown."""

    def split(self, write: Write) -> list[Write]:
        """A long write in parts of one request each, so that polls can go between them."""

    def warnings(self, now_at: float) -> dict[str, str]:
        """By key: what works today, but needs attention."""
