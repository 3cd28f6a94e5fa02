"""Finds out why an OPC UA server will not have us, and which setting would mend it."""

from collections import deque

from asyncua import Client, ua
from cryptography import x509

from config.errors import shown
from config.plant import OpcUaPlc
from drivers.opcua.certificates import thumbprint
from drivers.opcua.session import Credentials, Session, policy_of
from drivers.transport import CLOSED, NO_CONNECTION, LinkError, Mismatch

FAILURES = (OSError, TimeoutError, ua.UaError)
_LOGIN_CODES = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")
_MOST_BROWSED = 500


async def endpoints_of(plc: OpcUaPlc, timeout_s: float) -> list[ua.EndpointDescription]:
    """What the server offers. Any client may ask, so nothing in the answer is to be trusted."""
    session = Session(plc, Credentials(None, None, None), timeout_s)
    try:
        await session.open_channel()
        return await session.get_endpoints()
    except FAILURES as error:
        raise explain(error, plc) from None
    finally:
        session.disconnect_socket()


def offered_certificate(plc: OpcUaPlc, endpoints: list[ua.EndpointDescription]) -> x509.Certificate | None:
    """Raises Mismatch unless some endpoint has the plant file's security."""
    policy, mode = policy_of(plc)
    for endpoint in endpoints:
        if (endpoint.SecurityPolicyUri, endpoint.SecurityMode) == (policy.URI, mode):
            chain = endpoint.ServerCertificate or b""
            try:  # The server's own comes first. Any certificate's DER has its length in bytes 2 and 3.
                return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])
            except ValueError:
                return None
    secure = [e for e in endpoints if e.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt]
    names = " or ".join(shown((e.SecurityPolicyUri or "").rpartition("#")[2].replace("_", "")) for e in secure)
    if not secure:
        raise Mismatch('it offers no sign-and-encrypt endpoint; enable one, or set security = "insecure"')
    if plc.security == "insecure":
        raise Mismatch(f'it offers no insecure endpoint; set security = "sign_and_encrypt", with the policy {names}')
    raise Mismatch(f"it does not offer {plc.security_policy}; set security_policy = {names}")


def verify_offer(plc: OpcUaPlc, pinned: x509.Certificate | None, endpoints: list[ua.EndpointDescription]) -> None:
    offered = offered_certificate(plc, endpoints)
    if pinned and offered != pinned:
        raise Mismatch(
            f"its server certificate ({thumbprint(offered) if offered else 'none'}) is not the one pinned in "
            f"{plc.server_certificate} ({thumbprint(pinned)}); if that is an old one or the simulator's, replace it"
        )


def explain(error: BaseException, plc: OpcUaPlc) -> LinkError:
    if isinstance(error, TimeoutError):
        return LinkError(f"no reply within {plc.timeout_ms} ms")
    if isinstance(error, OSError):
        if error.errno is None:  # asyncua's own word for a connection that the server ended.
            return LinkError(CLOSED)
        return LinkError(NO_CONNECTION)
    if not isinstance(error, ua.UaStatusCodeError):
        return LinkError(f"it breaks the OPC UA protocol: {shown(str(error))}")
    code = ua.StatusCode(ua.UInt32(error.code)).name
    if code in _LOGIN_CODES and plc.user:
        source = "password_file" if plc.password_file else "password_env"
        return Mismatch(f"it refuses the password of user {plc.user!r} ({code}); check user and {source}")
    if code in _LOGIN_CODES:
        return Mismatch(f"it refuses an anonymous login ({code}); set user, and password_file or password_env")
    if code.startswith(("BadCertificate", "BadSecurityChecks")):
        return Mismatch(f"it refuses our client certificate ({code}); have the PLC trust {plc.client_certificate}")
    if code == "BadTooManySessions":
        return LinkError("all its sessions are in use; close another client, or wait for one to time out")
    return LinkError(f"it answers {code}")


async def look_for_header(client: Client, plc: OpcUaPlc, block: str, field: str) -> None:
    """Raise Mismatch if browsing finds the header's first variable under another name."""
    namespaces, queue = await client.get_namespace_array(), deque([client.nodes.objects])
    for _ in range(_MOST_BROWSED):
        for child in await queue.popleft().get_children_descriptions() if queue else ():
            name, index = str(child.NodeId.Identifier), child.NodeId.NamespaceIndex
            before, found, after = name.rpartition(block)
            if found and field in after and index < len(namespaces):
                pattern = before + "{block}" + after.replace(field, "{field}")
                settings = {"namespace_uri": namespaces[index], "node_pattern": pattern}
                if fixes := [f"{key} = {value!r}" for key, value in settings.items() if getattr(plc, key) != value]:
                    raise Mismatch(f"its nodes have other names; set {' and '.join(fixes)}")
            if index:
                queue.insert(0 if found else len(queue), client.get_node(child.NodeId))
