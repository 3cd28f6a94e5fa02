"""Modbus TCP, over holding registers."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from config.plant import ModbusPlc
from drivers.codec import Span, Write
from drivers.contract import MAGIC
from drivers.header import verify_header
from drivers.layout import Layout
from drivers.registers import MAX_READ, MAX_WRITE, requests, split_write, swap_words, to_bytes, to_registers
from drivers.transport import CLOSED, NO_CONNECTION, LinkError, Mismatch

_ILLEGAL_ADDRESS, _BUSY = 2, 6
_NO_SUCH_UNIT = (4, 10, 11)
_BUSY_PAUSE_S = 0.005
_MAGIC_WORDS = list(divmod(MAGIC, 0x10000))


class _Refused(LinkError):
    def __init__(self, code: int, address: int) -> None:
        hint = "; is the whole tag table mapped to holding registers?" if code == _ILLEGAL_ADDRESS else ""
        super().__init__(f"it answers Modbus exception {code} at register {address}{hint}")
        self.code = code


class _Silent(LinkError):
    pass


class ModbusTransport:
    """With `thorough`, a failed connect tries every unit id, not only the usual ones."""

    def __init__(self, layout: Layout, plc: ModbusPlc, *, thorough: bool = False) -> None:
        self._layout, self._plc, self._thorough = layout, plc, thorough
        self._timeout_s = plc.timeout_ms / 1000
        self._client: AsyncModbusTcpClient | None = None
        self._has_answered = False

    async def connect(self) -> None:
        await self._open(self._timeout_s)
        header = self._layout.header
        try:
            found = header.decode((await self.read([header.span()]))[0])
        except _Refused as refusal:
            if refusal.code in _NO_SUCH_UNIT:
                await self._look_for_unit()
            elif refusal.code != _BUSY:
                await self._look_for_header()
            raise
        except _Silent:
            if not self._has_answered:  # Else the unit id is right, and probing would only delay the retry.
                await self._look_for_unit()
            raise
        self._has_answered = True
        if found.magic != MAGIC:
            await self._look_for_header()
        verify_header(self._layout, found)

    async def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    async def read(self, spans: Sequence[Span]) -> list[bytes]:
        registers: list[int] = []
        for request in requests(spans, MAX_READ):
            registers += await self._read(self._plc.base_address + request.start, len(request), self._plc.unit_id)
        result, start = [], 0
        for span in spans:
            result.append(to_bytes(self._in_order(span, registers[start : start + span.words])))
            start += span.words
        return result

    async def write(self, writes: Sequence[Write]) -> None:
        registers = [word for span, data in writes for word in self._in_order(span, to_registers(data))]
        for request in requests([write.span for write in writes], MAX_WRITE):
            address, count = self._plc.base_address + request.start, len(request)
            values, registers = registers[:count], registers[count:]
            send = partial(self._connected().write_registers, address, values, device_id=self._plc.unit_id)
            reply = await self._exchange(send, address)
            if (reply.address, reply.count) != (address, count):
                raise LinkError(f"it confirms {reply.count} registers at {reply.address}, not {count} at {address}")

    def split(self, write: Write) -> list[Write]:
        return split_write(write)

    def warnings(self, now_at: float) -> dict[str, str]:
        return {}

    def _in_order(self, span: Span, registers: list[int]) -> list[int]:
        return swap_words(span, registers) if self._plc.word_order == "low_first" else registers

    async def _open(self, timeout_s: float) -> None:
        await self.close()
        # pymodbus's own retries would send a write twice, and its reconnection would hide a lost link.
        self._client = AsyncModbusTcpClient(
            self._plc.host, port=self._plc.port, timeout=timeout_s, retries=0, reconnect_delay=0
        )
        if not await self._client.connect():
            raise LinkError(NO_CONNECTION)

    def _connected(self) -> AsyncModbusTcpClient:
        if self._client is None or not self._client.connected:
            raise LinkError(CLOSED)
        return self._client

    async def _exchange(self, send: Callable[[], Awaitable[ModbusPDU]], address: int) -> ModbusPDU:
        """A busy device has done nothing with the request, so that one answer is safe to retry."""
        for _ in range(max(2, int(self._timeout_s / _BUSY_PAUSE_S))):
            try:
                reply = await send()
            except ModbusException:
                self._connected()  # pymodbus fails in the same way when the PLC hangs up, which this raises as such.
                await self.close()  # A late reply must find no socket to arrive on.
                raise _Silent(f"no reply within {self._plc.timeout_ms} ms") from None
            if not reply.isError():
                return reply
            if reply.exception_code != _BUSY:
                break
            await asyncio.sleep(_BUSY_PAUSE_S)
        raise _Refused(reply.exception_code, address)

    async def _read(self, address: int, count: int, unit: int) -> list[int]:
        send = partial(self._connected().read_holding_registers, address, count=count, device_id=unit)
        reply = await self._exchange(send, address)
        if len(reply.registers) != count:
            raise LinkError(f"it sent {len(reply.registers)} registers when asked for {count}")
        return list(reply.registers)

    async def _look_for_header(self) -> None:
        """Raise Mismatch if the magic number stands nearby, or with its words swapped."""
        base = self._plc.base_address
        nearby = [base + sign * step for step in range(9) for sign in (1, -1)]
        for address in dict.fromkeys([*nearby, 0, 1, base - 40000, base - 40001, base + 40000, base + 40001]):
            if not 0 <= address < 0xFFFF:
                continue
            with contextlib.suppress(_Refused):
                words = await self._read(address, 2, self._plc.unit_id)
                if sorted(words) != sorted(_MAGIC_WORDS):
                    continue
                order = "high_first" if words == _MAGIC_WORDS else "low_first"
                faults = []
                if address != base:
                    faults.append(f"the map is off by {address - base:+d}; set base_address = {address}")
                if order != self._plc.word_order:
                    faults.append(f'32-bit values come with swapped words; set word_order = "{order}"')
                if faults:
                    raise Mismatch(", and ".join(faults))

    async def _look_for_unit(self) -> None:
        """Raise Mismatch if another unit id answers."""
        unit = self._plc.unit_id
        usual = [1, 0, 255, 2, (unit + 1) % 256, (unit - 1) % 256]
        for other in dict.fromkeys([*usual, *range(256 * self._thorough)]):
            if other == unit:
                continue
            if self._client is None:
                await self._open(self._timeout_s if other in usual else min(self._timeout_s, 0.05))
            try:
                await self._read(self._plc.base_address, 2, other)
            except _Silent:
                continue
            except _Refused as refusal:
                if refusal.code != _ILLEGAL_ADDRESS:
                    continue
            raise Mismatch(f"unit id {unit} gets no answer, but {other} does; set unit_id = {other}")
