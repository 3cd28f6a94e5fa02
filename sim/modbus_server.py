"""The software PLC's Modbus TCP server.

pymodbus frames and decodes; the sockets are ours, since its server cannot play a device's quirks.
"""

import asyncio

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersResponse, WriteMultipleRegistersResponse

from config.plant import ModbusPlc
from drivers.registers import MAX_READ, MAX_WRITE, swap_words, to_bytes, to_registers
from sim.device import Device
from sim.listener import Connection, Listener
from sim.quirks import Quirk

_READ, _WRITE = 3, 16
_HEADER_BYTES = 6


class ModbusServer:
    def __init__(self, device: Device, config: ModbusPlc) -> None:
        self._device, self._config, self._quirks = device, config, device.quirks
        self.listener = Listener(self._serve, device.quirks)
        self.refusals = 0
        self._framer = FramerSocket(DecodePDU(is_server=True))
        # By register: the word of memory that it shows when the low word comes first.
        self._swapped = [
            word
            for block in device.plc.layout.blocks
            for word in swap_words(block.span(), list(range(block.offset, block.offset + block.words)))
        ]
        self._last_payloads: dict[int, list[int]] = {}

    async def start(self, host: str, port: int) -> int:
        return await self.listener.start(host, port)

    async def stop(self) -> None:
        await self.listener.stop()

    async def _serve(self, connection: Connection) -> None:
        while True:
            frame = await connection.reader.readexactly(_HEADER_BYTES)
            frame += await connection.reader.readexactly(int.from_bytes(frame[4:]))
            try:
                _, request = self._framer.handleFrame(frame, 0, 0)
            except ModbusException:
                return
            if request is None:
                return
            if request.dev_id != (self._config.unit_id + self._quirks.strikes(Quirk.OTHER_UNIT)) % 256:
                continue
            reply = self._answer(request)
            reply.dev_id, reply.transaction_id = request.dev_id, request.transaction_id
            if request.function_code == _WRITE and self._quirks.strikes(Quirk.LOST_WRITE_REPLY):
                continue
            if self._quirks.strikes(Quirk.LATE_REPLY):
                await asyncio.sleep(1.2 * self._config.timeout_ms / 1000)
                reply.transaction_id = 0  # pymodbus takes such a reply for whatever it asks next.
            await connection.send(self._framer.buildFrame(reply))

    def _answer(self, request: ModbusPDU) -> ModbusPDU:
        function, count, plc = request.function_code, request.count, self._device.plc
        offset = request.address - self._config.base_address - self._quirks.strikes(Quirk.OFF_BY_ONE)
        if self._quirks.strikes(Quirk.BUSY):
            return ExceptionResponse(function, ExcCodes.DEVICE_BUSY)
        if function not in (_READ, _WRITE):
            return self._refuse(function, ExcCodes.ILLEGAL_FUNCTION)
        if not 1 <= count <= (MAX_READ if function == _READ else MAX_WRITE):
            return self._refuse(function, ExcCodes.ILLEGAL_VALUE)
        if (
            offset < 0
            or offset + count > plc.layout.words
            or (function == _WRITE and not plc.is_writable(offset, count))
        ):
            return self._refuse(function, ExcCodes.ILLEGAL_ADDRESS)

        is_swapped = (self._config.word_order == "low_first") != self._quirks.strikes(Quirk.SWAPPED_WORDS)
        words = self._swapped[offset : offset + count] if is_swapped else range(offset, offset + count)
        first, size = min(words), max(words) - min(words) + 1
        if function == _WRITE:
            registers = to_registers(plc.memory.read(first, size))
            for word, value in zip(words, request.registers, strict=False):
                registers[word - first] = value
            self._device.write(first, to_bytes(registers))
            return WriteMultipleRegistersResponse(address=request.address, count=count)
        registers = to_registers(self._device.read(first, size))
        payload = [registers[word - first] for word in words] if is_swapped else registers
        previous, self._last_payloads[count] = self._last_payloads.get(count, payload), payload
        return ReadHoldingRegistersResponse(registers=previous if self._quirks.strikes(Quirk.STALE_REPLY) else payload)

    def _refuse(self, function: int, code: ExcCodes) -> ModbusPDU:
        self.refusals += 1
        return ExceptionResponse(function, code)
