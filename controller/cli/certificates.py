"""`linepilot certificates`: makes the daemon's OPC UA certificates, and fetches the PLCs' for pinning."""

import asyncio
from pathlib import Path

from config.plant import OpcUaPlc, load_plant
from controller.cli.terminal import say
from controller.logs import silence_libraries
from drivers.opcua.certificates import make_identity, read_certificate, save_certificate, thumbprint
from drivers.opcua.diagnosis import endpoints_of, offered_certificate
from drivers.transport import LinkError

_PATIENCE_S = 5


def certificates(plant_file: Path, *, fetch: bool) -> bool:
    """No file is ever replaced. False if a PLC's certificate could not be fetched."""
    silence_libraries()
    plcs = {name: plc for name, plc in load_plant(plant_file).plc.items() if isinstance(plc, OpcUaPlc)}
    secure = {name: plc for name, plc in plcs.items() if plc.security != "insecure"}
    if not secure:
        say(f"{plant_file} has no secure OPC UA link, so it needs no certificate.")
    outcomes = [_provide(name, plc, fetch=fetch) for name, plc in secure.items()]
    return all(outcomes)


def _provide(name: str, plc: OpcUaPlc, *, fetch: bool) -> bool:
    ours, key, theirs = plc.secure_files
    say(f"PLC {name}:")
    if not ours.exists():
        make_identity(ours, key, "daemon")
        say(f"  Made {ours} and its key. Have the PLC trust this certificate.")
    say(_describe("Client", ours))
    if not theirs.exists() and not fetch:
        say(f"  Server  {theirs} is missing. Export it from the PLC's engineering tool, or add --fetch.")
        return True
    if not theirs.exists():
        try:
            offered = offered_certificate(plc, asyncio.run(endpoints_of(plc, _PATIENCE_S)))
            if offered is None:
                raise LinkError("it presents no certificate")
        except LinkError as error:
            say(f"  Server  not fetched from {plc.address}: {error}.")
            return False
        save_certificate(theirs, offered)
        say(f"  Fetched {theirs}. Before you trust it, compare its thumbprint with the PLC's engineering tool.")
    elif fetch:
        say(f"  {theirs} exists, so nothing was fetched. Move it away to fetch the PLC's.")
    say(_describe("Server", theirs))
    if theirs.with_suffix(".sim-key.pem").exists():
        say("  That one may be the simulator's own. Move it away before you connect to the real PLC.")
    return True


def _describe(role: str, path: Path) -> str:
    certificate = read_certificate(path)
    return f"  {role}  {path}: thumbprint {thumbprint(certificate)}, until {certificate.not_valid_after_utc:%Y-%m-%d}"
