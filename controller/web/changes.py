"""The API's routes that change something. Each is one operation."""

from aiohttp import web

from config.errors import BadInput, Strict, shown
from config.plant.values import Name
from config.problems.files import Schema, parse_json
from controller.daemon import Daemon
from controller.operations import Operations, Unknown
from controller.reports.rack import describe_rack

_LINE = "/api/v1/lines/{line}"


class _Order(Strict):
    id: Name
    recipe: str
    rush: bool = False


class _Rush(Strict):
    rush: bool


class _Loading(Strict):
    paused: bool


class _Service(Strict):
    in_service: bool


async def _body(request: web.Request, schema: type[Schema]) -> Schema:
    try:
        text = (await request.read()).decode("utf-8-sig")
    except (UnicodeDecodeError, web.RequestPayloadError):
        raise BadInput("the body is not UTF-8 text") from None
    return parse_json(text, schema, "the body")


class Changes:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post(_LINE + "/orders", self._order),
            web.delete(_LINE + "/racks/{rack:[^/]+}", self._cancel),
            web.put(_LINE + "/racks/{rack:[^/]+}/rush", self._rush),
            web.put(_LINE + "/loading", self._pause),
            web.put(_LINE + "/tanks/{tank:[^/]+}", self._tank),
            web.put("/api/v1/junctions/{junction}/lanes/{lane}", self._lane),
            web.post("/api/v1/alarms/{alarm}/acknowledge", self._acknowledge),
        ]

    def _for(self, request: web.Request) -> Operations:
        return Operations(self._daemon, request.remote or "")

    async def _order(self, request: web.Request) -> web.Response:
        line, order = request.match_info["line"], await _body(request, _Order)
        rack, is_new = await self._for(request).order(line, order.id, order.recipe, rush=order.rush)
        return web.json_response(describe_rack(rack), status=201 if is_new else 200)

    async def _cancel(self, request: web.Request) -> web.Response:
        await self._for(request).cancel(request.match_info["line"], request.match_info["rack"])
        return web.json_response({})

    async def _rush(self, request: web.Request) -> web.Response:
        body = await _body(request, _Rush)
        await self._for(request).rush(request.match_info["line"], request.match_info["rack"], is_rush=body.rush)
        return web.json_response({})

    async def _pause(self, request: web.Request) -> web.Response:
        body = await _body(request, _Loading)
        await self._for(request).pause(request.match_info["line"], is_paused=body.paused)
        return web.json_response({})

    async def _tank(self, request: web.Request) -> web.Response:
        names, body = request.match_info, await _body(request, _Service)
        await self._for(request).tank_service(names["line"], names["tank"], in_service=body.in_service)
        return web.json_response({})

    async def _lane(self, request: web.Request) -> web.Response:
        lane, body = request.match_info["lane"], await _body(request, _Service)
        if not (lane.isdecimal() and len(lane) < 4):
            raise Unknown(f"{shown(lane)} is not a lane's number")
        await self._for(request).lane_service(request.match_info["junction"], int(lane), in_service=body.in_service)
        return web.json_response({})

    async def _acknowledge(self, request: web.Request) -> web.Response:
        await self._for(request).acknowledge(request.match_info["alarm"])
        return web.json_response({})
