"""A transport straight into a software PLC's memory, over a network that fails as the world says."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from drivers.codec import Span, Write
from drivers.header import verify_header
from drivers.layout import Layout
from drivers.registers import split_write
from drivers.transport import LinkError
from sim.virtual.faults import Kind
from sim.virtual.world import World

_MISHAPS = ("lost", "reply lost", "slow", "late", "repeated", "torn")
_MISHAP_SHARE = 0.15


class VirtualTransport:
    """`awake` holds a call for as long as the daemon's process is frozen."""

    def __init__(self, layout: Layout, world: World, awake: Callable[[], Awaitable[None]]) -> None:
        self._layout, self._world, self._awake = layout, world, awake
        self._plc, self._timeout_s = world.plcs[layout.name], layout.plc.timeout_ms / 1000
        self._life: object = None
        self._last_replies: dict[int, bytes] = {}

    async def connect(self) -> None:
        self._life, self._last_replies = self._plc.memory, {}
        (data,) = await self.read([self._layout.header.span()])
        verify_header(self._layout, self._layout.header.decode(data))

    async def close(self) -> None:
        self._life = None

    def split(self, write: Write) -> list[Write]:
        return split_write(write)

    def warnings(self, now_at: float) -> dict[str, str]:
        return {}

    async def read(self, spans: Sequence[Span]) -> list[bytes]:
        mishap = await self._send()
        replies = [self._plc.read(span.offset, span.words) for span in spans]
        if mishap == "torn":  # The PLC runs on in the middle of the reply.
            await self._pass(self._world.dice.random() * self._timeout_s)
            cuts = [2 * self._world.dice.randrange(span.words) for span in spans]
            later = [self._plc.read(span.offset, span.words) for span in spans]
            replies = [old[:cut] + new[cut:] for old, new, cut in zip(replies, later, cuts, strict=True)]
        previous = [self._last_replies.get(len(reply), reply) for reply in replies]
        self._last_replies.update((len(reply), reply) for reply in replies)
        await self._reply(mishap)
        return previous if mishap == "repeated" else replies

    async def write(self, writes: Sequence[Write]) -> None:
        mishap, dice = await self._send(), self._world.dice
        if mishap in ("late", "repeated"):  # It sits in a gateway, and arrives when nobody expects it.
            asyncio.get_running_loop().call_later(10 ** dice.uniform(-1.5, 1.5), self._deliver, writes)
        if mishap == "torn":
            self._deliver([Write(span, data[: 2 * dice.randrange(span.words)]) for span, data in writes])
        elif mishap != "late":
            self._deliver(writes)
        await self._reply("reply lost" if mishap == "torn" else mishap)

    def _deliver(self, writes: Sequence[Write]) -> None:
        if self._plc.is_running:
            self._plc.advance(self._world.now_ms)
            for span, data in writes:
                self._plc.write(span.offset, data)

    async def _send(self) -> str | None:
        await self._awake()
        world, mishap = self._world, None
        if world.has(Kind.BAD_NETWORK, self._layout.name) and world.dice.random() < _MISHAP_SHARE:
            mishap = world.dice.choice(_MISHAPS)
            world.bad_messages[mishap] += 1
        await self._pass(world.dice.random() * self._timeout_s / 2 if mishap == "slow" else 0)
        if mishap == "lost":
            await self._time_out()
        return mishap

    async def _pass(self, seconds: float) -> None:
        if seconds:
            await asyncio.sleep(seconds)
        if self._world.has(Kind.LINK_CUT, self._layout.name) or not self._plc.is_running:
            await self._time_out()
        if self._life is not self._plc.memory:
            raise LinkError("the connection was closed")
        self._plc.advance(self._world.now_ms)

    async def _reply(self, mishap: str | None) -> None:
        if mishap in ("reply lost", "late"):
            await self._time_out()
        if mishap == "slow":
            await asyncio.sleep(self._world.dice.random() * self._timeout_s / 2)
        await self._awake()

    async def _time_out(self) -> None:
        await asyncio.sleep(self._timeout_s)
        raise LinkError(f"no reply within {self._layout.plc.timeout_ms} ms")
