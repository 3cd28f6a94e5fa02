"""A hoist line as the page shows it. Times named `_s` are seconds from now, on the PLC's clock."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from config.plant.line import RouteStep
from controller.cells.cell import Cell, Output
from controller.cells.line.cell import LineCell
from controller.cells.line.racks import locate
from controller.cells.records import RackPass, RackState
from controller.daemon import Listener
from drivers.contract import WRAP, Happening, Phase, RackEvent, RackSlot, since

_MOST_MOVES = 300
_MOST_LISTED = 50
_PAST_SHARE = 0.5


@dataclass
class _Made:
    lift: RackEvent
    rack: RackPass
    dropped_ms: int | None = None


class PastMoves(Listener):
    """The latest moves of each line, for the past half of its time-way diagram."""

    def __init__(self) -> None:
        self.of: defaultdict[tuple[str, int], deque[_Made]] = defaultdict(lambda: deque(maxlen=_MOST_MOVES))

    def stepped(self, cell: Cell[Any, Any], output: Output, seconds: float) -> None:
        if not (isinstance(cell, LineCell) and cell.snapshot and cell.snapshot.log.rows):
            return
        # A PLC's clock begins again with each epoch, so the moves of an earlier one have no place.
        for key in [key for key in self.of if key[0] == cell.name and key[1] != cell.snapshot.status.epoch]:
            del self.of[key]
        made = self.of[cell.name, cell.snapshot.status.epoch]
        racks = {record.number: record for record in output.records if isinstance(record, RackPass)}
        for event in cell.snapshot.log.rows:
            if event.happening == Happening.LIFTED and event.rack in racks:
                made.append(_Made(event, racks[event.rack]))
            elif event.happening == Happening.DROPPED and made:
                made[-1].dropped_ms = event.at_ms


def _window(rack: RackPass, step: int, station: str) -> dict[str, float | None]:
    place = locate(rack.route, step, station)
    soak = RouteStep(()) if place is None else rack.route[place]
    return {"min_s": soak.min_s, "max_s": soak.max_s}


class LineView:
    def __init__(self, cell: LineCell, past: PastMoves) -> None:
        self._cell, self._config, self._racks = cell, cell.config, cell.racks.open
        self._slots = {slot.rack: slot for slot in cell.snapshot.racks} if cell.snapshot else {}
        self._status = cell.snapshot.status if cell.snapshot else None
        self._clock_ms = self._status.clock_ms if self._status else 0
        self._past = past.of.get((cell.name, self._status.epoch), deque()) if self._status else deque()
        self._ahead_s = max(600, *(sum(step.min_s + 30 for step in route) for route in cell.config.routes.values()))

    def json(self) -> dict[str, Any]:
        cell, planned = self._cell, list(self._planned()) if self._cell.is_planning else []
        starts = {move["id"]: move["lift_s"] for move in reversed(planned)}
        ends = {move["id"]: move["drop_s"] for move in planned}
        waiting = [self._waiting(rack, starts, ends) for rack in self._racks.values() if not self._is_loaded(rack)]
        waiting.sort(key=lambda rack: (rack["start_s"] is None, rack["start_s"]))
        loaded = sorted((slot for slot in self._slots.values() if slot.step), key=lambda slot: slot.station)
        moves = [move for move in self._made() if move["drop_s"] > -_PAST_SHARE * self._ahead_s]
        return {
            "paused": cell.memory.paused,
            "recipes": list(self._config.recipe),
            "stations": list(self._stations()),
            "hoists": list(self._hoists()),
            "racks": [self._loaded(slot, ends) for slot in loaded],
            "waiting": waiting[:_MOST_LISTED],
            "waiting_count": len(waiting),
            "racks_done": cell.racks.counts[RackState.DONE],
            "windows_missed": cell.racks.counts["windows_missed"],
            "span_s": [-_PAST_SHARE * self._ahead_s, self._ahead_s],
            "moves": moves + [move for move in planned if move["in_s"] < self._ahead_s][:_MOST_MOVES],
        }

    def _name(self, station: int) -> str:
        return self._config.station(station).name

    def _from_now(self, plc_ms: int) -> float:
        return round(since(plc_ms % WRAP, self._clock_ms) / 1000, 1)

    def _is_loaded(self, rack: RackPass) -> bool:
        return rack.state == RackState.IN_PROCESS or (rack.number in self._slots and self._slots[rack.number].step > 0)

    def _stations(self) -> Iterator[dict[str, Any]]:
        snapshot, closed = self._cell.snapshot, self._cell.memory.closed
        for i, (station, position_m) in enumerate(zip(self._config.stations, self._config.positions_m, strict=True)):
            what = {"name": station.name, "kind": station.kind, "position_m": position_m, "capacity": station.places}
            failed = bool(snapshot and snapshot.stations[i].down)
            yield what | {"critical": station.critical, "in_service": station.name not in closed, "failed": failed}

    def _hoists(self) -> Iterator[dict[str, Any]]:
        for i, hoist in enumerate(self._config.hoists):
            if status := self._status:
                rack = self._racks.get(number := status.rack[i])
                yield {
                    "name": hoist.name,
                    "position_m": status.position_mm[i] / 1000,
                    "phase": "halted" if status.halted[i] else Phase(status.phase[i]).name.lower(),
                    "target": self._name(status.target[i]),
                    "rack": rack.label if rack else str(number) if number else None,
                }

    def _loaded(self, slot: RackSlot, ends: dict[str, float]) -> dict[str, Any]:
        rack, station = self._racks.get(slot.rack), self._name(slot.station)
        is_carried = bool(self._status and slot.rack in self._status.rack)
        soak_s = 0 if is_carried else -self._from_now(slot.since_ms)
        where = {"station": station, "carried": is_carried, "soak_s": soak_s}
        if rack is None:  # A daemon on standby sees the racks, but does not follow them.
            recipe = self._config.recipe_names.get(slot.recipe, "")
            return where | {"id": None, "label": str(slot.rack), "recipe": recipe, "min_s": None, "max_s": None}
        what = {"id": rack.id, "label": rack.label, "recipe": rack.recipe, "finish_s": ends.get(rack.id)}
        return what | where | _window(rack, slot.step, station) | {"missed": rack.has_missed}

    def _waiting(self, rack: RackPass, starts: dict[str, float], ends: dict[str, float]) -> dict[str, Any]:
        held = self._cell.courses.held.get(rack.number) if self._cell.courses else None
        what = {"id": rack.id, "label": rack.label, "recipe": rack.recipe, "rush": rack.rush, "state": rack.state}
        return what | {"held": held, "start_s": starts.get(rack.id), "finish_s": ends.get(rack.id)}

    def _move(self, rack: RackPass, step: int, ends: tuple[int, int], times_s: tuple[float, ...]) -> dict[str, Any]:
        source, target = map(self._name, ends)
        what = {"id": rack.id, "label": rack.label, "from": source, "to": target}
        return what | dict(zip(("in_s", "lift_s", "drop_s"), times_s, strict=True)) | _window(rack, step, source)

    def _arrival_s(self) -> float:
        """When the rack on the hoist will be dropped."""
        if (status := self._status) is None:
            return 0
        trip_s = self._cell.pace.travel.loaded_s[status.source[0] - 1][status.target[0] - 1]
        return round(max(0, self._from_now(status.since_ms[0] + status.drip_ms[0]) + trip_s), 1)

    def _made(self) -> Iterator[dict[str, Any]]:
        for made in self._past:
            lift, lift_s = made.lift, self._from_now(made.lift.at_ms)
            if made.dropped_ms is not None or made is self._past[-1]:
                drop_s = self._arrival_s() if made.dropped_ms is None else self._from_now(made.dropped_ms)
                times_s = round(lift_s - lift.stay_ms / 1000, 1), lift_s, drop_s
                yield self._move(made.rack, lift.step, (lift.station, lift.target), times_s)

    def _planned(self) -> Iterator[dict[str, Any]]:
        cell, since_s = self._cell, {number: self._from_now(slot.since_ms) for number, slot in self._slots.items()}
        if self._status and self._status.rack[0]:
            since_s[self._status.rack[0]] = self._arrival_s()
        for row, start_ms, end_ms, _ in cell.forecast.moves:
            if (
                (rack := self._racks.get(row.rack))
                and row.rack in self._slots
                and row.step >= self._slots[row.rack].step
            ):
                lift_s, drop_s = (self._from_now(cell.reviewed_ms + ms) for ms in (start_ms, end_ms))
                in_s, since_s[row.rack] = since_s[row.rack] if row.step else lift_s, drop_s
                yield self._move(rack, row.step, (row.source, row.target), (in_s, lift_s, drop_s))
