"""Follows each rack through the PLC's events, and through what the PLC could not tell."""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from config.plant import LineConfig
from config.plant.line import Route
from controller.cells.cell import Output
from controller.cells.records import OPEN_STATES, RackPass, RackState, Visit
from drivers.contract import FIRST_ORDER, LEAVING, NO_SENSOR, Happening, RackEvent, RackSlot
from drivers.reader import LineSnapshot

WallAt = Callable[[int], float]


def locate(route: Route, step: int, station: str) -> int | None:
    """The step that a rack is at: its own, or a later one if it was put there by hand. None: off its route."""
    return next((i for i in range(step, len(route)) if station in route[i].stations), None)


class Racks:
    """The open passes by rack number. Every change goes to the journal through `output()`.

    `on_lost` is called when a rack from before a cold start may still stand in some tank.
    """

    def __init__(
        self, name: str, config: LineConfig, output: Callable[[], Output], on_lost: Callable[[], None]
    ) -> None:
        self._name, self._config, self._output, self._on_lost = name, config, output, on_lost
        self.open: dict[int, RackPass] = {}
        self.counts: Counter[str] = Counter()
        # An answer from the journal may be older than the closing of one of its orders.
        self._closed: deque[str] = deque(maxlen=1000)

    def recall(self, passes: Iterable[RackPass]) -> None:
        self.open = {}
        for rack in passes:
            self._take(rack)

    def take_orders(self, passes: Iterable[RackPass]) -> bool:
        """Take the orders that no cell has touched yet. True if there were any."""
        orders = [r for r in passes if r.version == 0 and r.number not in self.open and r.id not in self._closed]
        for order in orders:
            self._take(order)
        return bool(orders)

    def _take(self, rack: RackPass) -> None:
        """A rack that is not loaded yet takes today's recipe."""
        is_loaded = rack.state == RackState.IN_PROCESS
        self.open[rack.number] = rack if is_loaded else replace(rack, **self._recipe(rack.code))

    def update(self, rack: RackPass, **changes: Any) -> RackPass:
        rack = replace(rack, version=rack.version + 1, **changes)
        self._output().records.append(rack)
        if rack.state in OPEN_STATES:
            self.open[rack.number] = rack
        else:
            self.open.pop(rack.number, None)
            self._closed.append(rack.id)
            self.counts[rack.state] += 1
        return rack

    def close(self, rack: RackPass, state: RackState, at: float, note: str = "") -> None:
        self.update(rack, state=state, ended_at=at, is_carried=False, note=_joined(rack.note, note))

    def apply(self, event: RackEvent, epoch: int, at: float) -> None:
        slot = RackSlot(event.rack, event.recipe, event.step, event.station, 0)
        since_at, rack = at - event.stay_ms / 1000, self.open.get(event.rack)
        if event.happening == Happening.PLACED:
            self._place(slot, f"{epoch:08x}-{event.number}", epoch, since_at)
            return
        if rack is None or rack.epoch != epoch or rack.code != event.recipe:
            rack = self._place(slot, f"{epoch:08x}-{event.number}", epoch, since_at, "first seen under way")
        if event.happening == Happening.DROPPED:
            self._drop(rack, event, at)
            return
        if event.step:
            rack = self._visit(rack, event, epoch, at)
        if event.happening == Happening.REMOVED:
            is_cancelled = rack.state == RackState.CANCELLING
            self.close(rack, RackState.CANCELLED if is_cancelled else RackState.REMOVED, at)
            return
        is_lifted, target = event.happening == Happening.LIFTED, self._station(event.target)
        note = rack.note if is_lifted else _joined(rack.note, f"moved by hand to {target}")
        step = rack.step if is_lifted else max(1, event.step)
        self.update(
            rack,
            state=RackState.IN_PROCESS,
            loaded_at=rack.loaded_at or at,
            step=step,
            station=target,
            since_at=at,
            is_carried=is_lifted,
            is_estimated=False,
            note=note,
        )

    def reconcile(self, snapshot: LineSnapshot, wall_at: WallAt) -> None:
        """Once the log is read to its end, the PLC's rack list is the truth, whatever the log left out."""
        status, slots = snapshot.status, {slot.rack: slot for slot in snapshot.racks}
        now_at = wall_at(status.clock_ms)
        for rack in [rack for rack in self.open.values() if rack.epoch == status.epoch and rack.number not in slots]:
            if rack.state != RackState.ORDERED:
                self.close(rack, RackState.LOST, now_at, "left the line during a gap in the record")
        for slot in snapshot.racks:
            known, station = self.open.get(slot.rack), self._station(slot.station)
            if known is None or known.epoch != status.epoch or known.code != slot.recipe:
                key = f"{status.epoch:08x}-{status.logged}-{slot.rack}"
                self._place(slot, key, status.epoch, wall_at(slot.since_ms), "first seen under way" * bool(slot.step))
            elif known.station != station or known.is_carried != (slot.rack in status.rack):
                self.update(
                    known,
                    state=RackState.IN_PROCESS,
                    step=known.step if slot.step == LEAVING else slot.step,
                    station=station,
                    since_at=wall_at(slot.since_ms),
                    is_carried=slot.rack in status.rack,
                    note=_joined(known.note, "moved during a gap in the record"),
                )

    def forgotten(self, snapshot: LineSnapshot, loading_at: dict[int, float], now_at: float) -> list[RackPass]:
        """After a cold start: the racks to tell the PLC of again.

        Their places are trusted only if every tank's sensors see just what the journal expects. Else they are lost.
        """
        old = [rack for rack in self.open.values() if rack.epoch not in (0, snapshot.status.epoch)]
        loaded = [rack for rack in old if rack.state == RackState.IN_PROCESS]
        expected = Counter(self._station(slot.station) for slot in snapshot.racks) + Counter(r.station for r in loaded)
        is_trusted = all(
            state.sensed == expected[station.name] or (state.sensed == NO_SENSOR and not loaded)
            for station, state in zip(self._config.stations, snapshot.stations, strict=True)
            if station.places
        ) and all(rack.station in self._config.numbers for rack in loaded)
        restorable = []
        for rack in old:
            if rack.state == RackState.CANCELLING:
                self.close(rack, RackState.CANCELLED, now_at)
            elif rack.state == RackState.WAITING and rack.number < FIRST_ORDER:
                self.close(rack, RackState.REMOVED, now_at, "not announced again after the PLC restarted")
            elif rack.state == RackState.WAITING and (is_trusted or loading_at.get(rack.number, now_at) >= now_at):
                self.update(rack, state=RackState.ORDERED, epoch=0)
            elif not is_trusted:
                self._lose(rack, now_at)
            elif rack.is_carried and not self._config.station(self._config.numbers[rack.station]).places:
                self._finish(rack, now_at)
            else:
                restorable.append(self._settled(rack, now_at) if rack.is_carried else rack)
        return restorable

    def _lose(self, rack: RackPass, at: float) -> None:
        where = f"last seen in {rack.station}"
        self.close(rack, RackState.LOST, at, f"{where} before the PLC restarted")
        self._output().notices[f"lost {rack.id}"] = f"Rack {rack.label} is lost track of: {where}."
        if rack.state == RackState.IN_PROCESS:
            self._on_lost()

    def _settled(self, rack: RackPass, at: float) -> RackPass:
        """The hoist dropped it while the PLC could not tell."""
        step = locate(rack.route, rack.step + 1, rack.station)
        return self.update(rack, step=step or rack.step + 1, since_at=at, is_carried=False)

    def _station(self, number: int) -> str:
        return self._config.station(number).name

    def _recipe(self, code: int) -> dict[str, Any]:
        name = self._config.recipe_names.get(code)
        return {"recipe": name or f"recipe {code}", "route": self._config.routes[name] if name else ()}

    def _place(self, slot: RackSlot, key: str, epoch: int, since_at: float, note: str = "") -> RackPass:
        rack = self.open.get(slot.rack)
        if rack and (rack.epoch == epoch or rack.code != slot.recipe or (rack.step and not slot.step)):
            if rack.state == RackState.IN_PROCESS and rack.epoch != epoch:
                self._lose(rack, since_at)
            else:
                self.close(rack, RackState.LOST, since_at, "its number was given to another rack")
            rack = None
        if rack is None:
            label = f"order {slot.rack:x}" if slot.rack >= FIRST_ORDER else str(slot.rack)
            rack = RackPass(
                key,
                self._name,
                slot.rack,
                label,
                code=slot.recipe,
                state=RackState.WAITING,
                came_at=since_at,
                **self._recipe(slot.recipe),
            )
        waiting = RackState.CANCELLING if rack.state == RackState.CANCELLING else RackState.WAITING
        return self.update(
            rack,
            state=RackState.IN_PROCESS if slot.step else waiting,
            epoch=epoch,
            step=rack.step if slot.step == LEAVING else slot.step,
            station=self._station(slot.station),
            since_at=since_at,
            is_carried=False,
            is_estimated=rack.state == RackState.IN_PROCESS,
            note=_joined(rack.note, note),
        )

    def _visit(self, rack: RackPass, event: RackEvent, epoch: int, at: float) -> RackPass:
        station, soak_s = self._station(event.station), event.stay_ms / 1000
        step = locate(rack.route, event.step, station)
        min_s, max_s = (None, None) if step is None else (rack.route[step].min_s, rack.route[step].max_s)
        by_hand = event.happening != Happening.LIFTED
        visit = Visit(
            self._name,
            epoch,
            event.number,
            rack.id,
            step or event.step,
            station,
            at - soak_s,
            at,
            soak_s,
            min_s,
            max_s,
            by_hand,
            rack.is_estimated,
        )
        self._output().records.append(visit)
        if deviation_s := visit.deviation_s:
            self.counts["windows_missed"] += 1
            rack = replace(rack, has_missed=True, note=_joined(rack.note, f"missed its window in {station}"))
            self._output().notices[f"missed {rack.id} {visit.step}"] = (
                f"Rack {rack.label} stood {abs(deviation_s):.1f} s too {'long' if deviation_s > 0 else 'briefly'} "
                f"in {station}."
            )
        return replace(rack, step=visit.step)

    def _drop(self, rack: RackPass, event: RackEvent, at: float) -> None:
        if event.step == LEAVING:
            self._finish(rack, at)
        else:
            station = self._station(event.station)
            self.update(
                rack, state=RackState.IN_PROCESS, step=event.step, station=station, since_at=at, is_carried=False
            )

    def _finish(self, rack: RackPass, at: float) -> None:
        if rack.has_missed:
            self._output().notices[f"aside {rack.id}"] = f"Rack {rack.label} is unloaded. Set it aside: {rack.note}."
        if rack.step >= len(rack.route) - 2:
            self.close(rack, RackState.DONE, at)
            return
        left_out = " or ".join(rack.route[rack.step + 1].stations)
        self.close(rack, RackState.CUT_SHORT, at, f"unloaded before {left_out}")
        self._output().notices[f"short {rack.id}"] = f"Rack {rack.label} was unloaded unfinished, before {left_out}."


def _joined(notes: str, note: str) -> str:
    return notes if note in notes else "; ".join(filter(None, (notes, note)))
