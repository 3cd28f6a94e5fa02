"""What a trial's daemons decided, promised and journaled, in the terms of the simulator's judge."""

from collections import defaultdict
from typing import Any

from controller.alarms import Alarm
from controller.cells.cell import Cell, Output
from controller.cells.records import Decided, Gap, RackPass, RackState, Routed, Visit
from controller.cli.trial.process import START_AT
from controller.daemon import Listener
from controller.journal.store import Store
from controller.operations import order_number
from sim.virtual.judge import ClaimedItem, ClaimedStay, Claims


class Witness(Listener):
    """Decisions and acknowledgements are noted as they are made, since a killed daemon may not journal them."""

    def __init__(self) -> None:
        self._claims: defaultdict[str, Claims] = defaultdict(Claims)

    def stepped(self, cell: Cell[Any, Any], output: Output, seconds: float) -> None:
        for record in output.records:
            if isinstance(record, Decided) and record.lane:
                self._claims[cell.name].decisions.append(_item(record))

    def acknowledged(self, line: str, order_id: str) -> None:
        self._claims[line].orders.append(order_number(order_id))

    def claims(self, store: Store) -> dict[str, Claims]:
        """By cell, with all that the journal holds. Ask once, at the end."""
        claims, racks = self._claims, {rack.id: rack for rack in store.select(RackPass)}
        for item in store.select(Routed):
            claims[item.cell].items.append(_item(item))
        for visit in store.select(Visit):
            soak_ms = None if visit.is_estimated else round(1000 * visit.soak_s)
            stay = ClaimedStay(_ms(visit.out_at), racks[visit.rack_id].number, visit.station, soak_ms)
            claims[visit.cell].stays.append(stay)
        for gap in store.select(Gap):
            claims[gap.cell].gaps.append((_ms(gap.from_at), _ms(gap.to_at)))
        for rack in racks.values():
            if rack.state == RackState.LOST:
                claims[rack.cell].lost_racks.add(rack.number)
        numbers = {rack.label: rack.number for rack in racks.values()}
        for alarm in store.select(Alarm):  # An alarm counts for the rack that an operator would read in it.
            named = numbers.get(alarm.message.removeprefix("Rack ").split(" ")[0])
            claims[alarm.source].alarms.append((_ms(alarm.raised_at), named))
        return claims


def _ms(at: float) -> int:
    return round(1000 * (at - START_AT))


def _item(record: Decided | Routed) -> ClaimedItem:
    return ClaimedItem(_ms(record.at), record.number, record.color, record.lane or 0)
