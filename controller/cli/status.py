"""`linepilot status`: asks a running daemon for the essentials."""

import http.client
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from config.errors import BadInput
from config.plant import load_plant
from config.plant.web import is_loopback
from controller.cli.terminal import print_json, say, tell
from controller.wording import counted, window

_PATIENCE_S = 5


def status(plant_file: Path, *, as_json: bool) -> bool:
    """True if a daemon answers, its scans complete, and no alarm is active."""
    web = load_plant(plant_file).web
    if not (web.enabled and web.port):
        raise BadInput(f"{plant_file}: status asks the daemon's page, which needs web.enabled and a web.port")
    token = None if is_loopback(web.host) else web.read_token(plant_file)
    connection = http.client.HTTPConnection(web.reachable_host, web.port, timeout=_PATIENCE_S)
    try:
        connection.request("GET", "/api/v1/state", headers={"Authorization": f"Bearer {token}"} if token else {})
        state = json.load(connection.getresponse())
        lines = [state["error"]] if "error" in state else list(_describe(state))
    except (OSError, http.client.HTTPException, ValueError, LookupError, TypeError):
        tell(f"linepilot: no daemon answers at {web.url(web.port)}; is `linepilot run` running?")
        return False
    finally:
        connection.close()
    if as_json:
        print_json(state)
    else:
        say(*lines)
    return bool(state.get("healthy")) and not any(alarm["active"] for alarm in state["alarms"])


def _describe(state: dict[str, Any]) -> Iterator[str]:
    yield state["plant"]
    for link in state["links"]:
        health = f"up, scan {link['scan_ms']} ms" if link["up"] else f"DOWN: {link['trouble']}"
        yield f"PLC {link['name']} at {link['address']}: {health}"
    for junction in state["junctions"]:
        lanes = ", ".join(f"{lane['lane']} {lane['color'] or 'empty'} ({lane['state']})" for lane in junction["lanes"])
        lanes = lanes.replace("(closed)", "(out of service)")
        yield f"Junction {junction['name']}: {junction['role']}; lanes {lanes or 'unknown'}"
        yield (
            f"  {counted(junction['items'], 'item')}, {counted(junction['changeovers'], 'changeover')} "
            f"(old rule {junction['old_rule_changeovers']}), {counted(junction['fallbacks'], 'fallback')}"
        )
    for line in state["lines"]:
        yield f"Line {line['name']}: {line['role']}" + "; loading paused" * line["paused"]
        missed = counted(line["windows_missed"], "window")
        yield f"  {line['waiting_count']} waiting, {line['racks_done']} done, {missed} missed"
        if closed := [tank["name"] for tank in line["stations"] if not tank["in_service"]]:
            yield f"  out of service: {', '.join(closed)}"
        yield from (f"  rack {rack['label']} is held: {rack['held']}" for rack in line["waiting"] if rack["held"])
        for rack in line["racks"]:
            soak = f"{rack['soak_s']:.0f} s of {window(rack['min_s'], rack['max_s'])}"
            where = f"on its way to {rack['station']}" if rack["carried"] else f"in {rack['station']}, {soak}"
            yield f"  rack {rack['label']}: {where}"
    for alarm in state["alarms"]:
        yield f"{'ALARM' if alarm['active'] else 'Past alarm'} {alarm['source']}: {alarm['message']}"
    if not state["alarms"]:
        yield "No alarms."
