"""asyncua speaks the protocol; the sockets are ours, since its server cannot play a device's quirks."""

import asyncio
import contextlib
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import Buffer
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import header_from_binary

from config.plant import OpcUaPlc
from sim.device import Device
from sim.listener import Connection, Listener
from sim.opcua.access import Sessions, server_identity
from sim.opcua.variables import MAX_NODES, Variables
from sim.quirks import Quirk

_HEADER_BYTES, _MOST_BYTES = 8, 2**17
_SAMPLING_S = 0.1
_LIMITS = (
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
)


class _Outbox:
    """Stands in for a connection's transport, and keeps what asyncua sends."""

    def __init__(self, address: tuple[str, int]) -> None:
        self._address, self._data = address, bytearray()

    def get_extra_info(self, name: str) -> tuple[str, int]:
        return self._address

    def write(self, data: bytes) -> None:
        self._data += data

    def take(self) -> bytes:
        data, self._data = bytes(self._data), bytearray()
        return data


class _Processor(UaProcessor):
    def _should_close_session_on_transport_loss(self) -> bool:
        """As on a PLC, a session outlives its connection until it times out."""
        return self.session is not None and not self.session.is_activated()


class _Stack(Server):
    """An asyncua server that does not listen."""

    async def set_up(self, config: OpcUaPlc) -> None:
        await self.init()
        self.set_server_name("linepilot simulator")
        self.set_endpoint(config.url)
        self.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        if config.security != "insecure" and config.server_certificate:
            self.iserver.certificate, self.iserver.private_key = identity = server_identity(config.server_certificate)
            self.set_security_policy([ua.SecurityPolicyType[f"{config.security_policy}_SignAndEncrypt"]])
            await self.set_application_uri(identity.uri)
        for limit in _LIMITS:
            await self.get_node(limit).write_value(ua.Variant(MAX_NODES, ua.VariantType.UInt32))
        await self._setup_server_nodes()
        await self.iserver.start()

    def new_processor(self, outbox: _Outbox) -> UaProcessor:
        processor: Any = _Processor(self.iserver, outbox, self.limits)
        processor.set_policies(self._policies)
        return processor  # type: ignore[no-any-return]


class OpcUaServer:
    def __init__(self, device: Device, config: OpcUaPlc) -> None:
        self._device, self._config, self._quirks = device, config, device.quirks
        self.listener = Listener(self._serve, device.quirks)
        self.sessions = Sessions(config)
        self._stack = _Stack(self.sessions)
        self.variables = self.sessions.attribute_service = Variables(self._stack, device, config)
        self._outboxes: dict[Connection, _Outbox] = {}
        self._address = config.host, config.port
        self._is_downloading = False
        self._chores: asyncio.Task[None] | None = None

    @property
    def refusals(self) -> int:
        return self.variables.refusals

    async def start(self, host: str, port: int) -> int:
        await self._stack.set_up(self._config)
        await self.variables.mount()
        self._address = host, await self.listener.start(host, port)
        self._chores = asyncio.create_task(self._do_chores())
        return self._address[1]

    async def stop(self) -> None:
        await self.listener.stop()
        if self._chores:
            self._chores.cancel()
            await asyncio.wait([self._chores])
        for session in self.sessions.open_sessions:
            await session.close_session()
        await self.sessions.stop()
        await asyncio.sleep(0)  # The sessions' timers end.

    async def _do_chores(self) -> None:
        while True:
            await asyncio.sleep(_SAMPLING_S)
            if self._is_downloading:
                await self.variables.download()
                self._is_downloading = False
            await self.variables.notify_subscribers()
            for connection, outbox in list(self._outboxes.items()):
                if published := outbox.take():
                    with contextlib.suppress(OSError):
                        await connection.send(published)

    async def _serve(self, connection: Connection) -> None:
        outbox = self._outboxes[connection] = _Outbox(self._address)
        processor: Any = self._stack.new_processor(outbox)
        try:
            while await self._answer(connection, processor, outbox):
                pass
        finally:
            del self._outboxes[connection]
            await processor.close()

    async def _answer(self, connection: Connection, processor: Any, outbox: _Outbox) -> bool:
        """One message. False ends the connection."""
        frame = await connection.reader.readexactly(_HEADER_BYTES)
        if not _HEADER_BYTES < (size := int.from_bytes(frame[4:], "little")) <= _MOST_BYTES:
            return False
        buffer, writes = Buffer(frame + await connection.reader.readexactly(size - _HEADER_BYTES)), self._device.writes
        if connection.is_mute:
            return True
        self._is_downloading |= self._quirks.strikes(Quirk.DOWNLOAD)
        try:
            goes_on = await processor.process(header_from_binary(buffer), buffer)
        except Exception:  # A message that cannot be decrypted or decoded fails in any layer of asyncua.
            return False
        reply = outbox.take()
        if self._quirks.strikes(Quirk.LATE_REPLY):
            await asyncio.sleep(1.2 * self._config.timeout_ms / 1000)
        if reply and not (self._device.writes != writes and self._quirks.strikes(Quirk.LOST_WRITE_REPLY)):
            await connection.send(reply)
        return bool(goes_on)
