"""What every request must get past: its Host, its Origin, a rate limit and the token."""

import base64
import hashlib
import hmac
import socket
import time
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from config.errors import BadInput
from config.plant.web import WebConfig, is_loopback
from controller.cells.cell import Refused
from controller.operations import Unavailable, Unknown
from controller.reports.report import STYLE

MAX_BODY_BYTES = 16 * 1024
READS_PER_S, CHANGES_PER_S, BURST_S = 200, 50, 5
_MOST_CLIENTS = 1000
_REPORT_STYLE = base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()
HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'self'; style-src 'self' 'sha256-{_REPORT_STYLE}'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "linepilot",
}
_STATUSES = {Unknown: 404, Unavailable: 503, Refused: 409, BadInput: 400}


def refusal(status: int, message: str) -> web.Response:
    extra = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}
    return web.json_response({"error": message}, status=status, headers=extra.get(status))


class Guard:
    def __init__(self, config: WebConfig, token: str) -> None:
        self._credential, self.reading_needs_token = f"Bearer {token}".encode(), not is_loopback(config.host)
        names = ["localhost", config.host, *config.allowed_hosts, *[socket.gethostname()] * self.reading_needs_token]
        self._hosts = {name.lower() for name in names}
        # By client and kind of request: the moment up to which its allowance is spent.
        self._spent_s: dict[tuple[str | None, bool], float] = {}

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if refused := self._objection(request):
            return refused
        try:
            return await handler(request)
        except (Refused, BadInput) as error:
            return refusal(_STATUSES[type(error)], str(error))
        except web.HTTPRequestEntityTooLarge:
            return refusal(413, f"the body is larger than the limit of {MAX_BODY_BYTES} bytes")
        except web.HTTPClientError as error:
            return refusal(error.status, error.reason.lower())

    def _objection(self, request: web.Request) -> web.Response | None:
        host, is_change = request.headers.get("Host", ""), request.method not in ("GET", "HEAD")
        if not self._is_ours(host, request):  # Else any web site could reach us by pointing its own name here.
            return refusal(403, "this Host is not expected; add it to web.allowed_hosts in the plant file")
        if request.headers.get("Origin", f"http://{host}") not in (f"http://{host}", f"https://{host}"):
            return refusal(403, "requests from another origin are refused")
        if not self._is_within_rate(request.remote, is_change):
            return refusal(
                429, f"too many requests; the limit is {READS_PER_S} reads and {CHANGES_PER_S} changes a second"
            )
        is_public = request.match_info.route.name in ("page", "static")  # Only code, which asks for the token.
        offered = request.headers.get("Authorization", "").encode(errors="replace")
        needs_token = is_change or offered or self.reading_needs_token
        if needs_token and not is_public and not hmac.compare_digest(offered, self._credential):
            return refusal(
                401, "the token is wrong" if offered else "this needs the header Authorization: Bearer TOKEN"
            )
        return None

    def _is_ours(self, host: str, request: web.Request) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return name in self._hosts or is_loopback(name) or name == request.get_extra_info("sockname", [None])[0]

    def _is_within_rate(self, client: str | None, is_change: bool) -> bool:
        now_s = time.monotonic()
        if len(self._spent_s) > _MOST_CLIENTS:
            self._spent_s.clear()
        spent_s = max(now_s, self._spent_s.get((client, is_change), 0)) + 1 / (
            CHANGES_PER_S if is_change else READS_PER_S
        )
        if spent_s > now_s + BURST_S:
            return False
        self._spent_s[client, is_change] = spent_s
        return True
