"""The PLC's memory as OPC UA variables, served as strictly as a PLC serves them."""

import asyncio
import re
import time

from asyncua import Node, Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AttributeService

from config.plant import OpcUaPlc
from drivers.opcua.nodes import BlockNodes, shape_of
from sim.device import Device
from sim.quirks import Quirk

MAX_NODES = 100
_FROZEN_S, _DOWNLOAD_S = 1.0, 0.3
_ADMIN = User(role=UserRole.Admin)


def _status(name: str) -> ua.StatusCode:
    return ua.StatusCode(getattr(ua.StatusCodes, name))


class Variables(AttributeService):
    """The address space holds the variables' names and types. Their values come from the PLC."""

    def __init__(self, server: Server, device: Device, config: OpcUaPlc) -> None:
        super().__init__(server.iserver.aspace)
        self._server, self._device, self._config = server, device, config
        self.most_nodes = MAX_NODES
        self.refusals = 0
        self._places: dict[ua.NodeId, tuple[BlockNodes, int]] = {}
        self._mounted: list[Node] = []
        self._last: dict[str, list[ua.Variant]] = {}
        self._thawed_s = 0.0

    async def mount(self) -> None:
        index = await self._server.register_namespace(self._config.namespace_uri)
        places, mounted = {}, [await self._server.nodes.objects.add_folder(index, "linepilot")]
        for block in self._device.plc.layout.blocks:
            nodes, parent = BlockNodes(block, self._config, index), await mounted[0].add_object(index, block.name)
            mounted.append(parent)
            for i, (field, zeros) in enumerate(zip(block.fields, nodes.to_variants(b""), strict=True)):
                mounted.append(await parent.add_variable(nodes.ids[i], ua.QualifiedName(field.tag, index), zeros))
                await mounted[-1].set_writable(block.writable)
                places[nodes.ids[i]] = nodes, i
        self._places, self._mounted = places, mounted

    async def download(self) -> None:
        """As after a program download: the nodes are gone for a moment, and return under another index."""
        doomed = [ua.DeleteNodesItem(node.nodeid, node is self._mounted[0]) for node in self._mounted]
        self._server.iserver.node_mgt_service.delete_nodes(ua.DeleteNodesParameters(doomed))
        self._places, self._mounted = {}, []
        await asyncio.sleep(_DOWNLOAD_S)
        uris = await self._server.get_namespace_array()
        retired = [f"urn:retired:{len(uris)}" if uri == self._config.namespace_uri else uri for uri in uris]
        await self._server.nodes.namespace_array.write_value(retired)
        await self.mount()

    async def notify_subscribers(self) -> None:
        value = ua.AttributeIds.Value
        watched = [node for node in self._places if self._aspace[node].attributes[value].datachange_callbacks]
        seen: dict[str, list[ua.Variant]] = {}
        for node in watched:
            await self._aspace.write_attribute_value(node, value, self._value(ua.ReadValueId(node), seen))

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        self._limit(len(params.NodesToRead))
        if self._device.quirks.strikes(Quirk.FROZEN):
            self._thawed_s = time.monotonic() + _FROZEN_S
        seen: dict[str, list[ua.Variant]] = {}
        return [
            self._value(asked, seen)
            if asked.AttributeId == ua.AttributeIds.Value and asked.NodeId in self._places
            else self._aspace.read_attribute_value(asked.NodeId, ua.AttributeIds(asked.AttributeId))
            for asked in params.NodesToRead
        ]

    async def write(self, params: ua.WriteParameters, user: User = _ADMIN) -> list[ua.StatusCode]:
        if user.role == UserRole.Admin:  # The server itself.
            return await super().write(params, user)
        self._limit(len(params.NodesToWrite))
        self._device.catch_up()
        results, changed = [], dict[BlockNodes, list[ua.Variant]]()
        for value in params.NodesToWrite:
            results.append(_status(self._objection(value) or "Good"))
            self.refusals += not results[-1].is_good() and value.NodeId in self._places
            if results[-1].is_good() and value.Value.Value:
                nodes, i = self._places[value.NodeId]
                if nodes not in changed:
                    changed[nodes] = nodes.to_variants(self._device.plc.memory.bytes_of(nodes.block.span()))
                changed[nodes][i] = value.Value.Value
        for nodes, variants in changed.items():
            self._device.write(nodes.block.offset, nodes.to_bytes(variants))
        return results

    def _limit(self, count: int) -> None:
        if count > self.most_nodes:
            self.refusals += 1
            raise ua.uaerrors.BadTooManyOperations

    def _objection(self, value: ua.WriteValue) -> str | None:
        if value.NodeId not in self._places:
            return "BadNotWritable" if value.NodeId in self._aspace else "BadNodeIdUnknown"
        nodes, i = self._places[value.NodeId]
        if not nodes.block.writable or value.AttributeId != ua.AttributeIds.Value:
            return "BadNotWritable"
        if value.Value.SourceTimestamp or value.Value.ServerTimestamp or value.IndexRange:
            return "BadWriteNotSupported"
        return None if shape_of(value.Value.Value) == nodes.shapes[i] else "BadTypeMismatch"

    def _value(self, asked: ua.ReadValueId, seen: dict[str, list[ua.Variant]]) -> ua.DataValue:
        """`seen` holds the blocks that this request has read, so that each is of one moment."""
        nodes, i = self._places[asked.NodeId]
        block, is_frozen = nodes.block, time.monotonic() < self._thawed_s
        if block.name not in seen:
            fresh = nodes.to_variants(self._device.read(block.offset, block.words))
            is_old = is_frozen or self._device.quirks.strikes(Quirk.STALE_REPLY)
            seen[block.name] = self._last.get(block.name, fresh) if is_old else fresh
            self._last[block.name] = seen[block.name]
        variant = seen[block.name][i]
        if asked.IndexRange:
            found = re.fullmatch(r"(\d{1,9})(?::(\d{1,9}))?", asked.IndexRange)
            part = variant.Value[int(found[1]) : int(found[2] or found[1]) + 1] if found and variant.is_array else None
            if not part:
                return ua.DataValue(StatusCode=_status("BadIndexRangeNoData" if found else "BadIndexRangeInvalid"))
            variant = ua.Variant(part, variant.VariantType)
        return ua.DataValue(variant, _status("UncertainLastUsableValue") if is_frozen else None)
