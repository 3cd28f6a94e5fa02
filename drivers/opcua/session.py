"""One connection to an OPC UA server, with its secure channel and its session.

asyncua's own `connect` starts a watchdog that gives up on a slow PLC, so its steps are taken here.
"""

import contextlib
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509

from config.errors import BadInput
from config.plant import OpcUaPlc
from config.plant.values import read_secret
from drivers.opcua.certificates import Identity, read_certificate, read_identity

_SHORTEST_SESSION_MS = 5000
_RENEWAL_SHARE = 0.7


@dataclass(frozen=True)
class Credentials:
    identity: Identity | None
    pinned: x509.Certificate | None
    password: str | None = field(repr=False)

    @classmethod
    def of(cls, plc: OpcUaPlc) -> "Credentials":
        password = read_secret("password", plc.password_file, plc.password_env)
        if plc.security == "insecure":
            return cls(None, None, password)
        for path in plc.secure_files:
            if not path.exists():
                raise BadInput(f"{path} does not exist; `linepilot certificates` makes or fetches it")
        ours, key, theirs = plc.secure_files
        return cls(read_identity(ours, key), read_certificate(theirs), password)


class Ticket(NamedTuple):
    """What it takes to carry a session over to a new connection."""

    token: ua.NodeId
    nonce: bytes | None
    logins: list[ua.UserTokenPolicy]


def policy_of(plc: OpcUaPlc) -> tuple[type[security_policies.SecurityPolicy], ua.MessageSecurityMode]:
    if plc.security == "insecure":
        return security_policies.SecurityPolicyNone, ua.MessageSecurityMode.None_
    return getattr(security_policies, f"SecurityPolicy{plc.security_policy}"), ua.MessageSecurityMode.SignAndEncrypt


class Session(Client):
    security_policy: Any
    _server_nonce: Any

    def __init__(self, plc: OpcUaPlc, credentials: Credentials, timeout_s: float) -> None:
        super().__init__(plc.url, timeout_s)
        self._plc, self._credentials = plc, credentials
        self.name = self.description = "linepilot"
        self.application_uri = self.product_uri = "urn:linepilot"
        # A PLC has few sessions, and that of a killed daemon lasts until it times out.
        self.session_timeout = max(_SHORTEST_SESSION_MS, 4 * (plc.poll_ms + plc.timeout_ms))
        self._renew_s = 0.0
        if identity := credentials.identity:
            policy, mode = policy_of(plc)
            self.application_uri = identity.uri
            self.security_policy = policy(credentials.pinned, identity.certificate, identity.key, mode)
            self.uaclient.set_security(self.security_policy)

    @property
    def ticket(self) -> Ticket | None:
        token = self.uaclient.session.authentication_token
        return None if token.is_null() else Ticket(token, self._server_nonce, self._policy_ids)

    async def open_channel(self) -> None:
        await self.connect_socket()
        await self.send_hello()
        await self.open_secure_channel()
        self._note_renewal()

    async def log_in(self, ticket: Ticket | None) -> None:
        """Take up the session that a lost connection left behind, so that reconnecting leaks none."""
        if ticket:
            self.uaclient.session.restore_authentication_token(ticket.token)
            self._server_nonce, self._policy_ids = ticket.nonce, ticket.logins
            with contextlib.suppress(ua.UaStatusCodeError):
                await self.activate_session(self._plc.user, self._credentials.password)
                return
            self.uaclient.session.reset_authentication_token()
        await self.create_session()
        await self.activate_session(self._plc.user, self._credentials.password)

    async def log_out(self) -> None:
        await self.uaclient.close_session(True)
        self.uaclient.session.reset_authentication_token()
        await self.close_secure_channel()

    async def keep_channel(self) -> None:
        if time.monotonic() > self._renew_s:
            await self.open_secure_channel(renew=True)
            self._note_renewal()

    def _note_renewal(self) -> None:
        self._renew_s = time.monotonic() + _RENEWAL_SHARE * self.secure_channel_timeout / 1000
