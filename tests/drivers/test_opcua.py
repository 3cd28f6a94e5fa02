import time
from datetime import UTC, datetime

import pytest
from asyncua import Client, ua

from config.errors import BadInput
from drivers.opcua.certificates import make_identity
from drivers.transport import Mismatch
from tests.drivers.rig import Rig
from tests.support import OPCUA, until

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")
PASSWORD = "correct horse"


@pytest.fixture
def secure(tmp_path):
    make_identity(tmp_path / "client.der", tmp_path / "client.pem", "daemon")
    (tmp_path / "password").write_text(PASSWORD + "\n")
    files = {"server_certificate": "plc.der", "client_certificate": "client.der", "client_key": "client.pem"}
    settings = {key: str(tmp_path / name) for key, name in (files | {"password_file": "password"}).items()}
    return {f"plc__main__{key}": value for key, value in (settings | {"protocol": "opcua", "user": "line1"}).items()}


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes256Sha256RsaPss"])
async def test_a_signed_and_encrypted_link_with_a_login_controls_the_plant(secure, policy):
    async with Rig(plc__main__security_policy=policy, **secure) as rig:
        await rig.start_daemon()
        await rig.route(1)
        await rig.server.listener.cut()
        await rig.route(1)
        await rig.assert_sound()
        assert len(rig.server.sessions.open_sessions) == 1


async def test_each_wrong_credential_is_refused_with_a_message_that_says_which(secure, tmp_path, monkeypatch):
    other, key = tmp_path / "other.der", tmp_path / "other.pem"
    make_identity(other, key, "other")
    monkeypatch.setenv("WRONG", "battery staple")
    mistakes = {
        "server certificate .* is not the one pinned in .*other.der": {"server_certificate": other},
        "refuses the password of user 'line1'": {"password_file": None, "password_env": "WRONG"},
        "refuses an anonymous login": {"user": None, "password_file": None},
        "refuses our client certificate": {"client_certificate": other, "client_key": key},
        "offers no insecure endpoint": {"security": "insecure"},
        "set security_policy = 'Basic256Sha256'": {"security_policy": "Aes128Sha256RsaOaep"},
    }
    async with Rig(**secure) as rig:
        for message, changes in mistakes.items():
            with pytest.raises(Mismatch, match=message) as caught:
                await rig.connect(rig.told(**changes))
            assert "horse" not in str(caught.value)
            assert "staple" not in str(caught.value)
        with pytest.raises(BadInput, match="is not the RSA key of"):
            await rig.connect(rig.told(client_key=key))
        assert not rig.server.sessions.open_sessions


async def test_a_certificate_that_expires_soon_raises_an_alarm(secure, tmp_path):
    make_identity(tmp_path / "plc.der", tmp_path / "plc.sim-key.pem", "simulator", days=10)
    async with Rig(**secure) as rig:
        assert len((await rig.connect()).warnings(time.time() + 2000 * 86_400)) == 2
        await rig.start_daemon()
        (alarm,) = await until(rig.daemon.alarms.listed)
        assert "plc.der expires on" in alarm.message


@pytest.mark.parametrize("pattern", ['"{block}"."{field}"', "|var|CODESYS Control.Application.GVL.{block}.{field}"])
async def test_vendors_node_names_fit_and_a_wrong_pattern_or_namespace_is_named(pattern):
    async with Rig(plc__main__node_pattern=pattern, plc__main__namespace_uri="urn:vendor", **OPCUA) as rig:
        await rig.connect()
        with pytest.raises(Mismatch, match=r"set namespace_uri to one of .*'urn:vendor'"):
            await rig.connect(rig.told(namespace_uri="urn:other"))
        with pytest.raises(Mismatch) as caught:
            await rig.connect(rig.told(node_pattern="{block}_{field}"), thorough=True)
        assert str(caught.value).endswith(f"set node_pattern = '{pattern}'")


async def test_a_variable_of_the_wrong_type_or_length_is_named():
    async with Rig(**OPCUA) as rig:
        wider = rig.plant.junction["paint"].model_copy(update={"lanes": 4})
        plant = rig.plant.model_copy(update={"junction": {"paint": wider}})
        with pytest.raises(Mismatch, match="digest"):
            await rig.connect(plant)
        rig.plc.memory.put(rig.layout.header, rig.layout.expected_header)
        transport = await rig.connect(plant)
        with pytest.raises(Mismatch, match=r"paint_status.lane_state is of type UInt16\[3\] and should be UInt16\[4\]"):
            await transport.read([rig.layout.cells[0].status.span()])


async def test_the_channel_is_renewed_before_it_expires(secure):
    async with Rig(**secure) as rig:
        transport = await rig.connect()
        session, span = transport._session, rig.layout.header.span()
        tokens = set()
        for _ in range(3):
            session._renew_s = 0
            assert await transport.read([span]) == [rig.plc.memory.bytes_of(span)]
            tokens.add(session.uaclient.protocol._connection.security_token.TokenId)
        assert len(tokens) == 3


async def test_the_server_is_as_strict_as_a_plc_and_serves_subscribers():
    def value(content, kind, **stamps):
        return ua.DataValue(ua.Variant(content, kind), **stamps)

    async with Rig(**OPCUA) as rig, Client(rig.plant.plc["main"].url) as client:
        token, racks, state = (
            client.get_node(f"ns=2;s={name}")
            for name in ("paint_beat.token", "zinc_staged.rack", "paint_status.item_state")
        )
        refused = [
            (token, value(1, ua.VariantType.UInt32, SourceTimestamp=datetime.now(UTC)), "BadWriteNotSupported"),
            (token, value(1, ua.VariantType.Int64), "BadTypeMismatch"),
            (racks, value([1, 2], ua.VariantType.UInt32), "BadTypeMismatch"),
        ]
        for node, data, code in refused:
            with pytest.raises(getattr(ua.uaerrors, code)):
                await node.write_attribute(ua.AttributeIds.Value, data)
        with pytest.raises(ua.uaerrors.BadTooManyOperations):
            await client.read_values([token] * 101)

        class Subscriber(list):
            def datachange_notification(self, node, value, data):
                self.append(value)

        await (await client.create_subscription(20, seen := Subscriber())).subscribe_data_change(state)
        rig.plc.advance(20_000)
        await until(lambda: 1 in seen)
