"""OPC UA, by polling named variables. Subscriptions cannot tell a quiet PLC from a dead link."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from itertools import chain
from typing import TypeVar

from asyncua import ua

from config.errors import shown
from config.plant import OpcUaPlc
from drivers.codec import Span, Write
from drivers.header import verify_header
from drivers.layout import Layout
from drivers.opcua.certificates import expiry_warning
from drivers.opcua.diagnosis import FAILURES, endpoints_of, explain, look_for_header, verify_offer
from drivers.opcua.nodes import BlockNodes, describe, shape_of
from drivers.opcua.session import Credentials, Session, Ticket
from drivers.transport import LinkError, Mismatch

Item = TypeVar("Item")
Result = TypeVar("Result")
# A small PLC takes seconds over RSA. The wait starts short, and doubles whenever it was not enough.
_FIRST_HANDSHAKE_S, _LONGEST_HANDSHAKE_S = 1.0, 16.0
_MOST_NODES = 1000
_MAY_WRITE = ua.AccessLevel.CurrentWrite.mask
_SERVER_FACTS = (
    ua.ObjectIds.Server_NamespaceArray,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
)


def _batches(groups: Sequence[list[Item]], limit: int) -> Iterator[list[Item]]:
    """A block that fits one request is never split: a status keeps its check and its clock together."""
    batch: list[Item] = []
    for group in groups:
        for first in range(0, len(group), limit):
            if len(batch) + len(part := group[first : first + limit]) > limit:
                yield batch
                batch = []
            batch += part
    if batch:
        yield batch


def _asking(ids: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value) -> list[ua.ReadValueId]:
    return [ua.ReadValueId(NodeId=node, AttributeId=ua.UInt32(attribute)) for node in ids]


async def _send_read(session: Session, batch: list[ua.ReadValueId]) -> list[ua.DataValue]:
    question = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=batch)
    return await session.uaclient.read(question)


async def _send_write(session: Session, batch: list[ua.WriteValue]) -> list[ua.StatusCode]:
    return await session.uaclient.write(ua.WriteParameters(batch))


class OpcUaTransport:
    """With `thorough`, connecting also browses for misnamed nodes, and asks which may be written."""

    def __init__(self, layout: Layout, plc: OpcUaPlc, *, thorough: bool = False) -> None:
        self._layout, self._plc, self._thorough = layout, plc, thorough
        self._credentials, self._timeout_s = Credentials.of(plc), plc.timeout_ms / 1000
        self._handshake_s = max(self._timeout_s, _FIRST_HANDSHAKE_S * (4 if thorough else 1))
        self._session: Session | None = None
        self._ticket: Ticket | None = None
        self._nodes: dict[str, BlockNodes] = {}
        self._questions: dict[str, list[ua.ReadValueId]] = {}
        # Nodes in one request. Some servers have a lower limit than they publish.
        self._published_limit = self._found_limit = _MOST_NODES
        self._locked: list[str] = []

    async def connect(self) -> None:
        await self.close()
        await self._log_in()
        try:
            await self._resolve()
            (data,) = await self.read([self._layout.header.span()])
        except Mismatch:
            if self._thorough:
                async with self._exchange(_LONGEST_HANDSHAKE_S) as session:
                    await look_for_header(session, self._plc, self._layout.header.name, "magic")
            raise
        verify_header(self._layout, self._layout.header.decode(data))
        if self._thorough:
            await self._ask_access()

    async def close(self) -> None:
        try:
            if self._session:
                with contextlib.suppress(LinkError):
                    async with self._exchange(self._timeout_s) as session:
                        await session.log_out()
                        self._ticket = None
        finally:
            self._drop()

    async def read(self, spans: Sequence[Span]) -> list[bytes]:
        values = iter(await self._request([self._questions[span.block.name] for span in spans], _send_read))
        result = []
        for block, first, rows in spans:
            nodes, size = self._nodes[block.name], 2 * block.row_words
            variants = [_verified(*wanted, next(values)) for wanted in zip(nodes.ids, nodes.shapes, strict=True)]
            result.append(nodes.to_bytes(variants)[first * size : (first + rows) * size])
        return result

    async def write(self, writes: Sequence[Write]) -> None:
        """A batch can apply in part. The PLC then finds that the block fails its check, and ignores it."""
        groups = []
        for span, data in writes:
            nodes = self._nodes[span.block.name]
            # A PLC refuses a value that comes with a status or a timestamp.
            values = (ua.DataValue(variant, StatusCode=None) for variant in nodes.to_variants(data))
            attribute = ua.UInt32(ua.AttributeIds.Value)
            groups.append([ua.WriteValue(i, attribute, Value=v) for i, v in zip(nodes.ids, values, strict=True)])
        for value, status in zip(chain(*groups), await self._request(groups, _send_write), strict=True):
            if not status.is_good():
                raise LinkError(f"it refuses a write to {value.NodeId.Identifier!s} with {status.name}")

    def split(self, write: Write) -> list[Write]:
        return [write]

    def warnings(self, now_at: float) -> dict[str, str]:
        found: dict[str, str | None] = {}
        if (identity := self._credentials.identity) and (pinned := self._credentials.pinned):
            for key, certificate in (("client_certificate", identity.certificate), ("server_certificate", pinned)):
                found[key] = expiry_warning(f"{key.replace('_', ' ')} {getattr(self._plc, key)}", certificate, now_at)
        if self._locked:
            found["access"] = f"This login may not write {self._locked[0]}, so it can observe but not control."
        return {key: message for key, message in found.items() if message}

    async def _log_in(self) -> None:
        self._session = Session(self._plc, self._credentials, _LONGEST_HANDSHAKE_S + self._timeout_s)
        has_channel = False
        try:
            async with self._exchange(self._handshake_s, renew=False) as session:
                await session.open_channel()
                has_channel = True
                await session.log_in(self._ticket)
        except LinkError as error:
            await self.close()
            if isinstance(error.__cause__, TimeoutError):
                self._handshake_s = min(max(_LONGEST_HANDSHAKE_S, self._timeout_s), 2 * self._handshake_s)
            # A server cannot say why it hangs up on a channel that was encrypted for another.
            if not has_channel or not isinstance(error.__cause__, OSError):
                await self._compare_offer()
            raise

    async def _compare_offer(self) -> None:
        try:
            endpoints = await endpoints_of(self._plc, self._timeout_s)
        except LinkError:
            return
        verify_offer(self._plc, self._credentials.pinned, endpoints)

    async def _resolve(self) -> None:
        """A program download can move the namespace, so its index is looked up on every connection."""
        facts = await self._request([_asking([ua.NodeId(ua.Int32(number)) for number in _SERVER_FACTS])], _send_read)
        namespaces, *limits = (fact.Value.Value if fact.Value else None for fact in facts)
        self._published_limit = min([_MOST_NODES, *(n for n in limits if isinstance(n, int) and n > 0)])
        if not isinstance(namespaces, list) or self._plc.namespace_uri not in namespaces:
            others = ", ".join(map(shown, namespaces[1:9])) if isinstance(namespaces, list) else "none"
            raise Mismatch(f"it has no namespace {self._plc.namespace_uri!r}; set namespace_uri to one of {others}")
        index = namespaces.index(self._plc.namespace_uri)
        self._nodes = {block.name: BlockNodes(block, self._plc, index) for block in self._layout.blocks}
        self._questions = {name: _asking(nodes.ids) for name, nodes in self._nodes.items()}

    async def _ask_access(self) -> None:
        ids = [node for nodes in self._nodes.values() if nodes.block.writable for node in nodes.ids]
        levels = await self._request([_asking(ids, ua.AttributeIds.UserAccessLevel)], _send_read)
        self._locked = [
            str(node.Identifier)
            for node, level in zip(ids, levels, strict=True)
            if level.Value and isinstance(level.Value.Value, int) and not level.Value.Value & _MAY_WRITE
        ]

    async def _request(
        self, groups: Sequence[list[Item]], send: Callable[[Session, list[Item]], Awaitable[list[Result]]]
    ) -> list[Result]:
        """One result for each item, in as many requests as the server's limit calls for."""
        results: list[Result] = []
        for batch in _batches(groups, min(self._published_limit, self._found_limit)):
            try:
                async with self._exchange(self._timeout_s) as session:
                    answer = await send(session, batch)
            except LinkError as error:
                if not isinstance(error.__cause__, ua.uaerrors.BadTooManyOperations) or len(batch) == 1:
                    raise
                self._found_limit = len(batch) * 3 // 4  # The server has done nothing with the request.
                answer = await self._request([batch], send)
            if len(answer) != len(batch):
                raise LinkError(f"it sent {len(answer)} results when asked for {len(batch)}")
            results += answer
        return results

    @contextlib.asynccontextmanager
    async def _exchange(self, timeout_s: float, *, renew: bool = True) -> AsyncIterator[Session]:
        if (session := self._session) is None:
            raise LinkError("the connection was closed")
        try:
            async with asyncio.timeout(timeout_s):
                if renew:
                    await session.keep_channel()
                yield session
        except FAILURES as error:
            if not isinstance(error, ua.UaStatusCodeError):
                self._drop()
            raise explain(error, self._plc) from error

    def _drop(self) -> None:
        if self._session:
            self._ticket = self._session.ticket or self._ticket
            self._session.disconnect_socket()
        self._session = None


def _verified(node: ua.NodeId, shape: tuple[ua.VariantType, int | None], value: ua.DataValue) -> ua.Variant:
    if (status := value.StatusCode) and not status.is_good():
        if status.name == "BadNodeIdUnknown":
            raise Mismatch(f"it has no node {node.to_string()}; check node_pattern, and that the program is loaded")
        raise LinkError(f"{node.Identifier!s} has the status {status.name}, so its values cannot be trusted")
    if value.Value is None or shape_of(value.Value) != shape:
        raise Mismatch(
            f"{node.Identifier!s} is of type {describe(*shape_of(value.Value))} and should be {describe(*shape)}; "
            "declare it as `linepilot tags` does"
        )
    return value.Value
